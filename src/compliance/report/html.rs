//! `report.html`: one page that needs nothing else, and prints on A4.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::scenarios::{self, link};
use super::{Language, Report, Spread, plain};
use crate::compliance::evidence::Verdict;
use crate::compliance::form::Item;
use crate::compliance::settings::{Equipment, Profile};
use crate::rules::Measured;
use crate::text::Text;
use crate::time::japan_time;

pub fn page(report: &Report, lang: Language) -> String {
    let title = lang.pick(
        "緊急地震速報 受信端末 検査報告書",
        "Earthquake Early Warning terminal: test report",
    );
    let kind = match report.simulated {
        true => lang.pick(
            "模擬検査（実機ではありません）",
            "SIMULATED, not on hardware",
        ),
        false => lang.pick("実機での検査", "On hardware"),
    };
    let page = html! {
        (DOCTYPE)
        html lang=(lang.pick("ja", "en")) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) " – " (kind) }
                style {
                    (PreEscaped(include_str!("report.css")))
                    // On every sheet, since sheets get parted.
                    (PreEscaped(format!("@page {{ @top-right {{ content: \"{kind}\" }} }}")))
                }
            }
            body {
                h1 { (title) }
                (banner(report, kind, lang))
                (particulars(report, lang))
                (outcome(report, lang))
                (by_hand(lang))
                (items(report, lang))
                (incidents(report, lang))
                (scenarios::section(report, lang))
            }
        }
    };
    page.into_string()
}

pub fn badge(result: Verdict, lang: Language) -> Markup {
    let (class, sign) = match result {
        Verdict::Passed => ("passed", "○"),
        Verdict::CheckOnSite => ("on-site", "□"),
        Verdict::Failed => ("failed", "×"),
    };
    html! { span.badge.(class) { (sign) " " (lang.of(&result.label())) } }
}

fn banner(report: &Report, kind: &str, lang: Language) -> Markup {
    html! {
        div.banner {
            strong { (kind) }
            @if report.simulated {
                p { (lang.pick(
                    "本物のサービスを、模擬の配信と模擬のリレーボードにつないで動かしました。施設の配信、ボード、配線、放送設備は検査していません。",
                    "The real service ran between a simulated feed and a simulated relay board. No site's feed, board, wiring or amplifier was tested.",
                )) }
            }
            @for remark in &report.remarks { p { (lang.of(remark)) } }
        }
        p.small { (lang.pick(
            "この報告書は点検票に添える資料で、点検票ではありません。気象庁、JEITA、消防機関の認証や認定を示すものでもありません。",
            "This report is an attachment to the statutory inspection sheet (点検票), not that sheet. It is no certification or approval by JMA, JEITA or a fire authority.",
        )) }
    }
}

fn particulars(report: &Report, lang: Language) -> Markup {
    let row = |ja, en, value: Markup| html! { tr { th { (lang.pick(ja, en)) } td { (value) } } };
    let no_site = lang.pick("指定なし（設定ファイルなし）", "None (no site file)");
    let settings = &report.settings;
    html! {
        table.pairs {
            (row("施設", "Site", html! { (plain(report.site.as_deref().unwrap_or(no_site))) }))
            (row("日時", "Date", html! { (japan_time(report.date)) " JST" }))
            tr.blank {
                th { (lang.pick("検査者", "Tester")) }
                td { (plain(report.tester.as_deref().unwrap_or_default())) }
            }
            (row("版", "Version", html! { "eewcast " (report.version) }))
            (row("設定", "Settings", html! { @for it in &settings.profiles { div { (profile(it, lang)) } } }))
            @if let Some(it) = &settings.equipment {
                @if report.simulated {
                    (row("設備（未検査）", "Equipment (not tested)", equipment(it, lang)))
                } @else {
                    (row("設備", "Equipment", equipment(it, lang)))
                }
            }
            (row("設定の SHA-256", "Settings' SHA-256", html! { code { (report.settings_sha256) } }))
        }
    }
}

fn profile(profile: &Profile, lang: Language) -> String {
    let (name, area, code) = (profile.profile, &profile.area.name, profile.area.code);
    let gap = profile.gap_ms as f64 / 1000.0;
    let Text { ja, en } = match profile.threshold {
        Some(level) => {
            let ja = level.japanese();
            text!("予想震度{ja}以上", "a forecast of {level} or more")
        }
        None => text!("警報", "a warning"),
    };
    let options: String = profile.options.iter().map(|it| format!(" +{it}")).collect();
    lang.of(&text!(
        "{name}{options}: {area}（{code}）の{ja}で起動、メイクの間隔 {gap} 秒",
        "{name}{options}: starts on {en} for {area} ({code}); gap {gap} s"
    ))
}

fn equipment(equipment: &Equipment, lang: Language) -> Markup {
    html! {
        @for feed in &equipment.feeds {
            div { (lang.pick("配信 ", "Feed ")) (plain(&feed.name)) " (" (feed.kind) ")" }
        }
        @for it in &equipment.contacts {
            div {
                (lang.pick("接点 ", "Contact ")) (plain(&it.name)) " (" (it.role) "): "
                (plain(&it.board)) " (" (it.model) ") " (lang.pick("リレー ", "relay ")) (it.relay)
                @if it.loop_back { (lang.pick("、ループバックあり", ", with loop-back")) }
            }
        }
        @if equipment.audio { div { (lang.pick("音声出力あり", "Audio output")) } }
    }
}

fn outcome(report: &Report, lang: Language) -> Markup {
    let figure = |spread: Option<Spread>, scale: f64, digits: usize, unit: &str| {
        let Some(Spread { count, min, max }) = spread else {
            return lang.pick("測定できず", "not measured").to_owned();
        };
        let (min, max) = (min / scale, max / scale);
        lang.of(&match count {
            1 => text!("{max:.digits$} {unit}", "{max:.digits$} {unit}"),
            _ => text!(
                "{min:.digits$}〜{max:.digits$} {unit}（{count} 回）",
                "{min:.digits$} to {max:.digits$} {unit} ({count} makes)"
            ),
        })
    };
    let from = match report.on_hardware {
        true => lang.pick("指示から接点まで。", "From the command to the contact. "),
        false => lang.pick(
            "電文の送出（または指示）から接点まで。",
            "From the telegram's sending (or the command) to the contact. ",
        ),
    };
    let verdict = match report.result {
        Verdict::Failed => lang.pick("不合格があります", "There are failures"),
        _ => lang.pick("不合格はありません", "Nothing failed"),
    };
    html! {
        h2 { (lang.pick("結果", "Result")) }
        table.pairs {
            tr {
                th { (lang.pick("判定", "Outcome")) }
                td {
                    strong.failed[report.result == Verdict::Failed] { (verdict) } ": " (lang.of(&report.tally()))
                    @for it in report.jeita_items.iter().filter(|it| it.result == Verdict::Failed) {
                        div.failed { "× " (lang.pick("項目 ", "Item ")) (it.item) ": " (lang.of(&it.title)) }
                    }
                }
            }
            tr {
                th { (lang.pick("遅れ", "Delay")) }
                td {
                    strong { (figure(report.delay_ms, 1.0, 1, "ms")) } " " (source(report, lang))
                    div.small { (from) (lang.pick("気象庁から本機までの配信時間は含みません。", "Delivery from JMA to this machine is not included.")) }
                }
            }
            tr {
                th { (lang.pick("メイク時間", "Make time")) }
                td { strong { (figure(report.make_ms, 1000.0, 3, lang.pick("秒", "s"))) } " " (source(report, lang)) }
            }
        }
    }
}

/// Where the figures were taken.
fn source(report: &Report, lang: Language) -> String {
    if report.simulated {
        return lang
            .pick("模擬のボードで測定", "at the simulated board")
            .to_owned();
    }
    let sources = [
        (Measured::Contact, "接点で実測", "measured at the contact"),
        (
            Measured::Board,
            "ボードの読み返しによる",
            "read back from the board",
        ),
        (
            Measured::Host,
            "送信時刻による（読み返しなし）",
            "timed by this host, with no read-back",
        ),
    ];
    let makes = || report.scenarios.iter().flat_map(|run| &run.timeline.makes);
    let used = sources
        .iter()
        .filter(|it| makes().any(|make| make.measured == it.0));
    Vec::from_iter(used.map(|(_, ja, en)| lang.pick(ja, en))).join(" / ")
}

fn by_hand(lang: Language) -> Markup {
    let questions = [
        lang.pick(
            "地震放送が館内で聞こえた",
            "Broadcast heard in the building",
        ),
        lang.pick(
            "地震放送の間に火災信号を入れると、続いて火災放送が流れた",
            "Fire broadcast followed, for a fire signal given during the earthquake broadcast",
        ),
    ];
    html! {
        section.whole {
            h2 { (lang.pick("検査者の記入欄", "For the tester to fill in")) }
            @for question in questions { label { input type="checkbox"; (question) } }
            table.pairs {
                tr.blank { th { (lang.pick("備考", "Remarks")) } td {} }
                tr.blank { th { (lang.pick("署名", "Signature")) } td {} }
            }
        }
    }
}

fn items(report: &Report, lang: Language) -> Markup {
    html! {
        h2.sheet { (lang.pick("JEITA 様式の 20 項目", "The 20 items of the JEITA form")) }
        table.items {
            thead { tr {
                th { "#" }
                th { (lang.pick("項目と要求（要約）", "Item and requirement, in summary")) }
                th { (lang.pick("結果", "Result")) }
                th { (lang.pick("注記とシナリオ", "Notes and scenarios")) }
            } }
            @for it in &report.jeita_items { (item(report, it, lang)) }
        }
    }
}

fn item(report: &Report, item: &Item, lang: Language) -> Markup {
    html! {
        tr id={ "item-" (item.item) } {
            td { (item.item) }
            td { strong { (lang.of(&item.title)) } div { (lang.of(&item.requires)) } }
            td {
                @if item.parts.is_empty() { (badge(item.result, lang)) }
                @for part in &item.parts { div { (lang.of(&part.title)) } (badge(part.result, lang)) }
            }
            td {
                @for note in &item.notes { div { (lang.of(note)) } }
                @for id in &item.scenarios { (link(report, id)) " " }
            }
        }
    }
}

fn incidents(report: &Report, lang: Language) -> Markup {
    html! {
        @if !report.incidents.is_empty() {
            section.whole {
                h2 { (lang.pick("他のシステムで起きた事例", "Failures seen in other systems")) }
                p.small { (lang.pick(
                    "同じ種類の状況を自作の電文で再現しています。「一部」の事例は、示せない点を各シナリオに記しています。",
                    "Each kind of failure is staged with telegrams of our own. Where it says \"in part\", the scenario names what is not shown.",
                )) }
                table.incidents {
                    @for it in &report.incidents {
                        tr {
                            td { (it.incident) }
                            td { (lang.of(&it.title)) }
                            td { (badge(it.result, lang)) @if it.in_part { (lang.pick(" 一部", " in part")) } }
                            td { @for id in &it.scenarios { (link(report, id)) " " } }
                        }
                    }
                }
            }
        }
    }
}
