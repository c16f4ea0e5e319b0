//! When each board on a link is next polled.

use std::time::Duration;

use super::Station;
use crate::time::Mono;

const RELAYS_EVERY: Duration = Duration::from_millis(500);
/// This is how late a fire alarm can be noticed.
const INPUTS_EVERY: Duration = Duration::from_millis(200);
/// Around a make, so that a loop-back input times it closely.
const INPUTS_EVERY_IN_MAKE: Duration = Duration::from_millis(40);
const AFTER_ORDER: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Poll {
    Relays,
    Inputs,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Schedule {
    relays_polled: Option<Mono>,
    inputs_polled: Option<Mono>,
    watch_until: Mono,
}

impl Schedule {
    pub fn next(&self, station: &Station) -> (Mono, Poll) {
        let after = |polled: Option<Mono>, every| polled.map_or(Mono::default(), |at| at + every);
        let relays = (after(self.relays_polled, RELAYS_EVERY), Poll::Relays);
        if !station.has_inputs() || station.is_down() {
            return relays;
        }
        let watching = station.sees_make || self.inputs_polled < Some(self.watch_until);
        let every = if watching {
            INPUTS_EVERY_IN_MAKE
        } else {
            INPUTS_EVERY
        };
        relays.min((after(self.inputs_polled, every), Poll::Inputs))
    }

    pub fn polled(&mut self, poll: Poll, now: Mono) {
        match poll {
            Poll::Relays => self.relays_polled = Some(now),
            Poll::Inputs => self.inputs_polled = Some(now),
        }
    }

    /// A contact has moved, which an input on any board may be about to show.
    pub fn watch(&mut self, now: Mono) {
        self.watch_until = now + AFTER_ORDER;
    }
}
