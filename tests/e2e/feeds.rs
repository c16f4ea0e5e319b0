//! End-to-end tests: feeds.
