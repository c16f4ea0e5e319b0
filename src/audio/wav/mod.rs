//! Owners' WAV files, as they really come, to mono samples at the library's rate.

mod container;
mod samples;
#[cfg(test)]
pub(super) mod tests;

use std::io::{self, BufRead, Seek};
use std::time::Duration;

use super::clip::{RATE, frames_in};
use super::resample::{Converter, RATES};
use crate::text::Text;
use container::Layout;

pub const FILE_BYTES_MAX: u64 = 64 << 20;
/// Before trimming.
pub const LENGTH_MAX: Duration = Duration::from_secs(60);
/// After trimming. Anything shorter is a click.
pub const LENGTH_MIN: Duration = Duration::from_millis(100);

/// Sound that peaks below -40 dBFS is silence for our purpose.
const PEAK_MIN: f32 = 0.01;
/// The ends are trimmed where they are 46 dB or more below the peak.
const TRIM_BELOW_PEAK: f32 = 0.005;
const TRIM_STEP: usize = frames_in(Duration::from_millis(5));

#[derive(Debug)]
pub struct Decoded {
    pub samples: Vec<i16>,
    /// The file ends before its header says that it should.
    pub truncated: bool,
}

/// Why a file cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unusable {
    Unreadable(io::ErrorKind),
    NotWav,
    Damaged,
    Encoding { tag: u16, bits: u16 },
    Rate(u32),
    Channels(u16),
    TooLarge,
    TooLong,
    Silent,
    ChannelsCancel,
}

impl From<io::Error> for Unusable {
    fn from(error: io::Error) -> Unusable {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Unusable::Damaged,
            kind => Unusable::Unreadable(kind),
        }
    }
}

impl Unusable {
    /// The cause and the fix.
    pub fn text(self) -> Text {
        let convert = |cause: Text| {
            cause.then(&text!(
                "16ビットPCMのWAVに変換してください (ffmpeg -i 元のファイル -ac 1 -ar 48000 新.wav)",
                "convert it to 16-bit PCM WAV (ffmpeg -i OLD -ac 1 -ar 48000 NEW.wav)"
            ))
        };
        let (mib, seconds) = (FILE_BYTES_MAX >> 20, LENGTH_MAX.as_secs());
        let (low, high) = RATES.into_inner();
        match self {
            Unusable::Unreadable(kind) => text!(
                "読めません ({kind}): 名前と読み取り権限を確認してください",
                "it cannot be read ({kind}): check its name and permissions"
            ),
            Unusable::NotWav => convert(text!("WAVではありません", "it is not a WAV file")),
            Unusable::Damaged => text!(
                "ヘッダーが壊れています: 元のファイルをコピーし直してください",
                "its header is damaged: copy it again from the original"
            ),
            Unusable::Encoding { tag, bits } => convert(text!(
                "対応していない符号化です (形式 {tag:#06x}、{bits}ビット)",
                "its encoding is not supported (format {tag:#06x}, {bits} bits)"
            )),
            Unusable::Rate(rate) => convert(text!(
                "サンプリング周波数 {rate} Hz は {low}〜{high} Hz の範囲外です",
                "its rate, {rate} Hz, is outside {low} to {high} Hz"
            )),
            Unusable::Channels(count) => convert(text!(
                "{count}チャンネルには対応していません",
                "{count} channels are not supported"
            )),
            Unusable::TooLarge => convert(text!("{mib} MiBを超えています", "it is over {mib} MiB")),
            Unusable::TooLong => text!(
                "{seconds}秒を超えています: 短くしてください",
                "it is longer than {seconds} s: shorten it"
            ),
            Unusable::Silent => text!(
                "無音か、音が小さすぎるか短すぎます: 録音し直してください",
                "it is silent, or too quiet or short to hear: record it again"
            ),
            Unusable::ChannelsCancel => text!(
                "チャンネルどうしが打ち消し合います: 片方だけをモノラルで保存してください",
                "its channels cancel each other: save one of them as mono"
            ),
        }
    }
}

/// Mixes to mono, resamples and trims. Memory follows the sound found, never what a header claims.
pub fn decode(mut file: impl BufRead + Seek) -> Result<Decoded, Unusable> {
    let layout = Layout::read(&mut file)?;
    let mut converter = Converter::new(layout.rate, RATE).ok_or(Unusable::Rate(layout.rate))?;
    if layout.frames() > u64::from(layout.rate) * LENGTH_MAX.as_secs() {
        return Err(Unusable::TooLong);
    }
    let mut mix = samples::Mix::new(file, &layout)?;
    let sound: Vec<f32> = std::iter::from_fn(|| converter.next(&mut mix)).collect();
    let levels = mix.finish()?;
    if levels.loudest_channel < PEAK_MIN {
        return Err(Unusable::Silent);
    }
    if levels.mixed * 4.0 * f32::from(layout.channels) < levels.loudest_channel {
        return Err(Unusable::ChannelsCancel);
    }
    let sound = trim(&sound, levels.mixed * TRIM_BELOW_PEAK);
    if sound.len() < frames_in(LENGTH_MIN) {
        return Err(Unusable::Silent);
    }
    // Empty channels must not make the mix quieter, and float beyond full scale must not clip.
    let gain = 32768.0 * levels.loudest_channel.min(1.0) / levels.mixed;
    Ok(Decoded {
        samples: sound.iter().map(|s| (s * gain).round() as i16).collect(),
        truncated: layout.truncated,
    })
}

fn trim(sound: &[f32], floor: f32) -> &[f32] {
    let is_audible = |step: &[f32]| step.iter().copied().collect::<Swing>().peak() > floor;
    let first = sound.chunks(TRIM_STEP).position(is_audible);
    let last = sound.chunks(TRIM_STEP).rposition(is_audible);
    let kept = first.zip(last).and_then(|(first, last)| {
        sound.get(first * TRIM_STEP..sound.len().min((last + 1) * TRIM_STEP))
    });
    kept.unwrap_or_default()
}

/// The range that a signal has covered. A constant offset, however large, is no sound.
#[derive(Clone, Copy, Default)]
struct Swing(Option<(f32, f32)>);

impl Swing {
    fn with(self, sample: f32) -> Swing {
        let (low, high) = self.0.unwrap_or((sample, sample));
        Swing(Some((low.min(sample), high.max(sample))))
    }

    fn peak(self) -> f32 {
        self.0.map_or(0.0, |(low, high)| (high - low) / 2.0)
    }
}

impl FromIterator<f32> for Swing {
    fn from_iter<I: IntoIterator<Item = f32>>(samples: I) -> Swing {
        samples.into_iter().fold(Swing::default(), Swing::with)
    }
}
