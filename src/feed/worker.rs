//! One feed's thread: it keeps the feed's sockets connected until it is told to stop.

use std::path::PathBuf;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::watch;
use tokio::time::sleep;

use super::backoff::Backoff;
use super::dial::Dialer;
use super::dmdata;
use super::intake::Intake;
use super::lock;
use super::loss::{Loss, LossKind};
use super::session::Session;
use super::standing::FeedState;
use crate::net::Proxy;
use crate::site::Feed;
use crate::time::{Mono, Now};

const FLOOD_CHECK_EVERY: Duration = Duration::from_secs(1);

pub struct Worker {
    pub feed: Feed,
    pub state_dir: PathBuf,
    pub proxy: Proxy,
    pub ask_time_every: Duration,
    pub intake: Intake,
    /// Closed when the feeds are dropped.
    pub running: watch::Receiver<()>,
}

impl Worker {
    pub async fn run(&self) {
        crate::telegram::warm_up();
        let dialer = Dialer {
            feed: &self.feed,
            proxy: &self.proxy,
            observe: &|evidence| self.intake.observe(evidence),
        };
        let sockets = (0..super::sockets(&self.feed)).map(|n| self.keep_connected(&dialer, n));
        tokio::select! {
            biased;
            () = self.notice_floods() => {}
            _ = join_all(sockets) => {}
            () = self.keep_time(&dialer) => {}
        }
    }

    /// `None` when told to stop first.
    async fn unless_stopped<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut running = self.running.clone();
        tokio::select! {
            biased;
            _ = running.changed() => None,
            done = work => Some(done),
        }
    }

    /// Returns only when told to stop.
    async fn keep_connected(&self, dialer: &Dialer<'_>, socket: usize) -> Option<()> {
        let name = dmdata::app_name(&self.state_dir, &self.feed.name, socket);
        let mut backoff = Backoff::new(fastrand::u64(..));
        let mut doubted = false;
        loop {
            let (loss, lasted) = match self.unless_stopped(dialer.connect(&name, socket)).await? {
                Err(loss) => (loss, Duration::ZERO),
                Ok(connection) => {
                    let session =
                        Session::new(&self.feed, &self.intake, socket, connection, doubted);
                    let (loss, lasted) = self.listen(session, socket).await?;
                    doubted = loss.kind == LossKind::Silence;
                    (loss, lasted)
                }
            };
            // Making room may take long, and what went wrong there must not flicker meanwhile.
            let known = lock(&self.intake.standing).is_lost(socket);
            if !known {
                self.record(socket, &loss);
            }
            let loss = self.unless_stopped(dialer.make_room(loss, &name)).await?;
            self.record(socket, &loss);
            let wait = backoff.wait(loss.retry, lasted);
            self.unless_stopped(sleep(wait)).await?;
        }
    }

    /// The loss, and how long the connection had been up.
    async fn listen(&self, mut session: Session<'_>, socket: usize) -> Option<(Loss, Duration)> {
        let ended = self.unless_stopped(session.run()).await;
        let lasted = session.up_since.map(|since| Mono::now() - since);
        let loss = ended.map(|Err(loss)| loss);
        if let Some(loss) = &loss {
            self.record(socket, loss);
        }
        session.close().await;
        Some((loss?, lasted.unwrap_or_default()))
    }

    fn record(&self, socket: usize, loss: &Loss) {
        let silence = loss.kind == LossKind::Silence;
        lock(&self.intake.standing).lost(socket, loss.cause.clone(), silence, Now::read());
    }

    async fn notice_floods(&self) {
        loop {
            sleep(FLOOD_CHECK_EVERY).await;
            self.intake.notice_flood().await;
        }
    }

    /// A socket can stay open for months without telling the time.
    async fn keep_time(&self, dialer: &Dialer<'_>) {
        loop {
            sleep(self.ask_time_every).await;
            let state = lock(&self.intake.standing).state(Mono::now());
            if state == FeedState::Up {
                // A failure only leaves the known time a little less certain.
                let _ = dialer.glance().await;
            }
        }
    }
}
