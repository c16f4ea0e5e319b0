//! An opening that the board does not confirm: what is ordered, and when the next make may begin.

use super::*;

/// From the end of the first make on.
fn orders(bench: &Bench) -> Vec<(u64, Step)> {
    let later = bench.orders.iter().filter(|(time, _)| *time >= 10_500);
    later.map(|(time, order)| (*time, order.step)).collect()
}

fn steps(bench: &Bench, count: usize) -> Vec<Step> {
    let orders = orders(bench).into_iter();
    orders.map(|(_, step)| step).take(count).collect()
}

fn silent_from_2_s(reply: Reply) -> Bench {
    let mut bench = warned_with(Reply::PROMPT);
    bench.run_to(2000).reply = reply;
    bench.run_to(10_400);
    bench
}

#[test]
fn a_silent_board_is_asked_first_then_opened_three_times_and_then_mostly_asked() {
    use Step::{Check, Open};
    let mut bench = silent_from_2_s(Reply::HUNG);
    let times = [
        10_500, 11_000, 11_600, 12_200, 12_800, 13_400, 14_000, 14_600,
    ];
    let expected = [Check, Open, Open, Open, Check, Check, Check, Open];
    assert!(
        orders(bench.run_to(15_000))
            .into_iter()
            .eq(times.into_iter().zip(expected))
    );

    // While nothing can be sent, the two take turns.
    let mut bench = silent_from_2_s(Reply::AWAY);
    bench.script.extend([Reply::HUNG; 2]);
    let expected = [Check, Open, Open, Open, Check, Open, Check, Open];
    assert_eq!(steps(bench.run_to(15_000), 8), expected);
}

#[test]
fn a_board_that_has_shown_the_contact_still_closed_is_only_opened() {
    let mut bench = silent_from_2_s(Reply::HUNG);
    bench.script.push_back(Reply::PROMPT);
    assert_eq!(steps(bench.run_to(20_000), 9)[1..], [Step::Open; 8]);
}

#[test]
fn an_echoed_opening_holds_up_the_next_make_for_a_second_more_than_the_gap() {
    for afterwards in [Reply::ECHO, Reply::AWAY] {
        let mut bench = warned_with(Reply::ECHO);
        bench.report(&warning("B"));
        bench.run_to(10_550).reply = afterwards;
        assert_eq!(bench.run_to(14_000).closes()[1], 13_500);
    }
}

#[test]
fn a_board_that_answers_three_polls_has_had_its_opening_whatever_became_of_the_replies() {
    let unanswered = Reply {
        takes: 0,
        ..Reply::MUTE
    };
    let mut bench = warned_with(Reply::PROMPT);
    bench.report(&warning("B"));
    bench.reads = Some(true);
    bench.run_to(10_400).script.extend([unanswered; 60]);
    assert_eq!(bench.run_to(16_000).closes()[1], 14_600);
}

#[test]
fn an_opening_that_is_never_confirmed_is_ordered_once_a_second_and_stores_nothing_more() {
    let mut bench = warned_with(Reply::ECHO);
    bench.run_to(20_000).stored = Memory::default();
    let before = bench.orders.len();
    assert_eq!(bench.run_to(30_000).orders.len() - before, 10);
    assert_eq!(bench.stored, Memory::default());
    assert_eq!(bench.engine.contact_state(AMP), ContactState::Unknown);
    let record = bench.records()[0];
    assert!(record.disproved && (record.at_least()..record.at_most()).contains(&ms(10_500)));
}

#[test]
fn the_service_is_not_at_rest_while_a_board_that_is_away_may_be_closed() {
    let mut bench = silent_from_2_s(Reply::AWAY);
    assert!(!bench.run_to(200_000).engine.is_at_rest());
    bench.reboot_at(200_000).reply = Reply::PROMPT;
    assert!(bench.run_to(200_400).engine.is_at_rest() && !bench.is_closed(AMP));
}

#[test]
fn a_short_outage_at_the_end_of_a_stale_report_s_make_does_not_fail_it() {
    let mut bench = Bench::new(site(&[]));
    bench.report_aged(&warning("A"), 60_000);
    bench.run_to(10_400).reply = Reply::AWAY;
    bench.run_to(12_000).reply = Reply::PROMPT;
    assert!(bench.run_to(20_000).records()[0].is_ok());
}

#[test]
fn a_poll_that_shows_a_stuck_relay_open_ends_its_fault() {
    let mut bench = warned_with(Reply::PROMPT);
    bench.run_to(10_400).reply = Reply::STUCK;
    assert_eq!(bench.run_to(11_450).trouble(AMP), Some(Trouble::NotOpening));
    bench.set(AMP, false);
    bench.script.extend([Reply::ECHO; 9]);
    assert_eq!(bench.run_to(12_000).trouble(AMP), None);
}

#[test]
fn a_restart_still_owes_the_spare_openings_of_a_board_that_always_reads_open() {
    let mut bench = Bench::new(site(&[]));
    bench.reads = Some(false);
    bench.report(&warning("A"));
    bench.run_to(12_950).script.push_back(Reply::STUCK);
    bench.run_to(13_050).restart_at(15_100);
    assert_eq!(makes(bench.run_to(60_000)), [(0, 15_100)]);
}

#[test]
fn the_first_release_s_memory_of_an_opening_is_carried_out() {
    let mut bench = warned_with(Reply::PROMPT);
    bench.run_to(10_400).script.push_back(Reply::HUNG);
    let mut stored = serde_json::json!(bench.run_to(10_600).stored);
    assert!(stored["makes"]["amp"]["opening"].take().is_object());
    bench.stored = serde_json::from_value(stored).unwrap();
    assert_eq!(makes(bench.restart_at(10_700)), [(0, 10_700)]);
}

#[test]
fn a_silent_board_has_until_the_make_s_15_s_are_over_before_the_next_is_begun() {
    let mut bench = warned_with(Reply::PROMPT);
    bench.report(&warning("B"));
    bench.run_to(10_400).reply = Reply::HUNG;
    assert!((15_000..15_600).contains(&bench.run_to(20_000).closes()[1]));
}
