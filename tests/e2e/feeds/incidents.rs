//! Failures that other receivers have had. Each input is of the same kind, not the original.

use eewcast::sim::telegram::{AreaDraft, Arrival, Basis};
use jiff::Timestamp;

use super::*;

fn ago(length: f64) -> Timestamp {
    Timestamp::now() - seconds(length)
}

/// The more sensitive profile, at its lowest threshold.
fn facility() -> Trio {
    let mut trio = Trio::new();
    trio.rig.top = "profile = 'jeita-facility'\nthreshold = '4'".into();
    trio.rig.start();
    trio
}

/// To be called once the telegrams are journalled, by when any order has long been given.
#[track_caller]
fn expect_silence(rig: &Rig) {
    std::thread::sleep(seconds(1.0));
    assert!(rig.board.makes(1).is_empty());
    assert!(rig.history("broadcast").is_empty());
}

/// Tokyo Bay, 2016: noise at one station became M9.1 and intensity 7.
#[test]
fn a_huge_quake_from_one_station_and_its_cancel_start_nothing() {
    let cases = [(Trio::started(), "not-warned"), (facility(), "one-station")];
    each_at_once(cases, |(trio, reason)| {
        let mut noise = Draft::forecast(QUAKE, AREA, "7").with_basis(Basis::OneStation);
        noise.magnitude = Some(9.1);
        trio.rig.send(&noise);
        trio.wolfx.send_draft(&noise);
        expect_reasons(&trio.rig, &[reason; 2]);
        trio.rig.send(&Draft::cancel(QUAKE));
        expect_reasons(&trio.rig, &[reason, reason, "cancel"]);
        expect_silence(&trio.rig);
    });
}

/// Okazaki, 2008: terminals announced M12.7 on a level report.
#[test]
fn a_level_reports_unknown_magnitude_stays_unknown_and_starts_nothing() {
    let trio = facility();
    // A real one lists no area. This one does, so that `status` shows what was made of it.
    let level = |id: &str| Draft::forecast(id, AREA, "5-").with_basis(Basis::Level);
    for (digit, magnitude) in ["NaN", "-1", "12.7"].into_iter().enumerate() {
        let xml = level(&format!("2026010113000{digit}")).xml();
        let (start, end) = xml.split_once("NaN</jmx_eb:Magnitude>").unwrap();
        let xml = format!("{start}{magnitude}</jmx_eb:Magnitude>{end}");
        trio.rig.feed.send_telegram(xml.as_bytes());
    }
    trio.rig.feed.send_telegram(level(QUAKE).code().as_bytes());
    trio.wolfx.send_draft(&level(OTHER_QUAKE));
    expect_reasons(&trio.rig, &["one-station"; 5]);
    let status = trio.rig.status();
    let quakes = status["quakes"].as_array().unwrap();
    assert_eq!(column(quakes, "magnitude"), [&Value::Null; 5]);
    expect_silence(&trio.rig);
}

/// 2013, 2018 and 2020: JMA's own false warnings, which no receiver can filter.
#[test]
fn a_warning_that_later_shrinks_gives_one_whole_make_on_record_as_jmas() {
    let rig = Rig::started();
    rig.warn(QUAKE);
    rig.wait_closed(1);
    for serial in 2..=3 {
        let mut weaker = Draft::forecast(QUAKE, AREA, "2").with_serial(serial);
        (weaker.magnitude, weaker.epicentre) = (Some(2.3), "鳥島近海".into());
        rig.send(&weaker);
    }
    rig.expect_makes(1);
    let first = &rig.wait_for_history("telegram", 3)[0];
    assert_eq!(
        [&first["decision"], &first["reason_code"]],
        ["broadcast", "warned"]
    );
    assert_eq!(first["warning"], true);
}

/// Noto, 2024: the warned region grew long after the first report.
#[test]
fn a_warning_that_reaches_the_site_110_s_into_the_quake_gives_one_make() {
    let rig = Rig::started();
    let mut first = Draft::warning(QUAKE, 390).issued_at(ago(50.0));
    first.origin = ago(118.0);
    rig.send(&first);
    expect_reasons(&rig, &["not-warned"]);
    expect_silence(&rig);

    let mut wider = first.clone().with_serial(2).with_area(AreaDraft::default());
    wider.issued = Timestamp::now();
    rig.send(&wider);
    rig.expect_makes(1);
}

#[test]
fn updates_out_of_order_on_two_feeds_give_one_make_for_each_quake() {
    each_at_once([&[QUAKE][..], &[QUAKE, OTHER_QUAKE]], |quakes| {
        let trio = Trio::started();
        for (step, serial) in [1, 3, 2, 3].into_iter().enumerate() {
            if step == 3 {
                trio.rig.finished_makes(1, 1);
            }
            for quake in quakes {
                let update = Draft::warning(quake, AREA).with_serial(serial);
                trio.rig.send(&update);
                trio.wolfx.send_draft(&update);
            }
        }
        trio.rig.wait_for_history("telegram", 8 * quakes.len());
        trio.rig.expect_makes(quakes.len());
    });
}

#[test]
fn a_cancel_with_the_same_serial_is_recorded_and_shown_but_changes_no_output() {
    each_at_once([false, true], |cancel_first| {
        let rig = Rig::started();
        let mut reports = [
            (Draft::warning(QUAKE, AREA).with_serial(2), "warned"),
            (Draft::cancel(QUAKE).with_serial(2), "cancel"),
        ];
        if cancel_first {
            reports.reverse();
        }
        reports.iter().for_each(|(report, _)| rig.send(report));
        rig.expect_makes(1);
        expect_reasons(&rig, &reports.map(|(_, reason)| reason));
        assert!(rig.ok(&["history"]).contains("cancel"));
        assert_eq!(rig.status()["quakes"][0]["cancelled"], true);
    });
}

#[test]
fn a_cancel_that_holds_only_text_is_no_error_and_the_next_warning_fires() {
    let trio = Trio::started();
    trio.send_on_all(&Draft::cancel(OTHER_QUAKE));
    expect_reasons(&trio.rig, &["cancel"; 3]);
    trio.rig.wait_until_healthy();
    trio.rig.warn(QUAKE);
    trio.rig.expect_makes(1);
}

/// Noto, 2023: a true warning with the placeholder M1.0 at 10 km.
#[test]
fn a_plum_only_warning_fires_with_no_magnitude_and_no_countdown() {
    each_at_once(0..3, |feed| {
        let trio = Trio::started();
        let mut plum = Draft::warning(QUAKE, AREA).with_basis(Basis::PlumOnly);
        (plum.areas[0].upper, plum.areas[0].arrival) = ("over".into(), Arrival::Plum);
        trio.feeds()[feed].send_draft(&plum);
        trio.rig.expect_makes(1);
        let quake = &trio.rig.status()["quakes"][0];
        assert_eq!(quake["arrival"], "plum", "{}", NAMES[feed]);
        assert!(quake["magnitude"].is_null() && quake["arrival_in_ms"].is_null());
    });
}

#[test]
fn yesterdays_warning_sent_on_connecting_starts_nothing() {
    let mut trio = Trio::new();
    trio.rig.launch();
    for feed in trio.feeds() {
        assert!(feed.wait_connected(PATIENCE));
        feed.send_draft(&Draft::warning(QUAKE, AREA).issued_at(ago(86_400.0)));
    }
    expect_reasons(&trio.rig, &["stale"; 3]);
    expect_silence(&trio.rig);
}

#[test]
fn a_warning_resent_after_a_restart_starts_nothing_more() {
    let mut trio = Trio::started();
    trio.rig.warn(QUAKE);
    trio.rig.finished_makes(1, 1);
    trio.rig.wait_for_history("make", 1);
    trio.rig.kill();
    trio.rig.start();
    trio.wolfx.send_draft(&Draft::warning(QUAKE, AREA));
    expect_reasons(&trio.rig, &["warned", "already-fired"]);
    trio.rig.expect_makes(1);
}

/// Wolfx and P2PQuake write Japan time with no zone.
#[test]
fn a_time_without_a_zone_is_japan_time_whatever_the_hosts_zone() {
    each_at_once(["UTC0", "PST8", "LINT-14"], |zone| {
        let mut trio = Trio::new();
        trio.rig.env.push(("TZ".into(), zone.into()));
        trio.rig.start();
        for feed in [&trio.wolfx, &trio.p2pquake] {
            feed.send_draft(&Draft::warning(QUAKE, AREA));
        }
        trio.rig.wait_closed(1);
        for telegram in expect_reasons(&trio.rig, &["warned", "already-fired"]) {
            assert!(telegram["age_ms"].as_i64().unwrap().abs() < 30_000);
        }
    });
}
