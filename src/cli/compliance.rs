//! `compliance`: the inspector's suite, or the commissioning set on the site's own board.

use std::path::{Path, PathBuf};

use super::{Failure, Options, Outcome, ask, host};
use crate::compliance::{Language, Report, Run, Suite, Verdict, hardware, load_scenarios};
use crate::service::Remote;
use crate::site::{Contact, Role, Site};
use crate::text::{Printable, Text};

#[derive(clap::Args)]
pub struct Args {
    /// 報告書を書くフォルダー / The folder for report.html, report.json and junit.xml
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// 報告書の言語 / The report's language
    #[arg(long, value_enum, default_value = "ja")]
    lang: Language,
    /// 検査者の名前（省略時は記入欄） / The tester's name [default: a blank to fill in]
    #[arg(long, visible_alias = "tester", value_name = "NAME", value_parser = ask::name)]
    by: Option<String>,
    /// このフォルダーのシナリオも実行します / Also run the scenarios in this folder
    #[arg(long, value_name = "DIR", conflicts_with = "on_hardware")]
    scenarios: Option<PathBuf>,
    /// 実機で短い検査をします（館内に放送されます） / Run a short set on the real board; the building will hear it
    #[arg(long)]
    on_hardware: bool,
    /// 確認を省きます / Do not ask for confirmation
    #[arg(long)]
    yes: bool,
}

pub fn run(options: &Options, args: Args) -> Outcome {
    match args.on_hardware {
        true => on_hardware(&options.site()?, &args),
        false => {
            let site = options.config.as_ref().map(|_| options.site());
            simulated(site.transpose()?.as_ref(), &args)
        }
    }
}

fn simulated(site: Option<&Site>, args: &Args) -> Outcome {
    let scenarios = load_scenarios(args.scenarios.as_deref()).map_err(Failure::Usage)?;
    let suite = Suite::new(scenarios, site)?;
    Report::prepare(&args.out).map_err(Failure::Usage)?;
    host::abort_on_panic();
    let scratch = Suite::scratch()?;
    clean_up_if_interrupted(scratch.path())?;
    let (all, mut done) = (suite.count(), 0);
    say!(
        "{}",
        text!(
            "模擬の配信とボードで {all} 件を実時間で実行します（実機には触れません）",
            "running {all} scenarios in real time on a simulated feed and board; no hardware is touched"
        )
    );
    for about in suite.left_out() {
        let skipped = text!(
            "別の設定向けのため省略",
            "not run, as it is for other settings"
        );
        say!("{}: {skipped}", Printable(&about.id));
    }
    let runs = suite.run(scratch.path(), |run| {
        done += 1;
        say!("[{done:>2}/{all}] {}", headline(run));
        for check in run.failures() {
            say!("        {}", check.line());
        }
    })?;
    finish(
        &Report::of_suite(&suite, runs, site, args.by.clone())?,
        args,
    )
}

/// No contact is real, so nothing has to be finished; only the temporary files must go.
fn clean_up_if_interrupted(scratch: &Path) -> Result<(), Text> {
    let (runtime, scratch) = (host::runtime()?, scratch.to_owned());
    let mut signals = runtime.block_on(async { host::Signals::catch() })?;
    std::thread::spawn(move || {
        runtime.block_on(signals.stop_requested());
        let _held_back = crate::compliance::abandon(&scratch);
        complain!(
            "{}",
            text!(
                "中断しました。報告書は書いていません",
                "interrupted; no report was written"
            )
        );
        std::process::exit(1);
    });
    Ok(())
}

fn on_hardware(site: &Site, args: &Args) -> Outcome {
    if !site
        .contacts
        .iter()
        .any(|it| it.role == Role::EmergencyStart)
    {
        return Err(Failure::Usage(text!(
            "設定ファイルに emergency-start の接点がありません。ほかの出力は eewcast test で試してください",
            "the site file has no emergency-start contact; try the other outputs with eewcast test"
        )));
    }
    Report::prepare(&args.out).map_err(Failure::Usage)?;
    let takes_part = |it: &Contact| {
        !matches!(
            it.role,
            Role::Machine(_) | Role::Drill { .. } | Role::Healthy
        )
    };
    let warning = text!(
        "実機で検査します。非常放送設備が本番と同じ地震放送を館内に 2 回流します",
        "The building will hear the amplifier's real earthquake message, twice"
    );
    let outputs = ask::outputs(site, takes_part, true);
    ask::confirm(&warning.then(&outputs), args.yes)?;
    let unnamed = || format!("compliance (uid {})", rustix::process::getuid().as_raw());
    let by = args.by.clone().unwrap_or_else(unnamed);
    host::with_service(site, async |remote: &Remote| {
        say!(
            "{}",
            text!(
                "メイク 2 回の終わりを待ちます",
                "waiting for two makes to end"
            )
        );
        let seen = hardware::commission(site, remote, &by).await?;
        let report = Report::of_hardware(&seen, site, args.by.clone())?;
        for run in &report.scenarios {
            say!("{}", headline(run));
            for check in &run.checks {
                say!("  {} {}", if check.ok { "○" } else { "×" }, check.line());
            }
        }
        finish(&report, args)
    })
}

fn headline(run: &Run) -> String {
    let (id, profile) = (Printable(&run.about.id), Printable(&run.profile));
    format!("{}  {id} ({profile})", run.result.label())
}

fn finish(report: &Report, args: &Args) -> Outcome {
    for remark in &report.remarks {
        say!("{remark}");
    }
    for item in (report.jeita_items.iter()).filter(|it| it.result == Verdict::Failed) {
        let number = item.item;
        let failed = text!("項目 {number} は不合格", "item {number} failed").then(&item.title);
        say!("{failed}");
        for note in &item.notes {
            say!("        {note}");
        }
    }
    say!("{}", report.tally());
    report.write(&args.out, args.lang)?;
    let page = args.out.join("report.html");
    let page = page.display();
    say!("{}", text!("報告書: {page}", "report: {page}"));
    match report.result {
        Verdict::Failed => Err(Failure::Reported),
        _ => Ok(()),
    }
}
