//! Compares what was seen with what the scenario expects. It asks the rules nothing.

use std::time::Duration;

use super::bench::Decided;
use super::evidence::{Check, CheckKind, DELAY_MAX, MAKE, Make, Moment, Run, Spoken, Timeline, ms};
use super::scenario::{Action, Closing, Outputs, Scenario, Telegram, feed_name};
use super::trial::{Edges, Heard, Seen};
use crate::rules::{Measured, Message};
use crate::text::Text;

/// The service waits this long after a message for the sound that a device still holds.
const MESSAGE_TAIL: Duration = Duration::from_millis(300);

struct Judge<'a> {
    scenario: &'a Scenario,
    seen: &'a Seen,
    gap: Duration,
    checks: Vec<Check>,
    timeline: Timeline,
}

pub fn judge(scenario: &Scenario, profile: &str, gap: Duration, seen: &Seen) -> Run {
    let mut judge = Judge {
        scenario,
        seen,
        gap,
        checks: Vec::new(),
        timeline: timeline(seen),
    };
    judge.steps();
    judge.contact();
    judge.messages();
    let Judge {
        mut checks,
        timeline,
        ..
    } = judge;
    checks.sort_by_key(|check| check.step.unwrap_or(usize::MAX));
    Run::new(scenario.about.clone(), profile, checks, timeline)
}

impl Judge<'_> {
    fn note(&mut self, kind: CheckKind, index: Option<usize>, (ok, text): (bool, Text)) {
        let step = index.map(|index| index + 1);
        self.checks.push(Check::new(kind, step, ok, text));
    }

    /// The steps that expect a kind of output: index, time and what they expect.
    fn expecting<T>(&self, of: impl Fn(Outputs) -> Option<T>) -> Vec<(usize, Duration, T)> {
        let steps = self.scenario.steps.iter().zip(&self.seen.steps).enumerate();
        steps
            .filter_map(|(index, (step, done))| Some((index, done.at, of(step.outputs)?)))
            .collect()
    }

    fn steps(&mut self) {
        let (scenario, seen) = (self.scenario, self.seen);
        let troubles = [seen.decisions.as_ref().err(), seen.stopped.as_ref().err()];
        for why in troubles.into_iter().flatten() {
            self.note(CheckKind::Step, None, (false, why.clone()));
        }
        let mut unclaimed = seen.decisions.clone().unwrap_or_default();
        for (index, (step, done)) in scenario.steps.iter().zip(&seen.steps).enumerate() {
            if let Some(check) = &done.check {
                self.note(check.kind, Some(index), (check.ok, check.text.clone()));
            } else if let Action::Send(telegram) = &step.action {
                let feed = feed_name(scenario.feeds[telegram.feed]);
                let is_its = |it: &Decided| {
                    let id = it.event_id.as_deref();
                    it.feed == feed && id.is_none_or(|id| id == telegram.event_id())
                };
                let found = unclaimed.iter().position(is_its);
                let decided = found.map(|at| unclaimed.remove(at));
                self.note(
                    CheckKind::Decision,
                    Some(index),
                    decision(telegram, decided),
                );
            }
        }
    }

    fn contact(&mut self) {
        let (expected, makes) = (self.expecting(|it| it.contact), &self.seen.makes);
        for (nth, &(index, asked, closing)) in expected.iter().enumerate() {
            let Some(make) = makes.get(nth) else {
                let never = text!("接点が閉じませんでした", "the contact did not close");
                self.note(CheckKind::Contact, Some(index), (false, never));
                continue;
            };
            let before = nth.checked_sub(1).and_then(|nth| makes[nth].opened);
            let (kind, finding) = match (closing, make.closed.checked_sub(asked)) {
                (_, None) => (CheckKind::Contact, too_early()),
                (Closing::AtOnce, Some(delay)) => {
                    self.timeline.makes[nth].delay_ms = Some(ms(delay));
                    (CheckKind::Delay, closed_after(delay, DELAY_MAX))
                }
                (Closing::Within(limit), Some(delay)) => {
                    (CheckKind::Contact, closed_after(delay, limit))
                }
                (Closing::AfterGap, _) => {
                    let open_for = make.closed.saturating_sub(before.unwrap_or_default());
                    (CheckKind::Contact, stayed_open(open_for, self.gap))
                }
            };
            self.note(kind, Some(index), finding);
            self.note(CheckKind::Make, Some(index), lasted(make.length()));
        }
        let (count, wanted) = (makes.len(), expected.len());
        let text = text!(
            "メイク {count} 回（期待 {wanted} 回）",
            "makes: {count} (expected {wanted})"
        );
        self.note(CheckKind::Contact, None, (count == wanted, text));
    }

    fn messages(&mut self) {
        let expected = self.expecting(|it| Some((it.message?, it.cut)));
        let mut turn = Duration::ZERO;
        for (nth, &(index, asked, (message, cut))) in expected.iter().enumerate() {
            let heard = self.seen.messages.get(nth);
            let finding = spoken(message, cut, heard, asked, asked.max(turn) + DELAY_MAX);
            self.note(CheckKind::Message, Some(index), finding);
            // A message that is to be cut holds nothing up.
            turn = match heard.filter(|_| !cut) {
                Some(heard) => heard.ended + MESSAGE_TAIL + self.gap,
                None => Duration::ZERO,
            };
        }
        let (count, wanted) = (self.seen.messages.len(), expected.len());
        let text = text!(
            "メッセージ {count} 回（期待 {wanted} 回）",
            "messages: {count} (expected {wanted})"
        );
        self.note(CheckKind::Message, None, (count == wanted, text));
    }
}

fn decision(telegram: &Telegram, decided: Option<Decided>) -> (bool, Text) {
    let Some(Decided { decision, text, .. }) = decided else {
        let lost = text!(
            "電文が届いた記録がありません",
            "there is no record that the telegram arrived"
        );
        return (false, lost);
    };
    if telegram.decisions.contains(&decision.as_str()) {
        return (true, text);
    }
    let wanted = telegram.decisions.join(" / ");
    let wrong = text!(
        "判定が {wanted} ではなく {decision} です",
        "decided as {decision}, not {wanted}"
    );
    (false, wrong.then(&text))
}

fn too_early() -> (bool, Text) {
    let text = text!(
        "この手順より前に接点が閉じました",
        "the contact closed before this step"
    );
    (false, text)
}

pub fn closed_after(delay: Duration, limit: Duration) -> (bool, Text) {
    let (shown, most) = (ms(delay), ms(limit));
    let text = text!(
        "{shown:.1} ms で閉（{most} ms 以内）",
        "closed after {shown:.1} ms (at most {most})"
    );
    (delay <= limit, text)
}

pub fn stayed_open(open_for: Duration, gap: Duration) -> (bool, Text) {
    let most = gap + DELAY_MAX;
    let [shown, low, high] = [open_for, gap, most].map(|it| it.as_secs_f64());
    let text = text!(
        "{shown:.3} 秒開いてから閉（{low}〜{high} 秒）",
        "closed after {shown:.3} s open ({low} to {high})"
    );
    ((gap..=most).contains(&open_for), text)
}

fn lasted(length: Option<Duration>) -> (bool, Text) {
    let Some(length) = length else {
        return (
            false,
            text!("接点が開きませんでした", "the contact never opened"),
        );
    };
    let seconds = length.as_secs_f64();
    let text = text!(
        "メイク {seconds:.3} 秒（10〜15 秒）",
        "made for {seconds:.3} s (10 to 15)"
    );
    (MAKE.contains(&length), text)
}

fn spoken(
    wanted: Message,
    cut: bool,
    heard: Option<&Heard>,
    earliest: Duration,
    latest: Duration,
) -> (bool, Text) {
    let Text { ja, en } = wanted.label();
    let name = text!("メッセージ「{ja}」", "the {en} message");
    let (ok, how) = match heard {
        None => (false, text!("流れませんでした", "not played")),
        Some(other) if other.message != wanted => {
            let Text { ja, en } = other.message.label();
            let text = text!("代わりに「{ja}」が流れました", "{en} was played instead");
            (false, text)
        }
        Some(heard) if !(earliest..=latest).contains(&heard.began) => {
            let [at, low, high] = [heard.began, earliest, latest].map(|it| it.as_secs_f64());
            let text = text!(
                "開始が {at:.2} 秒でした（期待 {low:.2}〜{high:.2} 秒）",
                "began at {at:.2} s, not from {low:.2} to {high:.2}"
            );
            (false, text)
        }
        Some(heard) if heard.cut => (cut, text!("途中で中断", "cut short")),
        Some(_) => (!cut, text!("最後まで再生", "played to its end")),
    };
    (ok, name.then(&how))
}

impl Edges {
    fn length(&self) -> Option<Duration> {
        self.opened.map(|opened| opened.saturating_sub(self.closed))
    }
}

fn timeline(seen: &Seen) -> Timeline {
    let steps = seen.steps.iter().map(|done| Moment {
        at_ms: ms(done.at),
        text: done.label.clone(),
    });
    let makes = seen.makes.iter().map(|make| Make {
        contact: "emergency-start".to_owned(),
        closed_ms: Some(ms(make.closed)),
        opened_ms: make.opened.map(ms),
        delay_ms: None,
        make_ms: make.length().map(ms),
        measured: Measured::Board,
    });
    let messages = seen.messages.iter().map(|heard| Spoken {
        message: heard.message.name(),
        label: heard.message.label(),
        began_ms: ms(heard.began),
        ended_ms: ms(heard.ended),
        cut: heard.cut,
    });
    Timeline {
        length_ms: ms(seen.length),
        steps: steps.collect(),
        makes: makes.collect(),
        messages: Some(messages.collect()),
    }
}
