//! Answers and passwords from a pipe.

use super::*;

#[test]
fn init_gives_up_on_an_endless_answer_or_on_wrong_ones_and_writes_nothing() {
    let rig = Rig::capped();
    fs::write(rig.path("blank"), "\n".repeat(MIB)).unwrap();
    for (input, cause) in [
        ("/dev/zero".into(), "keep it under 4096 bytes"),
        (rig.path("blank"), "no answer, so nothing was written"),
    ] {
        let input = File::open(input).unwrap();
        assert_says(rig.command(&["init"]).stdin(input), 2, cause);
        assert!(!rig.path("site.toml").exists());
    }
}

#[test]
fn an_endless_password_sets_nothing() {
    let rig = Rig::capped();
    rig.write_site_file();
    // The limit falls inside one of these characters.
    fs::write(rig.path("kana"), "あ".repeat(100_000)).unwrap();
    for input in ["/dev/zero".into(), rig.path("kana")] {
        let mut command = rig.command(&["account", "set", "a", "--password-stdin"]);
        command.stdin(File::open(input).unwrap());
        assert_says(&mut command, 2, "8 to 256 characters");
    }
    assert_eq!(rig.ok(&["account", "list"]), "");
}
