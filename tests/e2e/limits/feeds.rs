//! What a feed sends to the running service.

use std::io::Write;
use std::net::TcpStream;

use eewcast::sim::feed::SimFeed;
use eewcast::sim::telegram::Draft;
use tokio_tungstenite::tungstenite;

use super::endless::Endless;
use super::*;

#[track_caller]
fn assert_rejected(rig: &Rig, index: usize, cause: &str) {
    let entry = &rig.wait_for_history("telegram", index + 1)[index];
    let explained = entry["reason"].as_str().unwrap().contains(cause);
    assert!(entry["decision"] == "rejected" && explained, "{entry}");
}

/// A service with a second feed, `babbler`.
fn launched_with(kind: &str, url: &str) -> Rig {
    let mut rig = Rig::capped();
    rig.feeds += &format!("[[feed]]\nname = 'babbler'\nkind = '{kind}'\nurl = '{url}'\n");
    if kind == "dmdata" {
        rig.feeds += "api_key_file = 'dmdata.key'\n";
    }
    rig.launch();
    rig
}

#[test]
fn a_message_past_a_telegram_limit_is_rejected_and_the_connection_stays() {
    let mut rig = Rig::capped();
    rig.start();
    let [gzip, zip] = super::telegrams::frames_that_unpack_to_a_gibibyte();
    let cases = [
        ("x".repeat(8 * MIB), "too large"),
        (gzip, "too large"),
        (zip, "too large"),
        ("[".repeat(MIB), "nested deeper"),
    ];
    for (index, (message, cause)) in cases.into_iter().enumerate() {
        rig.feed.send(message);
        assert_rejected(&rig, index, cause);
    }
    assert_still_protects(&rig);
    assert_eq!(rig.feed.connections(), 1);
}

#[test]
fn an_endless_message_ends_the_connection() {
    let fragment = [&b"\x00\x7e\xff\xff"[..], &[b' '; 0xffff]].concat();
    for (head, filler) in [
        // One frame that claims a tebibyte, and fragments of which none is the last.
        (&b"\x81\x7f\0\0\x01\0\0\0\0\0"[..], &b" "[..]),
        (b"\x01\x00", &fragment),
    ] {
        let begin = move |mut stream: &TcpStream| {
            let _ = tungstenite::accept(stream);
            let _ = stream.write_all(head);
        };
        let feed = Endless::after(begin, filler);
        let rig = launched_with("wolfx", &format!("ws://127.0.0.1:{}", feed.port));
        feed.assert_cut_off();
        assert_rejected(&rig, 0, "over 8 MiB");
        assert_still_protects(&rig);
    }
}

#[test]
fn an_endless_answer_from_dmdata_is_a_fault_of_that_feed_alone() {
    for (head, cause) in [
        (&b"HTTP/1.1 200 OK\r\n\r\n"[..], "over 262144 bytes"),
        (b"HTTP/1.1 200 OK\r\nX-Padding: ", "too large"),
    ] {
        let api = Endless::answering(head, b"x");
        let rig = launched_with("dmdata", &format!("http://127.0.0.1:{}", api.port));
        rig.wait_for_cause("babbler", cause);
        api.assert_cut_off();
        assert_still_protects(&rig);
    }
}

/// Sends `message` in bursts until the service calls it a flood, however slow the machine is.
fn flooded(message: &str, burst: usize) -> Rig {
    let mut rig = Rig::capped();
    rig.feed = SimFeed::wolfx().unwrap();
    rig.feeds = format!("[[feed]]\nkind = 'wolfx'\nurl = '{}'\n", rig.feed.url());
    rig.start();
    let is_flooded = |_| {
        (0..burst).for_each(|_| rig.feed.send(message));
        let noticed = || rig.status()["faults"].to_string().contains("feed-flood");
        eventually(seconds(2.0), || noticed().then_some(())).is_some()
    };
    assert!((0..10).any(is_flooded), "{message:.80}: {}", rig.log());
    rig
}

#[test]
fn a_flood_of_anything_else_hides_no_warning_on_the_same_feed() {
    for (message, burst) in [
        (Draft::warning("20260101000002", 100).wolfx(), 3000),
        (r#"{"type":"novelty"}"#.to_owned(), 3000),
        ("{junk".to_owned(), 3000),
        // Few enough to pass by their count, so it is their bytes that are too many.
        ("x".repeat(MIB), 24),
    ] {
        let rig = flooded(&message, burst);
        assert_still_protects(&rig);
        assert_eq!(rig.feed.connections(), 1);
    }
}

#[test]
fn a_flood_of_one_warning_is_a_fault_and_one_make() {
    let rig = flooded(&Draft::warning("20260101000002", AREA).wolfx(), 3000);
    rig.expect_makes(1);
}
