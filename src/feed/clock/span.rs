//! Times that are known only within bounds.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use crate::time::Mono;

/// The monotonic clock is taken to drift by at most one part in this many: 100 ppm.
const DRIFT_ONE_IN: u32 = 10_000;
/// Bounds further apart than this are read near their early end, where reports look younger.
const GUESS_MARGIN_MAX: SignedDuration = SignedDuration::from_secs(1);

/// A time since the epoch, or a difference of two, that lies between two bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub earliest: SignedDuration,
    pub latest: SignedDuration,
}

pub fn signed(length: Duration) -> SignedDuration {
    SignedDuration::try_from(length).unwrap_or(SignedDuration::MAX)
}

impl Span {
    pub fn from(start: Timestamp, width: Duration) -> Span {
        Span {
            earliest: start.as_duration(),
            latest: start.as_duration().saturating_add(signed(width)),
        }
    }

    pub fn width(self) -> SignedDuration {
        self.latest - self.earliest
    }

    pub fn middle(self) -> SignedDuration {
        self.earliest + self.width() / 2
    }

    pub fn guess(self) -> SignedDuration {
        self.middle().min(self.earliest + GUESS_MARGIN_MAX)
    }

    /// The least by which the two can differ: zero when they overlap.
    pub fn gap(self, other: Span) -> SignedDuration {
        let apart = self.earliest.max(other.earliest) - self.latest.min(other.latest);
        apart.max(SignedDuration::ZERO)
    }

    pub fn overlap(self, other: Span) -> Option<Span> {
        self.gap(other).is_zero().then(|| Span {
            earliest: self.earliest.max(other.earliest),
            latest: self.latest.min(other.latest),
        })
    }

    pub fn minus(self, other: Span) -> Span {
        Span {
            earliest: self.earliest - other.latest,
            latest: self.latest - other.earliest,
        }
    }
}

/// What a remote clock showed at one moment of the monotonic clock.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub span: Span,
    pub at: Mono,
}

impl Anchor {
    pub fn read(self, now: Mono) -> Span {
        let elapsed = signed(now - self.at) - signed(self.at - now);
        let drift = signed(elapsed.unsigned_abs() / DRIFT_ONE_IN);
        Span {
            earliest: self.span.earliest + elapsed - drift,
            latest: self.span.latest + elapsed + drift,
        }
    }
}
