//! Bad days on virtual time: the real rules, link task, Modbus drivers, and the feeds' clock,
//! watch and back-off, against a checker that sees only what went in and what the contact did.
//!
//! `SIM_RUNS` sets how many days are run, and `SIM_SEED` the first seed.

mod checker;
mod day;
mod feeds;
mod host;
mod several_sources;
mod when_woken;
mod world;

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::mutex::lock;
use checker::{Excuse, Observed, check};
use day::Day;
use world::{IS_TRACED, setting};

const RUNS_DEFAULT: u64 = 300;

/// What some days had in them, and the excuses that they needed.
#[derive(Default)]
struct Tally {
    broken: usize,
    makes: usize,
    crashes: usize,
    outages: usize,
    with_habits: usize,
    with_twin: usize,
    with_unnamed_starts: usize,
    excuses: BTreeMap<Excuse, usize>,
}

impl Tally {
    fn add(&mut self, day: &Day, seen: &Observed, verdict: Result<Vec<Excuse>, String>) {
        self.makes += seen.makes.len();
        self.crashes += seen.downtimes.len();
        self.outages += day.board_outages.len();
        self.with_habits += usize::from(day.habits != Default::default());
        self.with_twin += usize::from(day.has_twin);
        self.with_unnamed_starts += usize::from(day.has_several_sources() && !day.has_twin);
        self.broken += usize::from(verdict.is_err());
        for excuse in verdict.into_iter().flatten() {
            *self.excuses.entry(excuse).or_default() += 1;
        }
    }

    fn print(&self) {
        let counts = [
            (self.broken, "days that broke a rule"),
            (self.makes, "makes"),
            (self.crashes, "crashes"),
            (self.outages, "board outages"),
            (self.with_habits, "boards with lasting habits"),
            (self.with_twin, "pairs of controllers"),
            (
                self.with_unnamed_starts,
                "days with starts from an input or the satellite",
            ),
        ];
        let excuses = self
            .excuses
            .iter()
            .map(|(it, count)| (*count, it.counted()));
        for (count, what) in counts.into_iter().chain(excuses) {
            println!("{count:9} {what}");
        }
    }
}

/// Lives the days, on every core.
fn run_days(days: impl Iterator<Item = Day> + Send) -> Tally {
    let (days, tally) = (Mutex::new(days), Mutex::<Tally>::default());
    let work = || {
        for day in std::iter::from_fn(|| lock(&days).next()) {
            let (observed, twin) = host::live(&day);
            let verdict = match day.has_several_sources() {
                true => several_sources::check(&day, &observed, twin.as_ref()),
                false => check(&day, &observed),
            };
            if let Err(broken) = &verdict {
                println!(
                    "{broken}; replay: make simulate SIM_SEED={} SIM_RUNS=1",
                    day.seed
                );
            }
            if *IS_TRACED {
                println!("{day:?}\n{observed:?}\n{twin:?}\n{verdict:?}");
            }
            lock(&tally).add(&day, &observed, verdict);
        }
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    tally.into_inner().unwrap()
}

#[test]
fn the_nine_rules_hold_on_bad_days() {
    let (first, runs) = (
        setting("SIM_SEED").unwrap_or(0),
        setting("SIM_RUNS").unwrap_or(RUNS_DEFAULT),
    );
    let tally = run_days((first..first + runs).map(Day::from_seed));
    println!("{runs} days:");
    tally.print();
    assert_eq!(tally.broken, 0, "days broke a rule");
    assert!(
        runs < RUNS_DEFAULT || tally.makes as u64 > runs / 2 && tally.crashes > 0,
        "the days were too quiet to show anything"
    );
}

#[test]
fn days_that_once_broke_a_rule_keep_them() {
    // The close is in doubt, the opening is lost, and a crash delays its repeat.
    for seed in [261_551, 302_679] {
        let day = Day::of_passing_troubles(seed, &mut fastrand::Rng::with_seed(seed));
        let tally = run_days([day].into_iter());
        assert!(
            tally.makes * tally.crashes * tally.outages > 0
                && tally.broken + tally.excuses.len() == 0,
            "{seed}"
        );
    }
}

#[test]
fn habits_and_pairs_that_once_broke_a_rule_keep_them() {
    let seeds = [
        226, 2016, 2220, 3877, 6820, 11_036, 12_393, 13_377, 3576, 3607, 6383, 8188, 14_249,
        15_733, 19_279, 19_454, 20_669, 35_737, 49_422, 67_051, 89_782, 99_580, 96_723, 101_854,
        103_220, 119_909, 126_143, 126_853, 131_037, 137_824, 162_585, 164_177, 175_147, 182_608,
        232_037, 263_325, 290_307, 339_864, 389_794, 572_903, 624_893, 359_772, 393_721, 489_225,
        578_058, 591_278, 656_686, 705_528, 716_810, 725_002, 758_234, 911_676, 1_007_079,
        1_066_710, 1_068_656, 1_342_110,
    ];
    assert_eq!(run_days(seeds.into_iter().map(Day::from_seed)).broken, 0);
}

#[test]
fn a_seed_gives_the_same_day_again() {
    for seed in 0..20 {
        let day = Day::from_seed(seed);
        assert_eq!(host::live(&day), host::live(&day));
    }
}

#[test]
fn the_checker_notices_each_kind_of_breach() {
    let calm = |day: &Day| {
        let troubles = day.board_outages.len() + day.spoils.len() + day.crashes.len();
        troubles == 0 && day.habits == Default::default() && !day.has_several_sources()
    };
    let mut days = (0..)
        .map(Day::from_seed)
        .filter(calm)
        .map(|day| (host::live(&day).0, day));
    let (observed, day) = days
        .find(|(it, day)| it.makes.len() == 1 && day.wrong_feed.is_none())
        .unwrap();
    let rule_broken = |breach: fn(&mut Observed)| {
        let mut observed = observed.clone();
        breach(&mut observed);
        check(&day, &observed).unwrap_err()[..6].to_owned()
    };
    assert_eq!(
        rule_broken(|it| it.makes[0].end = it.makes[0].start + 9900),
        "rule 1"
    );
    assert_eq!(
        rule_broken(|it| it.makes[0].end = it.makes[0].start + 15_100),
        "rule 1"
    );
    assert_eq!(
        rule_broken(|it| it.messages.push(it.messages[0].start + 1..u64::MAX)),
        "rule 2"
    );
    assert_eq!(
        rule_broken(|it| it.makes.extend([200_000..210_500, 220_000..230_500])),
        "rule 4"
    );
    assert_eq!(rule_broken(|it| it.makes.clear()), "rule 5");
    assert_eq!(rule_broken(|it| it.makes[0].start += 100), "rule 9");

    // An outage long before, and a make long after, excuse no miss.
    let mut after_outage = day.clone();
    after_outage.board_outages = vec![(0..100, day::Absence::Unpowered)];
    let mut missed = observed.clone();
    let early = day::Telegram {
        quake: 0,
        sent: 1000,
        ..*observed.triggers().next().unwrap()
    };
    missed.received.insert(0, early);
    assert!(
        check(&after_outage, &missed)
            .unwrap_err()
            .starts_with("rule 5")
    );
    // Nor does that make let the missed quake be called done.
    after_outage.wrong_feed = Some(early.feed);
    missed.done.push(early.quake);
    assert!(
        check(&after_outage, &missed)
            .unwrap_err()
            .starts_with("rule done")
    );

    // A board that cannot be written owes no make, but must not be called protected or done.
    let mut day = day.clone();
    day.habits.read_only = Some(crate::sim::board::Refusal::Exception);
    let mut silent = Observed {
        makes: Vec::new(),
        ..observed.clone()
    };
    assert!(
        check(&day, &silent)
            .unwrap_err()
            .starts_with("rule protected")
    );
    silent.protected.clear();
    assert!(check(&day, &silent).unwrap_err().starts_with("rule done"));
}

#[test]
fn the_checker_of_pairs_notices_a_long_make_a_second_one_and_none() {
    let calm = |day: &Day| day.board_outages.is_empty() && day.crashes.is_empty();
    let pairs = (0..)
        .map(Day::from_seed)
        .filter(|day| calm(day) && day.twin.as_deref().is_some_and(calm));
    let mut days = pairs.map(|day| (host::live(&day).0, day));
    let (first, day) = days.find(|(it, _)| it.triggers().count() == 1).unwrap();
    let start = first.makes[0].start;
    let broken_by = |own: bool, after: &[u64]| {
        let makes = |starts: &[u64]| {
            starts
                .iter()
                .map(|at| start + at..start + at + 10_500)
                .collect()
        };
        let first = Observed {
            makes: makes(&[0][..usize::from(own)]),
            ..first.clone()
        };
        let twin = Observed {
            makes: makes(after),
            ..Observed::default()
        };
        several_sources::check(&day, &first, Some(&twin)).map_err(|it| it[..6].to_owned())
    };
    assert_eq!(broken_by(true, &[1000]), Ok(Vec::new()));
    assert_eq!(broken_by(true, &[6000]).unwrap_err(), "rule 1");
    assert_eq!(broken_by(true, &[14_000]).unwrap_err(), "rule 4");
    assert_eq!(broken_by(false, &[]).unwrap_err(), "rule 5");
}
