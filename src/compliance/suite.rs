//! Runs every scenario that applies, side by side, within the process's file handles.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tempfile::TempDir;

use super::bench::{Bench, Subject, cannot_set_up};
use super::evidence::{About, Check, CheckKind, MAKE, Run, Timeline};
use super::judge::judge;
use super::scenario::Scenario;
use super::trial::Trial;
use crate::site::{self, Site};
use crate::text::Text;

const SIDE_BY_SIDE_MAX: usize = 96;
/// What a bench has open at its busiest, and what the rest of the process needs.
const HANDLES_PER_BENCH: u64 = 20;
const HANDLES_PER_FEED: u64 = 10;
const HANDLES_SPARE: u64 = 64;
/// So that services starting up do not disturb each other's measurements.
const START_EVERY: Duration = Duration::from_millis(80);

/// What stands in for a site file.
const USUAL_AREA: &str = "350";
const USUAL_THRESHOLD: &str = "5-";
const USUAL_GAP: Duration = Duration::from_secs(2);

pub struct Suite {
    scenarios: Vec<Scenario>,
    pub(super) subjects: Vec<Subject>,
}

impl Suite {
    /// Under the site's own profile, or under both if there is no site.
    pub fn new(scenarios: Vec<Scenario>, site: Option<&Site>) -> Result<Suite, Text> {
        let usual = |threshold| {
            Ok::<_, Text>(Subject {
                area: site::find_area(USUAL_AREA)?,
                criteria: site::criteria(threshold)?,
                gap: USUAL_GAP,
            })
        };
        let subjects = match site {
            Some(site) => vec![Subject::of(site)],
            None => vec![usual(None)?, usual(Some(USUAL_THRESHOLD))?],
        };
        Ok(Suite {
            scenarios,
            subjects,
        })
    }

    /// A place for the services' state. Memory is preferred: dozens of journals that sync at once
    /// would stall an SD card, and with it the journal of the site's own service.
    pub fn scratch() -> Result<TempDir, Text> {
        const PREFIX: &str = "eewcast-compliance-";
        let chosen = std::env::var_os("TMPDIR").is_some();
        let in_memory = (!chosen).then(|| TempDir::with_prefix_in(PREFIX, "/dev/shm").ok());
        let folder = in_memory.flatten();
        folder.map_or_else(|| TempDir::with_prefix(PREFIX).map_err(cannot_set_up), Ok)
    }

    pub(super) fn plan(&self) -> Vec<(&Scenario, &Subject)> {
        let mut plan = Vec::new();
        for scenario in &self.scenarios {
            let subjects = self.subjects.iter();
            let fitting = subjects.filter(|it| scenario.applies_to(&it.criteria));
            plan.extend(fitting.map(|subject| (scenario, subject)));
        }
        plan
    }

    pub fn count(&self) -> usize {
        self.plan().len()
    }

    /// The scenarios that are for other settings.
    pub fn left_out(&self) -> Vec<About> {
        let applies = |it: &Scenario| self.subjects.iter().any(|s| it.applies_to(&s.criteria));
        let others = self.scenarios.iter().filter(|it| !applies(it));
        others.map(|it| it.about.clone()).collect()
    }

    /// Calls `progress` as each run ends, and returns them all in the scenarios' order.
    pub fn run(&self, scratch: &Path, mut progress: impl FnMut(&Run)) -> Result<Vec<Run>, Text> {
        let plan = self.plan();
        let lanes = side_by_side(plan.iter().map(|(scenario, _)| *scenario));
        let mut queue: Vec<_> = plan.into_iter().enumerate().collect();
        queue.sort_by_key(|(_, (scenario, subject))| Reverse(likely_length(scenario, subject)));
        let (queue, next) = (&queue, &AtomicUsize::new(0));
        let (finished, results) = mpsc::sync_channel(queue.len());
        let mut runs = Vec::new();
        thread::scope(|scope| {
            for lane in 0..lanes {
                let finished = finished.clone();
                let work = move || {
                    thread::sleep(START_EVERY * lane as u32);
                    while let Some((place, (scenario, subject))) =
                        queue.get(next.fetch_add(1, Ordering::Relaxed))
                    {
                        let _ = finished.send((*place, run_one(scenario, subject, scratch)));
                    }
                };
                let lane = thread::Builder::new().name("scenario".into());
                lane.spawn_scoped(scope, work).map_err(cannot_set_up)?;
            }
            drop(finished);
            runs.extend(results.into_iter().inspect(|(_, run)| progress(run)));
            Ok::<_, Text>(())
        })?;
        runs.sort_by_key(|(place, _)| *place);
        Ok(runs.into_iter().map(|(_, run)| run).collect())
    }
}

impl Subject {
    pub(super) fn of(site: &Site) -> Subject {
        Subject {
            area: site.area.clone(),
            criteria: site.criteria,
            gap: site.gap,
        }
    }
}

fn run_one(scenario: &Scenario, subject: &Subject, scratch: &Path) -> Run {
    let bench = Bench::new(scenario, subject, scratch);
    conclude(
        scenario,
        subject,
        bench.and_then(|bench| Trial::begin(scenario, bench)),
    )
}

/// A scenario that could not begin has failed: it proved nothing.
pub(super) fn conclude(scenario: &Scenario, subject: &Subject, trial: Result<Trial, Text>) -> Run {
    let profile = site::profile_name(&subject.criteria);
    match trial {
        Ok(trial) => judge(scenario, profile, subject.gap, &trial.play()),
        Err(why) => {
            let checks = vec![Check::new(CheckKind::Step, None, false, why)];
            Run::new(scenario.about.clone(), profile, checks, Timeline::default())
        }
    }
}

/// Only to start the longest first.
fn likely_length(scenario: &Scenario, subject: &Subject) -> Duration {
    let (mut end, mut waited) = (Duration::ZERO, Duration::ZERO);
    for step in &scenario.steps {
        waited += step.wait() / 2;
        end = end.max(step.at + waited);
        if step.outputs.contact.is_some() || step.outputs.message.is_some() {
            end += *MAKE.start() + subject.gap;
        }
    }
    end
}

/// Takes all the file handles that the process may have, and says how many that is.
pub(super) fn claim_handles() -> u64 {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let current = maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// How many of these can run at once, whichever they turn out to be.
fn side_by_side<'a>(scenarios: impl Iterator<Item = &'a Scenario>) -> usize {
    let need = |it: &Scenario| HANDLES_PER_BENCH + HANDLES_PER_FEED * it.feeds.len() as u64;
    let mut needs: Vec<_> = scenarios.map(need).collect();
    needs.sort_by_key(|need| Reverse(*need));
    let left = needs.iter().scan(claim_handles(), |left, need| {
        *left = left.checked_sub(*need)?;
        (*left >= HANDLES_SPARE).then_some(())
    });
    left.count().clamp(1, SIDE_BY_SIDE_MAX)
}
