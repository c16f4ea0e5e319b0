//! Which reports concern the site.

use serde::Serialize;

use crate::telegram::Intensity;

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
