//! When to probe a connection, and when to give it up. No I/O.

use std::time::Duration;

use crate::time::Mono;

const PROBE_AFTER: Duration = Duration::from_secs(6);
const ANSWER_MAX: Duration = Duration::from_secs(6);
/// From the last sign of life to giving up.
pub const SILENCE_MAX: Duration = PROBE_AFTER.saturating_add(ANSWER_MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Due {
    Wait(Duration),
    Probe,
    GiveUp,
}

#[derive(Clone, Copy, Debug)]
pub struct Watch {
    /// `None` while a probe is out.
    probe: Option<Mono>,
    give_up: Mono,
}

impl Watch {
    pub fn new(first_probe: Mono) -> Watch {
        Watch {
            probe: Some(first_probe),
            give_up: first_probe + ANSWER_MAX,
        }
    }

    pub fn heard(&mut self, now: Mono) {
        *self = Watch::new(now + PROBE_AFTER);
    }

    /// Brings the next probe forward to `now`, unless one is already out.
    pub fn hurry(&mut self, now: Mono) {
        self.probe = self.probe.and(Some(now));
    }

    /// After `Probe`, the caller is taken to have sent one.
    pub fn due(&mut self, now: Mono) -> Due {
        let deadline = self.probe.unwrap_or(self.give_up);
        if now < deadline {
            Due::Wait(deadline - now)
        } else if self.probe.take().is_some() {
            self.give_up = self.give_up.max(now + ANSWER_MAX);
            Due::Probe
        } else {
            Due::GiveUp
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feed_that_answers_is_kept_and_one_that_stops_is_given_up_in_time() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut now = Mono::default();
            let mut last_heard = now;
            let mut watch = Watch::new(now);
            let answers = random.u32(1..50);
            let mut probes = 0;
            loop {
                match watch.due(now) {
                    Due::Wait(length) => now = now + length,
                    Due::GiveUp => break,
                    Due::Probe => {
                        assert!(probes == 0 || now - last_heard >= Duration::from_secs(5));
                        probes += 1;
                        if probes <= answers {
                            now = now + Duration::from_millis(random.u64(..5_900));
                            assert!(matches!(watch.due(now), Due::Wait(_)));
                            watch.heard(now);
                            last_heard = now;
                        }
                    }
                }
            }
            assert_eq!(probes, answers + 1);
            assert_eq!(now - last_heard, Duration::from_secs(12));
        }
    }

    #[test]
    fn a_pause_on_our_side_is_not_held_against_the_feed() {
        let mut watch = Watch::new(Mono::default());
        let later = Mono::default() + Duration::from_secs(3600);
        assert_eq!(watch.due(later), Due::Probe);
        assert_eq!(watch.due(later), Due::Wait(ANSWER_MAX));
    }
}
