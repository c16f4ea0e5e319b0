//! Rules 1 and 5 for one contact: a whole make, a gap, and one more for all that waited.

mod run;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::order::RETRY;
use super::{Action, Answer, Between, Job, MakeRecord, Mode, Note, Order, Outcome, Step, Trouble};
use crate::time::Mono;
use run::{Closed, Closing, OVER, Run, Stage};

/// As near to 10 s as leaves a margin, since the lower tolerance is zero.
pub const MAKE_AIM: Duration = Duration::from_millis(10_500);

/// An opening that takes longer than this is a fault.
const OPENING_PATIENCE: Duration = Duration::from_secs(1);

/// The part of a [`Make`] that outlives the process.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MakeState {
    run: Option<Run>,
    waiting: Option<Job>,
    /// No order before this: the end of the gap, or of the pause before a retry.
    resume_at: Mono,
}

#[derive(Debug)]
pub struct Make {
    contact: usize,
    hold: Duration,
    gap: Duration,
    state: MakeState,
    in_flight: Option<Step>,
}

impl MakeState {
    pub fn may_be_closed(&self) -> bool {
        self.run.as_ref().is_some_and(|run| !run.is_untried())
    }

    /// The jobs for which no close has been sent.
    pub fn into_unstarted(self) -> impl Iterator<Item = Job> {
        let untried = self.run.filter(Run::is_untried).map(|run| run.job);
        untried.into_iter().chain(self.waiting)
    }
}

impl Make {
    pub fn new(contact: usize, hold: Duration, gap: Duration) -> Make {
        Make {
            contact,
            hold,
            gap,
            state: MakeState::default(),
            in_flight: None,
        }
    }

    pub fn state(&self) -> &MakeState {
        &self.state
    }

    /// Carries on from an earlier process on the same boot.
    pub fn resume(&mut self, state: MakeState) {
        self.state = state;
        if let Some(Stage::Closing(closing)) = self.state.run.as_mut().map(|run| &mut run.stage)
            && let Some(ordered) = closing.ordered.take()
        {
            closing.may_have_closed(ordered);
        }
    }

    /// After a reboot the stored times mean nothing, but a make begun before it must be over.
    pub fn resume_after_reboot(&mut self, mut state: MakeState, now: Mono) {
        let long_ago = Mono::default();
        if let Some(run) = state.run.as_mut().filter(|run| !run.is_untried()) {
            let closed = Between {
                earliest: long_ago,
                latest: now,
            };
            let was_made = matches!(
                run.stage,
                Stage::Closed(_) | Stage::Opening { made: Some(_), .. }
            );
            let made = was_made.then_some(Closed {
                closed,
                seen: long_ago,
                seen_open: None,
            });
            run.stage = Stage::Opening { made, since: now };
        }
        self.state = MakeState {
            resume_at: long_ago,
            ..state
        };
        self.jobs_mut().for_each(|job| job.fresh_until = long_ago);
    }

    fn jobs_mut(&mut self) -> impl Iterator<Item = &mut Job> {
        let running = self.state.run.as_mut().map(|run| &mut run.job);
        running.into_iter().chain(&mut self.state.waiting)
    }

    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        let running = self.state.run.as_ref().map(|run| &run.job);
        running.into_iter().chain(&self.state.waiting)
    }

    /// Whether the relay is closed, or `None` while it is changing or in doubt.
    pub fn is_closed(&self) -> Option<bool> {
        match self.state.run.as_ref().map(|run| run.stage) {
            None => Some(false),
            Some(Stage::Closed(made)) if made.seen_open.is_none() => Some(true),
            Some(_) => None,
        }
    }

    pub fn trouble(&self, now: Mono) -> Option<Trouble> {
        match self.state.run.as_ref()?.stage {
            Stage::Opening { since, .. } if now - since > OPENING_PATIENCE => {
                Some(Trouble::NotOpening)
            }
            _ => None,
        }
    }

    pub fn request(&mut self, mut job: Job, now: Mono) {
        let busy_for = self
            .state
            .run
            .as_ref()
            .map(|run| run.hold + OVER + self.gap);
        job.outlast(self.state.resume_at.max(now) + busy_for.unwrap_or_default());
        self.queue(job);
    }

    fn queue(&mut self, job: Job) {
        match &mut self.state.waiting {
            Some(waiting) => waiting.absorb(job),
            None => self.state.waiting = Some(job),
        }
    }

    pub fn refresh(&mut self, newer: &Job) {
        self.jobs_mut().for_each(|job| job.refresh(newer));
    }

    /// Rule 7: exercises that have not begun make way. One that has is finished, unless `cut`.
    pub fn yield_to_warning(&mut self, cut: bool) {
        self.state.waiting.take_if(|job| job.mode != Mode::Real);
        let exercise = self
            .state
            .run
            .as_mut()
            .filter(|run| run.job.mode != Mode::Real);
        if let Some(run) = exercise {
            run.job.fresh_until = Mono::default();
            if cut {
                run.shorten(Duration::ZERO);
            }
        }
    }

    /// Before the service stops, a long hold is shortened to an ordinary make.
    pub fn hurry(&mut self) {
        self.hold = self.hold.min(MAKE_AIM);
        if let Some(run) = &mut self.state.run {
            run.shorten(MAKE_AIM);
        }
    }

    pub fn deadline(&self) -> Option<Mono> {
        if self.in_flight.is_some() {
            return None;
        }
        match &self.state.run {
            Some(run) if matches!(run.stage, Stage::Closed(_)) => run.stage_end(),
            Some(_) => Some(self.state.resume_at),
            None => self.state.waiting.as_ref().map(|_| self.state.resume_at),
        }
    }

    pub fn tick(&mut self, now: Mono, out: &mut Vec<Action>) {
        if self.deadline().is_none_or(|due| now < due) {
            return;
        }
        self.end_stage_if_due(now, out);
        if self.state.run.is_none() {
            self.begin_waiting(now, out);
        }
        let Some(run) = &mut self.state.run else {
            return;
        };
        let (step, send_by) = match &mut run.stage {
            Stage::Closing(closing) => closing.next_step(run.hold, run.job.fresh_until, now),
            _ => (Step::Open, None),
        };
        self.in_flight = Some(step);
        let contact = self.contact;
        out.push(Action::Order(Order {
            contact,
            step,
            send_by,
        }));
        if matches!(step, Step::Close { .. }) {
            out.push(Action::Remember);
        }
    }

    fn end_stage_if_due(&mut self, now: Mono, out: &mut Vec<Action>) {
        let Some(run) = &mut self.state.run else {
            return;
        };
        if run.stage_end().is_none_or(|end| now < end) {
            return;
        }
        out.push(Action::Remember);
        if run.is_untried() {
            let (contact, job) = (self.contact, run.job.clone());
            out.push(Action::Note(Note::Missed { contact, job }));
            self.state.run = None;
            return;
        }
        let made = match run.stage {
            Stage::Closed(made) => Some(made),
            _ => None,
        };
        run.stage = Stage::Opening { made, since: now };
    }

    fn begin_waiting(&mut self, now: Mono, out: &mut Vec<Action>) {
        let Some(job) = self.state.waiting.take() else {
            return;
        };
        if now >= job.fresh_until {
            let contact = self.contact;
            out.extend([
                Action::Note(Note::Missed { contact, job }),
                Action::Remember,
            ]);
            return;
        }
        // A technician should not have to wait out a lamp's long hold.
        let hold = match job.mode {
            Mode::Test => self.hold.min(MAKE_AIM),
            _ => self.hold,
        };
        let stage = Stage::Closing(Closing::default());
        self.state.run = Some(Run {
            job,
            hold,
            stage,
            shortened: false,
        });
    }

    /// Returns the record of the make, if this outcome ends one.
    pub fn on_outcome(&mut self, outcome: Outcome, out: &mut Vec<Action>) -> Option<MakeRecord> {
        let step = self.in_flight.take()?;
        let run = self.state.run.as_mut()?;
        self.state.resume_at = outcome.ended + RETRY;
        let ran_out = outcome.answer == Answer::Contradicted && run.may_have_run_out(outcome.ended);
        match &mut run.stage {
            Stage::Closing(_) if ran_out => self.finish(None, outcome, out),
            Stage::Closing(closing) => {
                if let Some(closed) = closing.on_outcome(step, outcome) {
                    run.stage = Stage::Closed(Closed {
                        closed,
                        seen: closed.latest,
                        seen_open: None,
                    });
                } else if run.is_untried()
                    && let Some(waiting) = self.state.waiting.take()
                {
                    // The contact is still open, so this job is waiting just as the others are.
                    run.job.absorb(waiting);
                }
                out.push(Action::Remember);
                None
            }
            &mut Stage::Opening { made, .. } if outcome.answer.is_done() => {
                self.finish(made, outcome, out)
            }
            _ => None,
        }
    }

    fn finish(
        &mut self,
        made: Option<Closed>,
        outcome: Outcome,
        out: &mut Vec<Action>,
    ) -> Option<MakeRecord> {
        let (contact, run) = (self.contact, self.state.run.take()?);
        self.state.resume_at = outcome.ended + self.gap;
        // It may not have started anything, and broadcasting beats silence: once more, if fresh.
        if made.is_none_or(|made| run.fell_short(made)) && !run.job.is_repeat {
            self.queue(Job {
                is_repeat: true,
                ..run.job.clone()
            });
        }
        out.push(Action::Remember);
        if made.is_none() {
            out.push(Action::Note(Note::Unconfirmed {
                contact,
                job: run.job.clone(),
            }));
        }
        Some(run.record(contact, made?, outcome))
    }

    /// A poll's reading, taken `during` that time.
    pub fn on_seen(&mut self, closed: bool, during: Between, out: &mut Vec<Action>) {
        let Some(run) = &mut self.state.run else {
            if closed {
                out.push(Action::Note(Note::FoundClosed {
                    contact: self.contact,
                }));
                self.adopt(during, out);
            }
            return;
        };
        if let Stage::Closed(made)
        | Stage::Opening {
            made: Some(made), ..
        } = &mut run.stage
        {
            match closed {
                true => (made.seen, made.seen_open) = (during.earliest, None),
                false => made.seen_open = made.seen_open.or(Some(during.latest)),
            }
        }
        if let Stage::Closed(made) = run.stage
            && run.has_surely_dropped(made, during.earliest)
        {
            run.stage = Stage::Opening {
                made: Some(made),
                since: during.latest,
            };
        }
    }

    /// Treats a contact that we did not close as a make that has just begun.
    fn adopt(&mut self, closed: Between, out: &mut Vec<Action>) {
        let job = Job {
            mode: Mode::Real,
            event_ids: Vec::new(),
            fresh_until: closed.latest,
            is_repeat: true,
        };
        let stage = Stage::Closed(Closed {
            closed,
            seen: closed.latest,
            seen_open: None,
        });
        self.state.run = Some(Run {
            job,
            hold: self.hold,
            stage,
            shortened: false,
        });
        if let Some(waiting) = &mut self.state.waiting {
            waiting.outlast(closed.latest + self.hold + self.gap);
        }
        out.push(Action::Remember);
    }

    /// Opens a contact that cannot be read back, in case an earlier process left it closed.
    pub fn sweep(&mut self, out: &mut Vec<Action>) {
        if self.jobs().next().is_none() {
            let (contact, step) = (self.contact, Step::Open);
            self.in_flight = Some(step);
            out.push(Action::Order(Order {
                contact,
                step,
                send_by: None,
            }));
        }
    }
}
