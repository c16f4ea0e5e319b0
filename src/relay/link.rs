//! The task that owns a link. Orders go ahead of polls, and a dead board gives way to a live one.

use std::time::Duration;

use tokio::sync::mpsc;

use super::schedule::{Poll, Schedule};
use super::{Event, Station, Wire};
use crate::rules::{Answer, Order, Outcome, Step};
use crate::time::Mono;

/// How long a board that is down may keep the bus once another board's order is waiting: enough
/// for a reply that has begun to end.
const GIVE_WAY_AFTER: Duration = Duration::from_millis(50);

/// A poll this late goes ahead of any order but the amplifier's.
const POLL_LATE_MAX: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Work {
    Order(Order),
    Poll(Poll),
}

pub struct Link {
    wire: Wire,
    stations: Vec<Station>,
    schedules: Vec<Schedule>,
    queue: Vec<Order>,
}

impl Link {
    pub fn new(wire: Wire, stations: Vec<Station>) -> Link {
        let schedules = vec![Schedule::default(); stations.len()];
        Link {
            wire,
            stations,
            schedules,
            queue: Vec::new(),
        }
    }

    /// Returns only when the service has gone.
    pub async fn run(
        mut self,
        mut orders: mpsc::UnboundedReceiver<Order>,
        events: mpsc::Sender<Event>,
    ) {
        while let Some((at, work)) = self.next_work(&mut orders, &events).await {
            let state_before = self.stations[at].state.clone();
            let event = self.work(at, work, &mut orders).await;
            let station = &self.stations[at];
            let change = (station.state != state_before)
                .then(|| Event::Board(station.index, station.state.clone()));
            for event in change.into_iter().chain(event) {
                if events.send(event).await.is_err() {
                    return;
                }
            }
        }
    }

    async fn next_work(
        &mut self,
        orders: &mut mpsc::UnboundedReceiver<Order>,
        events: &mpsc::Sender<Event>,
    ) -> Option<(usize, Work)> {
        loop {
            while let Ok(order) = orders.try_recv() {
                self.queue.push(order);
            }
            let now = self.wire.timer.now();
            if let Some((at, place)) = self.first_order() {
                // Retries must not blind us to a fire alarm, or to the other boards.
                let patience = if self.stations[at].is_down() {
                    Duration::ZERO
                } else {
                    POLL_LATE_MAX
                };
                let is_amplifier = self.stations[at].priority_of(self.queue[place].contact)
                    == Some(0)
                    && !patience.is_zero();
                let overdue = self
                    .next_poll(|other| !other.is_down())
                    .filter(|(due, ..)| *due + patience <= now);
                return Some(match overdue.filter(|_| !is_amplifier) {
                    Some((_, poll, polled)) => (polled, Work::Poll(poll)),
                    None => (at, Work::Order(self.queue.remove(place))),
                });
            }
            let (due, poll, polled) = self.next_poll(|_| true)?;
            if due <= now {
                return Some((polled, Work::Poll(poll)));
            }
            tokio::select! {
                biased;
                Some(order) = orders.recv() => self.queue.push(order),
                () = self.wire.timer.sleep_until(due) => {}
                () = events.closed() => return None,
            }
        }
    }

    fn next_poll(&self, among: impl Fn(&Station) -> bool) -> Option<(Mono, Poll, usize)> {
        let stations = self
            .stations
            .iter()
            .enumerate()
            .filter(|(_, station)| among(station));
        let polls = stations.map(|(at, station)| (self.schedules[at].next(station), at));
        polls.map(|((due, poll), at)| (due, poll, at)).min()
    }

    /// The station and the place in the queue of the order to do next.
    fn first_order(&self) -> Option<(usize, usize)> {
        let mut candidates = Vec::new();
        for (place, order) in self.queue.iter().enumerate() {
            for (at, station) in self.stations.iter().enumerate() {
                let priority = station.priority_of(order.contact);
                candidates
                    .extend(priority.map(|priority| (station.is_down(), priority, place, at)));
            }
        }
        candidates
            .into_iter()
            .min()
            .map(|(.., place, at)| (at, place))
    }

    async fn work(
        &mut self,
        at: usize,
        work: Work,
        orders: &mut mpsc::UnboundedReceiver<Order>,
    ) -> Option<Event> {
        let began = self.wire.timer.now();
        let (before, rest) = self.stations.split_at_mut(at);
        let (station, after) = rest.split_first_mut()?;
        let gives_way = station.is_down();
        let is_urgent = |order: &Order| {
            let mut others = before.iter().chain(after.iter());
            others.any(|other| !other.is_down() && other.priority_of(order.contact).is_some())
        };
        let queue = &mut self.queue;
        let overtaken = async {
            while !queue.iter().any(is_urgent) {
                queue.push(orders.recv().await?);
            }
            tokio::time::sleep(GIVE_WAY_AFTER).await;
            Some(())
        };
        let finished = tokio::select! {
            biased;
            event = perform(station, &mut self.wire, work) => Some(event),
            Some(()) = overtaken, if gives_way => None,
        };
        self.wire.send_by = None;
        let ended = self.wire.timer.now();
        match work {
            Work::Poll(poll) => {
                self.schedules[at].polled(poll, ended);
                finished?
            }
            Work::Order(order) => {
                if matches!(order.step, Step::Close { .. }) && order.send_by.is_some() {
                    self.schedules
                        .iter_mut()
                        .for_each(|schedule| schedule.watch(ended));
                }
                let outcome = Outcome {
                    answer: Answer::Unanswered,
                    began,
                    ended,
                };
                finished.unwrap_or(Some(Event::Outcome(order, outcome)))
            }
        }
    }
}

async fn perform(station: &mut Station, wire: &mut Wire, work: Work) -> Option<Event> {
    match work {
        Work::Order(order) => Some(Event::Outcome(order, station.perform(wire, order).await)),
        Work::Poll(Poll::Inputs) => station.poll_inputs(wire).await,
        Work::Poll(Poll::Relays) => {
            if station.needs_modes() {
                station.read_modes(wire).await;
            }
            station.poll_relays(wire).await
        }
    }
}
