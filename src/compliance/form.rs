//! The JEITA form's 20 items and the known incidents, and what the runs say about each.

use serde::{Deserialize, Serialize};

use super::evidence::{CheckKind, Run, Verdict};
use super::settings::Settings;
use crate::text::Text;

pub const ITEMS: i32 = 20;
pub const INCIDENTS: i32 = 16;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Form {
    item: Vec<Row>,
    incident: Vec<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    title: Text,
    requires: Text,
    /// What is left for a person, whatever software shows.
    on_site: Option<Text>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Item {
    pub item: u8,
    pub result: Verdict,
    pub title: Text,
    pub requires: Text,
    /// Item 20 only, whose `result` is the worse of the two.
    pub parts: Vec<Part>,
    pub notes: Vec<Text>,
    pub scenarios: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Part {
    pub part: &'static str,
    pub result: Verdict,
    pub title: Text,
}

#[derive(Clone, Debug, Serialize)]
pub struct Incident {
    pub incident: u8,
    pub result: Verdict,
    /// A scenario of it leaves something unproved, which its `not_shown` names.
    pub in_part: bool,
    pub title: Text,
    pub scenarios: Vec<String>,
}

/// What a run showed about one item.
#[derive(Clone, Debug, Default)]
pub struct Shown {
    /// `None` if nothing.
    pub result: Option<Verdict>,
    pub note: Option<Text>,
    pub scenarios: Vec<String>,
}

pub fn software_can_show(item: u8) -> bool {
    matches!(item, 1..=3 | 10..=18 | 20)
}

impl Form {
    pub fn built_in() -> Result<Form, Text> {
        toml::from_str(include_str!("form.toml")).map_err(|error| {
            text!(
                "組み込みの様式を読めません: {error}",
                "the built-in form cannot be read: {error}"
            )
        })
    }

    pub fn items(&self, settings: &Settings, shown: impl Fn(u8) -> Shown) -> Vec<Item> {
        let rows = (1..).zip(&self.item);
        rows.map(|(item, row)| row.filled_in(item, shown(item), settings))
            .collect()
    }

    /// Those that some run was about.
    pub fn incidents(&self, settings: &Settings, runs: &[Run]) -> Vec<Incident> {
        let of = |(incident, title): (u8, &Text)| {
            let about = || (runs.iter()).filter(move |it| it.about.incidents.contains(&incident));
            // With this option on, behaving as set is what the first incident was.
            let is_invited = incident == 1 && settings.has_option("one_station");
            let worst = about().map(|run| run.result).max()?;
            Some(Incident {
                incident,
                result: worst.max(Verdict::of(!is_invited)),
                in_part: about().any(|run| run.about.not_shown.is_some()),
                title: title.clone(),
                scenarios: ids(about()),
            })
        };
        (1..).zip(&self.incident).filter_map(of).collect()
    }
}

impl Row {
    fn filled_in(&self, item: u8, shown: Shown, settings: &Settings) -> Item {
        let tried = shown.result.filter(|_| software_can_show(item));
        let (at_best, departure) = by_the_settings(item, settings).unzip();
        let result = tried.unwrap_or(Verdict::CheckOnSite);
        let result = result.max(at_best.unwrap_or(Verdict::Passed));
        let parts = if item == 20 {
            parts(result)
        } else {
            Vec::new()
        };
        let notes = [departure, shown.note, self.on_site.clone()];
        Item {
            item,
            result: parts.iter().map(|it| it.result).fold(result, Verdict::max),
            title: self.title.clone(),
            requires: self.requires.clone(),
            parts,
            notes: notes.into_iter().flatten().collect(),
            scenarios: shown.scenarios,
        }
    }
}

fn parts(make_time: Verdict) -> Vec<Part> {
    vec![
        Part {
            part: "make-time",
            result: make_time,
            title: text!("メイク時間", "Make time"),
        },
        Part {
            part: "contact-rating",
            result: Verdict::CheckOnSite,
            title: text!("接点の定格", "Contact rating"),
        },
    ]
}

/// The best that an item can be at this site, however well the software behaves, and why.
fn by_the_settings(item: u8, settings: &Settings) -> Option<(Verdict, Text)> {
    let equipment = settings.equipment.as_ref();
    Some(match item {
        2 if equipment?.feeds.len() < 2 => (
            Verdict::CheckOnSite,
            text!(
                "この施設の配信は 1 つだけで、途切れている間の警報は届きません。それで十分かを判断してください。",
                "This site has one feed, and no warning arrives while it is away. Judge whether that is enough."
            ),
        ),
        11 if settings.has_option("or_warning") => (
            Verdict::Passed,
            text!(
                "or_warning が有効です。設定震度未満でも、区域が警報の対象なら放送します。",
                "or_warning is on: a warning for the area is broadcast even below the threshold."
            ),
        ),
        12 if settings.has_option("one_station") => (
            Verdict::Failed,
            text!(
                "one_station が有効で、1 観測点の情報でも放送します。様式は複数点を求めています。合わせるには one_station を外してください。",
                "one_station is on, so one station's report is broadcast, where the form asks for several. To meet it, turn one_station off."
            ),
        ),
        13 if settings.has_option("deep_quakes") => (
            Verdict::CheckOnSite,
            text!(
                "deep_quakes が有効で、深発地震の予報でも放送します。様式がこれを認めるのは東日本の太平洋側だけです。所在地を確認してください。",
                "deep_quakes is on, so forecasts for deep quakes are broadcast. The form allows that only on the Pacific side of east Japan: check the site's place."
            ),
        ),
        13 if settings.has_option("or_warning") => (
            Verdict::Passed,
            text!(
                "or_warning が有効です。深発地震でも警報は放送します（警報に整合）。",
                "or_warning is on: a warning is broadcast even for a deep quake, as for the public."
            ),
        ),
        14 | 20 if !equipment?.starts_an_amplifier() => (
            Verdict::CheckOnSite,
            text!(
                "この施設には emergency-start の接点がなく、非常用放送設備を起動しません。",
                "This site has no emergency-start contact, so it starts no emergency amplifier."
            ),
        ),
        _ => return None,
    })
}

/// An item stands or falls with its scenarios. A late or wrong make fails item 1 or 20 in any.
pub fn shown_by(runs: &[Run], item: u8) -> Shown {
    let counts_here = |kind| matches!((item, kind), (1, CheckKind::Delay) | (20, CheckKind::Make));
    let bearing = || {
        runs.iter().filter(|run| {
            run.about.items.contains(&item) || run.failures().any(|it| counts_here(it.kind))
        })
    };
    let upstream = text!(
        "模擬の配信から模擬のボードまでの測定です。気象庁から端末までの配信時間は含みません。",
        "Measured from the simulated feed to the simulated board. Delivery from JMA to this machine is not included."
    );
    let clock = text!(
        "示したのは、ずれの検出と、ずれても放送することです。本機の時計そのものは測っていません。",
        "Shown: an error is detected, and silences nothing. This machine's own clock was not measured."
    );
    Shown {
        result: bearing().map(|run| run.result).max(),
        note: match item {
            1 => Some(upstream),
            3 => Some(clock),
            _ => None,
        },
        scenarios: ids(bearing()),
    }
}

fn ids<'a>(runs: impl Iterator<Item = &'a Run>) -> Vec<String> {
    let mut ids: Vec<_> = runs.map(|run| run.about.id.clone()).collect();
    ids.dedup();
    ids
}
