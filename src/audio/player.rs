//! The service's handle on the sound device.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::library::Library;
use super::output::{Condition, Output};
use super::schedule::{Played, Schedule};
use crate::health::Finding;
use crate::rules::Message;
use crate::site;
use crate::time::Mono;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct AudioHealth {
    pub device: String,
    pub state: AudioState,
    pub playing: Option<Message>,
    /// Gaps in the sound since the service started, as the device reported them.
    pub underruns: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AudioState {
    Starting,
    Running,
    Lost,
    Simulated,
}

/// Cheap to clone. The stream ends with the last clone. No method waits for the device.
#[derive(Clone)]
pub struct Player {
    schedule: Arc<Schedule>,
    /// None when simulated.
    output: Option<Arc<Output>>,
}

impl Player {
    pub fn start(settings: &site::Audio, library: Library) -> Player {
        let schedule = Arc::new(Schedule::new(library));
        let output = Output::start(&settings.device, Arc::clone(&schedule));
        Player {
            schedule,
            output: Some(Arc::new(output)),
        }
    }

    /// Keeps the record of [`Player::played`] and makes no sound.
    pub fn simulated(library: Library) -> Player {
        Player {
            schedule: Arc::new(Schedule::new(library)),
            output: None,
        }
    }

    /// Replaces whatever is playing.
    pub fn play(&self, message: Message, passes: u32) {
        self.schedule.replace(Some((message, passes)), Mono::now());
    }

    pub fn stop(&self) {
        self.schedule.replace(None, Mono::now());
    }

    /// The latest calls of [`Player::play`], oldest first.
    pub fn played(&self) -> Vec<Played> {
        self.schedule.played()
    }

    pub fn health(&self) -> AudioHealth {
        let output = self.output.as_deref();
        let state = match output.map(Output::condition) {
            None => AudioState::Simulated,
            Some(Condition::Starting) => AudioState::Starting,
            Some(Condition::Running) => AudioState::Running,
            Some(Condition::Lost(_)) => AudioState::Lost,
        };
        let can_play = matches!(state, AudioState::Running | AudioState::Simulated);
        AudioHealth {
            device: output.map_or("simulated", Output::device).to_owned(),
            state,
            playing: self.schedule.due(Mono::now()).filter(|_| can_play),
            underruns: output.map_or(0, Output::underruns),
        }
    }

    /// The library's and the device's.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.schedule.library.findings();
        findings.extend(self.output.as_deref().and_then(device_finding));
        findings
    }
}

fn device_finding(output: &Output) -> Option<Finding> {
    let device = output.device();
    let (code, text) = match output.condition() {
        Condition::Running => return None,
        Condition::Starting => (
            "audio-starting",
            text!(
                "音声デバイス {device} を開いています",
                "opening sound device {device}"
            ),
        ),
        Condition::Lost(cause) => {
            let lost = text!(
                "音声デバイス {device} で再生できません",
                "sound device {device} cannot play"
            );
            ("audio-lost", lost.then(&cause))
        }
    };
    Some(Finding::fault(code, device, text))
}
