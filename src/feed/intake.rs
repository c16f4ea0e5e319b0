//! From one feed's messages to the service's queue: parsing, limits and the report's age.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use jiff::SignedDuration;
use tokio::sync::mpsc;

use super::clock::{Clocks, Evidence};
use super::flood::{FloodLimit, Lane};
use super::protocol::Envelope;
use super::standing::{Outage, Standing};
use super::{Arrival, FeedEvent, lock};
use crate::telegram::{self, Area, Kind, Status, Telegram};
use crate::text::Text;
use crate::time::{Mono, Now};

/// How much of an oversized message goes to the journal.
const OVERSIZED_BYTES_KEPT: usize = 64 << 10;
const COPIES_AWAITED_MAX: usize = 256;

pub struct Intake {
    pub feed: usize,
    pub area: Area,
    pub standing: Arc<Mutex<Standing>>,
    pub clocks: Arc<Mutex<Clocks>>,
    pub events: mpsc::Sender<FeedEvent>,
    pub flood: Mutex<FloodLimit>,
    /// Reports passed on, by identity and socket, whose copy on the other socket is yet to come.
    pub passed_on: Mutex<VecDeque<(u64, usize)>>,
}

impl Intake {
    pub fn observe(&self, evidence: Evidence) {
        lock(&self.clocks).observe(self.feed, evidence, Mono::now());
    }

    /// A full queue holds up this feed's reading, and so loses nothing.
    async fn emit(&self, event: FeedEvent) {
        // It fails only when the service is stopping.
        let _ = self.events.send(event).await;
    }

    pub async fn heard(&self, socket: usize, now: Now) {
        let ended = lock(&self.standing).heard(socket, now);
        let event = ended.map(|outage: Outage| FeedEvent::Outage {
            feed: self.feed,
            from: outage.from,
            length: outage.length,
            cause: outage.cause,
        });
        if let Some(event) = event {
            self.emit(event).await;
        }
    }

    pub fn chatter(&self, length: usize, now: Mono) {
        lock(&self.flood).admit(Lane::Chatter, length, now);
    }

    pub async fn notice_flood(&self) {
        let now = Mono::now();
        let notice = lock(&self.flood).notice(now);
        if let Some(dropped) = notice {
            lock(&self.standing).flooded(now);
            let feed = self.feed;
            self.emit(FeedEvent::Flood { feed, dropped }).await;
        }
    }

    /// Tells whether the message was well formed.
    pub async fn content(&self, socket: usize, raw: &[u8], about: Envelope, now: Now) -> bool {
        if self.is_second_copy(socket, about) {
            return true;
        }
        let telegram = telegram::parse(raw);
        let report = match &telegram {
            Telegram::Report(report) => report,
            Telegram::Ignored(_) => {
                self.chatter(raw.len(), now.mono);
                return true;
            }
            Telegram::Rejected(reason) => {
                self.reject(raw, reason.clone(), now).await;
                return false;
            }
        };
        let local = (report.kind, report.status) == (Kind::Eew, Status::Real)
            && (report.warns(&self.area) || report.forecast(&self.area).is_some());
        let lane = if local { Lane::Local } else { Lane::Report };
        if !lock(&self.flood).admit(lane, raw.len(), now.mono) {
            return true;
        }
        let age = lock(&self.clocks).age(self.feed, report.issued, now);
        self.await_second_copy(socket, about);
        self.arrive(raw, telegram, age, now).await;
        lock(&self.standing).report_age = Some(age);
        if let Some(stamp) = about.passed {
            self.observe(Evidence::Passing(stamp));
        }
        true
    }

    pub async fn reject(&self, raw: &[u8], reason: Text, now: Now) {
        let oversized = raw.len() > telegram::BYTES_MAX;
        let start = raw.get(..OVERSIZED_BYTES_KEPT).filter(|_| oversized);
        let kept = start.unwrap_or(raw);
        if lock(&self.flood).admit(Lane::Malformed, kept.len(), now.mono) {
            let rejected = Telegram::Rejected(reason);
            self.arrive(kept, rejected, SignedDuration::ZERO, now).await;
        }
    }

    async fn arrive(&self, raw: &[u8], telegram: Telegram, age: SignedDuration, received: Now) {
        let arrival = Arrival {
            feed: self.feed,
            received,
            raw: raw.to_vec(),
            telegram,
            age,
        };
        self.emit(FeedEvent::Arrival(arrival)).await;
    }

    fn is_second_copy(&self, socket: usize, about: Envelope) -> bool {
        let mut passed_on = lock(&self.passed_on);
        let is_first = |&(it, by): &(u64, usize)| Some(it) == about.identity && by != socket;
        let first = passed_on.iter().position(is_first);
        first.and_then(|place| passed_on.remove(place)).is_some()
    }

    fn await_second_copy(&self, socket: usize, about: Envelope) {
        let mut passed_on = lock(&self.passed_on);
        passed_on.extend(about.identity.map(|identity| (identity, socket)));
        if passed_on.len() > COPIES_AWAITED_MAX {
            passed_on.pop_front();
        }
    }
}
