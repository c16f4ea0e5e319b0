//! Feeds that race, die, fall silent, flood or disagree with the host about the time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use jiff::SignedDuration;

use super::*;

fn subjects<'a>(status: &'a Value, list: &str, code: &str) -> Vec<&'a Value> {
    let findings = status[list].as_array().into_iter().flatten();
    let coded = findings.filter(|finding| finding["code"] == code);
    coded.map(|finding| &finding["subject"]).collect()
}

#[test]
fn one_quake_on_three_feeds_gives_one_make_and_the_journal_names_the_winner() {
    let trio = Trio::started();
    let warning = Draft::warning(QUAKE, AREA);
    trio.wolfx.send_draft(&warning);
    trio.rig.wait_closed(1);
    std::thread::sleep(seconds(0.2));
    trio.send_on_all(&warning);
    trio.rig.expect_makes(1);

    let races = trio.rig.wait_for_history("race", 3);
    assert_eq!(column(&races, "winner"), ["wolfx"; 3]);
    for race in &races {
        let behind_ms = race["behind_ms"].as_u64().unwrap();
        assert_eq!(behind_ms >= 200, race["feed"] != "wolfx", "{race}");
    }
}

#[test]
fn with_any_two_feeds_killed_or_silent_there_is_still_one_make() {
    let cases = (0..3).flat_map(|survivor| [(survivor, false), (survivor, true)]);
    each_at_once(cases, |(survivor, silent)| {
        let trio = Trio::started();
        let lost: Vec<usize> = (0..3).filter(|feed| *feed != survivor).collect();
        for feed in lost.iter().map(|feed| trio.feeds()[*feed]) {
            feed.set_silent(silent);
            feed.set_down(!silent);
        }
        trio.send_on_all(&Draft::warning(QUAKE, AREA));
        trio.rig.expect_makes(1);
        assert_eq!(
            column(&trio.rig.history("telegram"), "feed"),
            [NAMES[survivor]]
        );

        let names: Vec<&str> = lost.iter().map(|feed| NAMES[*feed]).collect();
        let both_down = |status: &Value| subjects(status, "faults", "feed-down") == names;
        trio.rig.wait_for_status("both down", both_down);
        assert_eq!(trio.rig.run(&["status"]).status.code(), Some(1));
    });
}

#[test]
fn a_silent_feed_is_a_fault_within_15_s_and_its_outage_is_journalled() {
    let rig = Rig::started();
    rig.feed.set_silent(true);
    let silenced = Instant::now();
    rig.wait_for_finding("feed-down");
    assert!(silenced.elapsed() < seconds(15.0));

    rig.feed.set_silent(false);
    rig.wait_until_healthy();
    let outage = &rig.wait_for_history("outage", 1)[0];
    assert_eq!(outage["feed"], "dmdata");
    assert!(outage["length_ms"].as_u64().unwrap() >= 12_000);
}

#[test]
fn a_flooding_feed_is_a_fault_and_hides_no_other_feeds_warning() {
    let trio = Trio::started();
    let flooding = AtomicBool::new(true);
    let distant = Draft::warning(OTHER_QUAKE, 100).wolfx();
    let started = Instant::now();
    let sent = std::thread::scope(|scope| {
        let flood = scope.spawn(|| {
            let mut sent = 0;
            // The journal takes the first 500 or so, which must stay the smaller part.
            while sent < 5000 || flooding.load(Ordering::Relaxed) && started.elapsed() < PATIENCE {
                trio.wolfx.send(&distant);
                (0..9).for_each(|_| trio.wolfx.send("{junk"));
                sent += 10;
            }
            sent
        });
        assert_eq!(trio.rig.wait_for_finding("feed-flood")["subject"], "wolfx");
        trio.rig.warn(QUAKE);
        trio.rig.wait_closed(1);
        flooding.store(false, Ordering::Relaxed);
        flood.join().unwrap()
    });
    trio.rig.expect_makes(1);
    assert!(trio.rig.history("telegram").len() < sent / 2);
    assert_eq!(trio.wolfx.connections(), 1);
}

#[test]
fn a_malformed_message_is_journalled_an_unknown_one_is_not_and_the_connection_stays() {
    let rig = Rig::started();
    rig.feed.send(r#"{"type":"novelty"}"#);
    rig.feed.send(r#"{"type":"data","bo"#);
    rig.feed.send_telegram(b"<Report>");
    rig.warn(QUAKE);
    expect_reasons(&rig, &["rejected", "rejected", "warned"]);
    rig.wait_closed(1);
    assert_eq!(rig.feed.connections(), 1);
}

/// Shifting every feed's clock one way is the same as shifting the host's the other.
#[test]
fn a_host_ten_minutes_fast_or_a_day_slow_broadcasts_a_live_warning_and_no_old_one() {
    each_at_once([600, -86_400], |host_ahead: i64| {
        let mut trio = Trio::new();
        for feed in trio.feeds() {
            feed.set_clock_offset(SignedDuration::from_secs(-host_ahead));
        }
        trio.rig.start();
        trio.rig.wait_for_finding("clock");
        let offset_ms = trio.rig.status()["clock"]["offset_ms"].as_i64().unwrap();
        assert!((offset_ms / 1000 - host_ahead).abs() <= 3);

        for age in [90.0, 86_400.0] {
            let issued = trio.wolfx.now() - seconds(age);
            trio.send_on_all(&Draft::warning(OTHER_QUAKE, AREA).issued_at(issued));
        }
        expect_reasons(&trio.rig, &["stale"; 6]);
        assert!(trio.rig.board.makes(1).is_empty());
        trio.send_on_all(&Draft::warning(QUAKE, AREA).issued_at(trio.wolfx.now()));
        trio.rig.expect_makes(1);
    });
}

#[test]
fn one_feed_with_a_wrong_time_silences_no_other() {
    let mut trio = Trio::new();
    trio.wolfx.set_clock_offset(SignedDuration::from_hours(1));
    trio.rig.start();
    assert_eq!(trio.rig.wait_for_finding("feed-clock")["subject"], "wolfx");
    trio.rig.wait_until_healthy();
    trio.rig.warn(QUAKE);
    trio.rig.wait_closed(1);
}

#[test]
fn status_and_the_log_give_the_free_feeds_terms() {
    let trio = Trio::started();
    let status = trio.rig.status();
    assert_eq!(subjects(&status, "advisories", "feed-terms"), NAMES[1..]);
    let says_both = |said: &str| said.contains("terms forbid") && said.contains("discourages");
    trio.rig.wait_until_healthy();
    assert!(says_both(&trio.rig.ok(&["status"])));
    let logged = eventually(PATIENCE, || says_both(&trio.rig.log()).then_some(()));
    assert!(logged.is_some(), "{}", trio.rig.log());
}
