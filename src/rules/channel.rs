//! The business channel: select the message, close `pa-start`, wait for the amplifier, speak.

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Action, Job, Message, Messages, Note, Phase, Role, Settings};
use crate::time::Mono;

/// JMA recommends speaking until about this long after the shaking arrives.
const AFTER_ARRIVAL: Duration = Duration::from_secs(10);
/// Players need each input state to last 100 ms.
const SETTLE: Duration = Duration::from_millis(150);
/// A board that does not confirm the selection in this time no longer holds up the start.
const SELECT_PATIENCE: Duration = Duration::from_secs(2);
/// For the sound that is still in the device's buffer.
const TAIL: Duration = Duration::from_millis(300);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Announcement {
    pub job: Job,
    pub message: Message,
    /// JMA's arrival time for the area.
    pub arrival: Option<Mono>,
    /// Sound without contacts, to test the audio alone.
    pub audio_only: bool,
}

impl Announcement {
    pub fn is_quake(&self) -> bool {
        matches!(self.message, Message::Warning | Message::Forecast)
    }

    fn note(&self, phase: Phase) -> Action {
        let (message, job) = (self.message, self.job.clone());
        Action::Note(Note::Broadcast {
            phase,
            message,
            job,
        })
    }
}

#[derive(Clone, Copy, Debug)]
enum Stage {
    Selecting {
        since: Mono,
    },
    /// Rule 2: all of this is fixed at the start.
    Started {
        sound_at: Mono,
        passes: u32,
        end: Mono,
        sounding: bool,
    },
}

#[derive(Debug)]
pub struct Channel {
    timing: Messages,
    gap: Duration,
    passes: HashMap<Message, Duration>,
    /// An external player needs its selection first, and a fresh edge for each message.
    has_player: bool,
    has_output: bool,
    current: Option<(Announcement, Stage)>,
    pub waiting: Option<Announcement>,
    /// The end of the gap, which a quake has to keep only from another quake.
    resume_at: Mono,
    last_was_quake: bool,
    /// When the amplifier is awake, if `pa-start` has stayed closed since the message before.
    awake_at: Option<Mono>,
    fire: bool,
    hurried: bool,
}

impl Channel {
    pub fn new(settings: &Settings) -> Channel {
        let has =
            |wanted: fn(&Role) -> bool| settings.contacts.iter().any(|(_, role)| wanted(role));
        let has_audio = !settings.passes.is_empty();
        Channel {
            timing: settings.messages.clone(),
            gap: settings.gap,
            passes: settings.passes.clone(),
            has_player: !has_audio || has(|role| matches!(role, Role::MessageSelect(_))),
            has_output: has_audio || has(|role| *role == Role::PaStart),
            current: None,
            waiting: None,
            resume_at: Mono::default(),
            last_was_quake: false,
            awake_at: None,
            fire: false,
            hurried: false,
        }
    }

    pub fn has_output(&self) -> bool {
        self.has_output
    }

    pub fn is_on_fire(&self) -> bool {
        self.fire
    }

    pub fn announcements(&self) -> impl Iterator<Item = &Announcement> {
        self.current().into_iter().chain(&self.waiting)
    }

    pub fn current(&self) -> Option<&Announcement> {
        self.current.as_ref().map(|(announcement, _)| announcement)
    }

    /// The message that the select contacts should show.
    pub fn selected(&self) -> Option<Message> {
        self.current()
            .filter(|now| !now.audio_only)
            .map(|now| now.message)
    }

    /// For whom, and until when, `pa-start` should be closed.
    pub fn started(&self) -> Option<(&Job, Mono)> {
        match &self.current {
            Some((now, Stage::Started { end, .. })) if !now.audio_only => Some((&now.job, *end)),
            _ => None,
        }
    }

    pub fn request(&mut self, mut new: Announcement, now: Mono, out: &mut Vec<Action>) {
        if !self.has_output {
            return;
        }
        if new.is_quake() {
            self.make_way(out);
        }
        let turn = match &self.current {
            Some((_, Stage::Started { end, .. })) => *end + self.gap,
            Some(_) => now + self.timing.lead_in + self.timing.length_max + self.gap,
            None => self.resume_at.max(now),
        };
        new.job.outlast(turn);
        match &mut self.waiting {
            None => self.waiting = Some(new),
            Some(waiting)
                if waiting.message == new.message || waiting.is_quake() && new.is_quake() =>
            {
                waiting.job.absorb(new.job);
                waiting.arrival = waiting.arrival.max(new.arrival);
                if new.message == Message::Warning {
                    waiting.message = Message::Warning;
                }
            }
            Some(_) => out.push(new.note(Phase::Dropped)),
        }
    }

    /// Rule 7: whatever is not itself about a real quake stops at once.
    fn make_way(&mut self, out: &mut Vec<Action>) {
        if !self.last_was_quake {
            self.resume_at = Mono::default();
        }
        if let Some(dropped) = self.waiting.take_if(|waiting| !waiting.is_quake()) {
            out.push(dropped.note(Phase::Dropped));
        }
        if let Some((cut, stage)) = self.current.take_if(|(now, _)| !now.is_quake()) {
            out.extend([Action::StopAudio, cut.note(Phase::CutByWarning)]);
            if let Stage::Started { sound_at, .. } = stage {
                self.awake_at = Some(sound_at).filter(|_| !cut.audio_only && !self.has_player);
            }
        }
    }

    pub fn set_fire(&mut self, fire: bool, now: Mono, out: &mut Vec<Action>) {
        self.fire = fire;
        if let Some((cut, _)) = self.current.take_if(|_| fire) {
            out.extend([Action::StopAudio, cut.note(Phase::CutByFire)]);
            self.resume_at = now + self.gap;
        }
    }

    /// Before the service stops, a message ends with the pass that it is in.
    pub fn hurry(&mut self, now: Mono) {
        self.hurried = true;
        if let Some((
            current,
            Stage::Started {
                sound_at,
                passes,
                end,
                ..
            },
        )) = &mut self.current
        {
            let pass = self
                .passes
                .get(&current.message)
                .copied()
                .unwrap_or(self.timing.length_min);
            *passes = passes_to_fill(now - *sound_at, pass).min(*passes);
            *end = (*sound_at + pass * *passes).min(*end);
        }
    }

    /// `ready` is since when the select contacts and `pa-start` have been as the channel wants.
    pub fn deadline(&self, ready: Option<Mono>) -> Option<Mono> {
        let Some((_, stage)) = self.current else {
            let waiting = self.waiting.as_ref()?;
            return Some(if self.fire {
                waiting.job.fresh_until
            } else {
                self.resume_at
            });
        };
        Some(match stage {
            Stage::Selecting { since } => {
                let limit = since + SELECT_PATIENCE;
                ready.map_or(limit, |ready| limit.min(ready + SETTLE))
            }
            Stage::Started {
                sound_at,
                sounding: false,
                ..
            } => sound_at,
            Stage::Started { end, .. } => end,
        })
    }

    /// Takes one step if one is due, and says whether it did.
    pub fn advance(&mut self, ready: Option<Mono>, now: Mono, out: &mut Vec<Action>) -> bool {
        if self.deadline(ready).is_none_or(|due| now < due) {
            return false;
        }
        self.current = match self.current.take() {
            None => self.begin_waiting(now, out),
            Some((current, Stage::Selecting { .. })) => Some(self.start(current, now, out)),
            Some((
                current,
                Stage::Started {
                    sound_at,
                    passes,
                    end,
                    sounding: false,
                },
            )) => {
                let message = current.message;
                if self.passes.contains_key(&message) {
                    out.push(Action::Play { message, passes });
                }
                Some((
                    current,
                    Stage::Started {
                        sound_at,
                        passes,
                        end,
                        sounding: true,
                    },
                ))
            }
            Some((current, _)) => {
                if self.hurried {
                    out.push(Action::StopAudio);
                }
                out.push(current.note(Phase::Ended));
                self.resume_at = now + self.gap;
                None
            }
        };
        true
    }

    fn begin_waiting(&mut self, now: Mono, out: &mut Vec<Action>) -> Option<(Announcement, Stage)> {
        let next = self.waiting.take()?;
        out.push(Action::Remember);
        self.last_was_quake = next.is_quake();
        if now >= next.job.fresh_until {
            out.push(next.note(Phase::Dropped));
            None
        } else if self.has_player && !next.audio_only {
            Some((next, Stage::Selecting { since: now }))
        } else {
            Some(self.start(next, now, out))
        }
    }

    fn start(
        &mut self,
        next: Announcement,
        now: Mono,
        out: &mut Vec<Action>,
    ) -> (Announcement, Stage) {
        let sound_at = match self.awake_at.take() {
            Some(awake_at) => awake_at.max(now),
            None if next.audio_only => now,
            None => now + self.timing.lead_in,
        };
        let (passes, length) = self.length(&next, sound_at);
        out.push(next.note(Phase::Started { length }));
        let end = sound_at + length + TAIL;
        (
            next,
            Stage::Started {
                sound_at,
                passes,
                end,
                sounding: false,
            },
        )
    }

    /// Whole passes only, so that no sentence is cut.
    fn length(&self, announcement: &Announcement, sound_at: Mono) -> (u32, Duration) {
        let Messages {
            length_min,
            length_max,
            ..
        } = self.timing;
        let needed = announcement
            .arrival
            .map(|at| (at + AFTER_ARRIVAL) - sound_at);
        let wanted = needed.unwrap_or_default().max(length_min).min(length_max);
        let Some(&pass) = self.passes.get(&announcement.message) else {
            return (1, wanted);
        };
        let repeats = announcement.is_quake() || announcement.message == Message::Drill;
        let mut passes = if repeats && !self.hurried {
            passes_to_fill(wanted, pass)
        } else {
            1
        };
        if passes > 1 && pass * passes > length_max {
            passes -= 1;
        }
        (passes, pass * passes)
    }
}

fn passes_to_fill(length: Duration, pass: Duration) -> u32 {
    let passes = length.as_micros().div_ceil(pass.as_micros().max(1));
    u32::try_from(passes).unwrap_or(u32::MAX).max(1)
}
