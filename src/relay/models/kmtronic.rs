//! KMTronic serial relay boards. Writes get no reply; the status requests rest on one source.

use super::{Error, Wire, pick};

const START: u8 = 0xFF;
const READ_ONE: u8 = 0x03;
/// For the 4- and 8-relay boards.
const READ_BANK: [u8; 3] = [START, 0x09, 0x00];

pub async fn switch(wire: &mut Wire, relay: u16, closed: bool) -> Result<(), Error> {
    wire.send(&[START, relay as u8, u8::from(closed)]).await
}

/// The bank request comes first: to a board that does not know it, it only switches off a relay
/// that is not there.
pub async fn read(wire: &mut Wire, relays: &[u16], dialect: u8) -> Result<Vec<bool>, Error> {
    if dialect.is_multiple_of(2) {
        return wire
            .ask(&READ_BANK, |reply| parse_bank(reply, relays))
            .await;
    }
    let mut states = Vec::new();
    for relay in relays {
        states.push(
            wire.ask(&[START, *relay as u8, READ_ONE], parse_single)
                .await?,
        );
    }
    Ok(states)
}

pub fn parse_bank(reply: &[u8], relays: &[u16]) -> Option<Result<Vec<bool>, Error>> {
    Some(pick(reply, 1, relays)?.into_iter().map(state).collect())
}

pub fn parse_single(reply: &[u8]) -> Option<Result<bool, Error>> {
    reply.get(2).copied().map(state)
}

fn state(byte: u8) -> Result<bool, Error> {
    match byte {
        0 | 1 => Ok(byte == 1),
        _ => Err(Error::Garbled),
    }
}
