//! Cuts a file into the messages that it holds. Nothing is dropped: what cannot be read becomes
//! a piece of its own, which `parse` rejects with the reason.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8};
use memchr::memmem;
use serde::de::IgnoredAny;

use super::{BYTES_MAX, DEPTH_MAX, UTF8_BOM, code, content};
use crate::text::Text;

pub const MESSAGES_MAX: usize = 100_000;
/// Stands for all that follows the last message allowed. No telegram starts with a NUL.
pub const PAST_THE_LIMIT: &[u8] = b"\0more messages";

pub fn too_many_messages() -> Text {
    text!(
        "1 ファイルの上限の {MESSAGES_MAX} 通を超えた分は読みません。ファイルを分けてください",
        "messages past the limit of {MESSAGES_MAX} in one file were not read; divide the file"
    )
}

/// The messages of a file: one telegram or several in a row, a JSON array, or JSON lines.
/// There is always at least one piece.
pub fn split(file: &[u8]) -> Vec<Vec<u8>> {
    let decoded = decode(file);
    let text = content(&decoded);
    let mut pieces = match text.first() {
        _ if is_json(text) => collect(JsonValues::new(text)),
        Some(b'<') => collect(cut_with(text, xml_length)),
        _ => collect(cut_with(text, code_length)),
    };
    if pieces.is_empty() {
        pieces = collect([text].into_iter());
    }
    pieces
}

pub fn decode(file: &[u8]) -> Cow<'_, [u8]> {
    match Encoding::for_bom(file) {
        Some((encoding, _)) if encoding != UTF_8 => {
            let (text, _) = encoding.decode_with_bom_removal(file);
            text.into_owned().into_bytes().into()
        }
        _ => file.into(),
    }
}

fn collect<'a>(mut messages: impl Iterator<Item = &'a [u8]>) -> Vec<Vec<u8>> {
    // One byte past the limit is enough for `parse` to refuse it.
    let copy = |message: &[u8]| message.get(..=BYTES_MAX).unwrap_or(message).to_vec();
    let mut pieces: Vec<_> = messages.by_ref().take(MESSAGES_MAX).map(copy).collect();
    pieces.extend(messages.next().map(|_| PAST_THE_LIMIT.to_vec()));
    pieces
}

fn cut_with(mut rest: &[u8], length: fn(&[u8]) -> Option<usize>) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (message, after) = rest.split_at(length(rest).unwrap_or(rest.len()));
        rest = content(after);
        (!message.is_empty()).then_some(message)
    })
}

/// Each line with its offset.
fn lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let lines = text.split_inclusive(|byte| *byte == b'\n');
    lines.scan(0, |next, line| {
        Some((std::mem::replace(next, *next + line.len()), line))
    })
}

/// Up to the next XML declaration.
fn xml_length(text: &[u8]) -> Option<usize> {
    let next = memmem::find_iter(text, b"<?xml ").find(|at| *at > 0)?;
    let message = text.split_at(next).0;
    Some(message.strip_suffix(UTF8_BOM).unwrap_or(message).len())
}

/// Up to the second line that opens a telegram.
fn code_length(text: &[u8]) -> Option<usize> {
    let mut openings = lines(text).filter(|(_, line)| code::status(line).is_some());
    openings.nth(1).map(|(offset, _)| offset)
}

/// A log of JSON lines may begin in the middle of one, or with a proxy's error page.
fn is_json(text: &[u8]) -> bool {
    let is_xml = text.starts_with(b"<?xml") || text.starts_with(b"<Report");
    text.starts_with(b"[") || !is_xml && lines(text).any(|(_, line)| line.starts_with(b"{"))
}

/// The values of a JSON text, and the elements of its outermost arrays.
struct JsonValues<'a> {
    text: &'a [u8],
    at: usize,
    in_array: bool,
}

impl<'a> Iterator for JsonValues<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        loop {
            let (before, rest) = self.text.split_at(self.at);
            match rest.first() {
                // An array that never closes has lost its end, which must not go unreported.
                None => return std::mem::take(&mut self.in_array).then_some(b"["),
                Some(b'[') if !self.in_array => self.in_array = true,
                Some(b']') if self.in_array => self.in_array = false,
                Some(byte) if byte.is_ascii_whitespace() || *byte == b',' => {}
                Some(_) if rest.starts_with(UTF8_BOM) => self.at += UTF8_BOM.len() - 1,
                Some(_) => return Some(self.take_value(before, rest)),
            }
            self.at += 1;
        }
    }
}

impl<'a> JsonValues<'a> {
    fn new(text: &'a [u8]) -> Self {
        JsonValues {
            text,
            at: 0,
            in_array: false,
        }
    }

    fn take_value(&mut self, before: &[u8], rest: &'a [u8]) -> &'a [u8] {
        let bracketed = rest.starts_with(b"{") || rest.starts_with(b"[");
        let closed = (bracketed || self.in_array)
            .then(|| value_length(rest))
            .flatten();
        let mut value = rest.split_at(closed.unwrap_or(rest.len())).0;
        // Brackets can also balance by chance, across two damaged lines and good ones between.
        let is_valid = || serde_json::from_slice::<IgnoredAny>(value).is_ok();
        if closed.is_none() || value.contains(&b'\n') && !is_valid() {
            value = up_to_next_message(value, before);
        }
        let after = rest.split_at(value.len()).1.trim_ascii_start();
        if closed.is_none() && (after.is_empty() || after.starts_with(b"[")) {
            self.in_array = false;
        }
        self.at += value.len();
        value.trim_ascii_end()
    }
}

/// Up to the closing bracket, or the end of a bare element of an array. Never zero.
fn value_length(text: &[u8]) -> Option<usize> {
    let (mut depth, mut in_string, mut escaped) = (0_usize, false, false);
    for (at, byte) in text.iter().enumerate() {
        match byte {
            // Giving up on deep nesting keeps many unclosed lines from costing quadratic time.
            b'\n' if in_string || depth > DEPTH_MAX => return None,
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b',' | b']' | b'\n' if depth == 0 => return Some(at.max(1)),
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth <= 1 => return Some(at + 1),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
    }
    None
}

/// A damaged value runs to the next line that opens one and is indented no further than it.
fn up_to_next_message<'a>(damaged: &'a [u8], before: &[u8]) -> &'a [u8] {
    let indent = |line: &[u8]| line.len() - line.trim_ascii_start().len();
    let own_indent = before
        .rsplit(|byte| *byte == b'\n')
        .next()
        .map_or(0, indent);
    let next = lines(damaged).skip(1).find(|(_, line)| {
        matches!(content(line).first(), Some(b'{' | b'[')) && indent(line) <= own_indent
    });
    damaged
        .split_at(next.map_or(damaged.len(), |(offset, _)| offset))
        .0
}
