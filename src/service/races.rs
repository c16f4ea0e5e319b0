//! Which feed brought each quake first, and by how much.

use std::collections::VecDeque;
use std::time::Duration;

use crate::feed::Arrival;
use crate::rules::{Decision, Reason};
use crate::telegram::{Kind, Report};
use crate::time::Mono;

const RACES_MAX: usize = 64;

/// A feed's first report of a quake, against the first from any feed.
pub struct Finish {
    pub winner: usize,
    pub behind: Duration,
    /// The race is among reports that call for a broadcast here, not among any of the quake.
    pub for_broadcast: bool,
}

struct Race {
    event_id: String,
    for_broadcast: bool,
    won_at: Mono,
    feeds: Vec<usize>,
}

#[derive(Default)]
pub struct Races(VecDeque<Race>);

impl Races {
    pub fn note(
        &mut self,
        report: &Report,
        arrival: &Arrival,
        decision: &Decision,
    ) -> Option<Finish> {
        if report.kind != Kind::Eew || matches!(decision.reason, Reason::Stale { .. }) {
            return None;
        }
        let for_broadcast = decision.broadcast || decision.reason == Reason::AlreadyFired;
        let same =
            |race: &Race| race.event_id == report.event_id && race.for_broadcast == for_broadcast;
        let at = self.0.iter().position(same).unwrap_or_else(|| {
            let (event_id, won_at) = (report.event_id.clone(), arrival.received.mono);
            self.0.truncate(RACES_MAX - 1);
            self.0.push_front(Race {
                event_id,
                for_broadcast,
                won_at,
                feeds: Vec::new(),
            });
            0
        });
        let race = &mut self.0[at];
        if race.feeds.contains(&arrival.feed) {
            return None;
        }
        race.feeds.push(arrival.feed);
        Some(Finish {
            winner: race.feeds[0],
            behind: arrival.received.mono - race.won_at,
            for_broadcast,
        })
    }
}
