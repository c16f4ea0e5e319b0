//! What people put where a path belongs: a Windows path, or the secret itself.

use crate::site::spelling::looks_like_a_key;
use crate::text::Text;

pub fn check_path(typed: &str) -> Result<(), Text> {
    if typed.contains("://") || typed.starts_with("-----") {
        return Err(paste_elsewhere());
    }
    if typed.contains(['\\', '¥', '￥']) || typed.starts_with(['~', '／']) {
        return Err(text!(
            "本機上のパスを、~ や \\ を使わず半角の / で /etc/eewcast/… のように書いてください",
            "write a path on this machine with plain slashes and no ~ or \\, as /etc/eewcast/..."
        ));
    }
    Ok(())
}

/// Refuses the secret itself, which would otherwise be logged as the name of a missing file.
pub fn check_secret_path(typed: &str) -> Result<(), Text> {
    match !typed.starts_with(['/', '.']) && looks_like_a_key(typed) {
        true => Err(paste_elsewhere()),
        false => check_path(typed),
    }
}

fn paste_elsewhere() -> Text {
    text!(
        "ファイルの場所ではなく、その中身のようです。中身は別のファイルに保存し、/etc/eewcast/… のようにその場所を書いてください",
        "this looks like the content, not a file's path; save it in a file of its own, and give the path, as /etc/eewcast/..."
    )
}
