//! Names the clips in a recording by comparing it, sample by sample, with their WAV files.

use std::path::Path;
use std::time::Instant;

use super::capture::{self, Recording};

/// The clips are at half the capture's rate, so every second sample should be one of theirs.
pub const CLIP_RATE: u32 = capture::RATE as u32 / 2;
const LOUD: u16 = 2000;
/// The player's resampler takes off the very top of the spectrum.
const TOLERANCE: u16 = 300;
const SLIP_MAX: usize = 4;
const MATCH_MIN: usize = CLIP_RATE as usize / 50;

#[derive(Debug)]
pub struct Heard {
    /// The file's stem, with ` (cut)` if it was not whole, or `unknown`.
    pub name: String,
    pub began: Instant,
    pub ended: Instant,
}

pub struct Listener {
    clips: Vec<(String, Vec<i16>)>,
}

impl Listener {
    pub fn new() -> Listener {
        let mut listener = Listener { clips: Vec::new() };
        let voices = Path::new(env!("CARGO_MANIFEST_DIR")).join("voices");
        for path in voices
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            if path.extension().is_some_and(|extension| extension == "wav") {
                let samples = hound::WavReader::open(&path).unwrap().into_samples();
                let name = path.file_stem().unwrap().to_str().unwrap();
                listener.learn(name, samples.map(Result::unwrap).collect());
            }
        }
        listener
    }

    pub fn learn(&mut self, name: &str, samples: Vec<i16>) {
        self.clips.push((name.to_owned(), samples));
    }

    pub fn transcribe(&self, recording: &Recording) -> Vec<Heard> {
        let sound = recording.samples();
        let mut heard = Vec::new();
        let mut at = 0;
        while let Some(onset) = sound.get(at..).and_then(onset).map(|offset| at + offset) {
            let (name, end) = self.identify(&sound, onset);
            heard.push(Heard {
                name,
                began: recording.time_of(onset),
                ended: recording.time_of(end),
            });
            at = end;
        }
        heard
    }

    /// The clip that agrees with the sound for longest, and where the agreement ends.
    fn identify(&self, sound: &[i16], heard_onset: usize) -> (String, usize) {
        let mut best = ("unknown".to_owned(), heard_onset + MATCH_MIN * 2);
        for (name, clip) in &self.clips {
            // The threshold may first be crossed between two of the clip's samples, a little early.
            let near = clip
                .iter()
                .position(|s| s.unsigned_abs() > LOUD / 2)
                .unwrap();
            let earliest = heard_onset.saturating_sub(onset(clip).unwrap() * 2 + SLIP_MAX);
            for start in earliest..=heard_onset.saturating_sub(near * 2) + SLIP_MAX {
                let pairs = sound.iter().skip(start).step_by(2).zip(clip);
                let agreed = pairs
                    .take_while(|(a, b)| a.abs_diff(**b) <= TOLERANCE)
                    .count();
                let (end, is_whole) = (start + agreed * 2, agreed == clip.len());
                if end > best.1 {
                    best = (
                        format!("{name}{}", if is_whole { "" } else { " (cut)" }),
                        end,
                    );
                }
            }
        }
        best
    }
}

fn onset(sound: &[i16]) -> Option<usize> {
    sound.iter().position(|sample| sample.unsigned_abs() > LOUD)
}
