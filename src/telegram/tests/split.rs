//! Files of several messages.

use super::*;

/// A letter a piece: its event ID, `!` if rejected or `-` if ignored.
fn outcome(file: impl AsRef<[u8]>) -> String {
    let letter = |piece: &Vec<u8>| match parse(piece) {
        Telegram::Report(read) => read.event_id,
        Telegram::Ignored(_) => "-".to_owned(),
        Telegram::Rejected(_) => "!".to_owned(),
    };
    split(file.as_ref()).iter().map(letter).collect()
}

fn drafts() -> [Draft; 3] {
    ["a", "b", "c"].map(|id| {
        let mut draft = Draft::warning(id, 350);
        draft.epicentre = r#"}],"\{["#.to_owned();
        draft
    })
}

fn compact() -> [String; 3] {
    drafts().map(|draft| draft.p2pquake())
}

fn pretty(json: &str) -> String {
    format!(
        "{:#}",
        serde_json::from_str::<serde_json::Value>(json).unwrap()
    )
}

#[test]
fn every_layout_gives_the_same_messages_in_every_encoding() {
    let array = format!("[{}]", compact().join(","));
    let [a, b, c] = compact();
    for file in [
        compact().join("\n") + "\n\n",
        compact().concat(),
        compact().join("\n\u{feff}"),
        compact().map(|json| pretty(&json)).join("\n"),
        pretty(&array),
        array,
        format!("[{a}]\n[]\n[{b}, {c}]"),
        drafts().map(|draft| draft.xml()).concat(),
        drafts().map(|draft| draft.xml()).join("\u{feff}"),
        drafts().map(|draft| draft.code()).concat(),
    ] {
        let windows = format!("\u{feff}{}", file.replace('\n', "\r\n"));
        let utf16 = |order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            windows.encode_utf16().flat_map(order).collect()
        };
        assert_eq!(outcome(&file), "abc", "{file}");
        assert_eq!(outcome(&windows), "abc", "{file}");
        assert_eq!(outcome(utf16(u16::to_le_bytes)), "abc", "{file}");
        assert_eq!(outcome(utf16(u16::to_be_bytes)), "abc", "{file}");
    }
}

#[test]
fn a_line_cut_anywhere_loses_no_other() {
    let [a, b, c] = compact();
    for length in 1..b.len() {
        let file = [
            a.as_bytes(),
            &b.as_bytes()[..length],
            c.as_bytes(),
            a.as_bytes(),
        ];
        assert_eq!(outcome(file.join(&b'\n')), "a!ca", "cut at {length}");
    }
}

#[test]
fn a_bad_first_line_loses_no_other() {
    let [a, b, _] = compact();
    for bad in [
        r#"e":45}]}"#,
        "connected",
        "<html>502</html>",
        "{",
        "{oops}",
        "42",
    ] {
        assert_eq!(outcome(format!("{bad}\n{a}\n{b}")), "!ab", "{bad}");
    }
}

#[test]
fn two_damaged_lines_do_not_swallow_those_between() {
    let [a, b, _] = compact();
    assert_eq!(outcome(format!("{{\"x\":[\n{a}\n{b}\n]}}")), "!ab!");
}

#[test]
fn an_array_cut_anywhere_keeps_its_whole_elements_and_reports_the_cut() {
    let array = format!("[{}]", compact().join(","));
    for file in [pretty(&array), array] {
        for length in 1..file.len() {
            let got = outcome(&file.as_bytes()[..length]);
            assert!(
                ["!", "a!", "ab!", "abc!"].contains(&&*got),
                "{got} at {length}"
            );
        }
        assert_eq!(outcome(&file[..file.len() - 1]), "abc!");
        assert_eq!(outcome(&file[..file.len() - 5]), "ab!");
    }
}

#[test]
fn a_bad_element_loses_no_other() {
    let [a, b, c] = compact();
    let deep = "[".repeat(100) + &"]".repeat(100);
    let large = format!(r#"{{"a":"{}"}}"#, "x".repeat(BYTES_MAX));
    for bad in ["null", r#""x,]""#, "{oops}", &deep, &large] {
        assert_eq!(outcome(format!("[{a},{bad},{c}]")), "a!c");
    }
    let file = pretty(&format!("[{a},{b},{c}]"));
    assert_eq!(outcome(edit(&file, r#""b-1""#, r#""b-1"#)), "a!c");
}

#[test]
fn a_cut_off_xml_or_code_telegram_loses_no_other() {
    for [a, b, c] in [drafts().map(|d| d.xml()), drafts().map(|d| d.code())] {
        assert_eq!(outcome(format!("{a}{}\n{c}", &b[..b.len() - 5])), "a!c");
    }
}

#[test]
fn an_empty_file_is_rejected_and_an_empty_list_ignored() {
    assert_eq!(split(b""), [b""]);
    assert_eq!(outcome("\u{feff}\r\n"), "!");
    assert_eq!(outcome("[ ]\n"), "-");
}

#[test]
fn messages_past_the_limit_of_a_file_are_reported() {
    assert_eq!(
        split("{}\n".repeat(100_000).as_bytes()).last().unwrap(),
        b"{}"
    );
    let pieces = split("{}\n".repeat(100_002).as_bytes());
    assert_eq!(pieces.len(), 100_001);
    assert_rejected(pieces.last().unwrap(), "divide the file");
}
