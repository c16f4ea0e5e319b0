//! The site file.

use super::*;

const MAIL: &str = "[[mail]]\nhost = '127.0.0.1'\nfrom = 'a@example.jp'\n";

#[track_caller]
fn assert_refused(top: &str, extra: &str, cause: &str) {
    let mut rig = Rig::capped();
    (rig.top, rig.extra) = (top.to_owned(), extra.to_owned());
    rig.write_site_file();
    assert_says(&mut rig.command(&["check", "--offline"]), 2, cause);
}

#[test]
fn a_huge_or_endless_file_is_refused() {
    let rig = Rig::capped();
    write_huge(&rig.path("site.toml"));
    assert_says(&mut rig.command(&["run"]), 2, "256 KiB at most");
    let endless = ["--config", "/dev/zero", "run"];
    assert_says(capped_eewcast().args(endless), 2, "256 KiB at most");
}

#[test]
fn deep_nesting_is_refused_however_it_is_written() {
    for top in [
        format!("gap = {}{}", "[".repeat(20), "]".repeat(20)),
        format!("gap = {}", "[".repeat(250_000)),
        format!("gap = {}", "{a=".repeat(80_000)),
        format!("{}a = 1", "a.".repeat(5000)),
        format!("[{}a]", "a.".repeat(5000)),
    ] {
        assert_refused(&top, "", "nests deeper than 8");
    }
}

#[test]
fn long_text_is_refused() {
    for (length, cause) in [(4000, "1 to 80 characters"), (250_000, "4096 bytes")] {
        let contact = contact_table(&"x".repeat(length), "lamp", 2);
        assert_refused("", &contact, cause);
    }
}

#[test]
fn too_many_of_anything_are_refused() {
    for (heading, most) in [
        ("feed", 8),
        ("board", 32),
        ("contact", 64),
        ("input", 64),
        ("mail", 8),
        ("webhook", 8),
    ] {
        let tables = format!("[[{heading}]]\n").repeat(4000);
        assert_refused("", &tables, &format!("keep to {most} at most"));
    }
    for (start, item, most) in [
        (format!("{MAIL}to"), "'a@example.jp',", 50),
        ("[console]\nhosts".to_owned(), "'eew.example',", 32),
    ] {
        let list = format!("{start} = [{}]", item.repeat(9000));
        assert_refused("", &list, &format!("keep to {most} at most"));
    }
}

/// All are within the limit on size, and would take hundreds of mebibytes if parsed whole.
#[test]
fn files_of_many_small_values_fit_under_the_cap() {
    let long_path = vec![format!("'{}'", "𠮷".repeat(80)); 7].join(".");
    let dotted = format!("{{{}a=1}},", "a.".repeat(70));
    for (key, item, count, cause) in [
        (&long_path[..], "1,", 125_000, "over 10000 keys and values"),
        (
            "a",
            "{a.a.a.a.a.a=1},",
            16_000,
            "over 10000 keys and values",
        ),
        ("a", &dotted, 1750, "over 10000 keys and values"),
        (&long_path, "1,", 9900, "unknown key"),
        (&"k".repeat(200_000), "1,", 9900, "unknown key"),
    ] {
        assert_refused(&format!("{key} = [{}]", item.repeat(count)), "", cause);
    }
}
