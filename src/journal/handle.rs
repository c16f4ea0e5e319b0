//! The service's side of the journal.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Serialize;

use super::files::Files;
use super::queue::{Latest, Queued, Room};
use super::retention::Limits;
use super::trouble::Trouble;
use super::writer::Writer;
use super::{Entry, notes};
use crate::health::Finding;
use crate::mutex::lock;

/// Past this the service starts without its memory: a warning may be on its way.
const OPEN_WAIT: Duration = Duration::from_millis(600);
pub const STALL_AFTER: Duration = Duration::from_secs(5);

/// What a restart takes over.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Restored {
    /// The JSON last given to [`Journal::remember`].
    pub memory: Option<String>,
    /// The last recorded test whose data has `"ok": true`.
    pub last_test: Option<Timestamp>,
    /// When this journal began.
    pub created: Option<Timestamp>,
}

type Serialise = Box<dyn FnOnce() -> serde_json::Result<String> + Send>;

#[derive(Default)]
pub(super) struct Shared {
    pub room: Room,
    pub memory: Latest<Serialise>,
    pub closing: AtomicBool,
    condition: Mutex<Condition>,
}

/// Locked only to copy a field, never across I/O.
#[derive(Default)]
pub(super) struct Condition {
    pub trouble: Option<Trouble>,
    pub busy_since: Option<Instant>,
    pub set_aside: Option<String>,
    pub replaced: bool,
    pub late: Option<Restored>,
}

impl Shared {
    pub fn condition(&self) -> MutexGuard<'_, Condition> {
        lock(&self.condition)
    }
}

pub struct Journal {
    files: Files,
    shared: Arc<Shared>,
    /// Bounded by [`Room`].
    entries: Sender<Queued>,
    writer: Option<Thread>,
    /// Disconnects when the writer ends. The mutex only makes the journal `Sync`.
    ended: Mutex<Receiver<()>>,
}

impl Journal {
    /// Never fails: whatever is wrong shows in [`Journal::findings`], and is retried for ever.
    /// `state_dir` is not created, since a missing one may be a disk that is not mounted.
    pub fn open(state_dir: &Path, raw_bytes_max: u64) -> (Journal, Restored) {
        Journal::open_within(OPEN_WAIT, state_dir, raw_bytes_max)
    }

    pub(super) fn open_within(
        wait: Duration,
        state_dir: &Path,
        raw_bytes_max: u64,
    ) -> (Journal, Restored) {
        let (files, shared) = (Files::new(state_dir), Arc::<Shared>::default());
        let (entries, arrivals) = mpsc::channel();
        let (alive, ended) = mpsc::channel();
        // Without a buffer, so that the writer learns whether it was in time.
        let (restore, restored) = mpsc::sync_channel(0);
        let limits = Limits::new(raw_bytes_max);
        let mut writer = Writer::new(files.clone(), limits, shared.clone(), arrivals);
        shared.condition().busy_since = Some(Instant::now());
        let spawned = thread::Builder::new()
            .name("journal".into())
            .spawn(move || {
                writer.keeper.restore(|found| restore.send(found).is_ok());
                writer.run();
                drop(alive);
            });
        if let Err(error) = &spawned {
            shared.condition().trouble = Some(Trouble::Other(error.to_string()));
        }
        let journal = Journal {
            files,
            shared,
            entries,
            writer: spawned.ok().map(|writer| writer.thread().clone()),
            ended: Mutex::new(ended),
        };
        (journal, restored.recv_timeout(wait).unwrap_or_default())
    }

    /// Never waits.
    pub fn record(&self, entry: Entry) {
        if let Some(queued) = self.shared.room.admit(entry) {
            // It fails only if the writer never started, which is already a fault.
            let _ = self.entries.send(queued);
        }
        self.wake();
    }

    /// Never waits. The latest value wins. Unless there is a backlog, entries recorded before it
    /// reach the disk no later than it does: record a make's end first, then forget the make.
    pub fn remember(&self, memory: impl Serialize + Send + 'static) {
        let serialise = move || serde_json::to_string(&memory);
        self.shared.memory.give(Box::new(serialise));
        self.wake();
    }

    /// What [`Journal::open`] could not read, once, when it has become readable. Its memory is
    /// also copied into an entry before anything overwrites it.
    pub fn restored_late(&self) -> Option<Restored> {
        self.shared.condition().late.take()
    }

    pub fn findings(&self) -> Vec<Finding> {
        let condition = self.shared.condition();
        let busy = condition.busy_since.map(|since| since.elapsed());
        let stalled = (busy > Some(STALL_AFTER)).then_some(&Trouble::Stalled);
        let fault = (condition.trouble.as_ref().or(stalled))
            .map(|trouble| Finding::fault("journal", "", trouble.writing(&self.files.database())));
        let set_aside = condition.set_aside.as_deref();
        let findings = [
            fault,
            set_aside.map(notes::set_aside_advisory),
            condition.replaced.then(notes::replaced_advisory),
        ];
        findings.into_iter().flatten().collect()
    }

    /// Writes what is waiting, for no longer than `wait`.
    pub fn close(self, wait: Duration) {
        self.ask_to_end();
        if let Ok(ended) = self.ended.lock()
            && ended.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout)
        {
            tracing::warn!("{}", Trouble::Stalled.writing(&self.files.database()));
        }
    }

    fn ask_to_end(&self) {
        self.shared.closing.store(true, Ordering::Release);
        self.wake();
    }

    fn wake(&self) {
        if let Some(writer) = &self.writer {
            writer.unpark();
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.ask_to_end();
    }
}
