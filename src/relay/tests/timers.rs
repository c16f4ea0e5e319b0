//! Closing on a board's own timer, and doing without it.

use super::*;

#[test]
fn a_timer_is_rounded_up_and_one_beyond_the_board_s_range_is_left_to_the_host() {
    let cases = [
        (
            "waveshare",
            Dialect::Waveshare,
            700,
            "01 05 02 00 00 07 8D B0",
        ),
        (
            "waveshare",
            Dialect::Waveshare,
            3_276_701,
            "01 05 00 00 FF 00 8C 3A",
        ),
        (
            "r421a08",
            Dialect::R421a08,
            11_001,
            "01 06 00 01 06 0C DB AF",
        ),
        (
            "r421a08",
            Dialect::R421a08,
            255_001,
            "01 06 00 01 01 00 D9 9A",
        ),
    ];
    on_simulated_time(async {
        for (model, dialect, timer, frame) in cases {
            let (mut rack, bus) = Rack::on_bus(&amplifier(model, RTU, 1), dialect);
            assert_eq!(
                rack.order(0, Step::Close { timer: ms(timer) }).await,
                Answer::Confirmed
            );
            assert_eq!(bus.with(1, writes), [frame]);
        }
    });
}

#[test]
fn moxa_s_pulse_is_for_the_amplifier_s_contact_alone() {
    let site =
        site(&(board("a", "moxa-e1214", TCP, "pulse_mode = true") + &contact("a", "lamp", 1, "")));
    assert_eq!(
        [Role::EmergencyStart, Role::PaStart].map(|role| has_timer(&site.boards[0], &role)),
        [true, false]
    );
}

#[test]
fn a_timed_close_that_fails_twice_is_followed_by_a_plain_one_and_noted_until_it_works() {
    use Answer::{Confirmed, Contradicted};
    async fn closes<const N: usize>(rack: &mut Rack) -> ([Answer; N], bool) {
        let mut answers = [Answer::NotSent; N];
        for answer in &mut answers {
            *answer = rack.order(0, CLOSE).await;
        }
        (answers, rack.states[0].timer_refused)
    }
    on_simulated_time(async {
        let (mut rack, bus) = Rack::on_bus(&amplifier("waveshare", RTU, 1), Dialect::Plain);
        assert_eq!(
            closes(&mut rack).await,
            ([Contradicted, Contradicted, Confirmed], true)
        );
        bus.add(1, Dialect::Waveshare);
        assert_eq!(closes(&mut rack).await, ([Confirmed], false));
        bus.with(1, |unit| {
            (unit.set(1, false), unit.stuck.insert(1), writes(unit))
        });
        assert_eq!(closes(&mut rack).await, ([Contradicted; 4], false));
        let timed = bus
            .with(1, writes)
            .iter()
            .map(|frame| frame.starts_with("01 05 02"))
            .collect::<Vec<_>>();
        assert_eq!(timed, [true, true, false, true]);
    });
}

#[test]
fn a_board_that_ignores_the_timed_frame_gets_a_plain_close() {
    on_simulated_time(async {
        for (obeyed, last_write) in [(false, "01 05 00 00 FF"), (true, "01 05 02 00 00")] {
            let (mut rack, bus) = Rack::on_bus(&amplifier("waveshare", RTU, 1), Dialect::Waveshare);
            bus.with(1, |unit| {
                unit.spoil_writes.extend([
                    Spoil::RequestLost,
                    if obeyed {
                        Spoil::ReplyLost
                    } else {
                        Spoil::RequestLost
                    },
                ])
            });
            for step in [CLOSE, Step::Check, CLOSE, Step::Check, CLOSE] {
                rack.order(0, step).await;
            }
            let writes = bus.with(1, writes);
            assert!(
                writes[2].starts_with(last_write)
                    && writes[writes.len() - 1].starts_with("01 05 02")
            );
            assert!(!rack.states[0].timer_refused);
        }
    });
}

#[test]
fn the_timed_echo_is_taken_in_pieces_and_compared_whole() {
    on_simulated_time(async {
        for (last_byte, answer) in [(0x6E, Answer::Confirmed), (0x6F, Answer::Unanswered)] {
            let mut rack = server(
                &amplifier("waveshare", TCP, 1),
                move |request| match request[0] {
                    5 => vec![5, 2, 0, 0, last_byte],
                    _ => vec![1, 1, 1],
                },
            );
            assert_eq!(rack.order(0, CLOSE).await, answer);
        }
    });
}

#[test]
fn a_check_is_timed_from_its_start_and_one_that_finds_the_relay_closed_clears_the_timer_s_record() {
    on_simulated_time(async {
        let (mut rack, bus) = Rack::on_bus(&amplifier("waveshare", RTU, 1), Dialect::Waveshare);
        bus.with(1, |unit| unit.spoil_all = Some(Spoil::ReplyLate(ms(30))));
        for closed in [false, true, false] {
            bus.with(1, |unit| unit.set(1, closed));
            rack.send(0, Step::Check);
            let (_, outcome) = rack.outcome().await;
            assert_eq!(outcome.ended - outcome.began, ms(30));
        }
        rack.order(0, CLOSE).await;
        assert!(bus.with(1, writes)[0].starts_with("01 05 02"));
    });
}
