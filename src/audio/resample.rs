//! Changes the rate of mono sound as it flows, so that memory does not grow with its length.

use std::ops::RangeInclusive;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler};

pub const RATES: RangeInclusive<u32> = 1_000..=768_000;

/// Every standard rate is a multiple of this. Others are rounded to one, since a rate that shares
/// no factor with ours would need a transform a whole second long.
const RATE_STEP: u32 = 25;
const BLOCKS_PER_SECOND: usize = 50;

/// Gives exactly as much time as it takes: its delay is cut from the start and flushed at the end.
pub struct Converter {
    /// None between equal rates.
    fft: Option<Fft<f32>>,
    input: Vec<f32>,
    output: Vec<f32>,
    /// The next sample of `output` to give.
    at: usize,
    delay_left: usize,
    taken: u64,
    given: u64,
}

impl Converter {
    /// None for a rate outside [`RATES`].
    pub fn new(from: u32, to: u32) -> Option<Converter> {
        let rounded = |rate: u32| {
            let nearest = || ((rate + RATE_STEP / 2) / RATE_STEP * RATE_STEP) as usize;
            RATES.contains(&rate).then(nearest)
        };
        let (from, to) = (rounded(from)?, rounded(to)?);
        let block = from / BLOCKS_PER_SECOND;
        let fft = (from != to).then(|| Fft::new(from, to, block, 1, FixedSync::Both));
        let fft = fft.transpose().ok()?;
        let mut converter = Converter {
            input: vec![0.0; fft.as_ref().map_or(0, Fft::input_frames_max)],
            output: vec![0.0; fft.as_ref().map_or(0, Fft::output_frames_max)],
            fft,
            at: 0,
            delay_left: 0,
            taken: 0,
            given: 0,
        };
        converter.reset();
        Some(converter)
    }

    /// Forgets the sound so far, ready for another source.
    pub fn reset(&mut self) {
        if let Some(fft) = &mut self.fft {
            fft.reset();
            self.delay_left = fft.output_delay();
        }
        self.at = self.output.len();
        (self.taken, self.given) = (0, 0);
    }

    /// `source` must go on returning None once it has ended.
    pub fn next(&mut self, source: &mut impl Iterator<Item = f32>) -> Option<f32> {
        if self.fft.is_none() {
            return source.next();
        }
        while self.at >= self.output.len() {
            self.convert_block(source)?;
        }
        if self.given * self.input.len() as u64 >= self.taken * self.output.len() as u64 {
            return None;
        }
        let sample = self.output.get(self.at).copied();
        self.at += 1;
        self.given += 1;
        sample
    }

    fn convert_block(&mut self, source: &mut impl Iterator<Item = f32>) -> Option<()> {
        for slot in &mut self.input {
            let sample = source.next();
            self.taken += u64::from(sample.is_some());
            *slot = sample.unwrap_or(0.0);
        }
        let (frames_in, frames_out) = (self.input.len(), self.output.len());
        let input = InterleavedSlice::new(&self.input, 1, frames_in).ok()?;
        let mut output = InterleavedSlice::new_mut(&mut self.output, 1, frames_out).ok()?;
        let fft = self.fft.as_mut()?;
        fft.process_into_buffer(&input, &mut output, None).ok()?;
        self.at = self.delay_left.min(frames_out);
        self.delay_left -= self.at;
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(pitch: f64, rate: u32) -> impl Iterator<Item = f32> {
        let phase = move |n| std::f64::consts::TAU * pitch * f64::from(n) / f64::from(rate);
        (0..rate / 5).map(move |n| phase(n).sin() as f32)
    }

    fn drain(converter: &mut Converter, mut source: impl Iterator<Item = f32>) -> Vec<f32> {
        std::iter::from_fn(|| converter.next(&mut source)).collect()
    }

    #[test]
    fn pitch_level_timing_and_length_survive_every_standard_rate() {
        for rate in [8_000, 11_025, 16_000, 24_000, 44_100, 48_000, 192_000] {
            for (from, to) in [(rate, 24_000), (24_000, rate)] {
                let got = drain(&mut Converter::new(from, to).unwrap(), sine(100.0, from));
                let wanted: Vec<f32> = sine(100.0, to).collect();
                assert_eq!(got.len(), wanted.len(), "{from} to {to}");
                let errors = got.iter().zip(&wanted).map(|(a, b)| (a - b).abs());
                // An odd block length leaves half a sample of delay.
                assert!(errors.fold(0.0, f32::max) < 0.04, "{from} to {to}");
            }
        }
    }

    #[test]
    fn sound_too_high_for_the_new_rate_is_removed_and_not_folded_down() {
        let mut converter = Converter::new(48_000, 24_000).unwrap();
        let got = drain(&mut converter, sine(15_000.0, 48_000));
        assert!(got[500..4300].iter().all(|sample| sample.abs() < 0.001));
    }

    #[test]
    fn nothing_of_a_cut_sound_leaks_into_the_next() {
        let mut converter = Converter::new(24_000, 48_000).unwrap();
        converter.next(&mut sine(440.0, 24_000));
        converter.reset();
        assert_eq!(drain(&mut converter, [0.0; 7].into_iter()), [0.0; 14]);
    }
}
