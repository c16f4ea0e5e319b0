//! Moxa ioLogik E1214. The pulse addresses rest on one summary of the manual, so the site file
//! has to ask for them.

use std::time::Duration;

use super::modbus::address;
use super::{Error, Layout, Unit, ticks};

pub const LAYOUT: Layout = Layout {
    first_coil: 0,
    first_input: 0,
    bank: Some(6),
    inputs_inverted: false,
};

const PULSE_START_COILS: u16 = 16;
const PULSE_COUNT_REGISTERS: u16 = 36;
const PULSE_WIDTH_REGISTERS: u16 = 52;
const PULSE_TICK: Duration = Duration::from_millis(1500);

pub async fn close_for(
    unit: &mut Unit<'_>,
    relay: u16,
    length: Duration,
) -> Option<Result<(), Error>> {
    let width = ticks(length, PULSE_TICK, u16::MAX)?;
    Some(start_pulse(unit, relay, width).await)
}

async fn start_pulse(unit: &mut Unit<'_>, relay: u16, width: u16) -> Result<(), Error> {
    unit.write_register(address(PULSE_COUNT_REGISTERS, relay), 1)
        .await?;
    unit.write_register(address(PULSE_WIDTH_REGISTERS, relay), width)
        .await?;
    unit.write_coil(address(PULSE_START_COILS, relay), true)
        .await
}

/// The channel may refuse one write or the other, by its mode; the read-back has the last word.
pub async fn stop_pulse(unit: &mut Unit<'_>, relay: u16) -> Result<(), Error> {
    for first in [PULSE_START_COILS, LAYOUT.first_coil] {
        match unit.write_coil(address(first, relay), false).await {
            Ok(()) | Err(Error::Refused(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
