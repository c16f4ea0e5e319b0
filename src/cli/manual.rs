//! `manual`: the man page and shell completions, for packaging.

use std::io::stdout;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome};

#[derive(clap::Args)]
pub struct Args {
    /// Print completions for this shell instead of the man page
    #[arg(long, value_name = "SHELL")]
    completions: Option<Shell>,
    /// Write a man page for every command into this folder
    #[arg(long, value_name = "DIR", conflicts_with = "completions")]
    out: Option<std::path::PathBuf>,
}

pub fn run(args: Args) -> Outcome {
    let mut command = Cli::command();
    let written = match (args.completions, args.out) {
        (Some(shell), _) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command, "eewcast", &mut script);
            std::io::Write::write_all(&mut stdout(), &script)
        }
        (None, Some(folder)) => clap_mangen::generate_to(command, folder),
        (None, None) => clap_mangen::Man::new(command).render(&mut stdout()),
    };
    written.map_err(|cause| text!("書き込めません: {cause}", "cannot write: {cause}").into())
}
