//! Whether a feed is up, given what its sockets have heard and lost. No I/O.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::flood::NOTICE_EVERY;
use super::watch::SILENCE_MAX;
use crate::text::Text;
use crate::time::{Mono, Now};

/// A socket that has reported nothing for this long is down, even if its thread has not said so.
const UNREPORTED_MAX: Duration = SILENCE_MAX.saturating_add(Duration::from_secs(2));
/// Long enough to bridge two notices of one flood.
const FLOOD_REMEMBERED: Duration = NOTICE_EVERY.saturating_mul(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FeedState {
    /// The first attempt has not ended yet.
    Connecting,
    Up,
    Down,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outage {
    pub from: Timestamp,
    pub length: Duration,
    pub cause: Text,
}

#[derive(Clone, Debug)]
enum Socket {
    Connecting,
    Up { heard: Mono },
    Lost(Text),
}

#[derive(Clone, Debug)]
pub struct Standing {
    sockets: Vec<Socket>,
    /// Of being up, or of not being up.
    since: Now,
    /// What began the present outage.
    first_cause: Option<Text>,
    last_heard: Option<Now>,
    flooded: Option<Mono>,
    pub round_trip: Option<Duration>,
    pub report_age: Option<SignedDuration>,
}

impl Standing {
    pub fn new(sockets: usize, now: Now) -> Standing {
        Standing {
            sockets: vec![Socket::Connecting; sockets],
            since: now,
            first_cause: None,
            last_heard: None,
            flooded: None,
            round_trip: None,
            report_age: None,
        }
    }

    /// A sign of life. Gives the outage that it ends, if any.
    pub fn heard(&mut self, socket: usize, now: Now) -> Option<Outage> {
        let was_up = self.is_connected();
        *self.sockets.get_mut(socket)? = Socket::Up { heard: now.mono };
        self.last_heard = Some(now);
        if was_up {
            return None;
        }
        let began = std::mem::replace(&mut self.since, now).mono;
        Some(Outage {
            from: now.wall_at(began),
            length: now.mono - began,
            cause: self.first_cause.take()?,
        })
    }

    /// A connection or an attempt has failed. After `silence`, the outage dates from the last
    /// sign of life.
    pub fn lost(&mut self, socket: usize, cause: Text, silence: bool, now: Now) {
        let was_up = self.is_connected();
        if let Some(socket) = self.sockets.get_mut(socket) {
            *socket = Socket::Lost(cause.clone());
        }
        if self.is_connected() {
            return;
        }
        if was_up {
            self.since = self.last_heard.filter(|_| silence).unwrap_or(now);
        }
        // While the other socket's first attempt may yet succeed, there is no outage.
        if was_up || !self.is_connecting() {
            self.first_cause.get_or_insert(cause);
        }
    }

    pub fn flooded(&mut self, now: Mono) {
        self.flooded = Some(now);
    }

    pub fn is_flooding(&self, now: Mono) -> bool {
        self.flooded.is_some_and(|at| now - at < FLOOD_REMEMBERED)
    }

    pub fn is_lost(&self, socket: usize) -> bool {
        matches!(self.sockets.get(socket), Some(Socket::Lost(_)))
    }

    fn is_connected(&self) -> bool {
        self.sockets.iter().any(|s| matches!(s, Socket::Up { .. }))
    }

    fn is_connecting(&self) -> bool {
        self.sockets.iter().any(|s| matches!(s, Socket::Connecting))
    }

    pub fn sockets_up(&self, now: Mono) -> usize {
        let up = |s: &&Socket| matches!(s, Socket::Up { heard } if now - *heard < UNREPORTED_MAX);
        self.sockets.iter().filter(up).count()
    }

    pub fn state(&self, now: Mono) -> FeedState {
        if self.sockets_up(now) > 0 {
            FeedState::Up
        } else if self.last_heard.is_none() && self.is_connecting() {
            FeedState::Connecting
        } else {
            FeedState::Down
        }
    }

    pub fn since(&self, now: Mono) -> Timestamp {
        let stalled = self.is_connected() && self.sockets_up(now) == 0;
        let since = self.last_heard.filter(|_| stalled);
        since.unwrap_or(self.since).wall
    }

    pub fn last_heard(&self) -> Option<Timestamp> {
        self.last_heard.map(|heard| heard.wall)
    }

    /// Why a socket's latest attempt failed, if one is lost.
    pub fn trouble(&self) -> Option<&Text> {
        self.sockets.iter().find_map(|socket| match socket {
            Socket::Lost(cause) => Some(cause),
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(second: u64) -> Now {
        let elapsed = Duration::from_secs(second);
        Now {
            mono: Mono::default() + elapsed,
            wall: Timestamp::UNIX_EPOCH + elapsed,
        }
    }

    fn cause(word: &str) -> Text {
        text!("{word}", "{word}")
    }

    #[test]
    fn an_outage_runs_from_the_last_sign_of_life_and_keeps_its_first_cause() {
        let mut standing = Standing::new(1, at(0));
        assert_eq!(standing.state(at(0).mono), FeedState::Connecting);
        assert_eq!(standing.heard(0, at(1)), None);
        standing.lost(0, cause("silent"), true, at(13));
        standing.lost(0, cause("refused"), false, at(14));
        assert_eq!(standing.state(at(14).mono), FeedState::Down);
        assert_eq!(standing.trouble(), Some(&cause("refused")));
        let outage = Outage {
            from: at(1).wall,
            length: Duration::from_secs(29),
            cause: cause("silent"),
        };
        assert_eq!(standing.heard(0, at(30)), Some(outage));
        assert_eq!(standing.heard(0, at(31)), None);
    }

    #[test]
    fn a_feed_is_out_only_while_both_its_sockets_are() {
        let mut standing = Standing::new(2, at(0));
        standing.lost(1, cause("full"), false, at(1));
        assert_eq!(standing.heard(0, at(2)), None);
        assert_eq!(standing.heard(1, at(3)), None);
        standing.lost(0, cause("restart"), false, at(4));
        assert_eq!(standing.state(at(4).mono), FeedState::Up);
        standing.lost(1, cause("reset"), false, at(5));
        let outage = standing.heard(0, at(7)).unwrap();
        assert_eq!((outage.from, outage.cause), (at(5).wall, cause("reset")));
    }

    #[test]
    fn a_feed_whose_thread_is_stuck_does_not_look_alive() {
        let mut standing = Standing::new(1, at(0));
        standing.heard(0, at(1));
        standing.heard(0, at(2));
        assert_eq!(standing.state(at(14).mono), FeedState::Up);
        assert_eq!(standing.state(at(16).mono), FeedState::Down);
        assert_eq!(standing.since(at(16).mono), at(2).wall);
    }
}
