//! Every message, put together at start-up from the built-in clips and the owner's.

#[cfg(test)]
pub(super) mod tests;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use super::built_in::built_in_clip;
use super::clip::{Clip, Pass, frames_in, length_of};
use super::manifest::{MESSAGES, Manifest, Part};
use super::owner::Owner;
use crate::health::Finding;
use crate::rules::Message;
use crate::site;

const PAUSE_BETWEEN_FILES: Duration = Duration::from_millis(150);
const PAUSE_AFTER_TONE: Duration = Duration::from_millis(200);
const PAUSE_AFTER_WORDS: Duration = Duration::from_millis(500);
/// Part of every pass, so that a contact timed by the cycle opens after the last word has left
/// the device's buffer.
pub const PAUSE_AFTER_PASS: Duration = Duration::from_millis(700);

/// Cheap to clone.
#[derive(Clone)]
pub struct Library {
    passes: Arc<HashMap<Message, Pass>>,
    findings: Arc<[Finding]>,
}

impl Library {
    /// Never fails: built-in sound stands in for whatever [`Library::findings`] names.
    pub fn load(settings: &site::Audio) -> Library {
        let built_in = Manifest::built_in();
        let mut owner = Owner::open(settings, &built_in);
        let parts = Part::sequence(&settings.languages);
        let passes = MESSAGES.map(|(name, message)| {
            let pass = assemble(name, &parts, &built_in, &mut owner);
            if matches!(message, Message::Warning | Message::Forecast) {
                pass.iter().for_each(Clip::warm);
            }
            (message, pass)
        });
        Library {
            passes: Arc::new(passes.into()),
            findings: owner.into_findings().into(),
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.findings.to_vec()
    }

    /// The exact length of one pass, with the pause that ends it. Zero for intensity 0, which is
    /// never announced.
    pub fn cycle(&self, message: Message) -> Duration {
        length_of(self.pass(message).iter().map(Clip::frames).sum())
    }

    pub(super) fn pass(&self, message: Message) -> Pass {
        self.passes.get(&message).cloned().unwrap_or_default()
    }
}

fn assemble(message: &str, parts: &[Part], built_in: &Manifest, owner: &mut Owner) -> Pass {
    let mut pass = Vec::new();
    let mut pause = None;
    for &part in parts {
        let clips = owner.part(message, part).unwrap_or_else(|| {
            let files = built_in.files(message, part).unwrap_or_default();
            let clip = |file: &String| {
                owner
                    .namesake(message, file)
                    .or_else(|| built_in_clip(file))
            };
            files.iter().filter_map(clip).collect()
        });
        if clips.is_empty() {
            continue;
        }
        for clip in clips {
            pass.extend(pause.replace(PAUSE_BETWEEN_FILES).map(silence));
            pass.push(clip);
        }
        pause = Some(match part {
            Part::Tone => PAUSE_AFTER_TONE,
            _ => PAUSE_AFTER_WORDS,
        });
    }
    pass.push(silence(PAUSE_AFTER_PASS));
    pass.into()
}

fn silence(span: Duration) -> Clip {
    Clip::Pause(frames_in(span))
}
