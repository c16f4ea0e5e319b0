//! The journal's files in the state directory.
//!
//! Only SQLite may open one that exists: closing a descriptor drops the process's locks on it.

use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::trouble::Trouble;
use crate::time::JST;

const NAME: &str = "journal.sqlite3";
const SET_ASIDE_PREFIX: &str = "journal.corrupt-";
/// Failing storage must not fill the disk with files that we never delete.
pub const SET_ASIDE_MAX: usize = 20;

pub const WAL: &str = "-wal";
pub const SHM: &str = "-shm";

#[derive(Clone, Debug)]
pub struct Files {
    dir: PathBuf,
}

/// Tells a file from another of the same name.
pub type Identity = Option<(u64, u64)>;

impl Files {
    pub fn new(state_dir: &Path) -> Files {
        // SQLite would take a relative path beginning `file:` for a URI.
        let dir = std::path::absolute(state_dir).unwrap_or_else(|_| state_dir.to_owned());
        Files { dir }
    }

    pub fn database(&self) -> PathBuf {
        self.path("")
    }

    pub fn path(&self, suffix: &str) -> PathBuf {
        self.dir.join(format!("{NAME}{suffix}"))
    }

    pub fn metadata(&self, suffix: &str) -> Option<Metadata> {
        fs::metadata(self.path(suffix)).ok()
    }

    pub fn identity(&self, suffix: &str) -> Identity {
        self.metadata(suffix).map(|file| (file.dev(), file.ino()))
    }

    /// False when there is no journal yet.
    pub fn has_content(&self) -> Result<bool, Trouble> {
        // The log first: a journal that is being created gets its log last.
        let has_log = self.metadata(WAL).is_some_and(|log| log.len() > 0);
        let length = match fs::metadata(self.database()) {
            Ok(file) if file.is_file() => file.len(),
            Ok(_) => return Err(Trouble::Other("not a regular file".into())),
            Err(error) if error.kind() == ErrorKind::NotFound => 0,
            Err(error) => return Err(error.into()),
        };
        if length == 0 && has_log {
            // SQLite would delete the log, and the last records with it.
            return Err(Trouble::Corrupt("only its -wal file is left".into()));
        }
        Ok(length > 0)
    }

    /// Makes an empty journal that the group can read. Root makes it for the directory's owner,
    /// who would otherwise be locked out.
    pub fn create(&self) -> io::Result<()> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true).mode(0o640);
        match options.open(self.database()) {
            Ok(file) if rustix::process::geteuid().is_root() => {
                let dir = fs::metadata(&self.dir)?;
                // Not every file system has owners.
                let _ = fchown(file, Some(dir.uid()), Some(dir.gid()));
                Ok(())
            }
            Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
            _ => Ok(()),
        }
    }

    /// Renames the files with these suffixes, where they exist, and returns the new name.
    pub fn set_aside(&self, suffixes: &[&str], now: Timestamp) -> Result<String, Trouble> {
        let taken = self.set_aside_names();
        let date = JST.to_datetime(now).strftime("%Y%m%d-%H%M%S");
        let name = (1..=SET_ASIDE_MAX)
            .map(|number| format!("{SET_ASIDE_PREFIX}{date}-{number}.sqlite3"))
            .find(|name| taken.len() < SET_ASIDE_MAX && !taken.contains(name))
            .ok_or(Trouble::KeepsCorrupting)?;
        for suffix in suffixes {
            match fs::rename(self.path(suffix), self.dir.join(format!("{name}{suffix}"))) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        Ok(name)
    }

    /// The journals set aside and still here, oldest first.
    pub fn set_aside_names(&self) -> Vec<String> {
        let files = fs::read_dir(&self.dir).into_iter().flatten().flatten();
        let mut names: Vec<String> = files
            .filter_map(|file| {
                let name = file.file_name().into_string().ok()?;
                let name = name.strip_suffix(WAL).unwrap_or(&name);
                let ours = name.starts_with(SET_ASIDE_PREFIX) && name.ends_with(".sqlite3");
                ours.then(|| name.to_owned())
            })
            .collect();
        names.sort();
        names.dedup();
        names
    }
}
