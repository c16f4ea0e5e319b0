//! Starts without an ID: `warning` inputs, the satellite, and a contact found closed after a crash.

use super::*;

pub fn wired(roles: &[Role], message: Message) -> Bench {
    let role = InputRole::Warning {
        message,
        backup: false,
    };
    let inputs = vec![("terminal".to_owned(), role)];
    let mut bench = Bench::new(Settings {
        inputs,
        ..with_audio(site(roles))
    });
    bench.input(0, false);
    bench
}

/// Reads the input every 100 ms until `end`.
pub fn read(bench: &mut Bench, end: u64, active: bool) {
    while bench.time < end {
        bench.run_to(bench.time + 100).input(0, active);
    }
}

pub fn pulse(bench: &mut Bench, at: u64) {
    read(bench, at, false);
    read(bench, at + 1000, true);
}

pub fn named(bench: &mut Bench, event_id: &str, origin: i64, time: u64) -> bool {
    read(bench, time, false);
    bench
        .report(&begun_at(origin, time, warning(event_id)))
        .broadcast
}

/// A warning from the sky for a quake in that minute of the test.
pub fn from_the_sky(bench: &mut Bench, minute: u64) -> bool {
    let (origin, time) = (minute * 60_000, bench.time / 60_000 * 60_000);
    let mut report = begun_at(origin as i64, time, warning(&format!("qzss-{minute}")));
    report.forecasts.clear();
    bench
        .report_aged(&report, (bench.time - time) as i64 - 60_000)
        .broadcast
}

pub fn starts(bench: &mut Bench) -> usize {
    bench.run_to(bench.time + 60_000).edges[AMP].len() / 2
}

#[test]
fn a_pulse_starts_one_broadcast_and_a_glitch_a_latch_or_an_input_found_closed_no_more() {
    let mut bench = wired(&[], Message::Forecast);
    read(&mut bench, 300, true);
    pulse(&mut bench, 2000);
    read(&mut bench, 100_000, true);
    read(&mut bench, 100_500, false);
    read(&mut bench, 120_000, true);
    bench.restart_at(120_000);
    read(&mut bench, 130_000, true);
    read(&mut bench, 140_000, false);
    bench.run_to(145_000);
    read(&mut bench, 150_000, true);
    assert_eq!(bench.edges[AMP], [2500, 13_000]);
    assert_eq!(bench.plays(), [(2500, Message::Forecast, 3)]);
}

#[test]
fn an_input_obeys_the_mute_and_reaches_a_contact_s_own_threshold_only_as_a_warning_implies() {
    let machine = |intensity| {
        let criteria = Criteria::Threshold(threshold(intensity));
        Role::Machine(Trigger {
            criteria,
            ..timed(1000)
        })
    };
    let roles = [
        Role::Lamp(timed(1000)),
        machine(Intensity::Four),
        machine(Intensity::FiveLower),
    ];
    for (message, closes) in [
        (Message::Forecast, [1, 1, 0, 0]),
        (Message::Warning, [1, 1, 1, 0]),
    ] {
        let mut bench = wired(&roles, message);
        bench.ask(Request::Mute { length: ms(5000) }).unwrap();
        pulse(&mut bench, 1000);
        pulse(&mut bench, 6000);
        let edges = &bench.run_to(60_000).edges;
        assert_eq!(
            edges.iter().map(|it| it.len() / 2).collect::<Vec<_>>(),
            closes
        );
        assert_eq!(bench.plays(), [(6500, message, 3)]);
    }
}

#[test]
fn a_start_stands_for_one_quake_that_began_in_the_three_minutes_before_it() {
    for (origin, is_another) in [
        (-171_000, true),
        (-169_000, false),
        (8000, false),
        // By a clock that is half a second out, it may have begun after the start.
        (9500, true),
        (10_200, true),
    ] {
        let mut bench = wired(&[], Message::Forecast);
        pulse(&mut bench, 10_000);
        bench.restart_at(30_000);
        assert_eq!(
            named(&mut bench, "A", origin, 40_000),
            is_another,
            "{origin}"
        );
        assert!(!named(&mut bench, "A", origin, 41_000));
        assert!(named(&mut bench, "B", origin.max(10_200), 70_000));
    }
    let mut bench = wired(&[], Message::Forecast);
    pulse(&mut bench, 10_000);
    assert!(!named(&mut bench, "A", 2000, 12_000) && named(&mut bench, "B", 2000, 12_000));
    assert_eq!(bench.run_to(21_000).records()[0].demand.event_ids, ["A"]);
}

#[test]
fn a_quake_accounts_for_one_start_until_60_s_after_its_latest_report() {
    for (pulses, makes) in [
        (&[2000][..], 1),
        (&[2000, 30_000], 2),
        (&[79_000], 1),
        (&[81_000], 2),
    ] {
        let mut bench = wired(&[], Message::Forecast);
        let mut times = [&[0, 20_000], pulses].concat();
        times.sort_unstable();
        for time in times {
            match pulses.contains(&time) {
                true => pulse(&mut bench, time),
                false => _ = named(&mut bench, "A", -5000, time),
            }
        }
        assert_eq!(starts(&mut bench), makes, "{pulses:?}");
    }
}

#[test]
fn a_quake_that_has_lit_only_a_lamp_does_not_swallow_a_start() {
    let criteria = Criteria::Threshold(threshold(Intensity::Four));
    let mut bench = wired(
        &[Role::Lamp(Trigger {
            criteria,
            ..timed(1000)
        })],
        Message::Warning,
    );
    bench.report(&begun_at(-5000, 0, forecast("A", Intensity::Four)));
    pulse(&mut bench, 3000);
    assert!(!named(&mut bench, "A", -5000, 20_000));
    assert_eq!(bench.edges, [[3500, 14_000], [0, 1000]]);
}

#[test]
fn a_satellite_warning_repeated_for_five_minutes_gives_one_make_and_the_feeds_no_more() {
    for reboots in [false, true] {
        let mut bench = wired(&[], Message::Forecast);
        bench.settings.criteria = Criteria::Threshold(threshold(Intensity::FiveLower));
        bench.restart_at(0);
        for time in (40_000..340_000).step_by(4000) {
            assert_eq!(from_the_sky(bench.run_to(time), 0), time == 40_000);
        }
        if reboots {
            bench.reboot_at(340_000);
        }
        assert!(named(&mut bench, "later", 70_000, 341_000));
        assert!(!named(&mut bench, "A", 25_000, 342_000) && !from_the_sky(&mut bench, 0));
        assert!(named(&mut bench, "B", 26_000, 360_000));
        assert_eq!(starts(&mut bench), 3);
    }
}

#[test]
fn a_feed_an_input_and_the_satellite_give_one_make_in_any_order_and_another_minute_another() {
    for order in [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ] {
        let mut bench = wired(&[], Message::Forecast);
        for (source, time) in order.into_iter().zip([30_000, 45_000, 65_000]) {
            read(&mut bench, time, false);
            match source {
                0 => _ = named(&mut bench, "A", 20_000, time),
                1 => pulse(&mut bench, time),
                _ => _ = from_the_sky(&mut bench, 0),
            }
        }
        assert_eq!(
            (bench.run_to(90_000).closes().len(), bench.plays().len()),
            (1, 1),
            "{order:?}"
        );
        assert!(from_the_sky(&mut bench, 1));
    }
}

/// Quake A closed the contact at 20 s, and a crash lost all memory of it.
pub fn restarted_without_the_record() -> Bench {
    let mut bench = Bench::new(site(&[]));
    bench
        .run_to(20_000)
        .report(&begun_at(12_000, 20_000, warning("A")));
    bench.stored = Memory::default();
    bench.restart_at(21_000);
    bench
}

#[test]
fn a_contact_found_closed_gets_its_quake_only_after_a_crash_seconds_ago() {
    for (watched_until, edges) in [
        (Some(19_700), &[20_000, 31_700][..]),
        (Some(10_000), &[20_000, 32_000, 34_000, 44_500]),
        (None, &[20_000, 32_000, 34_000, 44_500]),
    ] {
        let mut bench = restarted_without_the_record();
        if let Some(time) = watched_until {
            bench.engine.was_watched_until(bench.mono(time));
        }
        bench
            .run_to(22_000)
            .report(&begun_at(12_000, 22_000, warning("A")));
        assert_eq!(bench.run_to(99_000).edges[AMP], edges);
        assert_eq!(bench.records().last().unwrap().demand.event_ids, ["A"]);
    }
}

#[test]
fn a_contact_found_closed_and_then_cut_is_made_again_across_a_second_crash() {
    for (cut, second_crash, named) in [(26_000, 22_000, 23_000), (22_000, 26_000, 27_000)] {
        let mut bench = restarted_without_the_record();
        bench.engine.was_watched_until(bench.mono(19_700));
        for time in (22_000..=27_000).step_by(1000) {
            bench.run_to(time);
            if time == cut {
                bench.set(AMP, false);
            } else if time == second_crash {
                bench.restart_at(time + 100);
            } else if time == named {
                bench.report(&begun_at(12_000, time, warning("A")));
            }
        }
        let edges = &bench.run_to(99_000).edges[AMP];
        assert_eq!(edges.len(), 4, "{edges:?}");
        assert_eq!((edges[1], edges[3] - edges[2]), (cut, 10_500));
        assert_eq!(bench.records().last().unwrap().demand.event_ids, ["A"]);
    }
}
