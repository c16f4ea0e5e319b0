use super::{Failure, Options, Outcome};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: &Options, _: Args) -> Outcome {
    Err(Failure::Failed(text!("未実装です", "not built yet")))
}
