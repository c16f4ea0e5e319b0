//! The contacts that follow a state: `pa-start`, `message-select` and `healthy`.

use super::*;

#[test]
fn pa_start_leads_the_audio_and_has_the_board_s_timer_behind_it() {
    let mut bench = speaking(|it| it.messages.lead_in = ms(3000));
    bench.report(&warning("A"));
    let close = Order {
        contact: PA,
        step: Step::Close { timer: ms(16_300) },
        send_by: Some(bench.mono(15_300)),
    };
    assert!(bench.orders.contains(&(0, close)) && bench.engine.demand_of(PA).is_some());
    bench.run_to(60_000);
    assert_eq!(
        (bench.audio[0].0, &bench.edges[PA][..], bench.closes()),
        (3000, &[0, 15_300][..], vec![0, 0])
    );
    let record = bench.records()[1];
    assert_eq!(
        (record.contact, record.length(), record.measured),
        (PA, Some(ms(15_300)), Measured::Board)
    );
}

#[test]
fn a_player_gets_its_selection_150_ms_before_a_fresh_start_edge() {
    let mut bench = player();
    bench.ask(Request::DrillNow(Reach::default())).unwrap();
    assert_eq!(
        [2, 3].map(|at| bench.engine.contact_state(at)),
        [ContactState::Closed; 2]
    );
    assert!(bench.engine.demand_of(2).is_some() && bench.engine.demand_of(AMP).is_none());
    bench.run_to(2000).report(&warning("A"));
    bench.run_to(60_000);
    assert_eq!(
        bench.edges[PA..],
        [
            vec![150, 2000, 2150, 12_450],
            vec![0, 12_450],
            vec![0, 2000]
        ]
    );
    assert_eq!(
        bench.edges[AMP],
        [2000, 12_500],
        "emergency-start waits for no selection"
    );
}

#[test]
fn own_audio_beside_select_contacts_waits_for_them_too() {
    let mut bench = speaking(|it| {
        it.contacts
            .push(("select".into(), Role::MessageSelect(vec![Message::Warning])))
    });
    bench.report(&warning("A"));
    assert_eq!(bench.run_to(1000).audio[0].0, 150);
}

#[test]
fn a_selection_that_is_not_confirmed_holds_up_the_start_for_2_s_only() {
    let mut bench = player();
    bench.reply = Reply::STUCK;
    bench.report(&warning("A"));
    assert_eq!(bench.run_to(3000).phases()[0].0, 2000);
    assert_eq!(
        (bench.trouble(2), bench.engine.contact_state(3)),
        (Some(Trouble::NotClosing), ContactState::Unknown)
    );
    bench.reply = Reply::PROMPT;
    bench.run_to(12_000).reply = Reply::STUCK;
    assert_eq!(bench.run_to(13_000).trouble(2), Some(Trouble::NotOpening));
}

#[test]
fn a_drill_whose_selection_is_not_confirmed_does_not_start_the_player() {
    let mut bench = player();
    bench.reply = Reply::AWAY;
    bench.ask(Request::DrillNow(Reach::default())).unwrap();
    assert_eq!(
        (bench.run_to(9000).phases(), bench.closes()),
        (vec![(2000, Phase::Dropped)], vec![])
    );
}

#[test]
fn a_state_contact_found_wrong_is_put_right_at_the_next_poll() {
    let mut bench = player();
    bench.run_to(100).set(3, true);
    assert_eq!(bench.run_to(5000).edges[3], [100, 500]);
    assert_eq!(bench.orders.len(), 1);
}

#[test]
fn healthy_is_refreshed_well_inside_its_timer_and_opens_on_a_fault_or_a_stop() {
    let mut bench = Bench::new(site(&[Role::Healthy]));
    bench
        .run_to(1000)
        .act(|engine, now| engine.set_healthy(true, now));
    assert_eq!(bench.run_to(8000).closes(), [1000, 4000, 7000]);
    assert_eq!(bench.orders[0].1.step, Step::Close { timer: ms(10_000) });
    bench.act(|engine, now| engine.set_healthy(false, now));
    bench
        .run_to(9000)
        .act(|engine, now| engine.set_healthy(true, now));
    bench.run_to(9500).script.push_back(Reply {
        takes: 100,
        ..Reply::PROMPT
    });
    bench.act(|engine, now| engine.begin_stopping(now));
    assert!(!bench.engine.is_at_rest() && bench.run_to(9600).engine.is_at_rest());
    assert_eq!(bench.edges[1], [1000, 8000, 9000, 9500]);
}

#[test]
fn pa_start_s_length_is_not_claimed_when_its_end_was_not_seen() {
    let mut bench = speaking(|_| {});
    bench.report(&warning("A"));
    bench.run_to(11_000).reply = Reply::AWAY;
    bench.run_to(30_000).reply = Reply::PROMPT;
    assert_eq!(bench.run_to(31_000).records()[1].length(), None);
}

#[test]
fn pa_start_s_demand_lasts_until_it_has_opened() {
    let mut bench = speaking(|_| {});
    bench.report(&warning("A"));
    bench.run_to(12_000).reply = Reply {
        takes: 200,
        ..Reply::PROMPT
    };
    assert_eq!(
        [12_400, 12_500].map(|time| bench.run_to(time).engine.demands().count()),
        [1, 0]
    );
}

#[test]
fn a_state_contact_that_refuses_to_close_is_remembered() {
    let mut bench = Bench::new(site(&[Role::Healthy]));
    bench.reply = Reply::STUCK;
    bench.act(|engine, now| engine.set_healthy(true, now));
    bench.run_to(200);
    assert_eq!(bench.stored.refusing_contacts, ["c1"]);
    bench.stored = Memory::default();
    assert_eq!(
        bench.run_to(1000).stored,
        Memory::default(),
        "a retry is no reason to write"
    );
}

#[test]
fn a_pa_start_that_is_being_opened_no_longer_keeps_the_amplifier_awake() {
    let mut bench = speaking(|it| it.messages.lead_in = ms(2000));
    bench.ask(TEST).unwrap();
    let slow = Reply {
        takes: 400,
        ..Reply::PROMPT
    };
    bench.run_to(6200).script.push_back(slow);
    bench.run_to(6500).report(&warning("A"));
    assert_eq!(bench.run_to(30_000).plays()[1].0, 8500);
}

#[test]
fn a_pa_start_that_may_have_dropped_is_closed_again_and_recorded_as_cut() {
    let run = |reply, trouble: fn(&mut Bench)| {
        let mut bench = speaking(|_| {});
        bench.reply = reply;
        bench.report(&warning("A"));
        trouble(bench.run_to(2000));
        let records = bench.run_to(13_000).records();
        let of_pa_start = records.into_iter().filter(|it| it.contact == PA);
        let oks: Vec<_> = of_pa_start.map(MakeRecord::is_ok).collect();
        (bench.edges[PA][1..].to_vec(), oks)
    };
    assert_eq!(run(Reply::BLIND, |_| {}), (vec![12_300], vec![true]));
    assert_eq!(
        run(Reply::BLIND, |it| _ = it.lose_power_until(6000)),
        (vec![2000, 6500, 12_300], vec![false, true])
    );
    assert_eq!(
        run(Reply::PROMPT, |it| it.set(PA, false)),
        (vec![2000, 2500, 12_300], vec![false, true])
    );
}
