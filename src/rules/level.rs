//! Contacts that follow a state instead of a timed make: `pa-start`, `message-select`, `healthy`.

use std::time::Duration;

use super::order::RETRY;
use super::{Action, Between, ContactSet, Job, MakeRecord, Measured, Order, Outcome, Step};
use crate::time::Mono;

/// The board's timer outlasts a planned end by this much, so that it is only the backstop.
const TIMER_OVER: Duration = Duration::from_secs(1);
/// With no planned end, the contact opens this long after the host dies.
const DEAD_MAN_TIMER: Duration = Duration::from_secs(10);
const DEAD_MAN_REFRESH: Duration = Duration::from_secs(3);

/// What is wanted of the contacts.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Want {
    pub closed: ContactSet,
    pub until: Option<Mono>,
    /// With a job, the make is recorded.
    pub job: Option<Job>,
}

#[derive(Debug)]
pub struct Level {
    contact: usize,
    /// It drives all `message-select` contacts, of which `contact` is the first.
    selects: bool,
    want: Want,
    /// Since when the board has been as wanted.
    settled: Option<Mono>,
    in_flight: Option<Want>,
    next_order: Option<Mono>,
    failed: bool,
    closed: Option<(Job, Between)>,
    /// When it was last known to be closed.
    seen: Mono,
}

impl Level {
    /// Starts by opening, whatever an earlier process left behind.
    pub fn new(contact: usize, selects: bool) -> Level {
        Level {
            contact,
            selects,
            want: Want::default(),
            settled: None,
            in_flight: None,
            next_order: Some(Mono::default()),
            failed: false,
            closed: None,
            seen: Mono::default(),
        }
    }

    pub fn set(&mut self, want: Want) {
        if want != self.want {
            self.want = want;
            self.failed = false;
            self.unsettle();
        }
    }

    fn unsettle(&mut self) {
        self.settled = None;
        self.next_order = Some(Mono::default());
    }

    pub fn settled(&self) -> Option<Mono> {
        self.settled
    }

    /// As wanted, or at least tried.
    pub fn is_at_rest(&self) -> bool {
        self.settled.is_some() || self.failed
    }

    pub fn is_closed(&self, contact: usize) -> Option<bool> {
        self.settled.map(|_| self.want.closed.contains(contact))
    }

    /// The job whose make is yet to be recorded, unless the board has stopped answering.
    pub fn job(&self) -> Option<&Job> {
        self.closed
            .as_ref()
            .map(|(job, _)| job)
            .filter(|_| !self.failed)
    }

    pub fn deadline(&self) -> Option<Mono> {
        self.next_order.filter(|_| self.in_flight.is_none())
    }

    pub fn tick(&mut self, now: Mono, out: &mut Vec<Action>) {
        if self.deadline().is_none_or(|due| now < due) {
            return;
        }
        let (step, send_by) = match self.want.until {
            _ if self.selects => (Step::Select(self.want.closed), None),
            _ if self.want.closed.is_empty() => (Step::Open, None),
            Some(until) => (
                Step::Close {
                    timer: (until - now) + TIMER_OVER,
                },
                Some(until),
            ),
            None => (
                Step::Close {
                    timer: DEAD_MAN_TIMER,
                },
                None,
            ),
        };
        self.in_flight = Some(self.want.clone());
        let contact = self.contact;
        out.push(Action::Order(Order {
            contact,
            step,
            send_by,
        }));
    }

    /// Returns the record of the make, if this outcome ends one.
    pub fn on_outcome(&mut self, outcome: Outcome) -> Option<MakeRecord> {
        let ordered = self.in_flight.take()?;
        let done = outcome.answer.is_done();
        if ordered == self.want {
            let dead_man = !ordered.closed.is_empty() && ordered.until.is_none();
            self.failed = !done;
            self.settled = done.then(|| self.settled.unwrap_or(outcome.ended));
            self.next_order = match done {
                true => dead_man.then(|| outcome.began + DEAD_MAN_REFRESH),
                false => Some(outcome.ended + RETRY),
            };
        }
        done.then(|| self.record(ordered, outcome))?
    }

    fn record(&mut self, ordered: Want, outcome: Outcome) -> Option<MakeRecord> {
        let edge = Between {
            earliest: outcome.began,
            latest: outcome.ended,
        };
        if !ordered.closed.is_empty() {
            let closed = self.closed.as_ref().map_or(edge, |(_, closed)| *closed);
            (self.closed, self.seen) = (ordered.job.map(|job| (job, closed)), outcome.ended);
            return None;
        }
        let (job, closed) = self.closed.take()?;
        Some(MakeRecord {
            contact: self.contact,
            job,
            closed,
            opened: Between::of_opening(self.seen, outcome),
            measured: Measured::by(outcome.answer),
            required: None,
            disproved: false,
        })
    }

    pub fn on_seen(&mut self, contact: usize, closed: bool, at: Mono) {
        self.seen = if closed { at } else { self.seen };
        if self.is_closed(contact) == Some(!closed) {
            self.unsettle();
        }
    }
}
