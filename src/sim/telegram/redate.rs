//! Moves a recorded telegram in time, so that it can be sent as a live one.

use jiff::{SignedDuration, civil};
use serde_json::Value;

use super::{CODE_TIME, CODE_TIME_OF_DAY, RELAY_TIME};
use crate::telegram::{self, Telegram};

/// The length of `2026-01-31T09:00:00`.
const DATE_TIME_BYTES: usize = 19;

/// The telegram in `message`, out of its frame, with every time moved by `shift` and the event ID
/// unchanged. What is not a report comes back as it is. So does a frame that says more than its
/// body, since unwrapping it would turn a test into a real warning.
pub fn redate(message: &[u8], shift: SignedDuration) -> Vec<u8> {
    let body = telegram::body_of_frame(message).unwrap_or_else(|| message.to_vec());
    let parsed = telegram::parse(message);
    if !matches!(parsed, Telegram::Report(_)) || telegram::parse(&body) != parsed {
        return message.to_vec();
    }
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
    match serde_json::from_slice(body) {
        Ok(mut json) => {
            shift_json("", &mut json, shift);
            json.to_string().into_bytes()
        }
        Err(_) if body.trim_ascii_start().starts_with(b"<") => shift_xml(body, shift),
        Err(_) => shift_code(body, shift),
    }
}

fn shift_json(key: &str, value: &mut Value, shift: SignedDuration) {
    match value {
        Value::Array(items) => items
            .iter_mut()
            .for_each(|item| shift_json(key, item, shift)),
        Value::Object(members) => {
            members
                .iter_mut()
                .for_each(|(key, member)| shift_json(key, member, shift));
        }
        Value::String(text) => {
            let moved = match key {
                "EventID" | "eventId" => None,
                "OriginalText" => String::from_utf8(shift_code(text.as_bytes(), shift)).ok(),
                "Time" => shift_time_of_day(text, shift),
                _ => shift_date_time(text, shift),
            };
            if let Some(moved) = moved {
                *text = moved;
            }
        }
        _ => {}
    }
}

fn shift_xml(xml: &[u8], shift: SignedDuration) -> Vec<u8> {
    let mut moved = String::new();
    for piece in String::from_utf8_lossy(xml).split_inclusive('>') {
        let time =
            shift_date_time(piece.trim_start(), shift).filter(|_| !piece.ends_with("EventID>"));
        moved.push_str(time.as_deref().unwrap_or(piece));
    }
    moved.into_bytes()
}

/// Only times are groups of exactly twelve or six digits.
fn shift_code(code: &[u8], shift: SignedDuration) -> Vec<u8> {
    let mut moved = Vec::with_capacity(code.len());
    for group in code.chunk_by(|a, b| (*a <= b' ') == (*b <= b' ')) {
        let time = str::from_utf8(group)
            .ok()
            .and_then(|group| match group.len() {
                12 => shift_as(CODE_TIME, group, shift),
                _ => shift_time_of_day(group, shift),
            });
        moved.extend(time.as_ref().map_or(group, String::as_bytes));
    }
    moved
}

/// Moves the date and time that `text` starts with, and keeps what follows: a fraction, an offset.
fn shift_date_time(text: &str, shift: SignedDuration) -> Option<String> {
    let (time, rest) = text.split_at_checked(DATE_TIME_BYTES)?;
    let mut formats = ["%Y-%m-%dT%H:%M:%S", RELAY_TIME].into_iter();
    Some(formats.find_map(|format| shift_as(format, time, shift))? + rest)
}

fn shift_as(format: &str, time: &str, shift: SignedDuration) -> Option<String> {
    let moved = civil::DateTime::strptime(format, time)
        .ok()?
        .checked_add(shift)
        .ok()?;
    Some(moved.strftime(format).to_string())
}

fn shift_time_of_day(text: &str, shift: SignedDuration) -> Option<String> {
    let time = civil::Time::strptime(CODE_TIME_OF_DAY, text)
        .ok()
        .filter(|_| text.len() == 6)?;
    Some(
        time.wrapping_add(shift)
            .strftime(CODE_TIME_OF_DAY)
            .to_string(),
    )
}
