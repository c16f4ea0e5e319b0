//! The SQLite journal, written off the trigger path.

mod entry;

pub use entry::*;
