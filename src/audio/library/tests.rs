use std::fs;

use tempfile::TempDir;

use super::*;
use crate::audio::wav::tests::{plain, sound};
use crate::health::Severity::{self, Advisory, Fault};
use crate::site::Language::{self, English, Japanese};
use crate::telegram::Intensity;

fn settings(languages: &[Language]) -> site::Audio {
    site::Audio {
        device: "default".into(),
        languages: languages.into(),
        voices_dir: None,
        chime_file: None,
    }
}

pub fn japanese() -> Library {
    Library::load(&settings(&[Japanese]))
}

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    folder
}

/// A Japanese site with these files, where `chime.wav` is its chime.
fn owned(files: &[(&str, &[u8])]) -> Library {
    let folder = folder(files);
    Library::load(&site::Audio {
        voices_dir: Some(folder.path().into()),
        chime_file: Some(folder.path().join("chime.wav")).filter(|path| path.exists()),
        ..settings(&[Japanese])
    })
}

fn ours(name: &str) -> Clip {
    built_in_clip(&format!("{name}.wav")).unwrap()
}

fn theirs() -> Clip {
    Clip::Decoded(sound().into())
}

fn says<const N: usize>(library: &Library, message: Message, clips: [Clip; N]) -> bool {
    let pass = library.pass(message);
    pass.iter()
        .filter(|c| !matches!(c, Clip::Pause(_)))
        .eq(&clips)
}

#[track_caller]
fn assert_finds(library: &Library, severity: Severity, code: &str, words: &[&str]) {
    let [finding] = &library.findings()[..] else {
        panic!("{:?}", library.findings());
    };
    assert_eq!((finding.severity, &finding.code[..]), (severity, code));
    for word in words {
        assert!(finding.text.en.contains(word), "{}", finding.text);
    }
}

#[test]
fn every_built_in_message_has_a_tone_and_both_languages_and_starts_at_once() {
    let manifest = Manifest::built_in();
    let library = Library::load(&settings(&[Japanese, English]));
    assert_eq!(library.findings(), []);
    for (name, message) in MESSAGES {
        for part in Part::sequence(&[Japanese, English]) {
            let files = manifest.files(name, part).unwrap_or_default();
            let is_opening = matches!(part, Part::OpeningJa | Part::OpeningEn);
            assert_eq!(files.is_empty(), is_opening && message != Message::Drill);
            assert!(files.iter().all(|f| built_in_clip(f).is_some()), "{name}");
        }
        let first = &library.pass(message)[0];
        let mut opening = (0..frames_in(Duration::from_millis(5))).filter_map(|n| first.sample(n));
        assert!(opening.any(|sample| sample.abs() > 30), "{name}");
    }
}

#[test]
fn the_wording_keeps_to_what_each_message_may_say() {
    let manifest: toml::Table = include_str!("../../../voices/manifest.toml")
        .parse()
        .unwrap();
    let words = |clip: &str| {
        manifest["speech"][clip]["text"]
            .as_str()
            .unwrap()
            .to_lowercase()
    };
    assert_eq!(
        words("warning-ja"),
        "地震です。落ち着いて身を守ってください。"
    );
    assert_eq!(words("drill-opening-ja"), "これは訓練です。");
    for clip in manifest["speech"].as_table().unwrap().keys() {
        for banned in ["警報", "warning", "誤報", "false", "安全", "safe"] {
            assert!(!words(clip).contains(banned), "{clip} says {banned}");
        }
    }
}

#[test]
fn a_pass_follows_the_sites_languages_and_a_drill_says_so_before_its_tone() {
    let library = Library::load(&settings(&[English, Japanese]));
    let warning = ["tone-urgent", "warning-en", "warning-ja"];
    assert!(says(&library, Message::Warning, warning.map(ours)));
    let drill = ["drill-opening-ja", "tone-urgent", "drill-ja"];
    assert!(says(&japanese(), Message::Drill, drill.map(ours)));
}

#[test]
fn each_intensity_is_announced_with_its_own_number() {
    let library = japanese();
    for spelling in ["1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"] {
        let message = Message::Observed(Intensity::parse(spelling).unwrap());
        let number = spelling.replace('-', "-lower").replace('+', "-upper");
        let clips = [
            "tone-gentle",
            "observed-ja",
            &format!("intensity-{number}-ja"),
        ];
        assert!(says(&library, message, clips.map(ours)), "{spelling}");
    }
    assert!(library.cycle(Message::Observed(Intensity::Zero)).is_zero());
}

#[test]
fn an_owners_file_replaces_its_namesake_and_sets_the_cycle() {
    let library = owned(&[("warning-ja.wav", &plain(&sound())), ("notes.txt", b"")]);
    assert_eq!(library.findings(), []);
    assert!(says(
        &library,
        Message::Warning,
        [ours("tone-urgent"), theirs()]
    ));
    let millis = 1000 + 200 + 200 + 700;
    assert_eq!(
        library.cycle(Message::Warning),
        Duration::from_millis(millis)
    );
}

#[test]
fn an_unusable_file_is_one_fault_with_its_fix_and_the_built_in_stands_in() {
    let library = owned(&[("tone-urgent.wav", b"not a sound")]);
    assert_finds(
        &library,
        Fault,
        "voice-unusable",
        &["tone-urgent.wav", "ffmpeg"],
    );
    assert!(library.pass(Message::Warning) == japanese().pass(Message::Warning));
}

#[test]
fn the_chime_opens_warnings_and_nothing_else_even_under_another_name() {
    let chime = plain(&sound());
    let library = owned(&[("chime.wav", &chime), ("tone-urgent.wav", &chime)]);
    assert_finds(
        &library,
        Fault,
        "voice-unusable",
        &["tone-urgent.wav", "warnings only"],
    );
    assert!(says(
        &library,
        Message::Warning,
        [theirs(), ours("warning-ja")]
    ));
    let built_in = japanese();
    for (name, message) in &MESSAGES[1..] {
        assert!(library.pass(*message) == built_in.pass(*message), "{name}");
    }
}

#[test]
fn an_owners_manifest_replaces_only_the_parts_that_it_lists() {
    let manifest = "\u{feff}[message.test]\ntone = []\nja = ['試験.wav', '試験.wav']";
    let library = owned(&[
        ("manifest.toml", manifest.as_bytes()),
        ("試験.wav", &plain(&sound())),
    ]);
    assert_eq!(library.findings(), []);
    assert!(says(&library, Message::Test, [theirs(), theirs()]));
    assert!(library.pass(Message::Drill) == japanese().pass(Message::Drill));
}

#[test]
fn a_listed_file_that_is_gone_is_a_fault_and_leaves_no_half_sentence() {
    let manifest = b"[message.warning]\nja = ['a.wav', 'gone.wav']";
    let library = owned(&[("manifest.toml", manifest), ("a.wav", &plain(&sound()))]);
    assert_finds(
        &library,
        Fault,
        "voice-unusable",
        &["gone.wav", "cannot be read"],
    );
    assert!(library.pass(Message::Warning) == japanese().pass(Message::Warning));
}

#[test]
fn a_bad_manifest_is_a_fault_and_changes_nothing() {
    let built_in = japanese();
    let nested = format!("tone = {}", "[".repeat(60_000));
    for (manifest, fix) in [
        (
            &b"[message.drill]\nopening-ja = []"[..],
            "only tone may be empty",
        ),
        (b"[message.dril]", "use one of warning"),
        (b"[message.drill]\njp = ['a.wav']", "line 2"),
        (b"[message.drill]\nja = ['../a.wav']", "same folder"),
        (b"\n# \xff\xff", "line 2"),
        (&[b'#'; 70_000], "64 KiB"),
        (nested.as_bytes(), "line 1"),
    ] {
        let library = owned(&[("manifest.toml", manifest)]);
        assert_finds(&library, Fault, "voice-unusable", &["manifest.toml", fix]);
        assert!(library.pass(Message::Drill) == built_in.pass(Message::Drill));
    }
}

#[test]
fn a_manifest_is_read_however_notepad_saves_it() {
    let text = "# 訓練\r\n[message.drill]\r\nja = ['訓練.wav']\r\n";
    let utf_16 = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    let utf_16: Vec<u8> = utf_16.flat_map(u16::to_le_bytes).collect();
    let shift_jis = encoding_rs::SHIFT_JIS.encode(text).0;
    let wav = plain(&sound());
    for manifest in [format!("\u{feff}{text}").as_bytes(), &utf_16, &shift_jis] {
        let library = owned(&[("manifest.toml", manifest), ("訓練.wav", &wav)]);
        assert_eq!(library.findings(), []);
        assert!(library.pass(Message::Drill) != japanese().pass(Message::Drill));
    }
}

#[test]
fn misspelt_and_truncated_files_are_advisories_and_an_empty_folder_is_a_fault() {
    let wav = plain(&sound());
    let misspelt = owned(&[
        ("test-ja.wav", &wav),
        ("test-en.wav", &wav),
        ("Drill.WAV", &wav),
    ]);
    assert_finds(&misspelt, Advisory, "voice-unused", &["plays Drill.WAV in"]);
    let cut = owned(&[("test-ja.wav", &wav[..8000])]);
    assert_finds(&cut, Advisory, "voice-truncated", &["test-ja.wav"]);
    assert_finds(&owned(&[]), Fault, "voice-unusable", &["known name"]);
}

#[test]
fn a_missing_folder_and_a_pipe_are_faults_and_do_not_hold_up_the_start() {
    let folder = folder(&[]);
    let pipe = folder.path().join("pipe");
    rustix::fs::mkfifoat(rustix::fs::CWD, &pipe, 0o600.into()).unwrap();
    let mut settings = settings(&[Japanese]);
    settings.chime_file = Some(pipe);
    assert_finds(
        &Library::load(&settings),
        Fault,
        "voice-unusable",
        &["ordinary file"],
    );
    (settings.chime_file, settings.voices_dir) = (None, Some(folder.path().join("gone")));
    assert_finds(
        &Library::load(&settings),
        Fault,
        "voice-unusable",
        &["gone"],
    );
}

#[test]
fn recordings_past_the_total_limit_are_refused() {
    let minute = plain(&sound().repeat(300));
    let names = [
        "warning",
        "forecast",
        "drill",
        "test",
        "all-clear",
        "observed",
    ];
    let names = names.map(|name| format!("{name}-ja.wav"));
    let library = owned(&names.each_ref().map(|name| (&name[..], &minute[..])));
    assert_finds(
        &library,
        Fault,
        "voice-unusable",
        &["observed-ja.wav", "300 s"],
    );
}
