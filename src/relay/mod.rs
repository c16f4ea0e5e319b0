//! A task per link, and a file per board model.
