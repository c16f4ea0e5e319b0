//! The timing of one message. Rule 2: it is fixed at the start.

use std::time::Duration;

use crate::rules::Messages;
use crate::time::Mono;

/// JMA recommends speaking until about this long after the shaking arrives.
const AFTER_ARRIVAL: Duration = Duration::from_secs(10);
/// For the sound that is still in the device's buffer.
const TAIL: Duration = Duration::from_millis(300);
/// A `pa-start` that is confirmed this soon closed in time.
const PROMPTLY: Duration = Duration::from_millis(1500);

#[derive(Clone, Copy, Debug)]
pub struct Speech {
    pub sound_at: Mono,
    pub passes: u32,
    pub end: Mono,
    pub sounding: bool,
    /// `pa-start` closed in time for a whole pass to reach the building.
    pub carried: bool,
    began: Mono,
    /// `None` for an external player, whose message we do not know.
    pass: Option<Duration>,
}

impl Speech {
    /// Whole passes only, so that no sentence is cut.
    pub fn plan(
        timing: &Messages,
        pass: Option<Duration>,
        repeats: bool,
        arrival: Option<Mono>,
        began: Mono,
        sound_at: Mono,
    ) -> Speech {
        let needed = arrival
            .map(|at| (at + AFTER_ARRIVAL) - sound_at)
            .unwrap_or_default();
        let wanted = needed.max(timing.length_min).min(timing.length_max);
        let passes = match pass {
            Some(pass) if repeats => {
                let passes = passes_to_fill(wanted, pass);
                (passes - u32::from(pass * passes > timing.length_max)).max(1)
            }
            _ => 1,
        };
        let end = sound_at + pass.map_or(wanted, |pass| pass * passes) + TAIL;
        Speech {
            sound_at,
            passes,
            end,
            sounding: false,
            carried: false,
            began,
            pass,
        }
    }

    pub fn length(&self) -> Duration {
        (self.end - self.sound_at).saturating_sub(TAIL)
    }

    pub fn end_with_this_pass(&mut self, external_length: Duration, now: Mono) {
        let pass = self.pass.unwrap_or(external_length);
        self.passes = passes_to_fill(now - self.sound_at, pass).min(self.passes);
        self.end = (self.sound_at + pass * self.passes).min(self.end);
    }

    pub fn note_pa_start(&mut self, closed_at: Mono, lead_in: Duration) {
        // An external player starts from the top on the edge, however late that comes.
        let has_time = self
            .pass
            .is_none_or(|pass| closed_at + lead_in + pass <= self.end);
        self.carried |= closed_at <= self.began + PROMPTLY || has_time;
    }
}

fn passes_to_fill(length: Duration, pass: Duration) -> u32 {
    let passes = length.as_micros().div_ceil(pass.as_micros().max(1));
    u32::try_from(passes).unwrap_or(u32::MAX).max(1)
}
