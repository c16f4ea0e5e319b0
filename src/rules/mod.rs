//! The nine rules as a state machine: (state, input, now) to actions. No I/O, no clock, no async.

mod message;
mod profile;

pub use message::*;
pub use profile::*;
