//! Keeps the outbox, saves it, and runs one courier for each destination.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::advisories::Advisories;
use super::damper::Told;
use super::destination::{Destination, Failure};
use super::errand::Runner;
use super::notice::Notice;
use super::outbox::{ITEMS_MAX, Outbox, Progress};
use super::store::Store;
use crate::site::Site;
use crate::text::Text;

const RETRY_FIRST: Duration = Duration::from_secs(2);
const RETRY_MAX: Duration = Duration::from_mins(5);
/// About 25 minutes, which outlasts greylisting. Then a mail that others have had counts as sent.
const DEFERRALS_MAX: u32 = 12;
const DISK_PATIENCE: Duration = Duration::from_secs(5);
const DISK_RETRY: Duration = Duration::from_secs(10);
const LAST_SAVE_PATIENCE: Duration = Duration::from_secs(2);

pub struct Post<'a> {
    destinations: Vec<Destination>,
    advisories: &'a Advisories,
    outbox: RefCell<Outbox>,
    added: watch::Sender<()>,
    store: Arc<Store>,
    disk: Runner,
    revision: watch::Sender<u64>,
    revision_saved: Cell<u64>,
}

impl<'a> Post<'a> {
    pub async fn open(
        site: &Site,
        destinations: Vec<Destination>,
        advisories: &'a Advisories,
    ) -> Post<'a> {
        let (store, disk) = (Arc::new(Store::new(&site.state_dir)), Runner::default());
        let reader = store.clone();
        let loaded = on_disk(&disk, &store, move || reader.load()).await;
        advisories.set("outbox-unreadable", "", loaded.clone().err());
        let mut outbox = loaded.unwrap_or_default();
        let keys: Vec<_> = destinations.iter().map(Destination::key).collect();
        outbox.set_destinations(&keys);
        Post {
            destinations,
            advisories,
            outbox: RefCell::new(outbox),
            added: watch::Sender::new(()),
            store,
            disk,
            revision: watch::Sender::new(0),
            revision_saved: Cell::new(0),
        }
    }

    pub fn add(&self, notice: Notice) {
        if let Some(dropped) = self.change(|outbox| outbox.add(notice)) {
            let full = text!(
                "未送信の通知が {ITEMS_MAX} 件を超えたため、次の通知を捨てました",
                "over {ITEMS_MAX} notifications are unsent, so this one was dropped"
            );
            tracing::warn!(kind = "notify", "{}", full.then(&dropped.title));
        }
        self.added.send_replace(());
    }

    pub fn told(&self) -> Vec<Told> {
        self.outbox.borrow().told.clone()
    }

    pub fn set_told(&self, told: Vec<Told>) {
        if self.outbox.borrow().told != told {
            self.change(|outbox| outbox.told = told);
        }
    }

    pub async fn run(&self) {
        let couriers = self.destinations.iter().map(|it| self.carry_to(it));
        tokio::join!(join_all(couriers), self.keep_saved());
    }

    fn change<T>(&self, change: impl FnOnce(&mut Outbox) -> T) -> T {
        self.revision.send_modify(|revision| *revision += 1);
        change(&mut self.outbox.borrow_mut())
    }

    async fn carry_to(&self, destination: &Destination) {
        let (key, mut added) = (destination.key(), self.added.subscribe());
        let mut pause = RETRY_FIRST;
        loop {
            added.mark_unchanged();
            let next = self.outbox.borrow().next(&key);
            let Some((notice, progress)) = next else {
                let _ = added.changed().await;
                continue;
            };
            if self.attempt(destination, notice, progress).await {
                pause = RETRY_FIRST;
            } else {
                // News does not sit out the back-off that older notices have earned.
                let _ = timeout(pause, added.changed()).await;
                pause = RETRY_MAX.min(pause * 2);
            }
        }
    }

    /// Returns whether the destination is done with the notice.
    async fn attempt(&self, destination: &Destination, notice: Notice, progress: Progress) -> bool {
        let (key, name) = (destination.key(), &destination.name);
        let is_hopeless = progress.refusals >= DEFERRALS_MAX && !progress.reached.is_empty();
        let (done, cause) = match destination.send(notice.clone(), progress.reached).await {
            Ok(caveat) => (true, caveat),
            Err(Failure {
                cause,
                refusal: None,
            }) => (false, Some(cause)),
            Err(Failure {
                cause,
                refusal: Some(reached),
            }) => {
                self.change(|outbox| outbox.refused(&key, &notice, reached));
                (is_hopeless, Some(cause))
            }
        };
        if done {
            self.change(|outbox| outbox.delivered(&key, &notice));
            let sent = text!("{name} へ通知しました", "notified {name}");
            tracing::info!(
                kind = "notify",
                "{}{}",
                notice.mode.mark(),
                sent.then(&notice.title)
            );
        }
        let count = self.outbox.borrow().count(&key);
        let problem = match done {
            true => text!(
                "{name} の一部の宛先に通知が届いていません",
                "some recipients of {name} were not notified"
            ),
            false => text!(
                "{name} へ通知できません（未送信 {count} 件、再試行します）",
                "cannot notify {name} ({count} unsent, still trying)"
            ),
        };
        let advisory = cause.map(|cause| problem.then(&cause));
        self.advisories
            .set(destination.failing_code(), name, advisory);
        done
    }

    /// Delivery never waits for this, so a failing disk costs only what a restart would find.
    async fn keep_saved(&self) {
        let mut revisions = self.revision.subscribe();
        loop {
            let _ = revisions
                .wait_for(|it| *it > self.revision_saved.get())
                .await;
            let revision = *self.revision.borrow();
            let saved = on_disk(&self.disk, &self.store, self.saving()).await;
            self.advisories
                .set("outbox-unsaved", "", saved.clone().err());
            match saved {
                Ok(()) => self.revision_saved.set(revision),
                Err(_) => sleep(DISK_RETRY).await,
            }
        }
    }

    fn saving(&self) -> impl FnOnce() -> Result<(), Text> + Send + use<> {
        let (store, outbox) = (self.store.clone(), self.outbox.borrow().clone());
        let revision = *self.revision.borrow();
        move || store.save(revision, outbox)
    }
}

/// The service has stopped by now, so a short wait holds up nothing but the exit.
impl Drop for Post<'_> {
    fn drop(&mut self) {
        if *self.revision.borrow() > self.revision_saved.get() {
            let (save, (done, finished)) = (self.saving(), mpsc::channel());
            let _ = std::thread::Builder::new().spawn(move || done.send(save()));
            let _ = finished.recv_timeout(LAST_SAVE_PATIENCE);
        }
    }
}

async fn on_disk<T: Send + 'static>(
    disk: &Runner,
    store: &Store,
    work: impl FnOnce() -> Result<T, Text> + Send + 'static,
) -> Result<T, Text> {
    let result = timeout(DISK_PATIENCE, disk.run(async move || work())).await;
    result.map_err(|_| {
        let path = store.path.display();
        text!(
            "{path} の読み書きが終わりません。記憶装置を点検してください",
            "reading or writing {path} does not finish; check the storage"
        )
    })??
}
