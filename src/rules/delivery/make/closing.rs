//! Getting a contact closed, and finding out when that happened.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::rules::{Answer, Between, Outcome, Step};
use crate::time::Mono;

/// A close that got no reply is repeated only this long: each may restart the board's timer.
pub const RESEND_WINDOW: Duration = Duration::from_millis(2500);
/// By then the last of those closes has had its outcome, on a slow board too.
const LAST_CLOSE_OVER: Duration = Duration::from_secs(4);
/// After this many, it is the board's habit and not a slow read-back or a lost write.
pub const TRIES: u8 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Closing {
    /// The first close that the board took and then denied. Its read-back may be what is broken.
    denied: Option<Mono>,
    /// The earliest that it can have closed, while we do not know whether it did.
    pub unsure_since: Option<Mono>,
    /// When the close now on its way was ordered. A restart has to assume that it arrived.
    pub ordered: Option<Mono>,
    check_next: bool,
    #[serde(default)]
    denials: u8,
    /// The latest reply was a denial, so the board is there.
    #[serde(default)]
    just_denied: bool,
    /// The board reads closed whatever it is told, so it is sent this many more closes to be sure.
    #[serde(default)]
    spare_closes: u8,
}

impl Closing {
    pub fn on_board_that_reads_closed() -> Closing {
        Closing {
            spare_closes: TRIES - 1,
            ..Closing::default()
        }
    }

    /// From when the make is timed if nothing confirms it. `None` while it cannot have closed.
    pub fn timed_from(&self) -> Option<Mono> {
        match self.is_denied() {
            true => self.denied,
            false => self.unsure_since.or(self.denied).or(self.ordered),
        }
    }

    pub fn is_denied(&self) -> bool {
        self.denials >= TRIES
    }

    /// The board is there and keeps saying no: either it has made already, or it never will.
    pub fn is_hopeless(&self) -> bool {
        self.is_denied() && self.just_denied
    }

    pub fn may_have_closed(&mut self, since: Mono) {
        self.unsure_since.get_or_insert(since);
        self.check_next = true;
    }

    pub fn next_step(&mut self, timer: Duration, last: Mono, now: Mono) -> (Step, Option<Mono>) {
        // A slow board must be free again when the opening is due.
        let last = self.denied.map_or(last, |first| last.min(first + timer));
        let resend_by = self.unsure_since.map(|since| since + RESEND_WINDOW);
        let send_by = resend_by.map_or(last, |by| by.min(last));
        if self.check_next || now >= send_by {
            return (Step::Check, None);
        }
        self.ordered = Some(now);
        (Step::Close { timer }, Some(send_by))
    }

    /// Returns when the contact closed, once that is known.
    pub fn on_outcome(&mut self, step: Step, outcome: Outcome) -> Option<Between> {
        self.ordered = None;
        let checked = step == Step::Check;
        // A check straight after a close that got no reply speaks for that close.
        let follows_close = std::mem::take(&mut self.check_next)
            && self
                .unsure_since
                .is_some_and(|since| outcome.began - since <= LAST_CLOSE_OVER);
        if outcome.answer != Answer::Unanswered || checked {
            self.just_denied = outcome.answer == Answer::Contradicted;
        }
        match outcome.answer {
            Answer::Confirmed if self.spare_closes > 0 && (!checked || follows_close) => {
                self.spare_closes -= 1;
                self.unsure_since.get_or_insert(outcome.began);
            }
            // It was away for every close so far, so they begin again.
            Answer::Confirmed if self.spare_closes == TRIES - 1 => self.unsure_since = None,
            // It has echoed closes before, and then read open.
            Answer::Acknowledged if self.is_denied() => {}
            Answer::Confirmed | Answer::Acknowledged | Answer::Unreadable => {
                let is_new = !checked && outcome.answer == Answer::Confirmed;
                let denied = self.denied.filter(|_| !is_new).map(|first| {
                    // This close gets its whole time, if the denied one would still end in time.
                    match outcome.ended - first <= LAST_CLOSE_OVER {
                        true => first.max(outcome.ended - RESEND_WINDOW),
                        false => first,
                    }
                });
                let earliest = self.unsure_since.or(denied);
                return Some(Between {
                    earliest: earliest.unwrap_or(outcome.began),
                    latest: outcome.ended,
                });
            }
            Answer::Unanswered if !checked => self.may_have_closed(outcome.began),
            Answer::Contradicted => {
                let unsure = self.unsure_since.take();
                if !checked || follows_close {
                    self.denied = self.denied.or(unsure).or(Some(outcome.began));
                    self.denials = self.denials.saturating_add(1);
                }
            }
            Answer::Unanswered | Answer::NotSent => {}
        }
        None
    }
}
