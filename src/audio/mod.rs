//! Messages decoded at start-up, and one stream kept open to play them.

mod built_in;
mod clip;
mod library;
mod manifest;
mod output;
mod owner;
mod player;
mod resample;
mod schedule;
pub mod wav;

pub use library::Library;
pub use output::{DeviceInfo, devices, probe};
pub use player::{AudioHealth, AudioState, Player};
