//! Every format, and every kind of bad input, through `replay`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use eewcast::sim::telegram::{Draft, dmdata_frame};
use jiff::Timestamp;
use serde::Deserialize;

use crate::support::{capped_eewcast, eewcast, output_in_time, shared};

/// The empty one stands for `jeita-public`.
const THRESHOLDS: [&str; 4] = ["", "4", "5-", "6-"];

#[derive(Debug, Deserialize)]
struct Line {
    file: PathBuf,
    event_id: Option<String>,
    issued: Option<Timestamp>,
    decision: String,
    reason: String,
}

fn replaying(mut command: Command, area: &str, threshold: &str, paths: &[PathBuf]) -> Command {
    command.args(["replay", "--json", "--area", area]);
    if !threshold.is_empty() {
        command.args(["--threshold", threshold]);
    }
    command.args(paths);
    command
}

fn lines_of(output: Output) -> Vec<Line> {
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(
        matches!(output.status.code(), Some(0 | 1)),
        "{}: {complaints}",
        output.status
    );
    let printed = String::from_utf8(output.stdout).unwrap();
    printed
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn replay(area: &str, threshold: &str, paths: &[PathBuf]) -> Vec<Line> {
    let mut command = replaying(eewcast(), area, threshold, paths);
    lines_of(command.output().unwrap())
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// The files under `folder`, without the schemas.
fn samples(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let expand = |path: PathBuf| match name(&path) {
        "schema" | "SOURCES.md" | "expected.csv" => Vec::new(),
        _ if path.is_dir() => samples(&path),
        _ => vec![path],
    };
    entries.flat_map(expand).collect()
}

fn csv_rows(path: &Path) -> Vec<Vec<String>> {
    let mut table = csv::Reader::from_path(path).unwrap();
    table.deserialize().map(Result::unwrap).collect()
}

fn area_codes(table: &Path) -> Vec<String> {
    let all: Vec<_> = csv_rows(table).iter().map(|row| row[0].clone()).collect();
    assert_eq!(all.len(), 188);
    all
}

/// Runs `check` for every area and threshold, with a thread for each threshold.
fn at_every_site<T: Send>(areas: &[String], check: impl Fn(&str, &str) -> Vec<T> + Sync) -> Vec<T> {
    let sweep = |threshold| -> Vec<T> {
        areas
            .iter()
            .flat_map(|area| check(area, threshold))
            .collect()
    };
    std::thread::scope(|scope| {
        let sweeps = THRESHOLDS.map(|threshold| scope.spawn(move || sweep(threshold)));
        sweeps
            .into_iter()
            .flat_map(|sweep| sweep.join().unwrap())
            .collect()
    })
}

#[test]
fn jmas_samples_start_the_expected_broadcasts_and_no_others() {
    let (Some(root), Some(areas)) = (shared("telegrams"), shared("tables/areas.csv")) else {
        return;
    };
    let areas = area_codes(&areas);
    // No two folders have an Earthquake Early Warning of the same event, so one run takes all.
    let files = samples(&root.join("jma-xml"));
    let mut started = at_every_site(&areas, |area, threshold| {
        let lines = replay(area, threshold, &files);
        assert_eq!(lines.len(), files.len());
        let row = |line: Line| {
            let folder = name(line.file.parent().unwrap());
            let issued = line
                .issued
                .unwrap()
                .display_with_offset(jiff::tz::offset(9))
                .to_string();
            [folder, threshold, area, &line.event_id.unwrap(), &issued]
                .map(str::to_owned)
                .to_vec()
        };
        lines
            .into_iter()
            .filter(|line| line.decision == "broadcast")
            .map(row)
            .collect()
    });
    let mut expected = csv_rows(&root.join("expected.csv"));
    let missed: Vec<_> = expected
        .iter()
        .filter(|row| !started.contains(row))
        .collect();
    let extra: Vec<_> = started
        .iter()
        .filter(|row| !expected.contains(row))
        .collect();
    assert!(
        missed.is_empty() && extra.is_empty(),
        "missed {missed:?}\nextra {extra:?}"
    );
    started.sort();
    expected.sort();
    assert_eq!(started, expected, "a broadcast was started twice");
}

#[test]
fn every_sample_is_read_or_ignored_for_a_stated_reason() {
    let Some(root) = shared("telegrams") else {
        return;
    };
    let files = samples(&root);
    let lines = replay("350", "", &files);
    for line in &lines {
        assert!(
            line.decision != "rejected" && !line.reason.is_empty(),
            "{line:?}"
        );
        let unused = [
            "single stations",
            "observed intensity",
            "(heartbeat)",
            "(pong)",
        ];
        let is_unused = unused.iter().any(|why| line.reason.contains(why));
        assert!(line.issued.is_some() || is_unused, "{line:?}");
    }
    let read: BTreeSet<_> = lines.iter().map(|line| &line.file).collect();
    assert_eq!(read, files.iter().collect());
}

/// An event ID, and the files that hold one of its reports in different formats.
const TWINS: [(&str, [&str; 2]); 10] = [
    (
        "20110311144640",
        [
            "37_04_01_110311_VXSE43.xml",
            "vxse43_rjtd_20110311144810.json",
        ],
    ),
    (
        "20110311144640",
        [
            "77_01_01_110311_VXSE45.xml",
            "vxse45_rjtd_20110311144810.json",
        ],
    ),
    (
        "20110311144640",
        [
            "37_04_02_110311_VXSE43.xml",
            "vxse43_rjtd_20110311145000.json",
        ],
    ),
    (
        "20090811050000",
        [
            "54_01_01_100514_VXSE42.xml",
            "vxse42_rjtd_20090811050000.json",
        ],
    ),
    (
        "20230513161031",
        [
            "VXSE45_JPOS_20230513071032948_51f526b.xml",
            "vxse45-thresholdexceeded.json",
        ],
    ),
    (
        "20230906063640",
        [
            "VXSE45_JPOS_20230905213752660_4949e2a.xml",
            "vxse45-cancel.json",
        ],
    ),
    (
        "20261016123810",
        [
            "20261016123810_NCN037_39.txt",
            "VXSE45_RJTD_20261016123810_37_Canceled_369665.json",
        ],
    ),
    (
        "20260308221821",
        ["20260308221821_NCN905_36.txt", "20260308221821_5_plum.json"],
    ),
    (
        "20260401100625",
        ["20260401100625_NCN912_37.txt", "wolfx_warn.json"],
    ),
    (
        "20260816133738",
        ["20260816133738_NCN904_37.txt", "wolfx_eew.json"],
    ),
];

/// Writes each pair, and the first of it in a frame, as `<pair>.<form>`. Each copy gets an event
/// ID of its own, or all but the first would be ignored as the same quake.
fn write_twins(root: &Path, folder: &Path) {
    let files = samples(root);
    for (pair, (event_id, [first, second])) in TWINS.into_iter().enumerate() {
        for (form, file) in [first, second, first].into_iter().enumerate() {
            let path = files.iter().find(|path| name(path) == file).unwrap();
            let mut copy = fs::read_to_string(path)
                .unwrap()
                .replace(event_id, &format!("{pair:013}{form}"));
            if form == 2 {
                copy = dmdata_frame(copy.as_bytes(), Timestamp::now());
            }
            fs::write(folder.join(format!("{pair}.{form}")), copy).unwrap();
        }
    }
}

#[test]
fn two_formats_of_one_report_give_the_same_decision_in_every_area() {
    let (Some(root), Some(areas)) = (shared("telegrams"), shared("tables/areas.csv")) else {
        return;
    };
    let areas = area_codes(&areas);
    let folder = tempfile::tempdir().unwrap();
    write_twins(&root, folder.path());
    let decisions = at_every_site(&areas, |area, threshold| {
        let lines = replay(area, threshold, &[folder.path().to_owned()]);
        assert_eq!(lines.len(), TWINS.len() * 3);
        let mut first_of_pair = BTreeMap::new();
        for line in &lines {
            let first = first_of_pair.entry(line.file.file_stem()).or_insert(line);
            let same = (&first.decision, first.issued) == (&line.decision, line.issued);
            assert!(
                same,
                "area {area}, threshold {threshold:?}: {first:?} but {line:?}"
            );
        }
        lines.into_iter().map(|line| line.decision).collect()
    });
    assert_eq!(
        BTreeSet::from_iter(decisions),
        ["broadcast", "ignored"].map(String::from).into()
    );
}

pub fn warning() -> Draft {
    Draft::warning("20300102030405", 350)
}

#[track_caller]
pub fn assert_rejected_and_survived(bad: impl AsRef<[u8]>, cause: &str) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bad");
    fs::write(&path, bad).unwrap();
    assert_path_rejected_and_survived(&path, cause);
}

/// Replays `bad` and then a good warning, under the cap on memory and time.
#[track_caller]
pub fn assert_path_rejected_and_survived(bad: &Path, cause: &str) {
    let good = tempfile::NamedTempFile::new().unwrap();
    fs::write(&good, warning().xml()).unwrap();
    let paths = [bad, good.path()].map(Path::to_owned);
    let mut command = replaying(capped_eewcast(), "350", "", &paths);
    let (good, bad): (Vec<_>, Vec<_>) = lines_of(output_in_time(&mut command))
        .into_iter()
        .partition(|line| line.file == paths[1]);
    let rejected = bad.iter().all(|line| line.decision == "rejected");
    let explained = bad.iter().any(|line| line.reason.contains(cause));
    assert!(
        rejected && explained,
        "expected {cause:?}: {:?}",
        bad.last()
    );
    assert!(
        matches!(&good[..], [line] if line.decision == "broadcast"),
        "{good:?}"
    );
}

pub fn framed(body: impl AsRef<[u8]>) -> String {
    dmdata_frame(body.as_ref(), Timestamp::now())
}

#[test]
fn each_kind_of_bad_input_is_rejected_with_its_reason_and_the_next_telegram_works() {
    let draft = warning();
    for whole in [
        draft.xml(),
        draft.code(),
        draft.wolfx(),
        draft.p2pquake(),
        framed(draft.xml()),
    ] {
        assert_rejected_and_survived(&whole.as_bytes()[..whole.len() - 4], "truncated");
    }
    let xml = draft.xml();
    for (bad, cause) in [
        (String::new(), "empty"),
        ("Dear inspector,".to_owned(), "not XML"),
        ("<html><body>502</body></html>".to_owned(), "not EEW"),
        (
            xml.replace("緊急地震速報（警報）", "府県天気予報"),
            "not EEW",
        ),
        (xml.replace("<Report ", "<!DOCTYPE Report><Report "), "DTD"),
        (xml.replace("</Control>", "</Head>"), "malformed XML"),
        (xml.replace("20300102030405", ""), "EventID"),
        ("{\"code\":556,}".to_owned(), "malformed JSON"),
        (framed(&xml).replace("H4sI", "AAAA"), "malformed gzip"),
        (framed(framed(&xml)), "frame inside a frame"),
    ] {
        assert_rejected_and_survived(bad, cause);
    }
    assert_rejected_and_survived(encoding_rs::SHIFT_JIS.encode(&xml).0, "not UTF-8");
}
