//! Carries out one order: write, check the echo, read back.

use std::time::Duration;

use tokio_modbus::ExceptionCode;

use super::Station;
use crate::relay::error::Error;
use crate::relay::models::{Driver, has_timer};
use crate::relay::wire::Wire;
use crate::rules::{Answer, ContactSet, Order, Outcome, Step};
use crate::site::{Link, Role};
use crate::time::Mono;

const TIMER_FAILURES_MAX: u8 = 2;

impl Station {
    pub async fn perform(&mut self, wire: &mut Wire, order: Order) -> Outcome {
        let Some(relay) = self.relay_of(order.contact) else {
            return settled(wire, Answer::NotSent);
        };
        let (number, timed) = (relay.number, has_timer(&self.board, &relay.role));
        let write = match order.step {
            Step::Check => return self.check(wire, number).await,
            Step::Close { timer } if timed => Write::CloseFor(number, timer),
            Step::Close { .. } => Write::Switch(number, true),
            Step::Open if timed => Write::OpenEarly(number),
            Step::Open => Write::Switch(number, false),
            Step::Select(closed) => Write::Select(self.selection(closed)),
        };
        // A Modbus TCP server that hangs may obey when it wakes, at a moment that we cannot know.
        // On a serial bus nothing waits, and only the replies may be lost, so there we send anyway.
        if matches!(
            (order.step, &self.board.link),
            (Step::Close { .. }, Link::Tcp(_))
        ) && self.is_down()
            && let Err(Error::Silent | Error::Unreachable(_) | Error::Broken(_)) =
                self.read(wire, &[number]).await
        {
            return settled(wire, Answer::NotSent);
        }
        match write {
            Write::CloseFor(..) => {
                self.close_on_timer(wire, &write, number, order.send_by)
                    .await
            }
            _ => self.write(wire, &write, order.send_by).await,
        }
    }

    /// Broadcasting beats silence: if the timed close does not work, the host can time a plain one.
    /// That may cancel the timer, so one slow read-back is not reason enough.
    async fn close_on_timer(
        &mut self,
        wire: &mut Wire,
        timed: &Write,
        relay: u16,
        send_by: Option<Mono>,
    ) -> Outcome {
        let is_plain = self.timer_failures >= TIMER_FAILURES_MAX;
        let plain = Write::Switch(relay, true);
        let outcome = self
            .write(wire, if is_plain { &plain } else { timed }, send_by)
            .await;
        match outcome.answer {
            Answer::Confirmed => {
                // Now that it is closed, the timer gets another chance: it may only have been noise.
                let refused =
                    is_plain && self.write(wire, timed, send_by).await.answer != Answer::Confirmed;
                (self.timer_failures, self.state.timer_refused) = (0, refused);
            }
            Answer::Contradicted if is_plain => self.timer_failures = 0,
            Answer::Contradicted => self.timer_failures += 1,
            _ => {}
        }
        outcome
    }

    fn selection(&self, closed: ContactSet) -> Vec<(u16, bool)> {
        let selects = self
            .relays
            .iter()
            .filter(|relay| matches!(relay.role, Role::MessageSelect(_)));
        selects
            .map(|relay| (relay.number, closed.contains(relay.contact)))
            .collect()
    }

    async fn check(&mut self, wire: &mut Wire, relay: u16) -> Outcome {
        let began = wire.timer.now();
        let answer = match self.read(wire, &[relay]).await {
            Ok(Some(states)) if states == [true] => Answer::Confirmed,
            Ok(Some(_)) => Answer::Contradicted,
            Ok(None) | Err(_) => Answer::Unanswered,
        };
        // A check follows a close that got no reply, as from a board that ignores the timed frame.
        self.timer_failures = match answer {
            Answer::Confirmed => 0,
            _ => self
                .timer_failures
                .saturating_add((answer == Answer::Contradicted).into()),
        };
        Outcome {
            began,
            ..settled(wire, answer)
        }
    }

    async fn write(&mut self, wire: &mut Wire, write: &Write, send_by: Option<Mono>) -> Outcome {
        let started = wire.timer.now();
        wire.send_by = send_by;
        let written = write.send(Driver::new(&self.board, wire)).await;
        wire.send_by = None;
        let (began, ended) = (wire.sent_at.max(started), wire.timer.now());
        let answer = match written {
            Ok(()) => {
                let (relays, wanted): (Vec<u16>, Vec<bool>) = write.result().into_iter().unzip();
                match self.read(wire, &relays).await {
                    Ok(Some(states)) if states == wanted => Answer::Confirmed,
                    Ok(Some(_)) => Answer::Contradicted,
                    Ok(None) => Answer::Unreadable,
                    Err(_) => Answer::Acknowledged,
                }
            }
            Err(Error::TooLate) => Answer::NotSent,
            Err(Error::Refused(code)) if !is_gateway_fault(code) => Answer::Contradicted,
            Err(ref error) => {
                self.count(&written);
                match error {
                    Error::Unreachable(_) => Answer::NotSent,
                    _ => Answer::Unanswered,
                }
            }
        };
        Outcome {
            answer,
            began,
            ended,
        }
    }
}

enum Write {
    Switch(u16, bool),
    CloseFor(u16, Duration),
    OpenEarly(u16),
    Select(Vec<(u16, bool)>),
}

impl Write {
    async fn send(&self, mut driver: Driver<'_>) -> Result<(), Error> {
        match self {
            Write::Switch(relay, closed) => driver.switch(*relay, *closed).await,
            Write::CloseFor(relay, length) => driver.close_for(*relay, *length).await,
            Write::OpenEarly(relay) => driver.open_early(*relay).await,
            Write::Select(relays) => driver.select(relays).await,
        }
    }

    /// What the relays should read afterwards.
    fn result(&self) -> Vec<(u16, bool)> {
        match self {
            Write::Switch(relay, closed) => vec![(*relay, *closed)],
            Write::CloseFor(relay, _) => vec![(*relay, true)],
            Write::OpenEarly(relay) => vec![(*relay, false)],
            Write::Select(relays) => relays.clone(),
        }
    }
}

fn settled(wire: &Wire, answer: Answer) -> Outcome {
    let now = wire.timer.now();
    Outcome {
        answer,
        began: now,
        ended: now,
    }
}

/// The gateway heard nothing from the board, which may still have obeyed.
fn is_gateway_fault(code: ExceptionCode) -> bool {
    code == ExceptionCode::GatewayTargetDevice
}
