//! Numato USB relay modules: a text console that echoes each command and ends with a prompt.

use super::{Error, Wire};

pub async fn switch(wire: &mut Wire, relay: u16, closed: bool) -> Result<(), Error> {
    // Counted from 0, and from 10 up as letters.
    let digit = char::from_digit(u32::from(relay - 1), 36).ok_or(Error::Garbled)?;
    let state = if closed { "on" } else { "off" };
    command(
        wire,
        &format!("relay {state} {}", digit.to_ascii_uppercase()),
    )
    .await
    .map(drop)
}

pub async fn read(wire: &mut Wire, relays: &[u16]) -> Result<Vec<bool>, Error> {
    parse_bitmap(&command(wire, "relay readall").await?, relays).ok_or(Error::Garbled)
}

async fn command(wire: &mut Wire, line: &str) -> Result<String, Error> {
    wire.ask(format!("{line}\r").as_bytes(), |reply| {
        parse_reply(reply, line)
    })
    .await
}

/// What stands between the echo and the prompt.
pub fn parse_reply(reply: &[u8], line: &str) -> Option<Result<String, Error>> {
    let reply = String::from_utf8_lossy(reply.strip_suffix(b">")?);
    let result = reply.trim_start().strip_prefix(line);
    Some(
        result
            .map(|result| result.trim().to_owned())
            .ok_or(Error::Garbled),
    )
}

pub fn parse_bitmap(hex: &str, relays: &[u16]) -> Option<Vec<bool>> {
    let bitmap = u64::from_str_radix(hex, 16).ok()?;
    let state = |relay: &u16| Some(bitmap.checked_shr(u32::from(relay - 1))? & 1 == 1);
    relays.iter().map(state).collect()
}
