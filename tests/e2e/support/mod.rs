//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::Command;

/// The binary under test. `make test` names the release build in `EEWCAST_BIN`.
pub fn eewcast() -> Command {
    let built = || env!("CARGO_BIN_EXE_eewcast").into();
    Command::new(std::env::var_os("EEWCAST_BIN").unwrap_or_else(built))
}

/// JMA's sample telegrams and tables, which are not ours to ship. Says so when they are absent.
pub fn shared(part: &str) -> Option<PathBuf> {
    use std::io::Write;
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../shared")
        .join(part);
    if !path.exists() {
        // Written past the test harness, which would swallow `eprintln!`.
        let _ = writeln!(std::io::stderr(), "SKIPPED: ../shared/{part} is absent");
        return None;
    }
    Some(path)
}
