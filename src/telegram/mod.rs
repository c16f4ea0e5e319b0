//! Bytes of any format to one [`Report`]. No I/O.

mod report;

pub use report::*;
