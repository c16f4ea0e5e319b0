//! How long to wait before the next attempt. No I/O.

use std::time::Duration;

const FIRST: Duration = Duration::from_millis(250);
const WAIT_MAX: Duration = Duration::from_secs(10);
/// A connection that lasted this long was healthy. A server that hangs up sooner is not hammered.
const HEALTHY_AFTER: Duration = Duration::from_secs(2);
const RATE_LIMITED_MAX: Duration = Duration::from_secs(60);
/// Whatever a server asks for, a building does not go unprotected for longer without a try.
const ASKED_MAX: Duration = Duration::from_secs(600);

/// What a failure says about the next attempt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    Usual,
    /// The obstacle has just been removed.
    Now,
    /// Only a person can mend it: a bad key, no contract.
    Slowly,
    /// Too many requests, and the server did not say for how long.
    RateLimited,
    /// The server named a time.
    After(Duration),
}

#[derive(Clone, Debug)]
pub struct Backoff {
    random: fastrand::Rng,
    failures: u32,
    rate_limits: u32,
    hurried: bool,
}

impl Backoff {
    pub fn new(seed: u64) -> Backoff {
        Backoff {
            random: fastrand::Rng::with_seed(seed),
            failures: 0,
            rate_limits: 0,
            hurried: false,
        }
    }

    /// `lasted` is how long the connection was up: zero if it never was.
    pub fn wait(&mut self, retry: Retry, lasted: Duration) -> Duration {
        if lasted >= HEALTHY_AFTER {
            *self = Backoff::new(self.random.u64(..));
        }
        let usual = match self.failures.checked_sub(1) {
            None => Duration::ZERO,
            Some(doublings) => self.jitter(doubled(FIRST, doublings).min(WAIT_MAX)),
        };
        self.failures = self.failures.saturating_add(1);
        self.hurried = retry == Retry::Now && !self.hurried;
        match retry {
            Retry::Now if self.hurried => Duration::ZERO,
            Retry::Now | Retry::Usual => usual,
            Retry::Slowly => self.jitter(WAIT_MAX),
            Retry::After(asked) => asked.min(ASKED_MAX).max(usual),
            Retry::RateLimited => {
                self.rate_limits = self.rate_limits.saturating_add(1);
                self.jitter(doubled(WAIT_MAX, self.rate_limits).min(RATE_LIMITED_MAX))
            }
        }
    }

    /// Between a half and the whole, so that many sites do not return in step.
    fn jitter(&mut self, most: Duration) -> Duration {
        most.mul_f64(0.5 + self.random.f64() / 2.0)
    }
}

fn doubled(start: Duration, times: u32) -> Duration {
    start.saturating_mul(2_u32.saturating_pow(times))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEVER_UP: Duration = Duration::ZERO;
    const SECOND: Duration = Duration::from_secs(1);

    fn failing(seed: u64, retry: Retry, lasted: Duration) -> (Backoff, Vec<Duration>) {
        let mut backoff = Backoff::new(seed);
        let waits = (0..100).map(|_| backoff.wait(retry, lasted)).collect();
        (backoff, waits)
    }

    #[test]
    fn waits_grow_with_jitter_to_ten_seconds_and_a_healthy_connection_resets_them() {
        for seed in 0..200 {
            let (mut backoff, waits) = failing(seed, Retry::Usual, NEVER_UP);
            assert_eq!(waits[0], Duration::ZERO);
            assert!(waits[1] <= FIRST && waits[98] != waits[99]);
            assert!(waits.iter().all(|wait| *wait <= 10 * SECOND));
            assert!(waits[7..].iter().all(|wait| *wait >= 5 * SECOND));
            assert_eq!(backoff.wait(Retry::Usual, 60 * SECOND), Duration::ZERO);
        }
    }

    #[test]
    fn no_server_can_make_it_spin() {
        let no_wait = Retry::After(Duration::ZERO);
        for retry in [Retry::Usual, Retry::Now, Retry::Slowly, no_wait] {
            let (_, waits) = failing(1, retry, SECOND / 10);
            assert!(waits.iter().sum::<Duration>() > 200 * SECOND, "{retry:?}");
        }
    }

    #[test]
    fn a_freed_slot_is_taken_at_once_even_after_many_failures() {
        let (mut backoff, _) = failing(1, Retry::Usual, NEVER_UP);
        assert_eq!(backoff.wait(Retry::Now, NEVER_UP), Duration::ZERO);
    }

    #[test]
    fn a_rate_limit_is_waited_out_but_never_for_ever() {
        for seed in 0..200 {
            let (mut backoff, waits) = failing(seed, Retry::RateLimited, NEVER_UP);
            assert!(waits[0] >= 10 * SECOND && waits[1] >= 20 * SECOND);
            assert!(waits.iter().all(|wait| *wait <= 60 * SECOND));
            let mut asked = |wait| backoff.wait(Retry::After(wait), NEVER_UP);
            assert_eq!(asked(90 * SECOND), 90 * SECOND);
            assert_eq!(asked(Duration::MAX), 600 * SECOND);
        }
    }
}
