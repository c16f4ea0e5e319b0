//! The report's pages of scenarios: each clause, then a diagram and the checks for each profile.

use maud::{Markup, html};

use super::html::badge;
use super::{Language, Report, diagram, plain};
use crate::compliance::evidence::{About, Run, Verdict};

fn groups(report: &Report) -> impl Iterator<Item = (usize, &[Run])> {
    (1..).zip(report.scenarios.chunk_by(|a, b| a.about.id == b.about.id))
}

/// A scenario's number in this report, marked if it failed.
pub fn link(report: &Report, id: &str) -> Markup {
    html! {
        @for (number, runs) in groups(report).filter(|(_, runs)| runs[0].about.id == id) {
            @let failed = runs.iter().any(|run| run.result == Verdict::Failed);
            a.failed[failed] href={ "#s" (number) } { @if failed { "×" } "S" (number) }
        }
    }
}

pub fn section(report: &Report, lang: Language) -> Markup {
    html! {
        h2 { (lang.pick("シナリオ", "Scenarios")) }
        @for (number, runs) in groups(report) {
            article id={ "s" (number) } {
                (heading(number, &runs[0].about, lang))
                div.runs { @for it in runs { (run(it, lang)) } }
            }
        }
        @if !report.not_run.is_empty() {
            section.whole {
                h2 { (lang.pick("別の設定向けのため実行しなかったシナリオ", "Not run, as they are for other settings")) }
                @for it in &report.not_run { div.small { code { (plain(&it.id)) } " " (lang.of(&it.title)) } }
            }
        }
    }
}

fn heading(number: usize, about: &About, lang: Language) -> Markup {
    let numbers = |label, all: &[u8]| {
        let all = Vec::from_iter(all.iter().map(u8::to_string));
        html! { @if !all.is_empty() { " · " (label) " " (all.join(", ")) } }
    };
    html! {
        h3 {
            "S" (number) ". " (lang.of(&about.title)) " "
            span.small {
                code { (plain(&about.id)) }
                (numbers(lang.pick("項目", "item"), &about.items))
                (numbers(lang.pick("事例", "incident"), &about.incidents))
            }
        }
        p { (lang.of(&about.clause)) }
        @if let Some(limit) = &about.not_shown {
            p.small { (lang.pick("示せないこと: ", "Not shown: ")) (lang.of(limit)) }
        }
    }
}

fn run(run: &Run, lang: Language) -> Markup {
    let checks = |step| {
        html! {
            @for check in run.checks.iter().filter(|check| check.step == step) {
                span.check.failed[!check.ok] {
                    (if check.ok { "✓\u{a0}" } else { "×\u{a0}" }) (lang.of(&check.text))
                } " "
            }
        }
    };
    html! {
        div.run {
            div { (badge(run.result, lang)) " " (plain(&run.profile)) }
            (diagram::draw(&run.timeline, lang))
            ol {
                @for (number, step) in (1..).zip(&run.timeline.steps) {
                    li { b { (lang.of(&step.text)) } " " (checks(Some(number))) }
                }
            }
            div.totals { (checks(None)) }
        }
    }
}
