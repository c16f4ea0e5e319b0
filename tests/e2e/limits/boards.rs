//! Boards whose replies have no end.

use std::io::Read;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use super::endless::{Endless, pour};
use super::*;

#[track_caller]
fn assert_only_that_board_is_lost(model: &str, link: &str) {
    let mut rig = Rig::capped();
    rig.boards += &board_table("babbler", model, link);
    rig.contacts += &contact_table("lamp", "lamp", 1).replace("rack", "babbler");
    rig.launch();
    rig.wait_for_cause("babbler", "the reply is wrong");
    assert_still_protects(&rig);
}

#[test]
fn an_endless_modbus_reply_is_a_fault_of_that_board_alone() {
    for (scheme, head) in [
        // A header that claims 65,535 bytes, and a frame that claims 255.
        ("tcp", &b"\0\0\0\0\xff\xff\x01\x01"[..]),
        ("rtu+tcp", b"\x01\x01\xff"),
    ] {
        let board = Endless::answering(head, b"\x01");
        let link = format!("{scheme}://127.0.0.1:{}", board.port);
        assert_only_that_board_is_lost("modbus", &link);
        board.assert_cut_off();
    }
}

#[test]
fn a_serial_reply_that_never_reaches_its_prompt_is_a_fault_of_that_board_alone() {
    let master = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    grantpt(&master).and_then(|()| unlockpt(&master)).unwrap();
    let port = ptsname(&master, []).unwrap().into_string().unwrap();
    // Held here too, so that the name goes to no other test while the service uses it.
    let master = File::from(master);
    let mut board = master.try_clone().unwrap();
    std::thread::spawn(move || board.read(&mut [0]).is_ok() && pour(board, b"x"));
    assert_only_that_board_is_lost("numato", &format!("serial://{port}"));
}
