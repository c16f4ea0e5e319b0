//! Each limit, from both sides.

use super::*;
use crate::sim::telegram::{Packing, dmdata_frame_packed};

fn padded(size: usize) -> Vec<u8> {
    let mut xml = warning().xml().into_bytes();
    xml.resize(size, b' ');
    xml
}

#[test]
fn a_message_may_be_two_mebibytes_and_no_more() {
    assert!(report(padded(2 << 20)).warns(&tokyo()));
    assert_rejected(padded((2 << 20) + 1), "too large");
}

#[test]
fn the_size_limit_holds_after_unpacking() {
    for packing in [Packing::Gzip, Packing::Zip] {
        let packed = |size| dmdata_frame_packed(&padded(size), issued(), packing);
        assert!(report(packed(BYTES_MAX)).warns(&tokyo()));
        assert_rejected(packed(BYTES_MAX + 1), "too large");
    }
}

#[test]
fn xml_may_nest_64_deep_and_no_more() {
    let nested = |depth: usize| {
        let (open, close) = ("<a>".repeat(depth - 2), "</a>".repeat(depth - 2));
        edit(
            &warning().xml(),
            "</Report>",
            &format!("{open}<b/>{close}</Report>"),
        )
    };
    assert!(report(nested(64)).warns(&tokyo()));
    assert_rejected(nested(65), "nested deeper");
}

fn with_member(value: &str) -> String {
    warning()
        .p2pquake()
        .replacen('{', &format!(r#"{{"extra":{value},"#), 1)
}

#[test]
fn json_may_nest_64_deep_and_no_more() {
    let nested = |depth: usize| with_member(&("[".repeat(depth - 1) + &"]".repeat(depth - 1)));
    assert!(report(nested(64)).warns(&tokyo()));
    assert_rejected(nested(65), "nested deeper");
    assert_rejected(frame(nested(65)), "nested deeper");
    assert_rejected("[".repeat(BYTES_MAX), "nested deeper");
}

#[test]
fn the_number_of_json_values_and_of_code_groups_is_bounded() {
    let values = |count| with_member(&format!("[{}0]", "0,".repeat(count)));
    assert!(report(values(199_000)).warns(&tokyo()));
    assert_rejected(values(200_000), "200000");
    let groups = |count| edit(&warning().code(), "9999=", &("/ ".repeat(count) + "9999="));
    assert!(report(groups(49_000)).warns(&tokyo()));
    assert_rejected(groups(50_000), "50000");
}

#[test]
fn a_dtd_is_refused() {
    for dtd in [
        "<!DOCTYPE Report>",
        r#"<!DOCTYPE Report [<!ENTITY a "b">]>"#,
    ] {
        assert_rejected(
            edit(&warning().xml(), "<Report ", &format!("{dtd}<Report ")),
            "DTD",
        );
    }
}

#[test]
fn an_event_id_is_opaque_but_present_and_bounded() {
    let formats = |id: &str| {
        let draft = Draft::warning(id, 350);
        [draft.xml(), draft.code(), draft.wolfx(), draft.p2pquake()]
    };
    let longest = format!("a-<&\"{}", "0".repeat(59));
    for message in formats(&longest) {
        assert_eq!(report(message).event_id, longest);
    }
    for message in formats(&"0".repeat(65)) {
        assert_rejected(message, "64 bytes");
    }
    for message in formats("") {
        assert_rejected(message, "missing");
    }
}

#[test]
fn a_reason_quotes_only_the_start_of_a_long_value() {
    let long = "x".repeat(10_000);
    for message in [
        format!("<{long}/>"),
        format!("<Report></{long}>"),
        format!(r#"{{"type":"{long}"}}"#),
    ] {
        let (Telegram::Ignored(why) | Telegram::Rejected(why)) = parse(message.as_bytes()) else {
            panic!("not a telegram, yet read as one");
        };
        assert!(why.en.len() < 200, "{why}");
    }
}

#[test]
fn what_is_no_telegram_is_rejected() {
    assert_rejected("", "empty");
    assert_rejected("\u{feff} \r\n", "empty");
    assert_rejected("hello", "not a telegram");
    assert_rejected([0xff, 0, 0x80], "not a telegram");
    assert_rejected(r#"{"hello":1}"#, "not EEW");
    assert_rejected("{hello}", "malformed JSON");
}
