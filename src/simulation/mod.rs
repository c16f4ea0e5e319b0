//! Bad days on virtual time: the real rules, link task, Modbus drivers, and the feeds' clock,
//! watch and back-off, against a checker that sees only what went in and what the contact did.
//!
//! `SIM_RUNS` sets how many days are run, and `SIM_SEED` the first seed.

mod checker;
mod day;
mod host;

use checker::{Excuse, Observed, check};
use day::Day;

const RUNS_DEFAULT: u64 = 300;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name)
        .ok()
        .map(|value| value.parse().expect(name))
}

const COUNTED: [&str; 5] = [
    "makes",
    "crashes",
    "board outages",
    "makes over 15 s on a board without its timer that could not hear",
    "makes over 15 s whose record a crash lost during an outage",
];

/// Lives one day, and returns what it adds to [`COUNTED`].
fn run_day(seed: u64) -> [usize; COUNTED.len()] {
    let day = Day::from_seed(seed);
    let observed = host::live(&day);
    let excuses = check(&day, &observed).unwrap_or_else(|broken| {
        panic!("{broken}\n{day:?}\n{observed:?}\nreplay: make simulate SIM_SEED={seed} SIM_RUNS=1")
    });
    let excused = |by: Excuse| excuses.iter().filter(|it| **it == by).count();
    [
        observed.makes.len(),
        observed.downtimes.len(),
        day.board_outages.len(),
        excused(Excuse::Deaf),
        excused(Excuse::Forgotten),
    ]
}

fn total(counts: impl Iterator<Item = [usize; COUNTED.len()]>) -> [usize; COUNTED.len()] {
    counts.fold(Default::default(), |sums, more| {
        std::array::from_fn(|at| sums[at] + more[at])
    })
}

#[test]
fn the_nine_rules_hold_on_bad_days() {
    let (first, runs) = (
        setting("SIM_SEED").unwrap_or(0),
        setting("SIM_RUNS").unwrap_or(RUNS_DEFAULT),
    );
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run_share = |offset| {
        total(
            (first..first + runs)
                .skip(offset)
                .step_by(threads)
                .map(run_day),
        )
    };
    let totals = std::thread::scope(|scope| {
        let shares: Vec<_> = (0..threads)
            .map(|offset| scope.spawn(move || run_share(offset)))
            .collect();
        total(shares.into_iter().map(|share| share.join().unwrap()))
    });
    println!("{runs} days:");
    for (count, what) in totals.iter().zip(COUNTED) {
        println!("{count:9} {what}");
    }
    let [makes, crashes, ..] = totals;
    assert!(
        runs < RUNS_DEFAULT || makes as u64 > runs / 2 && crashes > 0,
        "the days were too quiet to show anything"
    );
}

#[test]
fn days_that_once_broke_a_rule_keep_them() {
    // The close is in doubt, the opening is lost, and a crash delays its repeat.
    for seed in [261_551, 302_679] {
        let [makes, crashes, outages, deaf, forgotten] = run_day(seed);
        assert!(
            makes * crashes * outages > 0 && deaf + forgotten == 0,
            "{seed}"
        );
    }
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
    let calm =
        |day: &Day| day.board_outages.is_empty() && day.spoils.is_empty() && day.crashes.is_empty();
    let mut days = (0..)
        .map(Day::from_seed)
        .filter(calm)
        .map(|day| (host::live(&day), day));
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
}
