//! What is worth telling, and in which words.

use jiff::Timestamp;
use serde_json::Value;

use super::damper::{Change, TEST_OVERDUE};
use super::notice::{Event, Notice};
use crate::journal::{Entry, Kind};
use crate::rules::Mode;
use crate::service::QuakeStatus;
use crate::site::Site;
use crate::text::{Text, excerpt};

/// The advisories that stand for a make that went wrong.
pub const MISHAPS: [&str; 3] = ["make-missed", "make-unproved", "found-closed"];

/// `quakes` adds what the entry lacks, if the service still has it.
pub fn of_entry(site: &Site, entry: &Entry, quakes: &[QuakeStatus]) -> Option<Notice> {
    let word = |field| entry.data.get(field).and_then(Value::as_str);
    let flag = |field| entry.data.get(field).and_then(Value::as_bool);
    let event_id = entry.event_ids.first();
    let (at, text) = (entry.at, &entry.text);
    let notice = match entry.kind {
        Kind::Telegram if word("decision")? == "broadcast" => {
            let mut known = quakes.iter();
            let quake = known.find(|it| Some(&it.event_id) == event_id && it.mode == entry.mode);
            broadcast(site, at, entry.mode, flag("warning") == Some(true), quake)
        }
        Kind::Test | Kind::Drill if word("action")? == "finish" => {
            exercise(site, entry, flag("ok")?)
        }
        Kind::Make if !flag("ok")? => mishap(site, at, "make-unproved", word("contact")?, text),
        Kind::Fault if MISHAPS.contains(&word("code")?) => {
            mishap(site, at, word("code")?, word("subject")?, text)
        }
        _ => return None,
    };
    let event_id = event_id.map(|id| excerpt(id));
    Some(notice.in_mode(entry.mode).with("event_id", event_id))
}

pub fn of_quake(site: &Site, quake: &QuakeStatus) -> Notice {
    broadcast(site, quake.issued, quake.mode, quake.warning, Some(quake))
        .in_mode(quake.mode)
        .with("event_id", excerpt(&quake.event_id))
}

/// Sent at the decision, so it claims no more than that: a failed make has its own notice.
fn broadcast(
    site: &Site,
    at: Timestamp,
    mode: Mode,
    warning: bool,
    quake: Option<&QuakeStatus>,
) -> Notice {
    let title = match (mode, warning) {
        (Mode::Real, true) => text!(
            "緊急地震速報（警報）で放送を起動",
            "Earthquake Early Warning: broadcast triggered"
        ),
        (Mode::Real, false) => text!(
            "緊急地震速報（予報）で放送を起動",
            "Earthquake forecast: broadcast triggered"
        ),
        _ => text!(
            "訓練報・テスト報で放送を起動（地震ではありません）",
            "Broadcast triggered by an exercise telegram; there is no quake"
        ),
    };
    let area = &site.area.name;
    let mut text = text!("対象: {area}", "Area: {area}");
    let mut add = |part: Text| {
        text.ja += &format!("、{}", part.ja);
        text.en += &format!("; {}", part.en);
    };
    let intensity = quake.and_then(|it| it.intensity);
    let or_more = quake.is_some_and(|it| it.or_more);
    if let Some(intensity) = intensity {
        let ja = intensity.japanese();
        add(match or_more {
            true => text!(
                "気象庁の予想震度: {ja}程度以上",
                "JMA's forecast intensity: {intensity} or more"
            ),
            false => text!(
                "気象庁の予想震度: {ja}",
                "JMA's forecast intensity: {intensity}"
            ),
        });
    }
    let epicentre = quake.and_then(|it| it.epicentre.as_deref()).map(excerpt);
    if let Some(place) = &epicentre {
        add(text!("震央: {place}", "epicentre: {place}"));
    }
    Notice::new(site, Event::Broadcast, at, title, text)
        .with("warning", warning)
        .with("intensity", intensity.map(|it| it.to_string()))
        .with("or_more", or_more)
        .with("epicentre", epicentre)
}

fn exercise(site: &Site, entry: &Entry, ok: bool) -> Notice {
    let Text { ja, en } = entry.kind.label();
    let title = match ok {
        true => text!("{ja}を実施しました", "A {en} was held"),
        false => text!("{ja}で問題がありました", "A {en} had a problem"),
    };
    Notice::new(site, Event::Broadcast, entry.at, title, entry.text.clone()).with("ok", ok)
}

pub fn mishap(site: &Site, at: Timestamp, code: &str, contact: &str, text: &Text) -> Notice {
    let title = text!(
        "接点 {contact} の動作に問題がありました",
        "Contact {contact} did not work as it should"
    );
    Notice::new(site, Event::MakeFailed, at, title, text.clone())
        .with("code", code)
        .with("subject", contact)
}

/// `faults` is how many there are now, so that one recovery is not read as all being well.
pub fn of_change(site: &Site, change: &Change, faults: usize, at: Timestamp) -> Notice {
    let (Change::Begun(told) | Change::Lasting(told) | Change::Over(told)) = change;
    let what = format!("{} {}", told.code, told.subject);
    let (what, cause) = (what.trim_end(), &told.text);
    let (event, title, text) = match change {
        _ if told.code == TEST_OVERDUE => {
            let title = text!("試験の期限を過ぎています", "A test is overdue");
            (Event::TestOverdue, title, cause.clone())
        }
        Change::Begun(_) if told.unsteady => {
            let title = text!("異常が繰り返し発生", "Recurring fault ({what})");
            (Event::Fault, title, cause.clone())
        }
        Change::Begun(_) => {
            let title = text!("異常が発生", "Fault ({what})");
            (Event::Fault, title, cause.clone())
        }
        Change::Lasting(_) => {
            let title = text!("異常が続いています", "Fault continues ({what})");
            (Event::Fault, title, cause.clone())
        }
        Change::Over(_) => {
            let title = match faults {
                0 => text!("復旧しました", "Recovered ({what})"),
                _ => text!(
                    "一部復旧（異常があと {faults} 件）",
                    "Recovered in part ({what}); faults left: {faults}"
                ),
            };
            let over = text!("次の異常は解消しました", "this is no longer so");
            (Event::Recovery, title, over.then(cause))
        }
    };
    Notice::new(site, event, at, title, text)
        .with("code", told.code.as_str())
        .with("subject", told.subject.as_str())
        .with("faults", faults)
}

pub fn trial(site: &Site) -> Notice {
    let title = text!("通知のテスト", "Test notification");
    let text = text!(
        "通知が届くことを確かめるためのテストです。地震も異常も起きておらず、放送もしていません",
        "This only shows that notifications arrive. It reports no quake, fault or broadcast",
    );
    Notice::new(site, Event::NotificationTest, Timestamp::now(), title, text).in_mode(Mode::Test)
}
