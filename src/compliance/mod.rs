//! The inspector's suite: scenario runner and report.
//!
//! A `scenario` is played by a `trial` on a `bench` (the real service between simulators), and
//! what was seen goes to the `judge`. The `suite` does that for all of them side by side, and
//! `hardware` does a little of it on the site's own board. The `form` turns either into 20 results.

mod bench;
mod evidence;
mod form;
pub mod hardware;
mod judge;
mod report;
mod scenario;
mod settings;
mod suite;
#[cfg(test)]
mod tests;
mod trial;

pub(crate) use bench::abandon;
pub use evidence::{MAKE, Run, Verdict};
pub use report::{Language, Report};
pub use scenario::load_scenarios;
pub use suite::Suite;
