//! The owner's recordings and chime. Whatever cannot be used becomes a finding.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::clip::{Clip, frames_in};
use super::manifest::{self, Manifest, Part};
use super::wav::{self, Unusable};
use crate::file::{open_regular, read_past};
use crate::health::Finding;
use crate::site;
use crate::text::Text;

/// Of all the owner's recordings together, which stay in memory.
const TOTAL_LENGTH_MAX: Duration = Duration::from_secs(300);
const MANIFEST_BYTES_MAX: u64 = 64 << 10;
const FOLDER_ENTRIES_MAX: usize = 1000;
const UNUSED_NAMED_MAX: usize = 5;

#[derive(Default)]
pub struct Owner {
    folder: PathBuf,
    /// What the folder holds, usable or not.
    entries: BTreeSet<String>,
    manifest: Manifest,
    chime: Option<Clip>,
    /// Each file is decoded, and reported, once.
    loaded: BTreeMap<PathBuf, Option<Clip>>,
    findings: Vec<Finding>,
}

impl Owner {
    pub fn open(settings: &site::Audio, built_in: &Manifest) -> Owner {
        let mut owner = Owner::default();
        let chime_file = settings.chime_file.as_deref();
        owner.chime = chime_file.and_then(|path| owner.load(path));
        if let Some(folder) = &settings.voices_dir {
            owner.folder = folder.clone();
            if let Err(cause) = owner.read_folder(built_in, chime_file) {
                owner.refuse(folder, &cause);
            }
        }
        owner
    }

    pub fn into_findings(self) -> Vec<Finding> {
        self.findings
    }

    /// The owner's chime, or what their manifest lists for this part, if all of it can be used.
    pub fn part(&mut self, message: &str, part: Part) -> Option<Vec<Clip>> {
        if let (Some(chime), "warning", Part::Tone) = (&self.chime, message, part) {
            return Some(vec![chime.clone()]);
        }
        let files = self.manifest.files(message, part)?.to_vec();
        // Collected first, so that one bad file does not hide the next.
        let clips: Vec<_> = files.iter().map(|f| self.clip(message, f)).collect();
        clips.into_iter().collect()
    }

    /// The owner's recording that bears the name of a built-in file.
    pub fn namesake(&mut self, message: &str, file: &str) -> Option<Clip> {
        let is_there = self.entries.contains(file);
        is_there.then(|| self.clip(message, file)).flatten()
    }

    fn clip(&mut self, message: &str, file: &str) -> Option<Clip> {
        let path = self.folder.join(file);
        let clip = self.load(&path)?;
        if message != "warning" && self.chime.as_ref() == Some(&clip) {
            let cause = text!(
                "chime_file と同じ音です。チャイムは警報にしか使えません: 別の音にしてください",
                "it is the sound of chime_file, which is for warnings only: use another sound"
            );
            self.refuse(&path, &cause);
            return None;
        }
        Some(clip)
    }

    fn load(&mut self, path: &Path) -> Option<Clip> {
        if let Some(known) = self.loaded.get(path) {
            return known.clone();
        }
        let decoded = self.decode(path);
        let clip = decoded.map_err(|cause| self.refuse(path, &cause)).ok();
        self.loaded.insert(path.to_owned(), clip.clone());
        clip
    }

    fn decode(&mut self, path: &Path) -> Result<Clip, Text> {
        let decoded = wav::decode(BufReader::new(open(path)?)).map_err(Unusable::text)?;
        let held: usize = self.loaded.values().flatten().map(Clip::frames).sum();
        if held + decoded.samples.len() > frames_in(TOTAL_LENGTH_MAX) {
            let seconds = TOTAL_LENGTH_MAX.as_secs();
            return Err(text!(
                "録音の合計が{seconds}秒を超えます: 短くしてください",
                "the recordings together exceed {seconds} s: shorten them"
            ));
        }
        if decoded.truncated {
            let file = path.display().to_string();
            let text = text!(
                "{file} は途中で切れています。残っている部分を再生します: 聞いて確かめるか、コピーし直してください",
                "{file} is cut short, and what is left of it will play: listen to it, or copy it again"
            );
            self.note(Finding::advisory("voice-truncated", &file, text));
        }
        Ok(Clip::Decoded(decoded.samples.into()))
    }

    fn read_folder(&mut self, built_in: &Manifest, chime: Option<&Path>) -> Result<(), Text> {
        for (index, entry) in fs::read_dir(&self.folder).map_err(unreadable)?.enumerate() {
            if index == FOLDER_ENTRIES_MAX {
                self.entries.clear();
                return Err(text!(
                    "ファイルが{FOLDER_ENTRIES_MAX}個を超えています: 音声専用のフォルダーにしてください",
                    "it holds over {FOLDER_ENTRIES_MAX} files: give the voices a folder of their own"
                ));
            }
            let name = entry.map_err(unreadable)?.file_name();
            self.entries.insert(name.to_string_lossy().into_owned());
        }
        if self.entries.contains(manifest::FILE_NAME) {
            let path = self.folder.join(manifest::FILE_NAME);
            match read_manifest(&path) {
                Ok(manifest) => self.manifest = manifest,
                Err(cause) => self.refuse(&path, &cause),
            }
        }
        self.check_names(built_in, chime)
    }

    /// A misspelt name, or a folder that has been emptied, would otherwise pass unnoticed.
    fn check_names(&mut self, built_in: &Manifest, chime: Option<&Path>) -> Result<(), Text> {
        let is_used = |name: &&String| {
            let is_chime = chime.and_then(Path::file_name) == Some(name.as_ref());
            is_chime
                || *name == manifest::FILE_NAME
                || built_in.names(name)
                || self.manifest.names(name)
        };
        let (used, unused): (Vec<_>, Vec<_>) = self.entries.iter().partition(is_used);
        if used.is_empty() {
            return Err(text!(
                "使える名前のファイルがありません: warning-ja.wav など内蔵の音声と同じ名前にするか、manifest.toml に書いてください",
                "it holds no file of a known name: name recordings like the built-in ones, such as warning-ja.wav, or list them in manifest.toml"
            ));
        }
        let is_wav =
            |name: &&String| name.to_lowercase().ends_with(".wav") && !name.starts_with('.');
        let unused = unused.into_iter().filter(is_wav).take(UNUSED_NAMED_MAX);
        let names = unused.cloned().collect::<Vec<_>>().join(", ");
        if !names.is_empty() {
            let folder = self.folder.display().to_string();
            let text = text!(
                "{folder} の {names} は再生されません: 内蔵の音声と同じ名前にするか、manifest.toml に書いてください",
                "nothing plays {names} in {folder}: use the built-in names, or list files in manifest.toml"
            );
            self.note(Finding::advisory("voice-unused", &folder, text));
        }
        Ok(())
    }

    fn refuse(&mut self, path: &Path, cause: &Text) {
        let file = path.display().to_string();
        let text = text!(
            "{file} は使えないため、直して再起動するまで内蔵の音声を使います",
            "{file} cannot be used, so built-in sound stands in until it is fixed and eewcast restarted"
        );
        self.note(Finding::fault("voice-unusable", &file, text.then(cause)));
    }

    fn note(&mut self, finding: Finding) {
        if !self.findings.iter().any(|known| known.is_same_as(&finding)) {
            self.findings.push(finding);
        }
    }
}

fn unreadable(error: io::Error) -> Text {
    Unusable::Unreadable(error.kind()).text()
}

fn open(path: &Path) -> Result<File, Text> {
    open_regular(path).map_err(|error| match error.kind() {
        io::ErrorKind::InvalidInput => text!(
            "通常のファイルではありません: ファイルを指定してください",
            "it is not an ordinary file: put a file there"
        ),
        _ => unreadable(error),
    })
}

fn read_manifest(path: &Path) -> Result<Manifest, Text> {
    let bytes = read_past(open(path)?, MANIFEST_BYTES_MAX).map_err(unreadable)?;
    if bytes.len() as u64 > MANIFEST_BYTES_MAX {
        let kib = MANIFEST_BYTES_MAX >> 10;
        return Err(text!(
            "{kib} KiB以下のテキストで保存してください",
            "save it as text of at most {kib} KiB"
        ));
    }
    let source = site::toml_text(&bytes)
        .map_err(|(line, cause)| text!("{line}行目", "line {line}").then(&cause))?;
    Manifest::parse(&source)
}
