//! Bad days on virtual time: the real rules, link task, Modbus drivers, and the feeds' clock,
//! watch and back-off, against a checker that sees only what went in and what the contact did.
//!
//! `SIM_RUNS` sets how many days are run, and `SIM_SEED` the first seed.

mod checker;
mod day;
mod host;

use checker::{Observed, check};
use day::Day;

const RUNS_DEFAULT: u64 = 300;

fn setting(name: &str) -> Option<u64> {
    std::env::var(name)
        .ok()
        .map(|value| value.parse().expect(name))
}

#[test]
fn the_nine_rules_hold_on_bad_days() {
    let (first, runs) = (
        setting("SIM_SEED").unwrap_or(0),
        setting("SIM_RUNS").unwrap_or(RUNS_DEFAULT),
    );
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let run_share = |offset: usize| {
        let mut totals = [0; 3];
        for seed in (first..first + runs).skip(offset).step_by(threads) {
            let day = Day::from_seed(seed);
            let observed = host::live(&day);
            if let Err(broken) = check(&day, &observed) {
                panic!(
                    "{broken}\n{day:?}\n{observed:?}\nreplay: make simulate SIM_SEED={seed} SIM_RUNS=1"
                );
            }
            let counts = [
                observed.makes.len(),
                observed.downtimes.len(),
                day.board_outages.len(),
            ];
            totals = std::array::from_fn(|at| totals[at] + counts[at]);
        }
        totals
    };
    let shares: Vec<[usize; 3]> = std::thread::scope(|scope| {
        let shares: Vec<_> = (0..threads)
            .map(|offset| scope.spawn(move || run_share(offset)))
            .collect();
        shares
            .into_iter()
            .map(|share| share.join().unwrap())
            .collect()
    });
    let [makes, crashes, outages] =
        [0, 1, 2].map(|at| shares.iter().map(|share| share[at]).sum::<usize>());
    println!("{runs} days: {makes} makes, {crashes} crashes, {outages} board outages");
    assert!(
        runs < RUNS_DEFAULT || makes as u64 > runs / 2 && crashes > 0,
        "the days were too quiet to show anything"
    );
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
