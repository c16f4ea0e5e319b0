//! One board on a link: its polls, and what they show of its health.

mod orders;

use std::time::Duration;

use tokio_modbus::ExceptionCode;

use super::error::Error;
use super::models::Driver;
use super::wire::Wire;
use super::{Event, priority};
use crate::rules::Between;
use crate::site::{Board, InputRole, Model, Role, Site};
use crate::text::Text;

/// One lost reply is line noise; this many in a row is a fault.
const FAILURES_MAX: u8 = 2;
/// Status requests that a board may ignore before it counts as not having them.
const PROBES_MAX: u8 = 4;
/// Such a probe may hold up a trigger, so it does not get the board's whole timeout.
const PROBE_PATIENCE: Duration = Duration::from_millis(150);

/// What the service shows of a board.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BoardState {
    /// `None` until first contact, then the cause if it is down.
    pub link: Option<Result<(), Text>>,
    /// Why its inputs cannot be read, although its relays can.
    pub inputs_failing: Option<Text>,
    pub no_read_back: bool,
    /// It would not take the timed command, and was closed plainly.
    pub timer_refused: bool,
    pub tied_relays: Vec<u16>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum ReadBack {
    Probing { tries: u8 },
    Works { dialect: u8 },
    Absent,
}

#[derive(Debug)]
struct Relay {
    contact: usize,
    number: u16,
    role: Role,
}

#[derive(Debug)]
struct Terminal {
    input: usize,
    number: u16,
    invert: bool,
    is_loop_back: bool,
}

#[derive(Debug)]
pub struct Station {
    pub index: usize,
    pub state: BoardState,
    /// A loop-back input shows a make in progress, whose end is worth timing closely.
    pub sees_make: bool,
    board: Board,
    relays: Vec<Relay>,
    terminals: Vec<Terminal>,
    read_back: ReadBack,
    /// Tries left at reading the mode registers, which some boards ignore.
    mode_tries: u8,
    /// Timed closes in a row that left the relay open.
    timer_failures: u8,
    failures: u8,
    input_failures: u8,
}

impl Station {
    pub fn new(site: &Site, index: usize) -> Station {
        let contacts = site
            .contacts
            .iter()
            .enumerate()
            .filter(|(_, it)| it.board == index);
        let mut relays: Vec<_> = contacts
            .map(|(contact, it)| Relay {
                contact,
                number: it.relay,
                role: it.role.clone(),
            })
            .collect();
        relays.sort_by_key(|relay| relay.number);
        let inputs = site
            .inputs
            .iter()
            .enumerate()
            .filter(|(_, it)| it.board == index);
        let terminals = inputs.map(|(input, it)| Terminal {
            input,
            number: it.input,
            invert: it.invert,
            is_loop_back: matches!(it.role, InputRole::LoopBack(_)),
        });
        let board = site.boards[index].clone();
        Station {
            index,
            state: BoardState::default(),
            sees_make: false,
            read_back: first_read_back(&board),
            board,
            relays,
            terminals: terminals.collect(),
            mode_tries: PROBES_MAX,
            timer_failures: 0,
            failures: 0,
            input_failures: 0,
        }
    }

    /// The priority of this contact's orders, if it is on this board.
    pub fn priority_of(&self, contact: usize) -> Option<u8> {
        self.relay_of(contact).map(|relay| priority(&relay.role))
    }

    fn relay_of(&self, contact: usize) -> Option<&Relay> {
        self.relays.iter().find(|relay| relay.contact == contact)
    }

    pub fn has_inputs(&self) -> bool {
        !self.terminals.is_empty()
    }

    pub fn is_down(&self) -> bool {
        matches!(self.state.link, Some(Err(_)))
    }

    /// Whether the mode registers are due. Boards without inputs may not have them.
    pub fn needs_modes(&self) -> bool {
        self.board.model == Model::Waveshare
            && self.mode_tries > 0
            && self.state.link == Some(Ok(()))
    }

    fn count<T>(&mut self, result: &Result<T, Error>) {
        let Err(error) = result else {
            (self.failures, self.state.link) = (0, Some(Ok(())));
            return;
        };
        self.failures = self.failures.saturating_add(1);
        if self.failures >= FAILURES_MAX {
            self.state.link = Some(Err(error.text()));
            // It may come back as another board, or set up otherwise.
            self.mode_tries = PROBES_MAX;
            if matches!(error, Error::Unreachable(_)) {
                self.read_back = first_read_back(&self.board);
            }
        }
    }

    /// `None` from a board that has no read-back.
    async fn read(&mut self, wire: &mut Wire, relays: &[u16]) -> Result<Option<Vec<bool>>, Error> {
        let result = match self.read_back {
            ReadBack::Absent if self.board.model.speaks_modbus() => {
                self.read_with(wire, relays, 0).await
            }
            ReadBack::Absent => wire.send(&[]).await.map(|()| None),
            ReadBack::Works { dialect } => self.read_with(wire, relays, dialect).await,
            ReadBack::Probing { tries } => {
                let hasty = Board {
                    timeout: PROBE_PATIENCE,
                    ..self.board.clone()
                };
                let result = Driver::new(&hasty, wire).read_relays(relays, tries).await;
                self.after_probe(tries, result)
            }
        };
        self.state.no_read_back = self.read_back == ReadBack::Absent;
        self.count(&result);
        result
    }

    async fn read_with(
        &mut self,
        wire: &mut Wire,
        relays: &[u16],
        dialect: u8,
    ) -> Result<Option<Vec<bool>>, Error> {
        let (read_back, states) = match Driver::new(&self.board, wire)
            .read_relays(relays, dialect)
            .await
        {
            Ok(states) => (ReadBack::Works { dialect }, Some(states)),
            Err(Error::Refused(ExceptionCode::IllegalFunction)) => (ReadBack::Absent, None),
            Err(error) => return Err(error),
        };
        self.read_back = read_back;
        Ok(states)
    }

    fn after_probe(
        &mut self,
        tries: u8,
        result: Result<Vec<bool>, Error>,
    ) -> Result<Option<Vec<bool>>, Error> {
        self.read_back = match &result {
            Ok(_) => ReadBack::Works { dialect: tries },
            Err(Error::Silent | Error::Garbled) if tries + 1 < PROBES_MAX => {
                ReadBack::Probing { tries: tries + 1 }
            }
            Err(Error::Silent | Error::Garbled) => ReadBack::Absent,
            Err(_) => return result.map(Some),
        };
        Ok(result.ok())
    }

    pub async fn poll_relays(&mut self, wire: &mut Wire) -> Option<Event> {
        if self.relays.is_empty() && self.has_inputs() {
            // A module that is there for its inputs may have no coils to read.
            let read = Driver::new(&self.board, wire)
                .read_inputs(&[self.terminals[0].number])
                .await;
            self.count(&read);
            return None;
        }
        let numbers: Vec<u16> = self.relays.iter().map(|relay| relay.number).collect();
        let earliest = wire.timer.now();
        let states = self.read(wire, &numbers).await.ok()?;
        if states.is_none() && !self.state.no_read_back {
            return None;
        }
        let state = |at: usize| states.as_ref().map(|states| states[at]);
        let readings = self
            .relays
            .iter()
            .enumerate()
            .map(|(at, relay)| (relay.contact, state(at)));
        Some(Event::Relays(
            readings.collect(),
            Between {
                earliest,
                latest: wire.timer.now(),
            },
        ))
    }

    pub async fn poll_inputs(&mut self, wire: &mut Wire) -> Option<Event> {
        let numbers: Vec<u16> = self
            .terminals
            .iter()
            .map(|terminal| terminal.number)
            .collect();
        let earliest = wire.timer.now();
        let closed = match Driver::new(&self.board, wire).read_inputs(&numbers).await {
            Ok(closed) => closed,
            Err(error) => {
                self.input_failures = self.input_failures.saturating_add(1);
                self.state.inputs_failing =
                    (self.input_failures >= FAILURES_MAX).then(|| error.text());
                return None;
            }
        };
        (self.input_failures, self.state.inputs_failing) = (0, None);
        let readings = || {
            self.terminals
                .iter()
                .zip(&closed)
                .map(|(it, closed)| (it, *closed != it.invert))
        };
        self.sees_make = readings().any(|(terminal, active)| terminal.is_loop_back && active);
        let readings = readings().map(|(terminal, active)| (terminal.input, active));
        Some(Event::Inputs(
            readings.collect(),
            Between {
                earliest,
                latest: wire.timer.now(),
            },
        ))
    }

    pub async fn read_modes(&mut self, wire: &mut Wire) {
        let numbers: Vec<u16> = self.relays.iter().map(|relay| relay.number).collect();
        let hasty = Board {
            timeout: PROBE_PATIENCE,
            ..self.board.clone()
        };
        let tied = Driver::new(&hasty, wire)
            .relays_tied_to_inputs(&numbers)
            .await;
        let tries_left = match tied {
            Ok(tied) => {
                self.state.tied_relays = tied;
                0
            }
            Err(Error::Refused(_)) => 0,
            Err(_) => self.mode_tries.saturating_sub(1),
        };
        // While that is a fault, look again until someone has put it right.
        self.mode_tries = tries_left.max((!self.state.tied_relays.is_empty()).into());
    }

    pub async fn inspect(mut self, wire: &mut Wire) -> (BoardState, Vec<usize>) {
        let mut closed = Vec::new();
        for _ in 0..PROBES_MAX {
            if let Some(Event::Relays(readings, _)) = self.poll_relays(wire).await {
                closed.extend(
                    readings
                        .iter()
                        .filter(|(_, it)| *it == Some(true))
                        .map(|(at, _)| *at),
                );
                break;
            }
        }
        while self.needs_modes() && self.state.tied_relays.is_empty() {
            self.read_modes(wire).await;
        }
        for _ in 0..FAILURES_MAX {
            if self.has_inputs() && !self.is_down() {
                self.poll_inputs(wire).await;
            }
        }
        (self.state, closed)
    }
}

fn first_read_back(board: &Board) -> ReadBack {
    match board.model {
        Model::Lcus | Model::Kmtronic => ReadBack::Probing { tries: 0 },
        _ => ReadBack::Works { dialect: 0 },
    }
}
