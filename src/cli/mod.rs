//! The command line: a file per command.

#[macro_use]
mod outcome;

mod areas;
mod devices;
mod history;
mod init;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use outcome::{Failure, Outcome};

const SITE_FILE_DEFAULT: &str = "/etc/eewcast/site.toml";

/// 緊急地震速報で館内放送を起動します / Starts a building's broadcast on JMA's Earthquake Early Warning
#[derive(Parser)]
#[command(name = "eewcast", version)]
struct Cli {
    #[command(flatten)]
    options: Options,
    #[command(subcommand)]
    command: Command,
}

/// What every command accepts.
#[derive(clap::Args)]
struct Options {
    /// 設定ファイル / The site file [default: /etc/eewcast/site.toml]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Options {
    fn site_file(&self) -> PathBuf {
        self.config.clone().unwrap_or(SITE_FILE_DEFAULT.into())
    }
}

#[derive(Subcommand)]
enum Command {
    /// 記録を表示します / Show the journal
    History(history::Args),
    /// 設定ファイルを作ります / Write a site file
    Init(init::Args),
    /// 細分区域を調べます / Look up an area
    Areas(areas::Args),
    /// シリアルポートと音声デバイスを一覧します / List serial ports and sound devices
    Devices(devices::Args),
}

pub fn main() -> ExitCode {
    let Cli { options, command } = Cli::parse();
    let outcome = match command {
        Command::History(args) => history::run(&options, args),
        Command::Init(args) => init::run(&options, args),
        Command::Areas(args) => areas::run(&options, args),
        Command::Devices(args) => devices::run(&options, args),
    };
    let (code, reason) = match outcome {
        Ok(()) => (0, None),
        Err(Failure::Reported) => (1, None),
        Err(Failure::Failed(reason)) => (1, Some(reason)),
        Err(Failure::Usage(reason)) => (2, Some(reason)),
    };
    if let Some(reason) = reason {
        for line in reason.ja.lines().chain(reason.en.lines()) {
            complain!("{}", crate::text::Printable(line));
        }
    }
    ExitCode::from(code)
}
