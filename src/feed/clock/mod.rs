//! The true time, as the feeds and the host testify to it. No I/O: `now` is passed in.

mod span;
#[cfg(test)]
mod tests;
mod witness;

use std::cmp::Reverse;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

pub use span::Span;
pub use witness::Evidence;
use witness::Witness;

use crate::rules::STALE_AFTER;
use crate::time::{Mono, Now};

/// Clocks that can be this close agree (JEITA item 3).
const TOLERANCE: SignedDuration = SignedDuration::from_secs(1);
/// A clock that puts a report this close to now takes it for live (rule 8).
const LIVE: SignedDuration = SignedDuration::from_secs(STALE_AFTER.as_secs() as i64);

#[derive(Clone, Debug)]
pub struct Clocks {
    feeds: Vec<Witness>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Assessment {
    /// How far the host is ahead of the true time.
    pub host_offset: Option<Span>,
    pub host_is_wrong: bool,
    /// Feeds that disagree with the true time, and how far each is ahead of it.
    pub dissenters: Vec<(usize, SignedDuration)>,
}

fn agree(one: Span, other: Span) -> bool {
    one.gap(other) <= TOLERANCE
}

fn host_time(now: Now) -> Span {
    Span::from(now.wall, Duration::ZERO)
}

impl Clocks {
    pub fn new(feeds: usize) -> Clocks {
        let feeds = vec![Witness::default(); feeds];
        Clocks { feeds }
    }

    pub fn observe(&mut self, feed: usize, evidence: Evidence, now: Mono) {
        if let Some(witness) = self.feeds.get_mut(feed) {
            witness.observe(evidence, now);
        }
    }

    fn times(&self, now: Mono) -> impl Iterator<Item = Span> {
        self.feeds.iter().filter_map(move |feed| feed.read(now))
    }

    fn feeds_agreeing(&self, time: Span, now: Mono) -> usize {
        self.times(now).filter(|other| agree(time, *other)).count()
    }

    /// The age of a report that `feed` has just brought. Negative when it lies in the future.
    ///
    /// The feeds' times with the most votes lead, and the host has a vote but cannot lead. Where
    /// they leave doubt, any time that takes the report for live decides.
    pub fn age(&self, feed: usize, issued: Timestamp, now: Now) -> SignedDuration {
        let host = host_time(now);
        let own = self.feeds.get(feed).and_then(|feed| feed.read(now.mono));
        let age_by = |time: Span| time.guess() - issued.as_duration();
        let votes = |time| self.feeds_agreeing(time, now.mono) + usize::from(agree(time, host));
        let most = self.times(now.mono).map(votes).max();
        let leaders = || self.times(now.mono).filter(|t| Some(votes(*t)) == most);

        let local = age_by(own.unwrap_or(host));
        let likeliest = match own {
            Some(own) if leaders().any(|leader| agree(leader, own)) => local,
            _ => leaders().map(age_by).min().unwrap_or(local),
        };
        if likeliest <= LIVE {
            return likeliest;
        }
        // One other feed, even with the host on its side, must not be able to silence this one.
        let led_by_one = leaders().all(|leader| self.feeds_agreeing(leader, now.mono) == 1);
        let doubts = leaders().map(age_by).chain(led_by_one.then_some(local));
        let live = doubts.filter(|age| age.abs() <= LIVE).min();
        live.unwrap_or(likeliest)
    }

    /// The host is wrong when more feeds prove it so than bear it out.
    pub fn assess(&self, now: Now) -> Assessment {
        let host = host_time(now);
        let (mut backers, accusers): (Vec<_>, Vec<_>) =
            self.times(now.mono).partition(|time| agree(*time, host));
        // Bounds so wide that they fit an accuser as well bear nobody out.
        backers.retain(|time| accusers.iter().all(|it| time.overlap(*it).is_none()));
        let host_is_wrong = accusers.len() > backers.len();
        let side = if host_is_wrong { accusers } else { backers };
        let merit = |time: &Span| (self.feeds_agreeing(*time, now.mono), Reverse(time.width()));
        let Some(truth) = side.into_iter().max_by_key(merit) else {
            return Assessment::default();
        };
        let dissent = |(feed, witness): (usize, &Witness)| {
            let time = witness.read(now.mono).filter(|time| !agree(*time, truth))?;
            Some((feed, time.minus(truth).middle()))
        };
        Assessment {
            host_offset: Some(host.minus(truth)),
            host_is_wrong,
            dissenters: self.feeds.iter().enumerate().filter_map(dissent).collect(),
        }
    }
}
