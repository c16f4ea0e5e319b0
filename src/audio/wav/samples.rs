//! Reads the samples of a repaired file, through hound where it knows the encoding.

use std::io::{BufRead, Cursor, Read, Seek, SeekFrom};

use super::container::{Encoding, Layout};
use super::{Swing, Unusable};

/// Some programs write floats on the scale of 16-bit integers. Beyond that a value is damage.
const FLOAT_MAX: f32 = 32768.0;

type Samples<'a> = Box<dyn Iterator<Item = Result<f32, Unusable>> + 'a>;

/// The mean of the channels, frame by frame.
pub struct Mix<'a> {
    samples: Samples<'a>,
    channels: Vec<Swing>,
    mixed: Swing,
    error: Option<Unusable>,
}

/// Peaks, with full scale at 1.
pub struct Levels {
    pub loudest_channel: f32,
    pub mixed: f32,
}

impl<'a> Mix<'a> {
    pub fn new(mut file: impl BufRead + Seek + 'a, layout: &Layout) -> Result<Mix<'a>, Unusable> {
        file.seek(SeekFrom::Start(layout.data.start))?;
        let count = (layout.frames() * u64::from(layout.channels)) as usize;
        let samples = match layout.encoding {
            Encoding::Float64 => each(file, count, |bytes| f64::from_le_bytes(bytes) as f32),
            Encoding::ALaw => each(file, count, |[code]| f32::from(a_law(code)) / 32768.0),
            Encoding::MuLaw => each(file, count, |[code]| f32::from(mu_law(code)) / 32768.0),
            _ => through_hound(file, layout)?,
        };
        Ok(Mix {
            samples,
            channels: vec![Swing::default(); layout.channels.into()],
            mixed: Swing::default(),
            error: None,
        })
    }

    pub fn finish(self) -> Result<Levels, Unusable> {
        let peaks = self.channels.iter().map(|swing| swing.peak());
        self.error.map_or(Ok(()), Err)?;
        Ok(Levels {
            loudest_channel: peaks.fold(0.0, f32::max),
            mixed: self.mixed.peak(),
        })
    }
}

impl Iterator for Mix<'_> {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        if self.error.is_some() {
            return None;
        }
        let mut sum = 0.0;
        for swing in &mut self.channels {
            let read = self.samples.next()?;
            let sample = read.map_err(|error| self.error = Some(error)).ok()?;
            // False for NaN too.
            let is_sound = sample.abs() <= FLOAT_MAX;
            let sample = if is_sound { sample } else { 0.0 };
            *swing = swing.with(sample);
            sum += sample;
        }
        let mean = sum / self.channels.len() as f32;
        self.mixed = self.mixed.with(mean);
        Some(mean)
    }
}

fn through_hound<'a>(data: impl Read + 'a, layout: &Layout) -> Result<Samples<'a>, Unusable> {
    let unusable = |error| match error {
        hound::Error::IoError(error) => Unusable::from(error),
        _ => Unusable::Damaged,
    };
    let repaired = Cursor::new(layout.repaired_header()).chain(data);
    let reader = hound::WavReader::new(repaired).map_err(unusable)?;
    if layout.encoding == Encoding::Float32 {
        let floats = reader.into_samples::<f32>();
        return Ok(Box::new(floats.map(move |read| read.map_err(unusable))));
    }
    let full_scale = 2_f32.powi(i32::from(layout.encoding.bits()) - 1);
    let scaled = move |read: hound::Result<i32>| Ok(read.map_err(unusable)? as f32 / full_scale);
    Ok(Box::new(reader.into_samples().map(scaled)))
}

fn each<'a, const BYTES: usize>(
    mut data: impl Read + 'a,
    count: usize,
    convert: fn([u8; BYTES]) -> f32,
) -> Samples<'a> {
    Box::new((0..count).map(move |_| {
        let mut bytes = [0; BYTES];
        data.read_exact(&mut bytes)?;
        Ok(convert(bytes))
    }))
}

/// ITU-T G.711: a sign, three bits of exponent and four of mantissa, with even bits inverted.
fn a_law(code: u8) -> i16 {
    let bits = code ^ 0x55;
    let step = i16::from(bits & 0x0f) * 16 + 8;
    let size = match (bits >> 4) & 7 {
        0 => step,
        exponent => (step + 256) << (exponent - 1),
    };
    if bits & 0x80 == 0 { -size } else { size }
}

/// ITU-T G.711: the same fields, all inverted, around a bias.
fn mu_law(code: u8) -> i16 {
    const BIAS: i16 = 132;
    let bits = !code;
    let size = ((i16::from(bits & 0x0f) * 8 + BIAS) << ((bits >> 4) & 7)) - BIAS;
    if bits & 0x80 == 0 { size } else { -size }
}
