//! What each board model needs on the wire. Relays and inputs count from 1, as printed.

mod adam_6060;
mod kmtronic;
mod lcus;
mod modbus;
mod moxa_e1214;
mod numato;
mod r421a08;
mod waveshare;

use std::time::Duration;

use super::error::Error;
use super::modbus::Unit;
use super::wire::Wire;
use crate::site::{Board, Model, Role};
use modbus::Layout;

/// Whether the board opens this contact by itself if the host dies during a make.
pub fn has_timer(board: &Board, role: &Role) -> bool {
    match board.model {
        Model::Waveshare | Model::R421a08 => true,
        Model::MoxaE1214 => board.pulse_mode && *role == Role::EmergencyStart,
        _ => false,
    }
}

/// One board on a wire.
pub struct Driver<'a> {
    board: &'a Board,
    unit: Unit<'a>,
}

impl<'a> Driver<'a> {
    pub fn new(board: &'a Board, wire: &'a mut Wire) -> Driver<'a> {
        wire.patience = board.timeout;
        Driver {
            board,
            unit: Unit {
                wire,
                id: board.unit,
            },
        }
    }

    /// Where the coils are, on a board that has them.
    fn layout(&self) -> Option<Layout> {
        match self.board.model {
            Model::Modbus => Some(modbus::layout(self.board)),
            Model::Waveshare => Some(waveshare::LAYOUT),
            Model::Adam6060 => Some(adam_6060::LAYOUT),
            Model::MoxaE1214 => Some(moxa_e1214::LAYOUT),
            Model::R421a08 | Model::Lcus | Model::Numato | Model::Kmtronic => None,
        }
    }

    pub async fn switch(&mut self, relay: u16, closed: bool) -> Result<(), Error> {
        let (layout, unit) = (self.layout(), &mut self.unit);
        match (layout, self.board.model) {
            (Some(layout), _) => layout.switch(unit, relay, closed).await,
            (None, Model::R421a08) => r421a08::switch(unit, relay, closed).await,
            (None, Model::Lcus) => lcus::switch(unit.wire, relay, closed).await,
            (None, Model::Numato) => numato::switch(unit.wire, relay, closed).await,
            (None, _) => kmtronic::switch(unit.wire, relay, closed).await,
        }
    }

    /// Closes the relay on the board's timer, or plainly if the timer cannot run that long.
    pub async fn close_for(&mut self, relay: u16, length: Duration) -> Result<(), Error> {
        let unit = &mut self.unit;
        let timed = match self.board.model {
            Model::Waveshare => waveshare::close_for(unit, relay, length).await,
            Model::R421a08 => r421a08::close_for(unit, relay, length).await,
            Model::MoxaE1214 => moxa_e1214::close_for(unit, relay, length).await,
            _ => None,
        };
        match timed {
            Some(result) => result,
            None => self.switch(relay, true).await,
        }
    }

    /// Opens a relay that [`Driver::close_for`] closed.
    pub async fn open_early(&mut self, relay: u16) -> Result<(), Error> {
        match self.board.model {
            Model::MoxaE1214 => moxa_e1214::stop_pulse(&mut self.unit, relay).await,
            _ => self.switch(relay, false).await,
        }
    }

    /// Sets relays, given in ascending order, without passing through another combination.
    pub async fn select(&mut self, relays: &[(u16, bool)]) -> Result<(), Error> {
        let consecutive = relays.windows(2).all(|pair| pair[0].0 + 1 == pair[1].0);
        if let (Some(layout), [(first, _), _, ..], true) = (self.layout(), relays, consecutive) {
            let states: Vec<bool> = relays.iter().map(|(_, closed)| *closed).collect();
            return layout.switch_all(&mut self.unit, *first, &states).await;
        }
        // The site file allows this only for one-hot, where opening first is enough.
        for state in [false, true] {
            for (relay, _) in relays.iter().filter(|(_, closed)| *closed == state) {
                self.switch(*relay, state).await?;
            }
        }
        Ok(())
    }

    /// `dialect` picks among the status requests of a model whose firmware varies.
    pub async fn read_relays(&mut self, relays: &[u16], dialect: u8) -> Result<Vec<bool>, Error> {
        let (layout, unit) = (self.layout(), &mut self.unit);
        match (layout, self.board.model) {
            (Some(layout), _) => layout.read_relays(unit, relays).await,
            (None, Model::R421a08) => r421a08::read(unit, relays).await,
            (None, Model::Lcus) => lcus::read(unit.wire, relays).await,
            (None, Model::Numato) => numato::read(unit.wire, relays).await,
            (None, _) => kmtronic::read(unit.wire, relays, dialect).await,
        }
    }

    /// `true` where the circuit is closed.
    pub async fn read_inputs(&mut self, inputs: &[u16]) -> Result<Vec<bool>, Error> {
        let layout = self
            .layout()
            .ok_or(Error::Refused(tokio_modbus::ExceptionCode::IllegalFunction))?;
        layout.read_inputs(&mut self.unit, inputs).await
    }

    /// Those of the relays that are set to obey an input instead of us.
    pub async fn relays_tied_to_inputs(&mut self, relays: &[u16]) -> Result<Vec<u16>, Error> {
        waveshare::relays_tied_to_inputs(&mut self.unit, relays).await
    }
}

/// The lowest of `numbers`, and how many there are from it to the highest.
fn span(numbers: &[u16]) -> (u16, u16) {
    let first = numbers.iter().copied().min().unwrap_or(1);
    let last = numbers.iter().copied().max().unwrap_or(1);
    (first, last - first + 1)
}

/// The values for `numbers`, out of `values` that begin at number `first`.
fn pick<T: Copy>(values: &[T], first: u16, numbers: &[u16]) -> Option<Vec<T>> {
    let value = |number: &u16| values.get(usize::from(number.checked_sub(first)?)).copied();
    numbers.iter().map(value).collect()
}

/// How many ticks cover `length`, if the board can count that far.
fn ticks(length: Duration, tick: Duration, max: u16) -> Option<u16> {
    let ticks = length.as_millis().div_ceil(tick.as_millis()).max(1);
    u16::try_from(ticks).ok().filter(|ticks| *ticks <= max)
}

/// Runs our own reply parsers on arbitrary bytes, for fuzzing.
pub fn parse_replies(bytes: &[u8]) {
    let _ = lcus::parse_status(bytes, &[1, 2]);
    let _ = numato::parse_reply(bytes, "relay readall")
        .map(|reply| reply.map(|it| numato::parse_bitmap(&it, &[1, 32])));
    let _ = kmtronic::parse_bank(bytes, &[1, 8]);
    let _ = kmtronic::parse_single(bytes);
    let _ = waveshare::parse_echo(bytes, &[1, 5, 2, 0, 0, 110, 0, 0], 1);
}
