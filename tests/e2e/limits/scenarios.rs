//! An inspector's own folder of scenarios.

use super::*;

#[track_caller]
fn assert_refused(fill: impl FnOnce(&Path), cause: &str) {
    let rig = Rig::capped();
    rig.write_site_file();
    fs::create_dir(rig.path("own")).unwrap();
    fill(&rig.path("own"));
    let mut command = rig.command(&["compliance", "--out", "out", "--scenarios", "own"]);
    assert_says(command.current_dir(&rig.dir), 2, cause);
}

#[test]
fn a_huge_file_a_pipe_or_a_crowded_folder_is_refused() {
    assert_refused(|own| write_huge(&own.join("a.toml")), "64 KiB at most");
    assert_refused(|own| make_pipe(&own.join("a.toml")), "not a regular file");
    assert_refused(|own| fill_folder(own, 900, "toml"), "too many files");
    assert_refused(|own| fill_folder(own, 3000, "jpg"), "too many files");
}

#[test]
fn a_scenario_past_a_limit_is_refused() {
    let step = |at: &str| format!("[[step]]\nat = {at}\ndo = 'unmute'\n");
    for (title, steps, cause) in [
        ("t".repeat(60_000), step("0"), "1 to 1000 characters"),
        ("t".into(), step("0").repeat(2000), "keep to 64 at most"),
        ("t".into(), step("1e9"), "120"),
        (
            "t".into(),
            format!("step = {}", "[".repeat(60_000)),
            "nests deeper than 8",
        ),
    ] {
        let scenario = format!("title = '{title}'\nclause = 'c'\n{steps}");
        let write = |own: &Path| fs::write(own.join("a.toml"), scenario).unwrap();
        assert_refused(write, cause);
    }
}
