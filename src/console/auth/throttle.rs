//! Limits failed sign-ins by where they come from, never by account: nobody can lock another out.

use std::collections::HashMap;
use std::time::Duration;

use crate::console::guard::Source;
use crate::time::Mono;

const FAILURES_AT_ONCE: u32 = 5;
/// Each failure is forgiven after this long, one after another.
const FORGIVEN_AFTER: Duration = Duration::from_secs(30);
const SOURCES_MAX: usize = 1024;

/// For each source, when the last of its failures will have been forgiven.
#[derive(Default)]
pub struct Throttle(HashMap<Source, Mono>);

impl Throttle {
    pub fn wait(&self, source: Source, now: Mono) -> Option<Duration> {
        let owed = *self.0.get(&source)? - now;
        owed.checked_sub(FORGIVEN_AFTER * (FAILURES_AT_ONCE - 1))
            .filter(|wait| !wait.is_zero())
    }

    pub fn note_failure(&mut self, source: Source, now: Mono) {
        let clear = self.0.remove(&source).map_or(now, |clear| clear.max(now));
        if self.0.len() >= SOURCES_MAX {
            let soonest = self.0.values().min().copied();
            self.0.retain(|_, clear| Some(*clear) != soonest);
        }
        self.0.insert(source, clear + FORGIVEN_AFTER);
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    fn source(number: u32) -> Source {
        Source {
            network: Ipv4Addr::from_bits(number).into(),
            proxied: false,
        }
    }

    #[test]
    fn five_failures_leave_one_try_every_thirty_seconds() {
        let (mut throttle, mut tries) = (Throttle::default(), Vec::new());
        for second in 0..100 {
            let now = Mono::default() + Duration::from_secs(second);
            if throttle.wait(source(1), now).is_none() {
                throttle.note_failure(source(1), now);
                tries.push(second);
            }
            assert_eq!(throttle.wait(source(2), now), None);
        }
        assert_eq!(tries, [0, 1, 2, 3, 4, 30, 60, 90]);
    }

    #[test]
    fn many_sources_neither_grow_the_table_nor_free_a_guesser() {
        let (mut throttle, now) = (Throttle::default(), Mono::default());
        (0..5).for_each(|_| throttle.note_failure(source(0), now));
        (1..5000).for_each(|number| throttle.note_failure(source(number), now));
        assert!(throttle.0.len() <= SOURCES_MAX);
        assert_eq!(throttle.wait(source(0), now), Some(FORGIVEN_AFTER));
    }
}
