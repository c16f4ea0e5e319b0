//! One contact: the machine that drives it, and the evidence that it obeys.

use serde::{Deserialize, Serialize};

use super::level::Level;
use super::loop_back::LoopBack;
use super::make::{MAKE_AIM, Make};
use super::{Action, Answer, Between, InputRole, Job, Note, Outcome, Role, Settings, Step};
use crate::time::Mono;

/// A board may be slow to show a change, so one contrary read-back is not yet a fault.
const CONTRADICTIONS_MAX: u8 = 3;

/// Why a contact cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// Its time is up, and it has not read back open.
    NotOpening,
    /// The board accepts a close, and reads back open.
    NotClosing,
    Welded,
    Dead,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ContactState {
    Open,
    Closed,
    Unknown,
}

#[derive(Debug)]
pub enum Drive {
    Make(Make),
    Level(Level),
    /// A `message-select` contact, set together with the one at this index.
    With(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Sweep {
    Undecided,
    At(Mono),
    Done,
}

#[derive(Debug)]
pub struct Contact {
    pub drive: Drive,
    pub loop_back: Option<LoopBack>,
    sweep: Sweep,
    failed_closes: u8,
    failed_opens: u8,
}

impl Contact {
    pub fn new(index: usize, settings: &Settings) -> Contact {
        let make = |hold| Drive::Make(Make::new(index, hold, settings.gap));
        let mut roles = settings.contacts.iter().map(|(_, role)| role);
        let first_select = roles.position(|role| matches!(role, Role::MessageSelect(_)));
        let drive = match &settings.contacts[index].1 {
            Role::EmergencyStart => make(MAKE_AIM),
            Role::Lamp(trigger) | Role::Machine(trigger) => make(trigger.hold),
            Role::Drill { hold } => make(*hold),
            Role::PaStart | Role::Healthy => Drive::Level(Level::new(index, false)),
            Role::MessageSelect(_) => match first_select {
                Some(first) if first != index => Drive::With(first),
                _ => Drive::Level(Level::new(index, true)),
            },
        };
        let mut inputs = settings.inputs.iter();
        let looped = inputs.any(|(_, role)| *role == InputRole::LoopBack(index));
        Contact {
            drive,
            loop_back: looped.then(LoopBack::default),
            sweep: Sweep::Undecided,
            failed_closes: 0,
            failed_opens: 0,
        }
    }

    pub fn make(&self) -> Option<&Make> {
        match &self.drive {
            Drive::Make(make) => Some(make),
            _ => None,
        }
    }

    pub fn make_mut(&mut self) -> Option<&mut Make> {
        match &mut self.drive {
            Drive::Make(make) => Some(make),
            _ => None,
        }
    }

    pub fn level(&self) -> Option<&Level> {
        match &self.drive {
            Drive::Level(level) => Some(level),
            _ => None,
        }
    }

    /// Everything that is running, waiting, or yet to be recorded.
    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        let held = self.loop_back.as_ref().and_then(LoopBack::held);
        let makes = self.make().into_iter().flat_map(Make::jobs);
        makes
            .chain(self.level().and_then(Level::job))
            .chain(held.map(|record| &record.job))
    }

    pub fn refuses_to_close(&self) -> bool {
        self.failed_closes >= CONTRADICTIONS_MAX
    }

    /// A restart is no repair.
    pub fn resume_refusing(&mut self) {
        self.failed_closes = CONTRADICTIONS_MAX;
    }

    pub fn trouble(&self, now: Mono) -> Option<Trouble> {
        let stuck = self.make().and_then(|make| make.trouble(now));
        stuck
            .or((self.failed_opens >= CONTRADICTIONS_MAX).then_some(Trouble::NotOpening))
            .or(self.refuses_to_close().then_some(Trouble::NotClosing))
            .or(self.loop_back.as_ref().and_then(LoopBack::trouble))
    }

    pub fn deadline(&self) -> Option<Mono> {
        let drive = match &self.drive {
            Drive::Make(make) => make.deadline(),
            Drive::Level(level) => level.deadline(),
            Drive::With(_) => None,
        };
        let sweep = match self.sweep {
            Sweep::At(at) => Some(at),
            _ => None,
        };
        let held = self.loop_back.as_ref().and_then(LoopBack::deadline);
        [drive, sweep, held].into_iter().flatten().min()
    }

    pub fn tick(&mut self, now: Mono, out: &mut Vec<Action>) {
        let sweep = matches!(self.sweep, Sweep::At(at) if now >= at);
        if sweep {
            self.sweep = Sweep::Done;
        }
        match &mut self.drive {
            Drive::Make(make) => {
                make.tick(now, out);
                if sweep {
                    make.sweep(out);
                }
            }
            Drive::Level(level) => level.tick(now, out),
            Drive::With(_) => {}
        }
        let record = self.loop_back.as_mut().and_then(|input| input.release(now));
        out.extend(record.map(|record| Action::Note(Note::Make(record))));
    }

    pub fn on_outcome(&mut self, step: Step, outcome: Outcome, out: &mut Vec<Action>) {
        let refused_before = self.refuses_to_close();
        let failures = match step {
            Step::Open => &mut self.failed_opens,
            Step::Select(closed) if closed.is_empty() => &mut self.failed_opens,
            _ => &mut self.failed_closes,
        };
        match outcome.answer {
            Answer::Confirmed => *failures = 0,
            Answer::Contradicted => *failures = failures.saturating_add(1),
            _ => {}
        }
        out.extend((self.refuses_to_close() != refused_before).then_some(Action::Remember));
        if self.sweep == Sweep::Done && !outcome.answer.is_done() {
            self.sweep = Sweep::Undecided;
        }
        let mut record = match &mut self.drive {
            Drive::Make(make) => make.on_outcome(outcome, out),
            Drive::Level(level) => level.on_outcome(outcome),
            Drive::With(_) => None,
        };
        if let Some(loop_back) = &mut self.loop_back {
            record = record.and_then(|record| loop_back.hold(record));
        }
        out.extend(record.map(|record| Action::Note(Note::Make(record))));
    }

    /// `closed` is `None` from a board that is there but has no read-back.
    pub fn on_seen(
        &mut self,
        index: usize,
        closed: Option<bool>,
        during: Between,
        out: &mut Vec<Action>,
    ) {
        match (&mut self.drive, closed) {
            (Drive::Make(make), Some(closed)) => make.on_seen(closed, during, out),
            // Should it be closed, it gets the same whole make as one that is found closed.
            (Drive::Make(_), None) if self.sweep == Sweep::Undecided => {
                self.sweep = Sweep::At(during.latest + MAKE_AIM);
            }
            (Drive::Level(level), Some(closed)) => level.on_seen(index, closed, during.earliest),
            _ => {}
        }
    }
}
