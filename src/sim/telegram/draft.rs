//! What a telegram of our own is to say.

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;

use super::{AreaDraft, Arrival};
use crate::site::all_areas;
use crate::telegram::Intensity;

/// From the quake to the report, unless a draft says otherwise.
const ORIGIN_LEAD: SignedDuration = SignedDuration::from_secs(8);
/// As many as make the XML the size of JMA's largest sample, 41 kB.
const LARGE_WARNING_AREAS: u16 = 65;

/// Every format gives times in whole seconds, so fractions are cut off when it is written.
#[derive(Clone, Debug, PartialEq)]
pub struct Draft {
    pub product: Product,
    pub event_id: String,
    pub serial: u32,
    pub issued: Timestamp,
    pub origin: Timestamp,
    /// As XML spells it: 通常, 訓練, 試験 or anything else.
    pub status: String,
    pub cancel: bool,
    pub is_final: bool,
    pub epicentre: String,
    pub depth_km: Option<u16>,
    pub magnitude: Option<f32>,
    pub basis: Basis,
    pub areas: Vec<AreaDraft>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Product {
    /// VXSE43, code type 47.
    #[default]
    Warning,
    /// VXSE45, code types 35 to 37. It can carry warned areas too.
    Forecast,
    /// VXSE51, P2PQuake 551. Each area's `lower` is what was observed.
    Observed,
    /// VXSE42, code type 38.
    LineTest,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    #[default]
    SeveralStations,
    OneStation,
    Level,
    PlumOnly,
}

impl Draft {
    fn new(product: Product, event_id: &str, areas: Vec<AreaDraft>) -> Draft {
        let now = Timestamp::from_second(Timestamp::now().as_second()).unwrap_or_default();
        Draft {
            product,
            event_id: event_id.to_owned(),
            serial: 1,
            issued: now,
            origin: now,
            status: "通常".to_owned(),
            cancel: false,
            is_final: false,
            epicentre: "相模湾".to_owned(),
            depth_km: Some(30),
            magnitude: Some(6.8),
            basis: Basis::SeveralStations,
            areas,
        }
        .issued_at(now)
    }

    /// Issued now: 5-lower in `area`, arriving in 5 s.
    pub fn warning(event_id: &str, area: u16) -> Draft {
        Draft::new(
            Product::Warning,
            event_id,
            vec![AreaDraft::warned(area, "5-")],
        )
    }

    /// A warning whose XML is about 41 kB, for northern Japan, with `area` last in every list.
    pub fn large_warning(event_id: &str, area: u16) -> Draft {
        let others = all_areas()
            .into_iter()
            .map(|other| other.code)
            .filter(|code| *code != area);
        let areas = others
            .zip(1..LARGE_WARNING_AREAS)
            .map(|(code, n)| AreaDraft {
                arrival: Arrival::In(n.into()),
                ..AreaDraft::warned(code, ["4", "5-", "5+", "6-"][usize::from(n % 4)])
            });
        let mut draft = Draft::warning(event_id, area);
        draft.areas.splice(..0, areas);
        draft
    }

    pub fn forecast(event_id: &str, area: u16, intensity: &str) -> Draft {
        Draft::new(
            Product::Forecast,
            event_id,
            vec![AreaDraft::forecast(area, intensity)],
        )
    }

    pub fn cancel(event_id: &str) -> Draft {
        Draft {
            cancel: true,
            ..Draft::new(Product::Warning, event_id, Vec::new())
        }
    }

    pub fn observed(event_id: &str, area: u16, intensity: &str) -> Draft {
        Draft::new(
            Product::Observed,
            event_id,
            vec![AreaDraft::forecast(area, intensity)],
        )
    }

    pub fn line_test(event_id: &str) -> Draft {
        Draft::new(Product::LineTest, event_id, Vec::new()).with_status("試験")
    }

    /// Also puts the origin a few seconds before `issued`.
    pub fn issued_at(mut self, issued: Timestamp) -> Draft {
        self.issued = issued;
        self.origin = issued.checked_sub(ORIGIN_LEAD).unwrap_or(issued);
        self
    }

    pub fn with_serial(mut self, serial: u32) -> Draft {
        self.serial = serial;
        self
    }

    pub fn with_status(mut self, status: &str) -> Draft {
        status.clone_into(&mut self.status);
        self
    }

    pub fn with_basis(mut self, basis: Basis) -> Draft {
        self.basis = basis;
        self
    }

    pub fn with_area(mut self, area: AreaDraft) -> Draft {
        self.areas.push(area);
        self
    }

    pub(super) fn warned_areas(&self) -> impl Iterator<Item = &AreaDraft> {
        self.areas
            .iter()
            .filter(|area| area.warned || area.headline_only)
    }

    pub(super) fn body_areas(&self) -> impl Iterator<Item = &AreaDraft> {
        self.areas.iter().filter(|area| !area.headline_only)
    }

    pub(super) fn is_warning(&self) -> bool {
        self.product == Product::Warning || self.warned_areas().next().is_some()
    }

    pub(super) fn max_intensity(&self) -> Option<Intensity> {
        let bounds = self
            .body_areas()
            .flat_map(|area| [&area.lower, &area.upper]);
        let level = (self.basis == Basis::Level).then_some(Intensity::FiveLower);
        bounds
            .filter_map(|bound| Intensity::parse(bound))
            .max()
            .or(level)
    }

    /// Depth and magnitude, with JMA's placeholders where there is no hypocentre.
    pub(super) fn stated_source(&self) -> (Option<u16>, Option<f32>) {
        match self.basis {
            Basis::Level => (Some(10), None),
            Basis::PlumOnly => (Some(10), Some(1.0)),
            Basis::OneStation | Basis::SeveralStations => (self.depth_km, self.magnitude),
        }
    }

    /// Accuracy of the hypocentre and of the magnitude.
    pub(super) fn ranks(&self) -> (u8, u8) {
        match self.basis {
            Basis::SeveralStations => (4, 4),
            Basis::OneStation => (1, 3),
            Basis::Level | Basis::PlumOnly => (1, 8),
        }
    }
}
