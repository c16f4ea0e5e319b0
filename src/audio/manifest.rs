//! Which files make up each message.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::rules::Message;
use crate::site::Language;
use crate::telegram::Intensity;
use crate::text::{Text, excerpt};

pub const FILE_NAME: &str = "manifest.toml";
const FILES_PER_PART_MAX: usize = 4;

/// Every message that has a sound, under its name in a manifest.
pub const MESSAGES: [(&str, Message); 14] = [
    ("warning", Message::Warning),
    ("forecast", Message::Forecast),
    ("drill", Message::Drill),
    ("test", Message::Test),
    ("all-clear", Message::AllClear),
    ("observed-1", Message::Observed(Intensity::One)),
    ("observed-2", Message::Observed(Intensity::Two)),
    ("observed-3", Message::Observed(Intensity::Three)),
    ("observed-4", Message::Observed(Intensity::Four)),
    ("observed-5-lower", Message::Observed(Intensity::FiveLower)),
    ("observed-5-upper", Message::Observed(Intensity::FiveUpper)),
    ("observed-6-lower", Message::Observed(Intensity::SixLower)),
    ("observed-6-upper", Message::Observed(Intensity::SixUpper)),
    ("observed-7", Message::Observed(Intensity::Seven)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Part {
    OpeningJa,
    OpeningEn,
    Tone,
    Ja,
    En,
}

impl Part {
    /// The parts of one pass, in the order played.
    pub fn sequence(languages: &[Language]) -> Vec<Part> {
        let each = |ja, en| {
            languages.iter().map(move |language| match language {
                Language::Japanese => ja,
                Language::English => en,
            })
        };
        let openings = each(Part::OpeningJa, Part::OpeningEn);
        let words = each(Part::Ja, Part::En);
        openings.chain([Part::Tone]).chain(words).collect()
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    #[serde(default)]
    message: BTreeMap<String, BTreeMap<Part, Vec<String>>>,
    // The recipes of the built-in clips, which an owner's copy of our manifest may still hold.
    #[serde(default, rename = "tone")]
    _tone: IgnoredAny,
    #[serde(default, rename = "speech")]
    _speech: IgnoredAny,
}

impl Manifest {
    pub fn built_in() -> Manifest {
        Manifest::parse(include_str!("../../voices/manifest.toml")).unwrap_or_default()
    }

    pub fn parse(source: &str) -> Result<Manifest, Text> {
        let manifest: Manifest = toml::from_str(source).map_err(|error| {
            let before = error.span().and_then(|span| source.get(..span.start));
            let line = before.unwrap_or_default().matches('\n').count() + 1;
            let cause = excerpt(error.message());
            text!(
                "{line}行目を直してください ({cause})",
                "correct line {line} ({cause})"
            )
        })?;
        for (name, parts) in &manifest.message {
            check(name, parts)?;
        }
        Ok(manifest)
    }

    pub fn files(&self, message: &str, part: Part) -> Option<&[String]> {
        Some(self.message.get(message)?.get(&part)?)
    }

    pub fn names(&self, file: &str) -> bool {
        let parts = self.message.values().flat_map(BTreeMap::values);
        parts.flatten().any(|name| name == file)
    }
}

fn check(message: &str, parts: &BTreeMap<Part, Vec<String>>) -> Result<(), Text> {
    let name = excerpt(message);
    if !MESSAGES.iter().any(|(known, _)| *known == message) {
        let known = MESSAGES.map(|(known, _)| known).join(", ");
        return Err(text!(
            "message.{name} というメッセージはありません。次から選んでください: {known}",
            "there is no message.{name}; use one of {known}"
        ));
    }
    for (part, files) in parts {
        // A recording may hold its own tone, but no words may be dropped: least of all a drill's.
        if files.len() > FILES_PER_PART_MAX || (files.is_empty() && *part != Part::Tone) {
            return Err(text!(
                "message.{name} の各リストは1〜{FILES_PER_PART_MAX}ファイルにしてください (空にできるのは tone だけです)",
                "give each list in message.{name} 1 to {FILES_PER_PART_MAX} files (only tone may be empty)"
            ));
        }
        if files.iter().any(|file| file.contains('/')) {
            return Err(text!(
                "message.{name} には、同じフォルダーにあるファイルの名前だけを書いてください",
                "in message.{name}, give only the names of files in the same folder"
            ));
        }
    }
    Ok(())
}
