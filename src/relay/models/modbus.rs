//! Plain coils and discrete inputs: the `modbus` model, and the base of those that have coils.

use super::{Error, Unit, pick, span};
use crate::site::Board;

#[derive(Clone, Copy)]
pub struct Layout {
    /// The addresses of relay 1 and input 1.
    pub first_coil: u16,
    pub first_input: u16,
    /// The board is read in whole banks of this many, as its maker's examples do.
    pub bank: Option<u16>,
    /// An input reads 1 while its circuit is open.
    pub inputs_inverted: bool,
}

pub fn layout(board: &Board) -> Layout {
    Layout {
        first_coil: board.coil_offset,
        first_input: board.input_offset,
        bank: None,
        inputs_inverted: false,
    }
}

impl Layout {
    pub async fn switch(self, unit: &mut Unit<'_>, relay: u16, closed: bool) -> Result<(), Error> {
        unit.write_coil(address(self.first_coil, relay), closed)
            .await
    }

    pub async fn switch_all(
        self,
        unit: &mut Unit<'_>,
        first: u16,
        closed: &[bool],
    ) -> Result<(), Error> {
        unit.write_coils(address(self.first_coil, first), closed)
            .await
    }

    pub async fn read_relays(
        self,
        unit: &mut Unit<'_>,
        relays: &[u16],
    ) -> Result<Vec<bool>, Error> {
        let (first, count) = self.range(relays);
        let bits = unit
            .read_coils(address(self.first_coil, first), count)
            .await?;
        pick(&bits, first, relays).ok_or(Error::Garbled)
    }

    pub async fn read_inputs(
        self,
        unit: &mut Unit<'_>,
        inputs: &[u16],
    ) -> Result<Vec<bool>, Error> {
        let (first, count) = self.range(inputs);
        let bits = unit
            .read_inputs(address(self.first_input, first), count)
            .await?;
        let bits = pick(&bits, first, inputs).ok_or(Error::Garbled)?;
        Ok(bits
            .into_iter()
            .map(|bit| bit != self.inputs_inverted)
            .collect())
    }

    fn range(self, numbers: &[u16]) -> (u16, u16) {
        let (first, count) = span(numbers);
        match self.bank {
            Some(bank) => (1, (first + (count - 1)).next_multiple_of(bank)),
            None => (first, count),
        }
    }
}

pub fn address(first: u16, number: u16) -> u16 {
    first.saturating_add(number - 1)
}
