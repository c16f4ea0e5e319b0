//! Tests from outside: the real binary, loopback peers, and times taken at the board.

mod support;

mod audio;
mod compliance;
mod console;
mod feeds;
mod history;
mod main_job;
mod notify;
mod setup;
mod telegrams;
