//! What a telegram of our own says about one area.

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;

use crate::site::all_areas;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(from = "WrittenArea")]
pub struct AreaDraft {
    pub code: u16,
    /// P2PQuake, and Wolfx's fields, name an area by this alone.
    pub name: String,
    /// As XML spells it: `4`, `5-`, `不明`.
    pub lower: String,
    /// Likewise, or `over`.
    pub upper: String,
    pub warned: bool,
    pub arrival: Arrival,
    /// In the list of warned areas only, as when its estimate has fallen since the warning.
    pub headline_only: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Arrival {
    /// Seconds after the issue time.
    In(i32),
    Arrived,
    Plum,
}

/// An area in a file. Left out, the name is JMA's, `lower` is 5-lower, `upper` is `lower`, the
/// area is warned, and the shaking arrives in 5 s.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenArea {
    code: u16,
    name: Option<String>,
    lower: Option<String>,
    upper: Option<String>,
    warned: Option<bool>,
    arrival: Option<Arrival>,
    #[serde(default)]
    headline_only: bool,
}

impl From<WrittenArea> for AreaDraft {
    fn from(written: WrittenArea) -> AreaDraft {
        let usual = AreaDraft::warned(written.code, written.lower.as_deref().unwrap_or("5-"));
        AreaDraft {
            name: written.name.unwrap_or(usual.name),
            upper: written.upper.unwrap_or(usual.upper),
            warned: written.warned.unwrap_or(usual.warned),
            arrival: written.arrival.unwrap_or(usual.arrival),
            headline_only: written.headline_only,
            ..usual
        }
    }
}

impl Default for AreaDraft {
    fn default() -> AreaDraft {
        AreaDraft::warned(350, "5-")
    }
}

impl AreaDraft {
    pub fn forecast(code: u16, intensity: &str) -> AreaDraft {
        let known = all_areas().into_iter().find(|area| area.code == code);
        AreaDraft {
            code,
            name: known.map_or_else(|| format!("区域{code}"), |area| area.name),
            lower: intensity.to_owned(),
            upper: intensity.to_owned(),
            warned: false,
            arrival: Arrival::In(5),
            headline_only: false,
        }
    }

    pub fn warned(code: u16, intensity: &str) -> AreaDraft {
        AreaDraft {
            warned: true,
            ..AreaDraft::forecast(code, intensity)
        }
    }

    pub(super) fn is_or_more(&self) -> bool {
        self.upper == "over"
    }

    pub(super) fn kind_code(&self) -> String {
        let timing = match self.arrival {
            Arrival::In(_) => 0,
            Arrival::Arrived => 1,
            Arrival::Plum => 9,
        };
        format!("{}{timing}", u8::from(self.warned))
    }

    /// With PLUM, telegrams give the moment of the estimate in place of an arrival.
    pub(super) fn time(&self, issued: Timestamp) -> Option<Timestamp> {
        match self.arrival {
            Arrival::In(seconds) => issued
                .checked_add(SignedDuration::from_secs(seconds.into()))
                .ok(),
            Arrival::Arrived => None,
            Arrival::Plum => Some(issued),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_area_in_a_file_takes_its_name_and_upper_bound_from_what_is_given() {
        let area: AreaDraft = toml::from_str("code = 390\nlower = '4'").unwrap();
        assert_eq!((&*area.name, &*area.upper), ("石川県能登", "4"));
    }
}
