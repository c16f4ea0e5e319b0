//! The Modbus models' frames, and replies that are not what was asked for.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;

/// A Modbus TCP server that answers each request with what `firmware` makes of its function on.
fn server(tables: &str, firmware: impl Fn(&[u8]) -> Vec<u8> + 'static) -> Rack {
    let frame = move |request: &[u8]| match firmware(&request[7..]) {
        body if body.is_empty() => body,
        body => [
            &request[..5],
            &[body.len() as u8 + 1, request[6]],
            &body[..],
        ]
        .concat(),
    };
    Rack::scripted(tables, frame).0
}

#[test]
fn each_model_writes_and_reads_its_own_addresses() {
    let cases = [
        (
            "modbus",
            "coil_offset = 4",
            Dialect::Plain,
            &["05 00 06 FF 00", "05 00 06 00 00"][..],
            "01 01 00 06 00 01",
        ),
        (
            "adam-6060",
            "",
            Dialect::Adam6060,
            &["05 00 12 FF 00", "05 00 12 00 00"],
            "01 01 00 10 00 06",
        ),
        (
            "moxa-e1214",
            "",
            Dialect::MoxaE1214,
            &["05 00 02 FF 00", "05 00 02 00 00"],
            "01 01 00 00 00 06",
        ),
        (
            "moxa-e1214",
            "pulse_mode = true",
            Dialect::MoxaE1214,
            &[
                "06 00 26 00 01",
                "06 00 36 00 08",
                "05 00 12 FF 00",
                "05 00 12 00 00",
                "05 00 02 00 00",
            ],
            "01 01 00 00 00 06",
        ),
        (
            "waveshare",
            "",
            Dialect::Waveshare,
            &["05 02 02 00 6E", "05 00 02 00 00"],
            "01 01 00 00 00 08",
        ),
        (
            "r421a08",
            "",
            Dialect::R421a08,
            &["06 00 03 06 0B", "06 00 03 02 00"],
            "01 03 00 03 00 01",
        ),
    ];
    on_simulated_time(async {
        for (model, more, dialect, written, read) in cases {
            let (mut rack, bus) = Rack::on_bus(
                &(board("a", model, TCP, more) + &contact("a", "emergency-start", 3, "")),
                dialect,
            );
            assert_eq!(
                [rack.order(0, CLOSE).await, rack.order(0, Step::Open).await],
                [Answer::Confirmed; 2],
                "{model}"
            );
            assert_eq!(rack.order(0, Step::Check).await, Answer::Contradicted);
            let requests: Vec<_> = bus
                .with(1, writes)
                .iter()
                .map(|frame| frame[21..].to_owned())
                .collect();
            assert_eq!(
                (requests, bus.with(1, reads)[0].as_str()),
                (written.iter().map(|it| it.to_string()).collect(), read)
            );
        }
    });
}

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
fn a_bank_is_read_up_to_the_highest_relay_or_input_in_use() {
    on_simulated_time(async {
        for (relay, read) in [(8, "01 01 00 00 00 08"), (9, "01 01 00 00 00 10")] {
            let tables = amplifier("waveshare", TCP, 3) + &contact("a", "lamp", relay, "");
            let (mut rack, bus) = Rack::on_bus(&tables, Dialect::Waveshare);
            bus.with(1, |unit| unit.set(relay, true));
            assert_eq!(
                rack.wait(10).await.relays[0].1,
                [(0, Some(false)), (1, Some(true))]
            );
            assert_eq!(bus.with(1, reads), [read]);
        }
        let (mut rack, bus) = Rack::on_bus(
            &(amplifier("adam-6060", TCP, 1) + &input("a", "fire-alarm", 5, "")),
            Dialect::Adam6060,
        );
        bus.with(1, |unit| unit.inputs.insert(5));
        assert_eq!(rack.wait(10).await.inputs[0].1, [(0, true)]);
    });
}

#[test]
fn a_module_with_inputs_alone_is_not_asked_for_coils() {
    on_simulated_time(async {
        let tables = board("a", "modbus", TCP, "input_offset = 2")
            + &input("a", "fire-alarm", 1, "")
            + "[audio]";
        let (mut rack, bus) = Rack::on_bus(&tables, Dialect::Plain);
        assert_eq!(rack.wait(10).await.states[0].link, Some(Ok(())));
        assert_eq!(bus.with(1, reads), ["01 02 00 02 00 01"]);
    });
}

#[test]
fn consecutive_select_contacts_are_set_in_one_write_and_others_open_before_they_close() {
    on_simulated_time(async {
        for (second, expected) in [
            (4, &["0F 00 02 00 02 01 01"][..]),
            (5, &["05 00 04 00 00", "05 00 02 FF 00"]),
        ] {
            let selects = contact("a", "message-select", second, "message = 'test'")
                + &contact("a", "message-select", 3, "message = 'warning'");
            let (mut rack, bus) = Rack::on_bus(
                &(board("a", "modbus", TCP, "") + &selects + &contact("a", "pa-start", 1, "")),
                Dialect::Plain,
            );
            assert_eq!(
                rack.order(0, Step::Select([1].into_iter().collect())).await,
                Answer::Confirmed
            );
            assert_eq!(
                bus.with(1, writes)
                    .iter()
                    .map(|frame| &frame[21..])
                    .collect::<Vec<_>>(),
                expected
            );
        }
    });
}

#[test]
fn a_waveshare_s_modes_are_read_once_a_connection_and_for_as_long_as_one_is_wrong() {
    on_simulated_time(async {
        let (mut rack, bus) = Rack::on_bus(
            &(amplifier("waveshare", RTU, 2) + &contact("a", "lamp", 4, "")),
            Dialect::Waveshare,
        );
        rack.wait(1000).await;
        bus.with(1, |unit| unit.set_register(0x1003, 1));
        assert!(rack.wait(2000).await.states[0].tied_relays.is_empty());
        bus.set_away(true);
        rack.wait(2000).await;
        bus.set_away(false);
        assert_eq!(rack.wait(2000).await.states[0].tied_relays, [4]);
        bus.with(1, |unit| unit.spoil_all = Some(Spoil::ReplyLost));
        assert_eq!(
            rack.wait(1000).await.states[0].tied_relays,
            [4],
            "a lost reply repairs nothing"
        );
        bus.with(1, |unit| {
            (unit.spoil_all = None, unit.set_register(0x1003, 0))
        });
        assert!(rack.wait(1000).await.states[0].tied_relays.is_empty());
    });
}

#[test]
fn a_waveshare_s_modes_are_asked_for_four_times_unless_it_refuses() {
    for (ignored, reply, asked, tied) in [
        (3, &[3, 2, 0, 1][..], 5, &[1][..]),
        (9, &[], 4, &[]),
        (0, &[0x83, 2], 1, &[]),
    ] {
        on_simulated_time(async {
            let count = Arc::new(AtomicUsize::new(0));
            let seen = count.clone();
            let mut rack = server(
                &amplifier("waveshare", TCP, 1),
                move |request| match request[0] {
                    3 if seen.fetch_add(1, Relaxed) < ignored => Vec::new(),
                    3 => reply.to_vec(),
                    _ => vec![1, 1, 0],
                },
            );
            assert_eq!(rack.wait(3200).await.states[0].tied_relays, tied);
            assert_eq!(count.load(Relaxed), asked);
        });
    }
}

#[test]
fn a_waveshare_without_mode_registers_keeps_a_trigger_waiting_only_briefly() {
    on_simulated_time(async {
        let mut rack = server(&amplifier("waveshare", TCP, 1), |request| {
            match request[0] {
                1 => vec![1, 1, 0],
                3 => Vec::new(),
                _ => request.to_vec(),
            }
        });
        assert_eq!(
            (rack.wait(510).await.order(0, Step::Open).await, rack.time()),
            (Answer::Confirmed, 650)
        );
    });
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
fn a_reply_counts_for_exactly_what_it_shows() {
    type Replies = (&'static [u8], &'static [u8]);
    let off: &[u8] = &[5, 0, 0, 0, 0];
    let cases: [(Replies, Answer); 8] = [
        ((off, &[1, 1, 0]), Answer::Confirmed),
        ((&[5, 0, 0, 0xFF, 0], &[1, 1, 0]), Answer::Unanswered),
        ((off, &[1, 1, 1]), Answer::Contradicted),
        ((off, &[]), Answer::Acknowledged),
        ((off, &[1, 0]), Answer::Acknowledged),
        ((off, &[0x81, 1]), Answer::Unreadable),
        ((&[0x85, 2], &[1, 1, 0]), Answer::Contradicted),
        ((&[0x85, 0x0B], &[1, 1, 0]), Answer::Unanswered),
    ];
    on_simulated_time(async {
        for ((echo, reading), answer) in cases {
            let mut rack = server(&amplifier("modbus", TCP, 1), move |request| {
                if request[0] == 5 { echo } else { reading }.to_vec()
            });
            assert_eq!(
                rack.order(0, Step::Open).await,
                answer,
                "{echo:?} {reading:?}"
            );
            assert_eq!(rack.states[0].no_read_back, answer == Answer::Unreadable);
        }
    });
}

#[test]
fn a_board_that_cannot_be_read_is_still_watched() {
    on_simulated_time(async {
        let answers = Arc::new(Mutex::new(true));
        let theirs = answers.clone();
        let mut rack = server(&amplifier("modbus", TCP, 1), move |_| {
            if *theirs.lock().unwrap() {
                vec![0x81, 1]
            } else {
                Vec::new()
            }
        });
        assert_eq!(rack.wait(10).await.relays[0].1, [(0, None)]);
        *answers.lock().unwrap() = false;
        assert!(rack.wait(3000).await.cause(0).starts_with("no reply"));
    });
}

#[test]
fn a_board_s_fault_names_its_cause() {
    let cases: [(&str, &[u8], &str); 6] = [
        ("modbus", &[0x81, 2], "it refused"),
        ("modbus", &[1; 254], "the reply is wrong"),
        ("modbus", &[2, 1, 0], "the reply is wrong"),
        ("modbus", &[1, 9, 0], "the reply is wrong"),
        ("r421a08", &[3, 2, 0, 2], "the reply is wrong"),
        ("r421a08", &[3, 4, 0, 1, 0, 1], "the reply is wrong"),
    ];
    on_simulated_time(async {
        for (model, reply, cause) in cases {
            let mut rack = server(&amplifier(model, TCP, 1), move |_| reply.to_vec());
            assert!(
                rack.wait(1000).await.cause(0).starts_with(cause),
                "{reply:?}: {}",
                rack.cause(0)
            );
        }
    });
}

#[test]
fn a_board_that_hangs_up_on_a_request_is_a_broken_link() {
    on_simulated_time(async {
        let (mut rack, bus) = Rack::on_bus(&amplifier("modbus", TCP, 1), Dialect::Plain);
        bus.with(1, |unit| unit.spoil_all = Some(Spoil::ReplyLost));
        // Just into the second poll, as the first failure is not yet a fault.
        rack.wait(1100).await;
        bus.set_away(true);
        assert!(
            rack.wait(10).await.cause(0).starts_with("the link broke"),
            "{}",
            rack.cause(0)
        );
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
