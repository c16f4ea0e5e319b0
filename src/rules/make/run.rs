//! One make: what is known about when the contact moved, and the limits that follow from it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::rules::{Answer, Between, Job, MakeRecord, Measured, Outcome, Step};
use crate::time::Mono;

// The margins are relative to the hold time; with `MAKE_AIM` they give the figures in brackets.
/// The shortest make (10 s).
const UNDER: Duration = Duration::from_millis(500);
/// The longest make (15 s).
pub const OVER: Duration = Duration::from_millis(4500);
/// The board's own timer (11 s).
const TIMER_OVER: Duration = Duration::from_millis(500);
/// The last moment to order the opening (13.5 s), which leaves time to repeat it twice.
const RELEASE_OVER: Duration = Duration::from_millis(3000);
/// A close that got no reply is repeated only this long: each may restart the board's timer.
const RESEND_WINDOW: Duration = Duration::from_millis(2500);
/// Readings that show a contact open for this long are not one bad reply.
const DROP_CERTAIN: Duration = Duration::from_millis(900);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub job: Job,
    pub hold: Duration,
    pub stage: Stage,
    /// We shortened it on purpose, so no length is required of it.
    #[serde(default)]
    pub shortened: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    Closing(Closing),
    Closed(Closed),
    /// `made` is `None` when the contact was never seen closed, and is opened only in case.
    Opening {
        made: Option<Closed>,
        since: Mono,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Closing {
    /// The first close that the board took and then denied. Its read-back may be what is broken.
    denied: Option<Mono>,
    /// The earliest that it can have closed, while we do not know whether it did.
    pub unsure_since: Option<Mono>,
    /// When the close now on its way was ordered. A restart has to assume that it arrived.
    pub ordered: Option<Mono>,
    check_next: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Closed {
    pub closed: Between,
    /// The last moment at which it was known to be closed.
    pub seen: Mono,
    /// The first reading since then that showed it open.
    pub seen_open: Option<Mono>,
}

impl Run {
    fn release_at(&self, closed: Between) -> Mono {
        let whole = closed.latest + self.hold;
        // When the close was confirmed late, spend the lower margin before the upper one.
        let just_whole = closed.latest + self.hold.saturating_sub(UNDER * 4 / 5);
        if just_whole > closed.earliest + self.hold + RELEASE_OVER {
            // No moment is sure to meet both limits, and an open contact beats one left closed.
            return self.blind_release(closed.earliest);
        }
        let preferred = just_whole.max(closed.earliest + self.hold + OVER / 3);
        whole.min(preferred)
    }

    /// A whole make after the last close that can have been sent (13 s).
    fn blind_release(&self, first_sent: Mono) -> Mono {
        first_sent + RESEND_WINDOW + self.hold
    }

    /// When this stage ends even if the board says nothing.
    pub fn stage_end(&self) -> Option<Mono> {
        match self.stage {
            Stage::Closing(closing) => Some(match closing.unsure_since.or(closing.denied) {
                Some(sent) => self.blind_release(sent),
                None => self.job.fresh_until,
            }),
            Stage::Closed(made) => Some(self.release_at(made.closed)),
            Stage::Opening { .. } => None,
        }
    }

    pub fn shorten(&mut self, hold: Duration) {
        self.shortened |= hold < self.hold;
        self.hold = self.hold.min(hold);
    }

    /// The contact dropped so early that the amplifier may not have taken the start.
    pub fn fell_short(&self, made: Closed) -> bool {
        made.seen_open
            .is_some_and(|open| open < made.closed.earliest + self.hold / 2)
    }

    pub fn has_surely_dropped(&self, made: Closed, now: Mono) -> bool {
        self.fell_short(made)
            && made
                .seen_open
                .is_some_and(|since| now - since >= DROP_CERTAIN)
    }

    /// A close in doubt for so long may have been a whole make on the board's timer.
    pub fn may_have_run_out(&self, now: Mono) -> bool {
        let Stage::Closing(Closing {
            unsure_since: Some(since),
            ..
        }) = self.stage
        else {
            return false;
        };
        now - since >= self.hold
    }

    pub fn is_untried(&self) -> bool {
        self.stage == Stage::Closing(Closing::default())
    }

    /// `outcome` is that of the order that opened it.
    pub fn record(self, contact: usize, made: Closed, outcome: Outcome) -> MakeRecord {
        let opened = match made.seen_open {
            Some(latest) => Between {
                earliest: made.seen,
                latest,
            },
            None => Between::of_opening(made.seen, outcome),
        };
        MakeRecord {
            contact,
            job: self.job,
            closed: made.closed,
            opened,
            measured: Measured::by(outcome.answer),
            required: (!self.shortened)
                .then_some((self.hold.saturating_sub(UNDER), self.hold + OVER)),
            disproved: false,
        }
    }
}

impl Closing {
    pub fn may_have_closed(&mut self, since: Mono) {
        self.unsure_since.get_or_insert(since);
        self.check_next = true;
    }

    pub fn next_step(
        &mut self,
        hold: Duration,
        fresh_until: Mono,
        now: Mono,
    ) -> (Step, Option<Mono>) {
        let resend_by = self.unsure_since.map(|since| since + RESEND_WINDOW);
        let send_by = resend_by.map_or(fresh_until, |by| by.min(fresh_until));
        if self.check_next || now >= send_by {
            return (Step::Check, None);
        }
        self.ordered = Some(now);
        let timer = hold + TIMER_OVER;
        (Step::Close { timer }, Some(send_by))
    }

    /// Returns when the contact closed, once that is known.
    pub fn on_outcome(&mut self, step: Step, outcome: Outcome) -> Option<Between> {
        self.ordered = None;
        self.check_next = false;
        let checked = step == Step::Check;
        match outcome.answer {
            Answer::Confirmed | Answer::Acknowledged | Answer::Unreadable => {
                let earliest = self.unsure_since.or(self.denied.filter(|_| checked));
                return Some(Between {
                    earliest: earliest.unwrap_or(outcome.began),
                    latest: outcome.ended,
                });
            }
            Answer::Unanswered if !checked => self.may_have_closed(outcome.began),
            Answer::Contradicted => {
                self.denied = self.denied.or(Some(outcome.began).filter(|_| !checked));
                self.unsure_since = None;
            }
            Answer::Unanswered | Answer::NotSent => {}
        }
        None
    }
}
