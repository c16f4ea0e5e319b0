//! What a scenario showed. The field names are those of `report.json`.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::Serialize;

use crate::rules::Measured;
use crate::text::Text;

// The form's figures, stated here again so that a mistake in the rules cannot hide itself.
/// Item 1.
pub const DELAY_MAX: Duration = Duration::from_secs(1);
/// Item 20.
pub const MAKE: RangeInclusive<Duration> = Duration::from_secs(10)..=Duration::from_secs(15);

/// In order of badness, so that the worst of several is their `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Passed,
    CheckOnSite,
    Failed,
}

#[derive(Clone, Debug, Serialize)]
pub struct About {
    pub id: String,
    pub title: Text,
    pub clause: Text,
    /// The part of the clause or incident that the scenario leaves unproved.
    pub not_shown: Option<Text>,
    pub items: Vec<u8>,
    pub incidents: Vec<u8>,
}

/// One scenario under one profile.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    #[serde(flatten)]
    pub about: About,
    pub profile: String,
    pub result: Verdict,
    pub checks: Vec<Check>,
    #[serde(flatten)]
    pub timeline: Timeline,
}

#[derive(Clone, Debug, Serialize)]
pub struct Check {
    pub kind: CheckKind,
    /// From 1.
    pub step: Option<usize>,
    pub ok: bool,
    pub text: Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum CheckKind {
    /// The step, or the scenario, could be carried out.
    Step,
    Decision,
    /// The contact made as often as it should, and at the right turn.
    Contact,
    Delay,
    Make,
    Message,
    Status,
}

/// Times count from the scenario's start.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Timeline {
    pub length_ms: f64,
    pub steps: Vec<Moment>,
    pub makes: Vec<Make>,
    /// `None` where the audio was not watched.
    pub messages: Option<Vec<Spoken>>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Moment {
    pub at_ms: f64,
    pub text: Text,
}

#[derive(Clone, Debug, Serialize)]
pub struct Make {
    pub contact: String,
    pub closed_ms: Option<f64>,
    pub opened_ms: Option<f64>,
    /// Only for a make that had nothing to wait for.
    pub delay_ms: Option<f64>,
    pub make_ms: Option<f64>,
    pub measured: Measured,
}

#[derive(Clone, Debug, Serialize)]
pub struct Spoken {
    pub message: &'static str,
    #[serde(skip)]
    pub label: Text,
    pub began_ms: f64,
    pub ended_ms: f64,
    pub cut: bool,
}

/// To the microsecond.
pub fn ms(span: Duration) -> f64 {
    span.as_micros() as f64 / 1000.0
}

impl Verdict {
    pub fn of(ok: bool) -> Verdict {
        if ok { Verdict::Passed } else { Verdict::Failed }
    }

    pub fn label(self) -> Text {
        match self {
            Verdict::Passed => text!("合格", "passed"),
            Verdict::CheckOnSite => text!("現地で確認", "check on site"),
            Verdict::Failed => text!("不合格", "failed"),
        }
    }
}

impl Check {
    pub fn new(kind: CheckKind, step: Option<usize>, ok: bool, text: Text) -> Check {
        Check {
            kind,
            step,
            ok,
            text,
        }
    }

    /// With its step's number.
    pub fn line(&self) -> Text {
        match self.step {
            Some(step) => text!("手順 {step}", "step {step}").then(&self.text),
            None => self.text.clone(),
        }
    }
}

impl Run {
    pub fn new(about: About, profile: &str, checks: Vec<Check>, timeline: Timeline) -> Run {
        Run {
            about,
            profile: profile.to_owned(),
            result: Verdict::of(checks.iter().all(|check| check.ok)),
            checks,
            timeline,
        }
    }

    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| !check.ok)
    }
}
