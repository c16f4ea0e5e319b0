//! Telegrams of our own writing.
