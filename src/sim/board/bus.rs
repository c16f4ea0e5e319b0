//! The units on one simulated link, and the framing of what passes between them and the host.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use crc::{CRC_16_MODBUS, Crc};
use tokio::sync::watch;

use super::{Dialect, Spoil, Unit};
use crate::mutex::lock;

const CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);
const TCP_HEADER_BYTES: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Tcp,
    Rtu,
}

pub struct Bus {
    framing: Framing,
    units: Mutex<BTreeMap<u8, Unit>>,
    pub away: watch::Sender<bool>,
}

impl Bus {
    pub fn new(dialect: Dialect, framing: Framing) -> Bus {
        let units = Mutex::new(BTreeMap::from([(1, Unit::new(dialect))]));
        Bus {
            framing,
            units,
            away: watch::Sender::new(false),
        }
    }

    fn units(&self) -> MutexGuard<'_, BTreeMap<u8, Unit>> {
        lock(&self.units)
    }

    pub fn add(&self, unit: u8, dialect: Dialect) {
        self.units().insert(unit, Unit::new(dialect));
    }

    pub fn with<T>(&self, unit: u8, access: impl FnOnce(&mut Unit) -> T) -> T {
        access(
            self.units()
                .entry(unit)
                .or_insert_with(|| Unit::new(Dialect::Plain)),
        )
    }

    pub fn set_away(&self, away: bool) {
        self.away.send_replace(away);
    }

    /// The length of the first frame, once all of it is there.
    pub fn frame_length(&self, received: &[u8]) -> Option<usize> {
        let length = match (self.framing, received.get(1)?) {
            (Framing::Tcp, _) => TCP_HEADER_BYTES + usize::from(*received.get(5)?),
            (Framing::Rtu, 15 | 16) => 9 + usize::from(*received.get(6)?),
            (Framing::Rtu, _) => 8,
        };
        (received.len() >= length).then_some(length)
    }

    /// The reply and how late to send it, if there is to be one.
    pub fn answer(&self, frame: &[u8]) -> Option<(Vec<u8>, Duration)> {
        let request = match self.framing {
            Framing::Tcp => frame.get(TCP_HEADER_BYTES..)?,
            Framing::Rtu => {
                let (request, crc) = frame.split_last_chunk()?;
                (CRC.checksum(request) == u16::from_le_bytes(*crc)).then_some(request)?
            }
        };
        let (id, function_on) = request.split_first()?;
        let mut units = self.units();
        let unit = units.get_mut(id)?;
        let spoil = unit.receive(frame, request);
        if spoil == Some(Spoil::RequestLost) {
            return None;
        }
        let body = [&[*id], &unit.answer(function_on)[..]].concat();
        let mut reply = match self.framing {
            Framing::Tcp => [&frame[..5], &[body.len() as u8], &body[..]].concat(),
            Framing::Rtu => [&body[..], &CRC.checksum(&body).to_le_bytes()].concat(),
        };
        match spoil {
            Some(Spoil::ReplyLost) => return None,
            Some(Spoil::ReplyLate(delay)) => return Some((reply, delay)),
            // The first byte is one that both framings let the host check.
            Some(Spoil::ReplyCorrupt) => reply[0] ^= 0x55,
            _ => {}
        }
        Some((reply, Duration::ZERO))
    }
}
