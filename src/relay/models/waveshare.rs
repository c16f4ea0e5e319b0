//! Waveshare Modbus RTU Relay and Modbus POE ETH Relay.

use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use tokio_modbus::ExceptionCode;

use super::modbus::address;
use super::{Error, Layout, Unit, pick, span, ticks};
use crate::site::Link;

pub const LAYOUT: Layout = Layout {
    first_coil: 0,
    first_input: 0,
    bank: Some(8),
    inputs_inverted: false,
};

const WRITE_COIL: u8 = 0x05;
const EXCEPTION: u8 = 0x80;
const TIMED_ON_COILS: u16 = 0x0200;
const TICK: Duration = Duration::from_millis(100);
const TICKS_MAX: u16 = 0x7FFF;
const MODE_REGISTERS: u16 = 0x1000;
/// Transaction number, protocol, and the length of what follows.
const TCP_HEADER: [u8; 6] = [0xEE, 0x00, 0, 0, 0, 6];

/// The timed command is a coil write whose value is a time. tokio-modbus rejects its echo and is
/// then out of step, so this one frame is our own.
pub async fn close_for(
    unit: &mut Unit<'_>,
    relay: u16,
    length: Duration,
) -> Option<Result<(), Error>> {
    let ticks = ticks(length, TICK, TICKS_MAX)?;
    let header: &[u8] = match unit.wire.link {
        Link::Tcp(_) => &TCP_HEADER,
        Link::RtuOverTcp(_) | Link::Serial(_) => &[],
    };
    let coil = address(TIMED_ON_COILS, relay);
    let mut frame = [
        header,
        &[unit.id, WRITE_COIL],
        &coil.to_be_bytes(),
        &ticks.to_be_bytes(),
    ]
    .concat();
    if header.is_empty() {
        frame.extend(
            Crc::<u16>::new(&CRC_16_MODBUS)
                .checksum(&frame)
                .to_le_bytes(),
        );
    }
    let function_at = header.len() + 1;
    Some(
        unit.wire
            .ask(&frame, |reply| parse_echo(reply, &frame, function_at))
            .await,
    )
}

pub fn parse_echo(reply: &[u8], request: &[u8], function_at: usize) -> Option<Result<(), Error>> {
    match reply.get(function_at..)? {
        [function, code, ..] if *function == WRITE_COIL | EXCEPTION => {
            Some(Err(Error::Refused(ExceptionCode::new(*code))))
        }
        _ if reply.len() < request.len() => None,
        _ => Some(if reply == request {
            Ok(())
        } else {
            Err(Error::Garbled)
        }),
    }
}

/// In any mode but 0 the relay follows its input, and may echo our writes without moving.
pub async fn relays_tied_to_inputs(unit: &mut Unit<'_>, relays: &[u16]) -> Result<Vec<u16>, Error> {
    let (first, count) = span(relays);
    let modes = unit
        .read_registers(address(MODE_REGISTERS, first), count)
        .await?;
    let modes = pick(&modes, first, relays).ok_or(Error::Garbled)?;
    let tied = relays.iter().zip(modes).filter(|(_, mode)| *mode != 0);
    Ok(tied.map(|(relay, _)| *relay).collect())
}
