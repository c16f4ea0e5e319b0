//! R421A08 and its relatives: one holding register per relay, and no coils.

use std::time::Duration;

use super::{Error, Unit, pick, span, ticks};

const ON: u16 = 0x0100;
const OFF: u16 = 0x0200;
/// The low byte is the seconds.
const ON_FOR: u16 = 0x0600;

pub async fn switch(unit: &mut Unit<'_>, relay: u16, closed: bool) -> Result<(), Error> {
    unit.write_register(relay, if closed { ON } else { OFF })
        .await
}

pub async fn close_for(
    unit: &mut Unit<'_>,
    relay: u16,
    length: Duration,
) -> Option<Result<(), Error>> {
    let seconds = ticks(length, Duration::from_secs(1), u8::MAX.into())?;
    Some(unit.write_register(relay, ON_FOR + seconds).await)
}

pub async fn read(unit: &mut Unit<'_>, relays: &[u16]) -> Result<Vec<bool>, Error> {
    let (first, count) = span(relays);
    let words = unit.read_registers(first, count).await?;
    let words = pick(&words, first, relays).ok_or(Error::Garbled)?;
    let state = |word| match word {
        0 | 1 => Ok(word == 1),
        _ => Err(Error::Garbled),
    };
    words.into_iter().map(state).collect()
}
