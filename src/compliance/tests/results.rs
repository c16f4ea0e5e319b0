//! What the report may claim, for any site.

use std::collections::BTreeSet;

use super::{built_in, site};
use crate::compliance::evidence::{Check, CheckKind, Timeline};
use crate::compliance::{Report, Run, Suite, Verdict, load_scenarios};
use crate::site::Site;
use crate::text::Text;

const OF_SOFTWARE: [u8; 13] = [1, 2, 3, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20];

fn facility(options: &str) -> Site {
    site(&format!(
        "profile = 'jeita-facility'\nthreshold = 4\n{options}"
    ))
}

/// As if every scenario had passed.
fn at_best(site: &Site) -> Report {
    let suite = Suite::new(load_scenarios(None).unwrap(), Some(site)).unwrap();
    let plan = suite.plan().into_iter();
    let runs = plan.map(|(it, _)| Run::new(it.about.clone(), "", Vec::new(), Timeline::default()));
    Report::of_suite(&suite, runs.collect(), Some(site), None).unwrap()
}

fn with_result(report: &Report, result: Verdict) -> Vec<u8> {
    let items = report.jeita_items.iter().filter(|it| it.result == result);
    items.map(|it| it.item).collect()
}

#[test]
fn every_profile_and_option_has_scenarios_for_each_item_and_incident() {
    let options = (0..8).map(|bits: u8| {
        let [a, b, c] = [1, 2, 4].map(|bit| bits & bit > 0);
        facility(&format!(
            "deep_quakes = {a}\none_station = {b}\nor_warning = {c}"
        ))
    });
    for site in options.chain([site("")]) {
        let runs = at_best(&site).scenarios;
        let items = BTreeSet::from_iter(runs.iter().flat_map(|it| it.about.items.clone()));
        let incidents = BTreeSet::from_iter(runs.iter().flat_map(|it| it.about.incidents.clone()));
        assert_eq!(items, OF_SOFTWARE.into());
        assert_eq!(incidents, (1..=16).collect());
    }
}

#[test]
fn settings_that_depart_from_the_form_are_not_shown_as_passed() {
    let (mut one_feed, mut no_amplifier) = (site(""), site(""));
    one_feed.feeds.pop();
    no_amplifier.contacts.clear();
    for (site, on_site, failed) in [
        (site(""), &[][..], &[][..]),
        (facility("or_warning = true"), &[], &[]),
        (facility("one_station = true"), &[], &[12]),
        (
            facility("deep_quakes = true\nor_warning = true"),
            &[13],
            &[],
        ),
        (one_feed, &[2], &[]),
        (no_amplifier, &[14], &[]),
    ] {
        let report = at_best(&site);
        let mut expected = [&[4, 5, 6, 7, 8, 9, 19, 20], on_site].concat();
        expected.sort();
        assert_eq!(with_result(&report, Verdict::CheckOnSite), expected);
        assert_eq!(with_result(&report, Verdict::Failed), failed);
        assert_eq!(report.result, Verdict::of(failed.is_empty()));
        let first_incident = serde_json::json!(report)["incidents"][0].take();
        assert_eq!(first_incident["result"] == "passed", failed.is_empty());
        let make_time = &report.jeita_items[19].parts[0];
        assert_eq!(
            make_time.result == Verdict::Passed,
            !site.contacts.is_empty()
        );
    }
}

#[test]
fn an_item_with_no_scenario_is_not_passed_and_a_late_contact_anywhere_fails_item_1() {
    let late = Check::new(CheckKind::Delay, None, false, Text::default());
    let about = built_in("16-cancel").about;
    let run = Run::new(about, "", vec![late], Timeline::default());
    let suite = Suite::new(Vec::new(), None).unwrap();
    let report = Report::of_suite(&suite, vec![run], None, None).unwrap();
    assert_eq!(with_result(&report, Verdict::Failed), [1, 16]);
    assert_eq!(with_result(&report, Verdict::CheckOnSite).len(), 18);
}

#[test]
fn the_digest_changes_with_the_settings_and_not_with_the_run() {
    let digest = |site| serde_json::json!(at_best(&site))["settings_sha256"].take();
    assert_eq!(digest(site("")), digest(site("# a note")));
    assert_ne!(digest(site("")), digest(site("gap = 3")));
    assert_ne!(digest(facility("")), digest(facility("or_warning = true")));
}
