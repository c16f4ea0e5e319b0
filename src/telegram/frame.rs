//! DMDATA's WebSocket `data` frame: a packed telegram, and a flag that marks drills and tests.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::{Cursor, Read};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use flate2::bufread::GzDecoder;
use zip::ZipArchive;

use super::json::Json;
use super::{BYTES_MAX, Reading, Status, Telegram, content, reason};
use crate::text::Text;

pub fn read(frame: &Json) -> Reading {
    if frame.get("format").str() == Some("binary") {
        return Ok(Telegram::Ignored(reason::unused_type("binary")));
    }
    let mut telegram = super::read(&unpack(frame)?, |_| {
        Err(text!(
            "フレームの中に別のフレームがあります",
            "a frame inside a frame"
        ))
    })?;
    if let Telegram::Report(report) = &mut telegram {
        report.status = report.status.and(status(frame));
    }
    Ok(telegram)
}

/// The telegram inside `message`, if that is a frame that can be unpacked.
pub fn body_of_frame(message: &[u8]) -> Option<Vec<u8>> {
    let frame = Json::parse(str::from_utf8(content(message)).ok()?).ok()?;
    let is_frame = frame.get("type").str() == Some("data");
    is_frame.then(|| unpack(&frame).ok().map(Cow::into_owned))?
}

fn status(frame: &Json) -> Status {
    let copied = frame.get("xmlReport").get("control").get("status").str();
    let flagged = frame.get("head").get("test").may_be_true();
    let by_flag = if flagged { Status::Test } else { Status::Real };
    copied.map_or(Status::Real, Status::parse).and(by_flag)
}

fn unpack<'a>(frame: &'a Json) -> Result<Cow<'a, [u8]>, Text> {
    let body = frame.get("body").str();
    let body = body.ok_or_else(|| reason::unreadable("body"))?;
    let packed: Cow<[u8]> = match frame.get("encoding").str() {
        Some("base64") => {
            let decoded = STANDARD_PAD_INDIFFERENT.decode(body);
            decoded
                .map_err(|error| reason::malformed("base64", error))?
                .into()
        }
        Some("utf-8") | None => body.as_bytes().into(),
        Some(_) => return Err(reason::unreadable("encoding")),
    };
    match frame.get("compression").str() {
        Some("gzip") => gunzip(packed.into_owned()).map(Cow::Owned),
        Some("zip") => unzip(&packed).map(Cow::Owned),
        None => Ok(packed),
        Some(_) => Err(reason::unreadable("compression")),
    }
}

fn gunzip(packed: Vec<u8>) -> Result<Vec<u8>, Text> {
    thread_local! {
        /// Kept for the reason that the journal keeps its encoder.
        static DECODER: RefCell<GzDecoder<Cursor<Vec<u8>>>> =
            RefCell::new(GzDecoder::new(Cursor::default()));
    }
    // gzip ends with the unpacked size.
    let claimed = packed
        .last_chunk()
        .map_or(0, |size| u32::from_le_bytes(*size));
    DECODER.with_borrow_mut(|decoder| {
        decoder.reset(Cursor::new(packed));
        let body = inflate("gzip", &mut *decoder, claimed.into());
        *decoder.get_mut() = Cursor::default();
        body
    })
}

fn unzip(packed: &[u8]) -> Result<Vec<u8>, Text> {
    let malformed = |error| reason::malformed("zip", error);
    let mut archive = ZipArchive::new(Cursor::new(packed)).map_err(malformed)?;
    let file = archive.by_index(0).map_err(malformed)?;
    let claimed = file.size();
    inflate("zip", file, claimed)
}

/// Stops one byte past the limit. `claimed_size` only saves growing the buffer: it may be a lie.
fn inflate(format: &str, source: impl Read, claimed_size: u64) -> Result<Vec<u8>, Text> {
    let limit = BYTES_MAX as u64 + 1;
    let mut body = Vec::with_capacity(claimed_size.min(limit) as usize);
    match source.take(limit).read_to_end(&mut body) {
        Ok(size) if size > BYTES_MAX => Err(reason::too_large()),
        Ok(_) => Ok(body),
        Err(error) => Err(reason::malformed(format, error)),
    }
}
