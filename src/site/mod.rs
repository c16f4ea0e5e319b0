//! The site file, the profiles and JMA's area tables.

mod model;

pub use model::*;
