//! Listens to every feed at once, and knows which are alive and what time it is.
//!
//! Each feed has a thread and a runtime of its own, so that a flood, a hung name lookup or a hung
//! handshake holds up nothing else. The decisions are plain values that are given the time:
//! [`backoff`], [`clock`], [`flood`], [`standing`] and [`watch`].

pub mod backoff;
mod check;
pub mod clock;
mod dial;
mod dmdata;
pub mod flood;
mod health;
mod intake;
mod loss;
mod protocol;
mod session;
pub mod standing;
#[cfg(test)]
mod tests;
pub mod watch;
mod worker;

use std::future::poll_fn;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use tokio::sync::mpsc;

pub use check::check;
pub use health::{ClockHealth, FeedHealth, FeedsHealth, advisories};
pub use standing::FeedState;

use crate::mutex::lock;
use crate::net::Proxy;
use crate::site::{Feed, FeedKind, Site};
use crate::telegram::{Area, Telegram};
use crate::text::Text;
use crate::time::Now;
use clock::Clocks;
use intake::Intake;
use standing::Standing;
use worker::Worker;

/// For each feed. A full queue pauses that feed's reading.
const QUEUED_MAX: usize = 16;
/// Name lookups, which cannot be cancelled when they hang.
const BLOCKING_THREADS_MAX: usize = 4;
const STOP_WAIT_MAX: Duration = Duration::from_millis(500);
const ASK_TIME_EVERY: Duration = Duration::from_secs(600);

/// `feed` is an index into [`Site::feeds`].
#[derive(Clone, Debug)]
pub enum FeedEvent {
    Arrival(Arrival),
    /// Told when the feed is back.
    Outage {
        feed: usize,
        from: Timestamp,
        length: Duration,
        cause: Text,
    },
    /// Messages dropped since the last such event, which was 5 s ago at least.
    Flood {
        feed: usize,
        dropped: u64,
    },
}

/// A report or a rejected message. Heartbeats and other chatter do not come this far.
#[derive(Clone, Debug)]
pub struct Arrival {
    pub feed: usize,
    pub received: Now,
    /// The message as it came, or the start of one that is over the limit.
    pub raw: Vec<u8>,
    pub telegram: Telegram,
    /// By the best knowledge of the true time. Negative for the future, zero if not a report.
    pub age: SignedDuration,
}

/// The running feeds. Dropping them closes their sockets.
pub struct Feeds {
    feeds: Vec<Feed>,
    standings: Vec<Arc<Mutex<Standing>>>,
    clocks: Arc<Mutex<Clocks>>,
    queues: Vec<mpsc::Receiver<FeedEvent>>,
    /// The queue to try first.
    turn: usize,
    running: Option<tokio::sync::watch::Sender<()>>,
    threads: Vec<JoinHandle<()>>,
}

/// What the feeds need to know of the site and the machine.
struct Setting<'a> {
    area: &'a Area,
    state_dir: &'a Path,
    proxy: Proxy,
    ask_time_every: Duration,
}

impl Feeds {
    /// Returns at once. Whatever keeps a feed from connecting is a fault that is retried.
    pub fn start(site: &Site) -> Result<Feeds, Text> {
        let setting = Setting {
            area: &site.area,
            state_dir: &site.state_dir,
            proxy: Proxy::from_env(),
            ask_time_every: ASK_TIME_EVERY,
        };
        Feeds::start_in(&site.feeds, &setting).map_err(|error| {
            text!(
                "配信の受信スレッドを起動できません ({error})。プロセス数とファイル数の上限を確認してください",
                "cannot start a feed's thread ({error}); check the limits on tasks and open files",
            )
        })
    }

    fn start_in(feeds: &[Feed], setting: &Setting) -> io::Result<Feeds> {
        let (running, told) = tokio::sync::watch::channel(());
        let mut all = Feeds {
            feeds: feeds.to_vec(),
            standings: Vec::new(),
            clocks: Arc::new(Mutex::new(Clocks::new(feeds.len()))),
            queues: Vec::new(),
            turn: 0,
            running: Some(running),
            threads: Vec::new(),
        };
        for (index, feed) in feeds.iter().enumerate() {
            let standing = Arc::new(Mutex::new(Standing::new(sockets(feed), Now::read())));
            let (events, queue) = mpsc::channel(QUEUED_MAX);
            all.standings.push(standing.clone());
            all.queues.push(queue);
            all.threads.push(spawn(Worker {
                feed: feed.clone(),
                state_dir: setting.state_dir.to_owned(),
                proxy: setting.proxy.clone(),
                ask_time_every: setting.ask_time_every,
                running: told.clone(),
                intake: Intake {
                    feed: index,
                    area: setting.area.clone(),
                    standing,
                    clocks: all.clocks.clone(),
                    events,
                    flood: Mutex::default(),
                    passed_on: Mutex::default(),
                },
            })?);
        }
        Ok(all)
    }

    /// The feeds take turns, so a busy one cannot hold up another. Cancelling it loses nothing.
    pub async fn next(&mut self) -> FeedEvent {
        poll_fn(|context| {
            for _ in 0..self.queues.len() {
                let queue = self.turn;
                self.turn = (queue + 1) % self.queues.len();
                if let Poll::Ready(Some(event)) = self.queues[queue].poll_recv(context) {
                    return Poll::Ready(event);
                }
            }
            Poll::Pending
        })
        .await
    }

    pub fn health(&self) -> FeedsHealth {
        let standings: Vec<_> = self.standings.iter().map(|it| lock(it).clone()).collect();
        let clocks = lock(&self.clocks).clone();
        let now = Now::read();
        FeedsHealth::of(&self.feeds, &standings, &clocks.assess(now), now.mono)
    }
}

impl Drop for Feeds {
    fn drop(&mut self) {
        self.running = None;
        let started = Instant::now();
        while !self.threads.iter().all(JoinHandle::is_finished) && started.elapsed() < STOP_WAIT_MAX
        {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

fn spawn(worker: Worker) -> io::Result<JoinHandle<()>> {
    // The runtime is built on its own thread, where dropping it may block.
    let (built, outcome) = std::sync::mpsc::sync_channel(1);
    let name = format!("feed-{}", worker.intake.feed);
    let thread = thread::Builder::new().name(name).spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .max_blocking_threads(BLOCKING_THREADS_MAX)
            .build();
        match runtime {
            Err(error) => drop(built.send(error)),
            Ok(runtime) => {
                drop(built);
                runtime.block_on(worker.run());
                runtime.shutdown_background();
            }
        }
    })?;
    outcome.recv().map_or(Ok(thread), Err)
}

fn sockets(feed: &Feed) -> usize {
    match &feed.kind {
        FeedKind::Dmdata(settings) => settings.sockets.max(1).into(),
        FeedKind::Wolfx | FeedKind::P2pquake => 1,
    }
}
