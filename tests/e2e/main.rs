//! Tests from outside: the real binary, loopback peers, and times taken at the board.

mod support;

mod audio;
mod feeds;
mod history;
mod main_job;
mod setup;
mod telegrams;
