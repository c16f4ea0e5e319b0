//! The business channel: select the message, close `pa-start`, wait for the amplifier, speak.

mod speech;

use std::collections::HashMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{Action, Job, Message, Messages, Note, Phase, Role, Settings};
use crate::time::Mono;
use speech::Speech;

/// Players need each input state to last 100 ms.
const SETTLE: Duration = Duration::from_millis(150);
/// A selection that is not confirmed in this time no longer holds up a quake's message.
const SELECT_PATIENCE: Duration = Duration::from_secs(2);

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

    pub fn note(&self, phase: Phase) -> Action {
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
    Selecting { since: Mono },
    Started(Speech),
}

#[derive(Debug)]
pub struct Channel {
    timing: Messages,
    gap: Duration,
    passes: HashMap<Message, Duration>,
    /// An external player needs its selection first, and a fresh edge for each message.
    has_player: bool,
    has_output: bool,
    has_pa_start: bool,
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
            has_pa_start: has(|role| *role == Role::PaStart),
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
            Some((now, Stage::Started(speech))) if !now.audio_only => Some((&now.job, speech.end)),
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
            Some((_, Stage::Started(speech))) => speech.end + self.gap,
            Some(_) => now + self.timing.lead_in + self.timing.length_max + self.gap,
            None => self.resume_at.max(now),
        };
        new.job.outlast(turn);
        self.queue(new, out);
    }

    fn queue(&mut self, new: Announcement, out: &mut Vec<Action>) {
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
            if let Stage::Started(Speech { sound_at, .. }) = stage {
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

    pub fn refresh(&mut self, newer: &Job) {
        let current = self.current.as_mut().map(|(announcement, _)| announcement);
        for announcement in current.into_iter().chain(&mut self.waiting) {
            announcement.job.refresh(newer);
        }
    }

    /// What a restart should still say: nothing that has begun to sound is said again.
    pub fn unspoken(&self) -> Option<&Announcement> {
        let silent = |stage: &Stage| !matches!(stage, Stage::Started(speech) if speech.sounding);
        let current = self.current.as_ref().filter(|(_, stage)| silent(stage));
        self.waiting
            .as_ref()
            .or(current.map(|(announcement, _)| announcement))
    }

    pub fn note_pa_start(&mut self, closed_at: Mono) {
        if let Some((_, Stage::Started(speech))) = &mut self.current {
            speech.note_pa_start(closed_at, self.timing.lead_in);
        }
    }

    /// Before the service stops, a message ends with the pass that it is in.
    pub fn hurry(&mut self, now: Mono) {
        self.hurried = true;
        if let Some((_, Stage::Started(speech))) = &mut self.current {
            speech.end_with_this_pass(self.timing.length_min, now);
        }
    }

    /// `ready` is since when the select contacts and `pa-start` have been as the channel wants.
    pub fn deadline(&self, ready: Option<Mono>) -> Option<Mono> {
        Some(match self.current.as_ref().map(|(_, stage)| *stage) {
            None if self.fire => self.waiting.as_ref()?.job.fresh_until,
            None => self.waiting.as_ref().map(|_| self.resume_at)?,
            Some(Stage::Selecting { since }) => {
                let limit = since + SELECT_PATIENCE;
                ready.map_or(limit, |ready| limit.min(ready + SETTLE))
            }
            Some(Stage::Started(speech)) if speech.sounding => speech.end,
            Some(Stage::Started(speech)) => speech.sound_at,
        })
    }

    /// Takes one step if one is due, and says whether it did.
    pub fn advance(&mut self, ready: Option<Mono>, now: Mono, out: &mut Vec<Action>) -> bool {
        if self.deadline(ready).is_none_or(|due| now < due) {
            return false;
        }
        match self.current.take() {
            None => self.begin_waiting(now, out),
            // Without its selection, a player might announce a drill as a real quake.
            Some((current, Stage::Selecting { .. })) if ready.is_none() && !current.is_quake() => {
                out.push(current.note(Phase::Dropped));
            }
            Some((current, Stage::Selecting { .. })) => self.start(current, now, out),
            Some((current, Stage::Started(speech))) if speech.sounding => {
                self.end(current, speech, now, out)
            }
            Some((current, Stage::Started(mut speech))) => {
                let (message, passes) = (current.message, speech.passes);
                out.extend(
                    self.passes
                        .contains_key(&message)
                        .then_some(Action::Play { message, passes }),
                );
                speech.sounding = true;
                self.current = Some((current, Stage::Started(speech)));
            }
        }
        out.push(Action::Remember);
        true
    }

    fn begin_waiting(&mut self, now: Mono, out: &mut Vec<Action>) {
        let Some(next) = self.waiting.take() else {
            return;
        };
        self.last_was_quake = next.is_quake();
        if now >= next.job.fresh_until {
            out.push(next.note(Phase::Dropped));
        } else if self.has_player && !next.audio_only {
            self.current = Some((next, Stage::Selecting { since: now }));
        } else {
            self.start(next, now, out);
        }
    }

    fn start(&mut self, next: Announcement, now: Mono, out: &mut Vec<Action>) {
        let sound_at = match self.awake_at.take() {
            Some(awake_at) => awake_at.max(now),
            None if next.audio_only => now,
            None => now + self.timing.lead_in,
        };
        let repeats = (next.is_quake() || next.message == Message::Drill) && !self.hurried;
        let pass = self.passes.get(&next.message).copied();
        let speech = Speech::plan(&self.timing, pass, repeats, next.arrival, now, sound_at);
        out.push(next.note(Phase::Started {
            length: speech.length(),
        }));
        self.current = Some((next, Stage::Started(speech)));
    }

    fn end(&mut self, current: Announcement, speech: Speech, now: Mono, out: &mut Vec<Action>) {
        out.extend(self.hurried.then_some(Action::StopAudio));
        self.resume_at = now + self.gap;
        if speech.carried || current.audio_only || !self.has_pa_start {
            return out.push(current.note(Phase::Ended));
        }
        out.push(current.note(Phase::NotCarried));
        // Nobody heard it, so it is said again for as long as its report is fresh.
        if current.is_quake() {
            self.make_way(out);
            self.queue(current, out);
        }
    }
}
