//! Loop-back, fire alarm and key switch.

use super::*;

fn with_inputs(roles: &[InputRole]) -> Bench {
    let inputs = roles.iter().map(|role| ("in".to_owned(), *role)).collect();
    Bench::new(Settings {
        inputs,
        ..with_audio(site(&[Role::PaStart]))
    })
}

/// Reads the loop-back every 100 ms until `end`.
fn sample(bench: &mut Bench, end: u64, active: impl Fn(u64) -> bool) {
    while bench.time < end {
        let time = bench.time + 100;
        bench.run_to(time).input(0, active(time));
    }
}

fn looped_make(active: impl Fn(u64) -> bool) -> Bench {
    let mut bench = with_inputs(&[InputRole::LoopBack(AMP)]);
    bench.input(0, active(0));
    bench.run_to(80).report(&warning("A"));
    bench.run_to(100).input(0, active(100));
    sample(&mut bench, 11_700, active);
    bench
}

#[test]
fn a_loop_back_gives_the_make_as_the_contact_made_it() {
    let bench = looped_make(|time| (100..10_800).contains(&time));
    let record = bench.records()[0];
    assert_eq!(
        (record.length(), record.measured, record.is_ok()),
        (Some(ms(10_660)), Measured::Contact, true)
    );
    assert!(
        bench.notes.contains(&(10_800, Note::Make(record.clone()))) && bench.trouble(AMP).is_none()
    );
}

#[test]
fn a_dead_contact_disproves_the_make_and_stays_a_fault_until_it_is_seen_to_close() {
    let mut bench = looped_make(|_| false);
    assert_eq!(
        (bench.records()[0].measured, bench.records()[0].is_ok()),
        (Measured::Board, false)
    );
    assert_eq!(bench.restart_at(20_000).trouble(AMP), Some(Trouble::Dead));
    sample(&mut bench, 20_300, |time| time == 20_100);
    assert_eq!(
        bench.trouble(AMP),
        Some(Trouble::Dead),
        "a flicker with the relay off proves nothing"
    );
    bench.ask(TEST).unwrap();
    sample(&mut bench, 20_500, |_| true);
    assert_eq!(bench.restart_at(21_000).trouble(AMP), None);
}

#[test]
fn a_welded_contact_disproves_the_make_and_is_a_fault_while_it_lasts() {
    let mut bench = looped_make(|time| time >= 100);
    assert!(bench.records()[0].disproved);
    assert_eq!(bench.trouble(AMP), Some(Trouble::Welded));
    bench.input(0, false);
    assert_eq!(bench.trouble(AMP), None);
    sample(&mut bench, 12_800, |_| true);
    assert_eq!(
        bench.trouble(AMP),
        None,
        "a second's disagreement is allowed"
    );
}

#[test]
fn a_loop_back_that_cannot_be_read_leaves_the_board_s_figure_and_not_an_earlier_make_s() {
    let mut bench = looped_make(|time| (100..10_600).contains(&time));
    bench.run_to(20_000).report(&warning("B"));
    bench.run_to(31_400);
    assert!(
        bench
            .engine
            .demands()
            .any(|demand| demand.concerns(Mode::Real, "B"))
    );
    let record = *bench.run_to(31_500).records().last().unwrap();
    assert_eq!(
        (record.length(), record.measured, record.is_ok()),
        (Some(ms(10_500)), Measured::Board, true)
    );
}

#[test]
fn a_fire_alarm_cuts_the_channel_until_every_alarm_is_off_and_leaves_the_amplifier_alone() {
    let mut bench = with_inputs(&[
        InputRole::FireAlarm,
        InputRole::FireAlarm,
        InputRole::TestSwitch,
    ]);
    bench.input(2, true);
    bench.report(&warning("A"));
    bench.run_to(500).input(0, false);
    bench.run_to(1000).input(0, true);
    bench.input(1, true);
    bench.report(&warning("B"));
    bench.run_to(5000).input(0, false);
    assert_eq!(
        [0, 1].map(|input| bench.engine.input_state(input)),
        [Some(false), Some(true)]
    );
    bench.run_to(9000).input(1, false);
    bench.run_to(60_000);
    assert_eq!(
        bench.edges,
        [[0, 10_500, 12_500, 23_000], [0, 1000, 9000, 21_300]]
    );
    assert_eq!(
        (bench.audio[1], bench.phases()[1]),
        ((1000, None), (1000, Phase::CutByFire))
    );
    assert_eq!(
        bench
            .notes
            .iter()
            .filter(|(_, note)| matches!(note, Note::Input { .. }))
            .count(),
        5
    );
}

#[test]
fn a_message_held_by_a_fire_alarm_is_dropped_when_stale_and_nobody_can_start_another() {
    let mut bench = with_inputs(&[InputRole::FireAlarm]);
    bench
        .ask(Request::Test(TestScope::Contact("c1".into())))
        .unwrap();
    bench.run_to(500).input(0, false);
    bench.run_to(1000).input(0, true);
    for request in [
        TEST,
        Request::AllClear,
        Request::Test(TestScope::Contact("c1".into())),
    ] {
        assert!(bench.ask(request).unwrap_err().en.contains("fire alarm"));
    }
    bench.ask(arm(Mode::Drill, 9000)).unwrap();
    assert_eq!(
        bench
            .report(&with_status(Status::Drill, warning("D")))
            .reason,
        Reason::Busy
    );
    bench.report(&warning("A"));
    assert!(bench.engine.is_silenced_by_fire());
    bench.run_to(70_000).input(0, false);
    assert!(!bench.engine.is_silenced_by_fire());
    assert_eq!(
        (&bench.edges[1][..], bench.phases()),
        (&[0, 1000][..], vec![(61_000, Phase::Dropped)])
    );
}

#[test]
fn a_short_fire_signal_still_leaves_the_gap_before_the_next_message() {
    let mut bench = with_inputs(&[InputRole::FireAlarm]);
    bench.report(&warning("A"));
    bench.report(&warning("B"));
    bench.run_to(1000).input(0, true);
    bench.input(0, false);
    assert_eq!(bench.run_to(5000).edges[1], [0, 1000, 3000]);
}

#[test]
fn a_record_is_held_for_a_second_and_disproved_only_by_a_reading_after_the_opening() {
    for (read_at, active, disproved) in [
        (10_600, true, false),
        (10_700, true, true),
        (10_700, false, false),
    ] {
        let inputs = vec![("in".to_owned(), InputRole::LoopBack(AMP))];
        let mut bench = Bench::new(Settings {
            inputs,
            ..site(&[])
        });
        bench.run_to(100).report(&warning("A"));
        bench.run_to(read_at).input(0, active);
        assert_eq!(
            (bench.engine.demands().count(), bench.engine.deadline()),
            (1, Some(bench.mono(11_600)))
        );
        assert_eq!(bench.run_to(11_600).records()[0].disproved, disproved);
    }
}

#[test]
fn a_reading_that_changes_nothing_stores_nothing() {
    let mut bench = with_inputs(&[InputRole::LoopBack(AMP)]);
    sample(&mut bench, 1000, |_| false);
    assert_eq!(bench.stored, Memory::default());
}

#[test]
fn a_key_switch_needs_half_a_second_on_and_three_off_before_it_counts_again() {
    let starts = |active: fn(u64) -> bool| {
        let mut bench = with_inputs(&[InputRole::TestSwitch]);
        sample(&mut bench, 60_000, active);
        bench.edges[AMP]
            .iter()
            .step_by(2)
            .copied()
            .collect::<Vec<_>>()
    };
    assert_eq!(starts(|time| (1000..=1500).contains(&time)), [1500]);
    assert_eq!(
        starts(|time| time % 900 >= 400),
        [0; 0],
        "glitches of 0.4 s"
    );
    assert_eq!(
        starts(|time| time >= 1000 && time % 14_000 >= 300),
        [1500],
        "a loose wire"
    );
    assert_eq!(
        starts(|time| !(20_000..23_000).contains(&time)),
        [0; 0],
        "on at the start"
    );
    assert_eq!(starts(|time| !(20_000..=23_000).contains(&time)), [23_600]);
}

#[test]
fn a_key_switch_counts_only_what_a_live_board_has_shown() {
    let mut bench = with_inputs(&[InputRole::TestSwitch]);
    sample(&mut bench, 5000, |_| false);
    bench.run_to(9000);
    sample(&mut bench, 12_000, |_| true);
    // A board that reboots reads off, falls silent, and reads off again.
    sample(&mut bench, 13_000, |_| false);
    bench.run_to(17_000);
    sample(&mut bench, 20_000, |time| time > 18_000);
    assert!(bench.edges[AMP].is_empty());
}

#[test]
fn a_message_that_a_fire_signal_cut_early_is_given_again_and_one_that_was_heard_is_not() {
    for (fire_at, plays) in [(300, 2), (5000, 2), (7000, 1)] {
        let mut bench = with_inputs(&[InputRole::FireAlarm]);
        bench.report(&warning("A"));
        bench.run_to(fire_at).input(0, true);
        bench.run_to(fire_at + 250).input(0, false);
        assert_eq!(bench.run_to(99_000).plays().len(), plays, "{fire_at}");
    }
}

#[test]
fn a_flapping_fire_signal_begins_a_message_four_times_and_no_more() {
    let mut bench = with_inputs(&[InputRole::FireAlarm]);
    bench.report(&warning("A"));
    sample(&mut bench, 50_000, |time| time % 3000 == 500);
    assert_eq!(bench.plays().len(), 4);
}
