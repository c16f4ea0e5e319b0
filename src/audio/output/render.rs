//! Turns the schedule into samples at the device's rate.

use std::sync::Arc;

use crate::audio::clip::{Passes, RATE};
use crate::audio::resample::Converter;
use crate::audio::schedule::Schedule;
use crate::time::Mono;

pub struct Renderer {
    schedule: Arc<Schedule>,
    seen: u64,
    converter: Converter,
    playing: Option<Passes>,
}

impl Renderer {
    /// None for a rate that cannot be made.
    pub fn new(schedule: Arc<Schedule>, rate: u32) -> Option<Renderer> {
        Some(Renderer {
            schedule,
            seen: 0,
            converter: Converter::new(RATE, rate)?,
            playing: None,
        })
    }

    /// Appends the next `frames` mono samples, or fewer where silence follows.
    pub fn fill(&mut self, frames: usize, sound: &mut Vec<f32>) {
        if let Some(next) = self.schedule.news(&mut self.seen, Mono::now()) {
            let library = &self.schedule.library;
            self.playing = next.map(|(message, passes)| Passes::new(library.pass(message), passes));
            self.converter.reset();
        }
        for _ in 0..frames {
            let playing = self.playing.as_mut();
            let Some(sample) = playing.and_then(|passes| self.converter.next(passes)) else {
                self.playing = None;
                return;
            };
            sound.push(sample);
        }
    }
}
