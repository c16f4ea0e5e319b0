//! A name lookup cannot be cancelled, so one that hangs must hold up nothing else.

use std::process::Command;

use eewcast::sim::telegram::Draft;

use crate::support::*;

const HOSTS: [&str; 3] = ["feed.invalid", "board.invalid", "hook.invalid"];

fn hang_every_lookup(rig: &mut Rig) {
    let library = rig.path("hung_resolver.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/hung_resolver.c");
    let mut compiler = Command::new("cc");
    compiler
        .args(["-shared", "-fPIC", source, "-o"])
        .arg(&library);
    assert!(compiler.status().unwrap().success());
    rig.env
        .push(("LD_PRELOAD".into(), library.display().to_string()));
    for name in ["HTTPS_PROXY", "https_proxy"] {
        rig.env.push((name.into(), String::new()));
    }
}

#[test]
fn hung_lookups_hold_up_neither_a_warning_nor_the_stop() {
    let mut rig = Rig::new();
    hang_every_lookup(&mut rig);
    let [feed, board, hook] = HOSTS;
    rig.feeds = format!("[[feed]]\nkind = 'wolfx'\nurl = 'wss://{feed}'\n") + &rig.feeds;
    rig.boards = board_table("annex", "modbus", &format!("tcp://{board}:502")) + &rig.boards;
    rig.contacts = contact_table("lamp", "lamp", 1).replace("rack", "annex") + &rig.contacts;
    rig.extra = format!("[[webhook]]\nkind = 'json'\nurl = 'https://{hook}/'\n");
    rig.launch();
    assert_eq!(rig.wait_for_finding("board-down")["subject"], "annex");
    assert_eq!(rig.wait_for_finding("feed-down")["subject"], "wolfx");
    // A stop waits for the lamp's board as long as the report is fresh.
    let issued = jiff::Timestamp::now() - seconds(45.0);
    rig.send(&Draft::warning("20260101000001", AREA).issued_at(issued));
    rig.expect_makes(1);
    let lookups = HOSTS.map(|host| rig.log().matches(&format!("hanging on {host}")).count());
    // Each holds a thread for ever, so retries must not collect them.
    assert!(
        lookups.iter().all(|count| (1..=4).contains(count)),
        "{lookups:?}"
    );
    assert!(rig.stop().success());
}
