//! The USB boards with protocols of their own, each played by a few lines here.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use eewcast::sim::board::{Make, pseudo_terminal};

use super::hex;
use crate::support::*;

/// Given the bytes so far and the relay's state: `None` until a command is whole, then its reply.
type Firmware = fn(&[u8], &mut bool) -> Option<Vec<u8>>;

#[derive(Default)]
struct Seen {
    edges: Vec<Instant>,
    /// Commands that moved the relay.
    moves: Vec<Vec<u8>>,
}

fn plug_in(rig: &mut Rig, model: &str, firmware: Firmware) -> (Arc<Mutex<Seen>>, OwnedFd) {
    let (master, slave) = pseudo_terminal(&rig.path("tty")).unwrap();
    rig.boards = board_table(
        "rack",
        model,
        &format!("serial://{}?baud=9600", rig.path("tty").display()),
    );
    let seen = Arc::new(Mutex::new(Seen::default()));
    let (mut port, record) = (File::from(master), seen.clone());
    std::thread::spawn(move || {
        let (mut command, mut closed, mut byte) = (Vec::new(), false, [0]);
        while port.read_exact(&mut byte).is_ok() {
            command.push(byte[0]);
            let was_closed = closed;
            let Some(reply) = firmware(&command, &mut closed) else {
                continue;
            };
            if closed != was_closed {
                let mut record = record.lock().unwrap();
                record.edges.push(Instant::now());
                record.moves.push(command.clone());
            }
            command.clear();
            let _ = port.write_all(&reply);
        }
    });
    (seen, slave)
}

/// Gives one whole make, and returns the commands that moved the relay and how it was measured.
fn make_on(model: &str, firmware: Firmware) -> (Vec<Vec<u8>>, String) {
    let mut rig = Rig::new();
    let (seen, _port) = plug_in(&mut rig, model, firmware);
    rig.start();
    rig.warn("20260101000001");
    let record = rig.wait_for_history("make", 1).remove(0);
    let measured = record["measured"].as_str().unwrap().to_owned();
    let status = rig.status();
    let advisories = status["advisories"].to_string();
    assert!(
        status["ok"] == true && advisories.contains("no-timer"),
        "{status}"
    );
    assert_eq!(
        advisories.contains("no-read-back"),
        measured == "host",
        "{status}"
    );
    // A board that never replies may be yet to read the opening.
    eventually(PATIENCE, || {
        (seen.lock().unwrap().edges.len() >= 2).then_some(())
    });
    let seen = seen.lock().unwrap();
    let makes = seen.edges.chunks(2).map(|pair| Make {
        closed: pair[0],
        opened: pair.get(1).copied(),
    });
    assert_whole(&makes.collect::<Vec<_>>(), 1);
    (seen.moves.clone(), measured)
}

fn in_hex((moves, measured): (Vec<Vec<u8>>, String)) -> [String; 3] {
    [hex(&moves[0]), hex(&moves[1]), measured]
}

fn lcus_silent(command: &[u8], closed: &mut bool) -> Option<Vec<u8>> {
    match command {
        [0xA0, 1, state, _] => *closed = *state == 1,
        [0xA0, ..] if command.len() < 4 => return None,
        _ => {}
    }
    Some(Vec::new())
}

#[test]
fn lcus_without_status_is_timed_by_the_host_and_is_an_advisory() {
    assert_eq!(
        in_hex(make_on("lcus", lcus_silent)),
        ["A0 01 01 A2", "A0 01 00 A1", "host"]
    );
}

#[test]
fn lcus_with_status_is_read_back() {
    let firmware: Firmware = |command, closed| match command {
        [0xFF] => Some(
            format!(
                "CH1: {}\r\nCH2: OFF\r\n",
                if *closed { "ON " } else { "OFF" }
            )
            .into(),
        ),
        _ => lcus_silent(command, closed),
    };
    assert_eq!(
        in_hex(make_on("lcus", firmware)),
        ["A0 01 01 A2", "A0 01 00 A1", "board"]
    );
}

#[test]
fn numato_is_read_up_to_its_prompt() {
    let firmware: Firmware = |command, closed| {
        let line = std::str::from_utf8(command.strip_suffix(b"\r")?).unwrap();
        *closed = line == "relay on 0" || *closed && line != "relay off 0";
        let result = if line == "relay readall" {
            format!("{:02X}\n\r", u8::from(*closed))
        } else {
            String::new()
        };
        Some(format!("{line}\n\r{result}>").into())
    };
    let (moves, measured) = make_on("numato", firmware);
    assert_eq!(moves, [&b"relay on 0\r"[..], b"relay off 0\r"]);
    assert_eq!(measured, "board");
}

fn kmtronic(command: &[u8], closed: &mut bool, has_bank: bool) -> Option<Vec<u8>> {
    Some(match *command.first_chunk()? {
        [0xFF, 1, state @ (0 | 1)] => {
            *closed = state == 1;
            Vec::new()
        }
        [0xFF, 1, 3] if !has_bank => vec![0xFF, 1, u8::from(*closed)],
        [0xFF, 9, 0] if has_bank => vec![u8::from(*closed), 0, 0, 0],
        _ => Vec::new(),
    })
}

#[test]
fn kmtronic_with_one_relay_is_read_back() {
    let firmware: Firmware = |command, closed| kmtronic(command, closed, false);
    assert_eq!(
        in_hex(make_on("kmtronic", firmware)),
        ["FF 01 01", "FF 01 00", "board"]
    );
}

#[test]
fn kmtronic_with_four_relays_is_read_back() {
    let firmware: Firmware = |command, closed| kmtronic(command, closed, true);
    assert_eq!(
        in_hex(make_on("kmtronic", firmware)),
        ["FF 01 01", "FF 01 00", "board"]
    );
}
