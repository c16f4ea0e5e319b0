//! One service to a state directory: two would each make the contact for the same quake.

use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use crate::text::Text;

/// A lock on the directory itself, which needs no writing and which the kernel frees on a crash.
pub struct InstanceLock {
    _directory: Option<File>,
}

impl InstanceLock {
    /// Fails only if another service has it. A directory that cannot be used is the journal's
    /// fault to report, and no reason to leave the building unprotected.
    pub fn take(state_dir: &Path) -> Result<InstanceLock, Text> {
        let _ = DirBuilder::new()
            .recursive(true)
            .mode(0o750)
            .create(state_dir);
        let directory = File::open(state_dir).ok();
        if let Some(Err(TryLockError::WouldBlock)) = directory.as_ref().map(File::try_lock) {
            let path = state_dir.display();
            return Err(text!(
                "{path} は別の eewcast が使用中です。そちらを止めるか、state_dir を変えてください",
                "another eewcast is already running on {path}; stop it, or use another state_dir",
            ));
        }
        Ok(InstanceLock {
            _directory: directory,
        })
    }
}
