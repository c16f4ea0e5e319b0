//! Finds the format and the samples in a RIFF file, trusting as little of it as possible.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use super::{FILE_BYTES_MAX, Unusable};

const CHUNKS_MAX: usize = 256;
const CHANNELS_MAX: u16 = 32;
/// Programs that write to a pipe put a length of this or more, or zero, for "unknown".
const STREAMED_LENGTH_MIN: u32 = 0x7000_0000;
/// How far from the end a streamed file's closing tags are looked for.
const TAIL_BYTES_MAX: u64 = 64 << 10;
const TAG_CHUNKS: [&[u8]; 4] = [b"LIST", b"id3 ", b"ID3 ", b"cue "];

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const EXTENSIBLE: u16 = 0xfffe;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Of this many bytes.
    Int(u16),
    /// In the low three bytes of four, as `arecord -f S24_LE` writes it.
    Int24In32,
    Float32,
    Float64,
    ALaw,
    MuLaw,
}

impl Encoding {
    pub fn bytes(self) -> u16 {
        match self {
            Encoding::Int(bytes) => bytes,
            Encoding::Int24In32 | Encoding::Float32 => 4,
            Encoding::Float64 => 8,
            Encoding::ALaw | Encoding::MuLaw => 1,
        }
    }

    pub fn bits(self) -> u16 {
        match self {
            Encoding::Int24In32 => 24,
            _ => self.bytes() * 8,
        }
    }
}

pub struct Layout {
    pub encoding: Encoding,
    pub channels: u16,
    pub rate: u32,
    /// Within the file as it really is.
    pub data: Range<u64>,
    pub truncated: bool,
}

impl Layout {
    pub fn read(file: &mut (impl Read + Seek)) -> Result<Layout, Unusable> {
        let size = file.seek(SeekFrom::End(0))?;
        if size > FILE_BYTES_MAX {
            return Err(Unusable::TooLarge);
        }
        let head = bytes_at(file, 0, 12)?;
        let is_riff = head.starts_with(b"RIFF") || head.starts_with(b"RF64");
        if !is_riff || !head.ends_with(b"WAVE") {
            return Err(Unusable::NotWav);
        }
        let (mut format, mut data) = (None, None);
        let mut at = 12;
        for _ in 0..CHUNKS_MAX {
            let header = bytes_at(file, at, 8)?;
            let length = u32_at(&header, 4).ok_or(Unusable::Damaged)?;
            let start = at + 8;
            if header.starts_with(b"fmt ") {
                format = Some(bytes_at(file, start, length.min(40).into())?);
            } else if header.starts_with(b"data") {
                data = Some(find_data(file, start, length, size)?);
            }
            if let (Some(format), Some((data, truncated))) = (&format, &data) {
                return Layout::new(format, data.clone(), *truncated);
            }
            at = start + u64::from(length);
            if length % 2 == 1 && is_padded(file, at)? {
                at += 1;
            }
        }
        Err(Unusable::Damaged)
    }

    fn new(format: &[u8], data: Range<u64>, truncated: bool) -> Result<Layout, Unusable> {
        let field = |at| u16_at(format, at).ok_or(Unusable::Damaged);
        let (channels, frame_bytes, bits) = (field(2)?, field(12)?, field(14)?);
        if !(1..=CHANNELS_MAX).contains(&channels) {
            return Err(Unusable::Channels(channels));
        }
        let extensible = field(0)? == EXTENSIBLE;
        let tag = field(if extensible { 24 } else { 0 })?;
        // The frame size is often wrong, and is believed only for 24 bits or fewer held in 32.
        let widened = (17..=24).contains(&bits) && frame_bytes == channels * 4;
        let encoding = match (tag, bits) {
            (PCM, 24) if widened && !extensible => Encoding::Int24In32,
            (PCM, _) if widened => Encoding::Int(4),
            (PCM, 1..=32) => Encoding::Int(bits.div_ceil(8)),
            (FLOAT, 32) => Encoding::Float32,
            (FLOAT, 64) => Encoding::Float64,
            (A_LAW, _) => Encoding::ALaw,
            (MU_LAW, _) => Encoding::MuLaw,
            _ => return Err(Unusable::Encoding { tag, bits }),
        };
        Ok(Layout {
            encoding,
            channels,
            rate: u32_at(format, 4).ok_or(Unusable::Damaged)?,
            data,
            truncated,
        })
    }

    fn frame_bytes(&self) -> u16 {
        self.channels * self.encoding.bytes()
    }

    pub fn frames(&self) -> u64 {
        (self.data.end - self.data.start) / u64::from(self.frame_bytes())
    }

    /// The plainest true header for these samples, if they are integers or 32-bit floats.
    pub fn repaired_header(&self) -> Vec<u8> {
        let is_float = self.encoding == Encoding::Float32;
        let frame_bytes = u32::from(self.frame_bytes());
        let data_bytes = self.frames() as u32 * frame_bytes;
        let fields: [&[u8]; 12] = [
            b"RIFF",
            &(36 + data_bytes).to_le_bytes(),
            b"WAVEfmt ",
            &16_u32.to_le_bytes(),
            &(if is_float { FLOAT } else { PCM }).to_le_bytes(),
            &self.channels.to_le_bytes(),
            &self.rate.to_le_bytes(),
            &self.rate.saturating_mul(frame_bytes).to_le_bytes(),
            &self.frame_bytes().to_le_bytes(),
            &self.encoding.bits().to_le_bytes(),
            b"data",
            &data_bytes.to_le_bytes(),
        ];
        fields.concat()
    }
}

/// Where the samples lie, and whether the file was cut short.
fn find_data(
    file: &mut (impl Read + Seek),
    start: u64,
    length: u32,
    size: u64,
) -> Result<(Range<u64>, bool), Unusable> {
    if (1..STREAMED_LENGTH_MIN).contains(&length) {
        let end = start + u64::from(length);
        return Ok((start..end.min(size), end > size));
    }
    // The samples run to the end of the file, but for any tags there, which would play as noise.
    let tail_start = start.max(size.saturating_sub(TAIL_BYTES_MAX));
    let tail = bytes_at(file, tail_start, TAIL_BYTES_MAX)?;
    let mut end = size;
    for (offset, header) in tail.windows(8).enumerate().rev() {
        let at = tail_start + offset as u64;
        let chunk_end = at + 8 + u64::from(u32_at(header, 4).unwrap_or_default());
        let closes = chunk_end == end || chunk_end + 1 == end;
        if closes && TAG_CHUNKS.iter().any(|id| header.starts_with(id)) {
            end = at;
        }
    }
    Ok((start..end.max(start), false))
}

/// A chunk of odd length should be followed by a zero byte. Some programs leave the byte out, and
/// some do not zero it.
fn is_padded(file: &mut (impl Read + Seek), at: u64) -> Result<bool, Unusable> {
    let next = bytes_at(file, at, 5)?;
    let mut known = [&b"fmt "[..], b"data", b"fact"]
        .into_iter()
        .chain(TAG_CHUNKS);
    Ok(!next.first().is_some_and(u8::is_ascii_alphabetic) || known.any(|id| next.ends_with(id)))
}

/// Fewer bytes than asked for where the file ends first.
fn bytes_at(file: &mut (impl Read + Seek), at: u64, count: u64) -> Result<Vec<u8>, Unusable> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(at))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}
