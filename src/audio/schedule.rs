//! What has been asked for, shared between the service and the device's thread.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::library::{Library, PAUSE_AFTER_PASS};
use crate::mutex::lock;
use crate::rules::Message;
use crate::time::Mono;

const PLAYED_MAX: usize = 256;
/// For this long after it was asked for, a message is worth starting even if it cannot end on time.
const LATE_START_MAX: Duration = Duration::from_secs(3);

/// One call of `play`. It says what was asked for, whether or not a device was there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Played {
    pub message: Message,
    pub passes: u32,
    pub began: Mono,
    /// When it was stopped or replaced, if that was before its end.
    pub cut: Option<Mono>,
}

impl Played {
    fn is_due(&self, cycle: Duration, now: Mono) -> bool {
        self.cut.is_none() && now - self.began < cycle.saturating_mul(self.passes)
    }

    /// For a device that takes this up at `now`: the whole passes that still end on time.
    fn passes_left(&self, cycle: Duration, now: Mono) -> u32 {
        let late = now - self.began;
        // The closing pause can absorb a little lateness without the loss of a word.
        let overrun = late.saturating_sub(PAUSE_AFTER_PASS / 2);
        let missed = overrun.as_micros().div_ceil(cycle.as_micros().max(1));
        let left = self
            .passes
            .saturating_sub(missed.try_into().unwrap_or(u32::MAX));
        left.max((late <= LATE_START_MAX).into())
    }
}

pub struct Schedule {
    pub library: Library,
    /// Oldest first. Only the last can still be due.
    played: Mutex<VecDeque<Played>>,
    /// Lets the device's thread see that nothing has changed without taking the lock.
    changes: AtomicU64,
}

impl Schedule {
    pub fn new(library: Library) -> Schedule {
        Schedule {
            library,
            played: Mutex::default(),
            changes: AtomicU64::new(0),
        }
    }

    /// Cuts whatever is due and starts `next`, a message and its passes.
    pub fn replace(&self, next: Option<(Message, u32)>, now: Mono) {
        let mut played = lock(&self.played);
        if let Some(last) = played.back_mut().filter(|last| self.is_due(last, now)) {
            last.cut = Some(now);
        }
        if let Some((message, passes)) = next {
            if played.len() == PLAYED_MAX {
                played.pop_front();
            }
            played.push_back(Played {
                message,
                passes,
                began: now,
                cut: None,
            });
        }
        self.changes.fetch_add(1, Ordering::Release);
    }

    pub fn played(&self) -> Vec<Played> {
        lock(&self.played).iter().copied().collect()
    }

    pub fn due(&self, now: Mono) -> Option<Message> {
        let last = lock(&self.played).back().copied()?;
        self.is_due(&last, now).then_some(last.message)
    }

    /// None while nothing has changed since `seen`; otherwise the message and passes to play from
    /// `now`, if any.
    pub fn news(&self, seen: &mut u64, now: Mono) -> Option<Option<(Message, u32)>> {
        if self.changes.load(Ordering::Acquire) == *seen {
            return None;
        }
        let played = lock(&self.played);
        *seen = self.changes.load(Ordering::Acquire);
        let last = played.back().copied();
        drop(played);
        Some(last.filter(|last| self.is_due(last, now)).map(|last| {
            let cycle = self.library.cycle(last.message);
            (last.message, last.passes_left(cycle, now))
        }))
    }

    fn is_due(&self, played: &Played, now: Mono) -> bool {
        played.is_due(self.library.cycle(played.message), now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::library::tests::japanese;

    fn at(millis: u64) -> Mono {
        Mono::default() + Duration::from_millis(millis)
    }

    #[test]
    fn a_device_that_comes_late_plays_only_the_whole_passes_that_still_fit() {
        let schedule = Schedule::new(japanese());
        let cycle = schedule.library.cycle(Message::Warning).as_millis() as u64;
        let taken_up = |passes, late| {
            schedule.replace(Some((Message::Warning, passes)), at(0));
            let news = schedule.news(&mut 0, at(late)).unwrap();
            news.map_or(0, |(_, passes)| passes)
        };
        assert_eq!(taken_up(3, 300), 3);
        assert_eq!(taken_up(3, 400), 2);
        assert_eq!(taken_up(3, cycle * 2), 1);
        assert_eq!(taken_up(3, cycle * 2 + 400), 0);
        assert_eq!(taken_up(3, 120_000), 0);
        assert_eq!(taken_up(1, 3000), 1, "a late start beats silence");
        assert_eq!(taken_up(1, 3001), 0);
        assert_eq!(taken_up(0, 0), 0);
    }

    #[test]
    fn only_a_message_that_had_not_ended_is_recorded_as_cut() {
        let schedule = Schedule::new(japanese());
        schedule.replace(Some((Message::Test, 1)), at(0));
        schedule.replace(Some((Message::Warning, 2)), at(1000));
        assert_eq!(schedule.due(at(9000)), Some(Message::Warning));
        assert_eq!(schedule.due(at(12_000)), None);
        schedule.replace(Some((Message::Drill, u32::MAX)), at(60_000));
        schedule.replace(None, at(61_000));
        schedule.replace(None, at(62_000));
        let cuts: Vec<_> = schedule.played().iter().map(|played| played.cut).collect();
        assert_eq!(cuts, [Some(at(1000)), None, Some(at(61_000))]);
    }

    #[test]
    fn the_record_keeps_the_latest_calls() {
        let schedule = Schedule::new(japanese());
        for passes in 1..=300 {
            schedule.replace(Some((Message::Test, passes)), at(0));
        }
        let played = schedule.played();
        assert_eq!(
            (played.len(), played[PLAYED_MAX - 1].passes),
            (PLAYED_MAX, 300)
        );
    }
}
