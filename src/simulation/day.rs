//! One day's troubles, drawn from a seed. Times are milliseconds from its start.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use crate::sim::board::Spoil;

pub const FEEDS: usize = 2;
/// Nothing new happens after this, and the host runs on until it is at rest.
pub const ACTIVE: u64 = 50_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Warning,
    OtherArea,
    Cancel,
    Drill,
    Test,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Telegram {
    pub feed: usize,
    pub sent: u64,
    pub age: u64,
    pub quake: u8,
    pub content: Content,
    pub lead: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Absence {
    Refuses,
    /// It hears nothing.
    Silent,
    /// It obeys, and its replies are lost.
    Mute,
}

#[derive(Clone, Copy, Debug)]
pub struct Crash {
    /// Counted in the host's own steps from `after`, so that it can fall between any two.
    pub after: u64,
    pub steps: u32,
    pub down_for: u64,
}

#[derive(Debug)]
pub struct Day {
    pub seed: u64,
    pub model: &'static str,
    pub link: &'static str,
    pub telegrams: Vec<Telegram>,
    pub feed_outages: Vec<(usize, Range<u64>, Absence)>,
    /// This feed's clock is ten minutes fast.
    pub wrong_feed: Option<usize>,
    /// From when, and by how many seconds, the host's clock is wrong.
    pub clock_steps: Vec<(u64, i64)>,
    pub board_outages: Vec<(Range<u64>, Absence)>,
    /// What becomes of the first write from each of these moments on.
    pub spoils: Vec<(u64, Spoil)>,
    pub crashes: Vec<Crash>,
    /// How long the journal takes to store the rules' memory.
    pub journal_lag: u64,
}

impl Day {
    pub fn from_seed(seed: u64) -> Day {
        let rng = &mut Rng::with_seed(seed);
        let telegrams = telegrams(rng);
        // Trouble is likeliest just when the contact is to move.
        let moment = |rng: &mut Rng| match rng.choice(&telegrams).filter(|_| rng.bool()) {
            Some(telegram) => {
                (telegram.sent + pick(rng, [0, 0, 10_500]) + rng.u64(..600)).saturating_sub(300)
            }
            None => rng.u64(..ACTIVE),
        };
        let period = |rng: &mut Rng| {
            let (start, longest) = (moment(rng), pick(rng, [2000, 20_000]));
            start..start + rng.u64(1..longest)
        };
        let wrong_feed = (rng.u8(..6) == 0).then(|| rng.usize(..FEEDS));
        let mut day = Day {
            seed,
            model: pick(rng, ["modbus", "modbus", "waveshare", "r421a08"]),
            link: pick(
                rng,
                [
                    "tcp://127.0.0.1:502",
                    "rtu+tcp://127.0.0.1:4196",
                    "serial:///dev/null?baud=9600",
                ],
            ),
            feed_outages: some(rng, 2, |rng| {
                (
                    rng.usize(..FEEDS),
                    period(rng),
                    pick(rng, [Absence::Refuses, Absence::Silent]),
                )
            }),
            wrong_feed,
            clock_steps: some(rng, 2, |rng| (moment(rng), pick(rng, [600, -86_400, 3, 0]))),
            board_outages: some(rng, 1, |rng| {
                (
                    period(rng),
                    pick(rng, [Absence::Refuses, Absence::Silent, Absence::Mute]),
                )
            }),
            spoils: some(rng, 2, |rng| {
                let late = Spoil::ReplyLate(Duration::from_millis(rng.u64(100..1200)));
                (
                    moment(rng),
                    pick(
                        rng,
                        [
                            Spoil::RequestLost,
                            Spoil::ReplyLost,
                            Spoil::ReplyCorrupt,
                            late,
                        ],
                    ),
                )
            }),
            crashes: some(rng, 2, |rng| Crash {
                after: moment(rng),
                steps: rng.u32(1..6),
                down_for: rng.u64(50..1000),
            }),
            journal_lag: pick(rng, [0, 0, 20]),
            telegrams,
        };
        // With the host and a feed both wrong, nobody could know the time.
        day.clock_steps.retain(|_| wrong_feed.is_none());
        day.clock_steps.sort_unstable();
        day.spoils.sort_by_key(|(at, _)| *at);
        day.crashes.sort_by_key(|crash| crash.after);
        day
    }

    pub fn loses_two_writes(&self) -> bool {
        let lost = self
            .spoils
            .iter()
            .filter(|(_, spoil)| *spoil == Spoil::RequestLost);
        lost.count() >= 2
    }

    /// After two lost closes the host sends a plain one, and so may be without the timer.
    pub fn has_timer(&self) -> bool {
        self.model != "modbus" && !self.loses_two_writes()
    }

    pub fn feed_absence(&self, feed: usize, time: u64) -> Option<Absence> {
        let mut outages = self.feed_outages.iter();
        outages
            .find(|(at, period, _)| *at == feed && period.contains(&time))
            .map(|(.., how)| *how)
    }
}

/// Overlapping quakes, whose reports each feed loses, repeats and reorders in its own way.
fn telegrams(rng: &mut Rng) -> Vec<Telegram> {
    let mut all = Vec::new();
    for quake in 0..rng.u8(1..=4) {
        let mut issued = rng.u64(500..ACTIVE - 20_000);
        let usual = pick(
            rng,
            [
                Content::Warning,
                Content::Warning,
                Content::Warning,
                Content::OtherArea,
                Content::Drill,
                Content::Test,
            ],
        );
        let old = pick(rng, [0, 0, 0, 0, 0, 40_000, 70_000, 86_400_000]);
        for _ in 0..rng.u8(1..5) {
            let content = pick(
                rng,
                [usual, usual, usual, Content::OtherArea, Content::Cancel],
            );
            for feed in 0..FEEDS {
                for _ in 0..pick(rng, [0, 1, 1, 1, 2]) {
                    let delay = rng.u64(..3000);
                    all.push(Telegram {
                        feed,
                        sent: issued + delay,
                        age: old + delay,
                        quake,
                        content,
                        lead: pick(rng, [0, 0, 8000]),
                    });
                }
            }
            issued += rng.u64(..4000);
        }
    }
    all.sort_by_key(|telegram| telegram.sent);
    all
}

fn pick<T: Copy, const N: usize>(rng: &mut Rng, choices: [T; N]) -> T {
    choices[rng.usize(..N)]
}

fn some<T>(rng: &mut Rng, at_most: usize, draw: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.usize(..=at_most)).map(|_| draw(rng)).collect()
}
