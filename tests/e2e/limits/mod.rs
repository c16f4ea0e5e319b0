//! Each limit on outside input, passed by far, under the cap in `support/cap.rs`.

mod accounts;
mod boards;
mod console;
mod control;
mod endless;
mod feeds;
mod named_files;
mod notify;
mod scenarios;
mod site_file;
mod standard_input;
mod telegrams;
mod voices;

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use rustix::fs::{CWD, Mode, mkfifoat};

use crate::support::*;

const MIB: usize = 1 << 20;

/// A gibibyte of zeros that takes no room on the disk.
fn write_huge(path: &Path) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    File::create(path).unwrap().set_len(1 << 30).unwrap();
}

/// Nobody writes to it, so opening it waits for ever.
fn make_pipe(path: &Path) {
    mkfifoat(CWD, path, Mode::RUSR | Mode::WUSR).unwrap();
}

/// Links to one empty file, which cost less than files.
fn fill_folder(folder: &Path, count: usize, extension: &str) {
    let path = |number| folder.join(format!("{number}.{extension}"));
    File::create(path(0)).unwrap();
    (1..count).for_each(|number| fs::hard_link(path(0), path(number)).unwrap());
}

/// Asserts the exit code, and a short explanation that has `cause` in it.
#[track_caller]
fn assert_says(command: &mut Command, code: i32, cause: &str) {
    let output = output_in_time(command);
    let said = [output.stdout, output.stderr].concat();
    let said = String::from_utf8_lossy(&said);
    assert!(
        output.status.code() == Some(code) && said.contains(cause) && said.len() < 64 << 10,
        "expected exit {code} and {cause:?}, got {} and {} bytes: {said:.2000}",
        output.status,
        said.len()
    );
}

#[track_caller]
fn assert_still_protects(rig: &Rig) {
    assert!(rig.board.makes(1).is_empty(), "bad input made the contact");
    assert!(rig.feed.wait_connected(PATIENCE), "{}", rig.log());
    rig.warn("20260101000001");
    rig.wait_closed(1);
}

#[track_caller]
fn assert_still_answers(rig: &Rig) {
    rig.wait_for_status("answered", |status| status["site"] == "本館");
}
