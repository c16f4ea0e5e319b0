//! Which reports concern the site.

use serde::Serialize;

use super::Reason;
use crate::telegram::{Area, Arrival, Basis, Intensity, Report};

/// From this depth on, JMA's intensities from the hypocentre are unreliable.
const DEEP_KM: u16 = 150;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Criteria {
    /// JMA's warning covers the area.
    Warning,
    /// JMA's forecast for the area reaches a threshold.
    Threshold(Threshold),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Threshold {
    pub intensity: Intensity,
    pub deep_quakes: bool,
    pub one_station: bool,
    pub or_warning: bool,
}

impl Criteria {
    /// Why the report concerns the area, or why not. Rule 6: lead time plays no part.
    pub fn judge(&self, report: &Report, area: &Area) -> Result<Reason, Reason> {
        match self {
            Criteria::Warning
            | Criteria::Threshold(Threshold {
                or_warning: true, ..
            }) if report.warns(area) => Ok(Reason::Warned),
            Criteria::Warning => Err(Reason::NotWarned),
            Criteria::Threshold(threshold) => threshold.judge(report, area),
        }
    }
}

impl Threshold {
    fn judge(&self, report: &Report, area: &Area) -> Result<Reason, Reason> {
        let entry = report.forecast(area).ok_or(Reason::NoForecast)?;
        let forecast = entry.intensity().ok_or(Reason::NoForecast)?;
        let threshold = self.intensity;
        if forecast < threshold {
            return Err(Reason::BelowThreshold {
                forecast,
                threshold,
            });
        }
        // PLUM rests on shaking already observed, so the hypocentre's quality is beside the point.
        if entry.arrival != Arrival::Plum {
            let deep = report.quake.depth_km.filter(|depth| *depth >= DEEP_KM);
            if let Some(depth_km) = deep.filter(|_| !self.deep_quakes) {
                return Err(Reason::Deep { depth_km });
            }
            let corroborated = report.is_warning || report.quake.basis == Basis::SeveralStations;
            if !corroborated && !self.one_station {
                return Err(Reason::OneStation);
            }
        }
        Ok(Reason::ReachedThreshold {
            forecast,
            threshold,
        })
    }
}
