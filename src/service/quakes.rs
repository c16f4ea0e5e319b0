//! The latest quakes as the operator sees them, and which feed brought each first.

use std::collections::VecDeque;
use std::time::Duration;

use super::{ArrivalKind, QuakeStatus};
use crate::feed::Arrival;
use crate::rules::{Decision, Reason, is_same_shaking};
use crate::telegram::{self, Area, Basis, Kind, Report, Status};
use crate::time::{Mono, millis};

const QUAKES_MAX: usize = 8;
const RACES_MAX: usize = 64;

struct Quake {
    status: QuakeStatus,
    updated: Mono,
    arrives: Option<Mono>,
}

#[derive(Default)]
pub struct Quakes(VecDeque<Quake>);

impl Quakes {
    /// Returns the event ID of the broadcast quake that the report belongs to, if there is one.
    pub fn note(
        &mut self,
        report: &Report,
        arrival: &Arrival,
        decision: &Decision,
        area: &Area,
    ) -> Option<String> {
        let known = self.0.iter().position(|quake| {
            quake.status.event_id == report.event_id && quake.status.mode == decision.mode
        });
        let unused = matches!(decision.reason, Reason::NotArmed(_) | Reason::Stale { .. });
        let quake = match report.kind {
            _ if unused || report.status == Status::Unrecognised => return None,
            Kind::LineTest => return None,
            Kind::Cancel => {
                let quake = &mut self.0[known?];
                quake.status.cancelled = true;
                quake
            }
            Kind::Observed => {
                let at = known.or_else(|| self.shaking(report, decision))?;
                let quake = &mut self.0[at];
                quake.status.observed = report.observed_in(area).or(quake.status.observed);
                quake
            }
            Kind::Eew => self.update(known, report, arrival, decision, area)?,
        };
        quake
            .status
            .broadcast
            .then(|| quake.status.event_id.clone())
    }

    fn shaking(&self, observed: &Report, decision: &Decision) -> Option<usize> {
        self.0.iter().position(|Quake { status, .. }| {
            let origin = status.origin.unwrap_or(status.issued);
            status.mode == decision.mode && is_same_shaking(origin, observed.quake.origin)
        })
    }

    fn update(
        &mut self,
        known: Option<usize>,
        report: &Report,
        arrival: &Arrival,
        decision: &Decision,
        area: &Area,
    ) -> Option<&mut Quake> {
        let mut latest = Quake::of(report, arrival, decision, area);
        let Some(at) = known else {
            if !report.warns(area) && report.forecast(area).is_none() {
                return None;
            }
            self.0.truncate(QUAKES_MAX - 1);
            return Some(self.0.push_front_mut(latest));
        };
        let quake = &mut self.0[at];
        // Reports come out of order, and a later one may leave the area out while it stays warned.
        if report.issued >= quake.status.issued && report.forecast(area).is_some() {
            std::mem::swap(quake, &mut latest);
        }
        let (status, other) = (&mut quake.status, latest.status);
        status.broadcast |= other.broadcast;
        status.warning |= other.warning;
        status.cancelled |= other.cancelled;
        status.observed = status.observed.or(other.observed);
        status.epicentre = status.epicentre.take().or(other.epicentre);
        quake.updated = quake.updated.max(latest.updated);
        Some(quake)
    }

    pub fn statuses(&self, now: Mono) -> Vec<QuakeStatus> {
        let status = |quake: &Quake| QuakeStatus {
            updated_ms_ago: millis(now - quake.updated),
            arrival_in_ms: quake.arrives.map(|at| millis(at - now)),
            ..quake.status.clone()
        };
        self.0.iter().map(status).collect()
    }
}

impl Quake {
    fn of(report: &Report, arrival: &Arrival, decision: &Decision, area: &Area) -> Quake {
        let forecast = report.forecast(area);
        let (kind, arrival_at) = match forecast.map(|it| it.arrival) {
            Some(telegram::Arrival::At(at)) => (ArrivalKind::Expected, Some(at)),
            Some(telegram::Arrival::Arrived) => (ArrivalKind::Arrived, None),
            Some(telegram::Arrival::Plum) => (ArrivalKind::Plum, None),
            Some(telegram::Arrival::Unknown) | None => (ArrivalKind::Unknown, None),
        };
        let lead =
            |at: jiff::Timestamp| at.duration_since(report.issued).saturating_sub(arrival.age);
        let one_station = matches!(report.quake.basis, Basis::Level | Basis::OneStation);
        Quake {
            updated: arrival.received.mono,
            arrives: arrival_at
                .map(|at| arrival.received.mono + lead(at).try_into().unwrap_or_default()),
            status: QuakeStatus {
                event_id: report.event_id.clone(),
                mode: decision.mode,
                issued: report.issued,
                origin: report.quake.origin,
                updated_ms_ago: 0,
                broadcast: decision.broadcast,
                warning: report.warns(area),
                low_accuracy: one_station && !report.is_warning && kind != ArrivalKind::Plum,
                intensity: forecast.and_then(|it| it.intensity()),
                or_more: forecast.is_some_and(|it| it.or_more),
                arrival: kind,
                arrival_at,
                arrival_in_ms: None,
                epicentre: report.quake.epicentre.clone(),
                magnitude: report.quake.magnitude,
                depth_km: report.quake.depth_km,
                cancelled: false,
                observed: None,
            },
        }
    }
}

/// A feed's first report of a quake, against the first from any feed.
pub struct Finish {
    pub winner: usize,
    pub behind: Duration,
    /// The race is among reports that call for a broadcast here, not among any of the quake.
    pub for_broadcast: bool,
}

struct Race {
    event_id: String,
    for_broadcast: bool,
    won_at: Mono,
    feeds: Vec<usize>,
}

#[derive(Default)]
pub struct Races(VecDeque<Race>);

impl Races {
    pub fn note(
        &mut self,
        report: &Report,
        arrival: &Arrival,
        decision: &Decision,
    ) -> Option<Finish> {
        if report.kind != Kind::Eew || matches!(decision.reason, Reason::Stale { .. }) {
            return None;
        }
        let for_broadcast = decision.broadcast || decision.reason == Reason::AlreadyFired;
        let same =
            |race: &Race| race.event_id == report.event_id && race.for_broadcast == for_broadcast;
        let at = self.0.iter().position(same).unwrap_or_else(|| {
            let (event_id, won_at) = (report.event_id.clone(), arrival.received.mono);
            self.0.truncate(RACES_MAX - 1);
            self.0.push_front(Race {
                event_id,
                for_broadcast,
                won_at,
                feeds: Vec::new(),
            });
            0
        });
        let race = &mut self.0[at];
        if race.feeds.contains(&arrival.feed) {
            return None;
        }
        race.feeds.push(arrival.feed);
        Some(Finish {
            winner: race.feeds[0],
            behind: arrival.received.mono - race.won_at,
            for_broadcast,
        })
    }
}
