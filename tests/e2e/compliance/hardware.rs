//! `--on-hardware`, with a simulated board in the place of the site's.

use std::process::{Child, Stdio};

use super::{Written, assert_exit};
use crate::support::*;

fn commission(rig: &Rig) -> Child {
    let mut command = rig.command(&["compliance", "--on-hardware", "--yes", "--by", "点検者"]);
    command.args(["--lang", "en", "--out"]).arg(rig.path("out"));
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().unwrap()
}

#[track_caller]
fn report(rig: &Rig, child: Child, code: i32) -> Written {
    assert_exit(&child.wait_with_output().unwrap(), code);
    Written::in_folder(&rig.path("out"))
}

fn with_loop_back() -> Rig {
    let mut rig = Rig::new();
    rig.extra = input_table("pole", "loop-back", 1) + "contact = 'amp'\n";
    rig
}

#[test]
fn through_the_running_service_two_makes_are_measured_at_the_contact() {
    let mut rig = with_loop_back();
    rig.board.with(|unit| unit.loop_backs.insert(1, 1));
    rig.contacts += &contact_table("lift", "machine", 2);
    rig.start();
    let report = report(&rig, commission(&rig), 0);
    let at_board = rig.board.makes(1);
    assert_whole(&at_board, 2);
    assert!(rig.board.makes(2).is_empty());

    let makes = report.runs()[0]["makes"].as_array().unwrap();
    assert_eq!(makes.len(), 2);
    for (make, at_board) in makes.iter().zip(at_board) {
        let reported = seconds(make["make_ms"].as_f64().unwrap() / 1000.0);
        assert!(reported.abs_diff(at_board.length().unwrap()) < seconds(0.5));
        assert_eq!(make["measured"], "contact");
    }
    assert_eq!(report.items("passed"), [3, 15]);
    assert_eq!(report.make_time_and_rating(), ["passed", "check-on-site"]);
    assert!(report.json["simulated"] == false && report.json["on_hardware"] == true);
    assert!(report.html.contains("measured at the contact"));
    let tests = rig.wait_for_history("test", 5);
    assert!(
        tests
            .iter()
            .all(|it| it["by"] == "点検者" && it["mode"] == "test")
    );
}

#[test]
fn with_the_service_stopped_it_claims_no_feed_or_clock_and_can_be_run_again() {
    let rig = Rig::new();
    rig.write_site_file();
    let report = report(&rig, commission(&rig), 0);
    assert_whole(&rig.board.makes(1), 2);
    assert_eq!(report.items("passed"), [15]);
    assert_eq!(report.runs()[0]["makes"][0]["measured"], "board");
    assert!(
        report.html.contains("It had no feeds")
            && report.html.contains("not measured at the contact")
    );
    assert!(rig.feed.requests().is_empty());

    let again = commission(&rig);
    rig.wait_closed(1);
    let pid = rustix::process::Pid::from_child(&again);
    rustix::process::kill_process(pid, rustix::process::Signal::INT).unwrap();
    assert_exit(&again.wait_with_output().unwrap(), 1);
    assert_whole(&rig.board.makes(1), 3);
}

#[test]
fn a_real_warning_meanwhile_gets_its_make_and_no_test_follows_it() {
    let rig = Rig::started();
    let child = commission(&rig);
    rig.wait_for_history("test", 2);
    rig.warn("20260101000001");
    let report = report(&rig, child, 1);
    rig.expect_makes(2);
    let makes = rig.wait_for_history("make", 2);
    assert_eq!([&makes[0]["mode"], &makes[1]["mode"]], ["test", "real"]);
    assert!(report.html.contains("A real quake's broadcast took over"));
    assert!(report.items("failed").is_empty());
    assert_eq!(report.item(15)["result"], "check-on-site");
}

#[test]
fn a_contact_that_does_not_follow_its_relay_fails_item_20() {
    let mut rig = with_loop_back();
    rig.start();
    let report = report(&rig, commission(&rig), 1);
    assert_eq!(report.make_time_and_rating(), ["failed", "check-on-site"]);
    assert_eq!(report.item(20)["result"], "failed");
    assert_ne!(report.item(15)["result"], "passed");
}

#[test]
fn a_third_make_after_the_repeat_fails_item_15() {
    let mut rig = Rig::new();
    rig.top = "gap = 5".to_owned();
    rig.start();
    let child = commission(&rig);
    rig.finished_makes(1, 2);
    rig.wait_for_history("test", 5);
    rig.board.with(|unit| unit.set(1, true));
    assert_eq!(report(&rig, child, 1).items("failed"), [15]);
}

#[test]
fn a_board_that_is_away_fails_and_still_gets_a_report() {
    let rig = Rig::started();
    rig.lose_board();
    let report = report(&rig, commission(&rig), 1);
    assert_eq!(report.items("failed"), [15, 20]);
    assert!(report.json["make_ms"].is_null());
}

#[test]
fn nothing_sounds_without_a_confirmation() {
    let rig = Rig::started();
    let out = rig.path("out");
    let output = rig.run(&[
        "compliance",
        "--on-hardware",
        "--out",
        out.to_str().unwrap(),
    ]);
    let said = assert_exit(&output, 2);
    assert!(said.contains("The building will hear") && said.contains("--yes"));
    assert!(rig.board.makes(1).is_empty() && rig.history("test").is_empty());
}
