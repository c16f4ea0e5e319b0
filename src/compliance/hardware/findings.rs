//! What the commissioning set showed, and no more than that.

use std::time::Duration;

use jiff::Timestamp;

use super::{Commissioning, amplifiers};
use crate::compliance::evidence::{
    About, Check, CheckKind, DELAY_MAX, MAKE, Make, Moment, Run, Timeline, Verdict, ms,
};
use crate::compliance::form::{Shown, software_can_show};
use crate::compliance::judge::{closed_after, stayed_open};
use crate::feed::FeedState;
use crate::rules::Measured;
use crate::service::{MakeSummary, make_text};
use crate::text::Text;

const ID: &str = "commissioning";
/// Each edge is known only to within a poll of the board, so a gap may read this much short.
const EDGE_DOUBT: Duration = Duration::from_millis(250);

impl Commissioning {
    pub(in crate::compliance) fn is_simulated(&self) -> bool {
        self.status.simulated
    }

    pub(in crate::compliance) fn remarks(&self) -> Vec<Text> {
        let temporary = text!(
            "サービスが停止していたため、この検査の間だけ起動しました。配信には接続しておらず、警報は受信していません。",
            "The service was stopped, so one was started for this run alone. It had no feeds, and received no warnings."
        );
        let interrupted = text!(
            "実際の地震の放送が優先されたため、検査を中断しました。落ち着いてからやり直してください。",
            "A real quake's broadcast took over, and the set was broken off. Run it again when all is calm."
        );
        let remarks = [(self.temporary, temporary), (self.interrupted, interrupted)];
        (remarks
            .into_iter()
            .filter_map(|(so, text)| so.then_some(text)))
        .collect()
    }

    fn make(&self, quake: usize, contact: &str) -> Option<&MakeSummary> {
        let makes = &self.exercises.get(quake)?.makes;
        makes.iter().find(|make| make.contact == contact)
    }

    fn delay(&self, make: &MakeSummary) -> Option<Duration> {
        let is_first = make.event_ids.contains(&self.exercises.first()?.event_id);
        Some(since(*self.asked.first()?, make.closed_at?)).filter(|_| is_first)
    }

    fn makes(&self) -> impl Iterator<Item = &MakeSummary> {
        let of = move |name| (0..2).filter_map(move |quake| self.make(quake, name));
        amplifiers(&self.status).flat_map(move |contact| of(&contact.name))
    }

    pub(in crate::compliance) fn run(&self) -> Run {
        let about = About {
            id: ID.to_owned(),
            title: text!("実機での確認", "Commissioning"),
            clause: text!(
                "試験の地震で接点が 10〜15 秒メイクし、その間に来た別の地震は間隔の後に改めてメイクし、同じ地震の繰り返しでは動作しない。",
                "A test quake makes the contact for 10 to 15 s, another that comes meanwhile gets its own make after the gap, and a repeat does nothing."
            ),
            not_shown: Some(text!(
                "電文は使わず、サービスへの指示で起動しています。スピーカーから聞こえたかは人が確認します。",
                "It is started by command, not by telegram. Only a person can say that the speakers sounded."
            )),
            items: vec![15, 20],
            incidents: Vec::new(),
        };
        Run::new(about, &self.status.profile, self.checks(), self.timeline())
    }

    fn checks(&self) -> Vec<Check> {
        let mut checks = Vec::new();
        let mut note = |kind, step, (ok, text)| checks.push(Check::new(kind, step, ok, text));
        for name in amplifiers(&self.status).map(|contact| &contact.name) {
            let [first, second] = [0, 1].map(|quake| self.make(quake, name));
            if let Some(delay) = first.and_then(|make| self.delay(make)) {
                note(CheckKind::Delay, Some(1), closed_after(delay, DELAY_MAX));
            }
            if let Some((first, second)) = first.zip(second) {
                note(CheckKind::Contact, Some(2), self.gap_between(first, second));
            }
            for (step, make) in [(1, first), (2, second)] {
                match make {
                    Some(make) => note(CheckKind::Make, Some(step), lasted(make)),
                    None if self.interrupted => {}
                    None => {
                        let text = text!(
                            "接点 {name} のメイクを確認できませんでした",
                            "contact {name} was not seen to make"
                        );
                        note(CheckKind::Contact, Some(step), (false, text));
                    }
                }
            }
        }
        if self.interrupted {
            let text = text!("実際の地震のため中断", "broken off for a real quake");
            note(CheckKind::Step, None, (false, text));
        } else {
            let text = match self.moved_again {
                true => text!("接点が再び閉じました", "the contact closed again"),
                false => text!("接点は閉じませんでした", "the contact did not close"),
            };
            note(CheckKind::Contact, Some(3), (!self.moved_again, text));
        }
        for trouble in self.troubles() {
            if checks.iter().all(|check| check.text != *trouble) {
                checks.push(Check::new(CheckKind::Status, None, false, trouble.clone()));
            }
        }
        checks
    }

    fn gap_between(&self, first: &MakeSummary, second: &MakeSummary) -> (bool, Text) {
        let Some((opened, closed)) = first.opened_at.zip(second.closed_at) else {
            return (
                false,
                text!("間隔を測れませんでした", "the gap could not be measured"),
            );
        };
        let open_for = since(opened, closed);
        let (ok, text) = stayed_open(open_for, self.gap);
        let doubt = EDGE_DOUBT.as_secs_f64();
        let text = text.then(&text!("読み取りの誤差 ±{doubt} 秒", "read to ±{doubt} s"));
        (ok || open_for.abs_diff(self.gap) <= EDGE_DOUBT, text)
    }

    /// Giving way to a real quake is no trouble.
    fn troubles(&self) -> impl Iterator<Item = &Text> {
        let exercises = self.exercises.iter().filter(|_| !self.interrupted);
        let problems = exercises.flat_map(|exercise| &exercise.problems);
        problems.chain(self.status.faults.iter().map(|fault| &fault.text))
    }

    fn timeline(&self) -> Timeline {
        let at = |moment| ms(since(self.began, moment));
        let labels = [
            text!("試験の地震A", "test quake A"),
            text!("試験の地震B", "test quake B"),
            text!("地震Aの繰り返し", "quake A again"),
        ];
        let steps = self.asked.iter().zip(labels).map(|(asked, text)| Moment {
            at_ms: at(*asked),
            text,
        });
        let makes = self.makes().map(|make| Make {
            contact: make.contact.clone(),
            closed_ms: make.closed_at.map(at),
            opened_ms: make.opened_at.map(at),
            delay_ms: self.delay(make).map(ms),
            make_ms: make.make_ms.map(|it| it as f64),
            measured: make.measured,
        });
        Timeline {
            length_ms: at(self.status.time),
            steps: steps.collect(),
            makes: makes.collect(),
            messages: None,
        }
    }

    pub(in crate::compliance) fn shown(&self, run: &Run, item: u8) -> Shown {
        let failed = |kind| run.failures().any(|check| check.kind == kind);
        let (result, note) = match item {
            1 => {
                let note = text!(
                    "測ったのは指示から接点までです。配信と電文の処理は含みません。",
                    "Only the time from the command to the contact was measured. Delivery and the reading of a telegram are not included."
                );
                (failed(CheckKind::Delay).then_some(Verdict::Failed), note)
            }
            2 => self.feeds(),
            3 => self.clock(),
            15 => {
                let (result, note) = self.on_the_board(failed(CheckKind::Contact));
                // Makes that were not shown to be real ones prove nothing about their order.
                let is_void = |it: &Verdict| *it == Verdict::Passed && failed(CheckKind::Make);
                (result.filter(|it| !is_void(it)), note)
            }
            20 => {
                let never_made = self.makes().next().is_none() && !self.interrupted;
                self.on_the_board(failed(CheckKind::Make) || never_made)
            }
            _ if software_can_show(item) => {
                let note = text!(
                    "実機では試していません。模擬の検査の報告書を参照してください。",
                    "Not tried on the hardware; see the report of the simulated suite."
                );
                (None, note)
            }
            _ => return Shown::default(),
        };
        Shown {
            result,
            note: Some(note),
            scenarios: Vec::from_iter(run.about.items.contains(&item).then(|| ID.to_owned())),
        }
    }

    fn on_the_board(&self, failed: bool) -> (Option<Verdict>, Text) {
        let any = |measured| self.makes().any(|make| make.measured == measured);
        let (proved, note) = if self.interrupted || self.makes().next().is_none() {
            let note = text!("最後まで確認できませんでした。", "It was not seen through.");
            (false, note)
        } else if any(Measured::Host) {
            let note = text!(
                "ボードに読み返しがなく、分かるのは指令を送った時刻だけです。テスターで確認してください。",
                "The board has no read-back, so only the times of our orders are known. Check with a meter."
            );
            (false, note)
        } else if any(Measured::Board) {
            let note = text!(
                "試験の地震を使用。ボードの読み返しによる値で、接点での実測ではありません。",
                "Tried with test quakes. Read back from the board, not measured at the contact."
            );
            (true, note)
        } else {
            let note = text!(
                "試験の地震を使用。ループバック入力により接点で実測しました。",
                "Tried with test quakes. Measured at the contact, through the loop-back input."
            );
            (true, note)
        };
        ((failed || proved).then(|| Verdict::of(!failed)), note)
    }

    /// That the feeds are up at one moment does not show that they stay so.
    fn feeds(&self) -> (Option<Verdict>, Text) {
        if self.temporary {
            return (None, no_feeds());
        }
        let feeds = &self.status.feeds;
        let up = feeds.iter().filter(|it| it.state == FeedState::Up).count();
        let all = feeds.len();
        let note = text!(
            "検査の終了時、配信 {all} 本のうち {up} 本が受信中でした。",
            "At the end of the run, {up} of {all} feeds were up."
        );
        ((up < all).then_some(Verdict::Failed), note)
    }

    fn clock(&self) -> (Option<Verdict>, Text) {
        let clock = &self.status.clock;
        let Some((offset, doubt)) = clock.offset_ms.zip(clock.uncertainty_ms) else {
            let untold = text!(
                "配信から時刻を得られませんでした。",
                "No feed has told the time."
            );
            return (None, if self.temporary { no_feeds() } else { untold });
        };
        let result = match offset.unsigned_abs() {
            off if off.saturating_add(doubt) <= 1000 => Some(Verdict::Passed),
            off if off.saturating_sub(doubt) > 1000 => Some(Verdict::Failed),
            _ => None,
        };
        let note = text!(
            "配信の時刻との差は {offset:+} ms（±{doubt} ms）でした。",
            "The clock was {offset:+} ms (±{doubt}) from the feeds' time."
        );
        (result, note)
    }
}

fn no_feeds() -> Text {
    text!(
        "サービスが停止中で配信に接続していないため、確認していません。",
        "Not checked: the service was stopped, so there were no feeds."
    )
}

fn lasted(make: &MakeSummary) -> (bool, Text) {
    let length = make.make_ms.map(Duration::from_millis);
    let is_whole = length.is_some_and(|length| MAKE.contains(&length));
    (make.ok && is_whole, make_text(make))
}

fn since(earlier: Timestamp, later: Timestamp) -> Duration {
    later.duration_since(earlier).try_into().unwrap_or_default()
}
