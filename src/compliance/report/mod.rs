//! The report: one model, written as HTML, JSON and JUnit XML.

mod diagram;
mod html;
mod junit;
mod scenarios;

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use jiff::Timestamp;
use serde::{Serialize, Serializer};

use super::bench::Subject;
use super::evidence::{About, Make, Run, Verdict};
use super::form::{self, Form, Incident, Item};
use super::hardware::Commissioning;
use super::settings::Settings;
use super::suite::Suite;
use crate::site::Site;
use crate::text::{Printable, Text};
use crate::time::rfc3339;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    Ja,
    En,
}

#[derive(Debug, Serialize)]
pub struct Report {
    /// `passed` when nothing failed. It says nothing of what is to be checked on site.
    pub result: Verdict,
    /// The feeds and the board were simulators.
    simulated: bool,
    on_hardware: bool,
    version: &'static str,
    site: Option<String>,
    tester: Option<String>,
    #[serde(serialize_with = "in_japan_time")]
    date: Timestamp,
    settings: Settings,
    settings_sha256: String,
    pub remarks: Vec<Text>,
    delay_ms: Option<Spread>,
    make_ms: Option<Spread>,
    pub jeita_items: Vec<Item>,
    incidents: Vec<Incident>,
    pub scenarios: Vec<Run>,
    /// Scenarios for another profile or other options.
    not_run: Vec<About>,
}

#[derive(Clone, Copy, Debug, Serialize)]
struct Spread {
    count: usize,
    min: f64,
    max: f64,
}

impl Report {
    pub fn of_suite(
        suite: &Suite,
        runs: Vec<Run>,
        site: Option<&Site>,
        tester: Option<String>,
    ) -> Result<Report, Text> {
        let (form, settings) = (Form::built_in()?, Settings::new(&suite.subjects, site));
        let items = form.items(&settings, |item| form::shown_by(&runs, item));
        Ok(Report {
            incidents: form.incidents(&settings, &runs),
            not_run: suite.left_out(),
            ..Report::new(site, tester, settings, items, runs)
        })
    }

    pub fn of_hardware(
        seen: &Commissioning,
        site: &Site,
        tester: Option<String>,
    ) -> Result<Report, Text> {
        let (run, settings) = (seen.run(), Settings::new(&[Subject::of(site)], Some(site)));
        let items = Form::built_in()?.items(&settings, |item| seen.shown(&run, item));
        Ok(Report {
            simulated: seen.is_simulated(),
            on_hardware: true,
            remarks: seen.remarks(),
            ..Report::new(Some(site), tester, settings, items, vec![run])
        })
    }

    fn new(
        site: Option<&Site>,
        tester: Option<String>,
        settings: Settings,
        items: Vec<Item>,
        runs: Vec<Run>,
    ) -> Report {
        let results = items.iter().map(|item| item.result);
        let mut results = results.chain(runs.iter().map(|run| run.result));
        Report {
            result: Verdict::of(results.all(|result| result != Verdict::Failed)),
            simulated: true,
            on_hardware: false,
            version: env!("CARGO_PKG_VERSION"),
            site: site.map(|site| site.name.clone()),
            tester,
            date: Timestamp::now(),
            settings_sha256: settings.sha256(),
            settings,
            remarks: Vec::new(),
            delay_ms: Spread::of(&runs, |make| make.delay_ms),
            make_ms: Spread::of(&runs, |make| make.make_ms),
            jeita_items: items,
            incidents: Vec::new(),
            scenarios: runs,
            not_run: Vec::new(),
        }
    }

    /// How many of the 20 items have each result.
    pub fn tally(&self) -> Text {
        let count = |result| (self.jeita_items.iter().filter(|it| it.result == result)).count();
        let [passed, failed, on_site] =
            [Verdict::Passed, Verdict::Failed, Verdict::CheckOnSite].map(count);
        let all = self.scenarios.len();
        let good = self.scenarios.iter();
        let good = good.filter(|run| run.result == Verdict::Passed).count();
        text!(
            "20 項目のうち合格 {passed}、不合格 {failed}、現地で確認 {on_site}。シナリオは {all} 件中 {good} 件が合格",
            "of 20 items, {passed} passed, {failed} failed and {on_site} are to be checked on site; {good} of {all} scenario runs passed"
        )
    }

    /// Finds out before the run, and before the building hears anything, that it can be reported.
    pub fn prepare(folder: &Path) -> Result<(), Text> {
        let probe = fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
        probe.map(drop).map_err(|error| unwritable(folder, &error))
    }

    pub fn write(&self, folder: &Path, language: Language) -> Result<(), Text> {
        let json = serde_json::to_string_pretty(self).map_err(io::Error::from);
        for (name, content) in [
            ("report.html", Ok(html::page(self, language))),
            ("report.json", json.map(|json| json + "\n")),
            ("junit.xml", junit::document(self, language)),
        ] {
            let written = content.and_then(|content| replace(folder, name, &content));
            written.map_err(|error| unwritable(&folder.join(name), &error))?;
        }
        Ok(())
    }
}

/// Whole or not at all, so that half a report is never taken for one.
fn replace(folder: &Path, name: &str, content: &str) -> io::Result<()> {
    let mut builder = tempfile::Builder::new();
    builder.permissions(Permissions::from_mode(0o666));
    let mut file = builder.tempfile_in(folder)?;
    file.write_all(content.as_bytes())?;
    file.as_file().sync_all()?;
    file.persist(folder.join(name))?;
    Ok(())
}

fn unwritable(path: &Path, error: &io::Error) -> Text {
    let path = path.display();
    text!(
        "{path} に書き込めません（{error}）。--out に書き込めるフォルダーを指定してください",
        "cannot write to {path} ({error}); give --out a folder that you may write to"
    )
}

fn in_japan_time<S: Serializer>(at: &Timestamp, to: S) -> Result<S::Ok, S::Error> {
    rfc3339(*at).serialize(to)
}

impl Spread {
    fn of(runs: &[Run], figure: impl Fn(&Make) -> Option<f64>) -> Option<Spread> {
        let makes = runs.iter().flat_map(|run| &run.timeline.makes);
        let figures: Vec<_> = makes.filter_map(figure).collect();
        Some(Spread {
            count: figures.len(),
            min: figures.iter().copied().reduce(f64::min)?,
            max: figures.iter().copied().reduce(f64::max)?,
        })
    }
}

impl Language {
    fn pick<'a>(self, ja: &'a str, en: &'a str) -> &'a str {
        match self {
            Language::Ja => ja,
            Language::En => en,
        }
    }

    fn of(self, text: &Text) -> String {
        plain(self.pick(&text.ja, &text.en))
    }
}

/// Outside text on one line, without the characters that XML forbids or that reorder a page.
fn plain(outside: &str) -> String {
    let line = outside.trim().replace(['\n', '\t'], " ");
    (Printable(&line).to_string()).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
