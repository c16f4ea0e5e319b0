//! `[audio]` and `[messages]`.

use std::time::Duration;

use crate::site::duration::{MINUTE, SECOND, spell};
use crate::site::file::{Field, Section};
use crate::site::model::{Audio, Language, Messages};
use crate::text::Text;

pub fn audio(section: &Section) -> Result<Audio, Text> {
    let known = [("ja", Language::Japanese), ("en", Language::English)];
    let languages = section.read("languages", |field| field.choices(&known))?;
    Ok(Audio {
        device: section
            .read("device", Field::text)?
            .unwrap_or("default")
            .to_owned(),
        languages: languages.unwrap_or(vec![Language::Japanese]),
        voices_dir: section.read("voices_dir", Field::path)?,
        chime_file: section.read("chime_file", Field::path)?,
    })
}

pub fn messages(section: Option<&Section>, has_audio: bool) -> Result<Messages, Text> {
    let usual = Messages {
        lead_in: Duration::ZERO,
        length_min: SECOND * 10,
        length_max: MINUTE,
        announce_observed: false,
    };
    let Some(section) = section else {
        return Ok(usual);
    };
    let length = |key| section.read(key, |field| field.duration(SECOND..=MINUTE * 3));
    let lead_in = section.read("lead_in", |field| {
        field.duration(Duration::ZERO..=SECOND * 10)
    })?;
    let messages = Messages {
        lead_in: lead_in.unwrap_or(usual.lead_in),
        length_min: length("length_min")?.unwrap_or(usual.length_min),
        length_max: length("length_max")?.unwrap_or(usual.length_max),
        announce_observed: section.flag("announce_observed")?,
    };
    if messages.length_min > messages.length_max {
        let (min, max) = (spell(messages.length_min), spell(messages.length_max));
        let cause = text!(
            "length_min（{min}）が length_max（{max}）より長くなっています。どちらかを直してください",
            "length_min ({min}) is longer than length_max ({max}); change one of them"
        );
        let key = section
            .get("length_max")
            .map_or("length_min", |_| "length_max");
        return Err(section.error_at(key, cause));
    }
    if messages.announce_observed && !has_audio {
        let cause = text!(
            "観測震度の放送には eewcast 自身の音声が必要です。[audio] を加えるか、この行を消してください",
            "the observed intensity is announced in eewcast's own voice; add [audio], or remove the line"
        );
        return Err(section.error_at("announce_observed", cause));
    }
    Ok(messages)
}
