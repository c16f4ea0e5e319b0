//! How other threads talk to the service, without ever making it wait.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{broadcast, mpsc, oneshot, watch};

use super::Status;
use crate::health::Finding;
use crate::journal::Entry;
use crate::rules::{Accepted, Command};
use crate::text::Text;

const CALLS_MAX: usize = 64;
const ENTRIES_MAX: usize = 256;
/// The loop answers within a millisecond; one that takes this long is not protecting anyone.
const PATIENCE: Duration = Duration::from_secs(3);

pub(super) enum Call {
    Status(oneshot::Sender<Status>),
    Command(Command, oneshot::Sender<Result<Accepted, Text>>),
    Findings(&'static str, Vec<Finding>),
}

pub(super) struct Inbox {
    pub calls: mpsc::Receiver<Call>,
    pub stop: watch::Receiver<bool>,
    pub entries: broadcast::Sender<Arc<Entry>>,
}

#[derive(Clone)]
pub struct Handle {
    calls: mpsc::Sender<Call>,
    stop: watch::Sender<bool>,
    entries: broadcast::Sender<Arc<Entry>>,
}

impl Handle {
    pub(super) fn new() -> (Handle, Inbox) {
        let (call_sender, calls) = mpsc::channel(CALLS_MAX);
        let (stop_sender, stop) = watch::channel(false);
        let entries = broadcast::Sender::new(ENTRIES_MAX);
        let handle = Handle {
            calls: call_sender,
            stop: stop_sender,
            entries: entries.clone(),
        };
        (
            handle,
            Inbox {
                calls,
                stop,
                entries,
            },
        )
    }

    /// Made by the loop that takes the decisions, so an answer shows that it is alive.
    pub async fn status(&self) -> Result<Status, Text> {
        self.call(Call::Status).await
    }

    pub async fn command(&self, command: Command) -> Result<Accepted, Text> {
        self.call(|reply| Call::Command(command, reply)).await?
    }

    /// Replaces the findings of a part that runs beside the service, such as the console.
    pub async fn set_findings(&self, source: &'static str, findings: Vec<Finding>) {
        let _ = self.calls.send(Call::Findings(source, findings)).await;
    }

    /// Journal entries from now on, without the routine ones and without raw telegrams.
    pub fn entries(&self) -> broadcast::Receiver<Arc<Entry>> {
        self.entries.subscribe()
    }

    pub fn request_stop(&self) {
        self.stop.send_replace(true);
    }

    pub async fn stopped(&self) {
        self.calls.closed().await;
    }

    async fn call<T>(&self, call: impl FnOnce(oneshot::Sender<T>) -> Call) -> Result<T, Text> {
        let (reply, answer) = oneshot::channel();
        let exchange = async {
            self.calls.send(call(reply)).await.ok()?;
            answer.await.ok()
        };
        let answer = tokio::time::timeout(PATIENCE, exchange)
            .await
            .ok()
            .flatten();
        answer.ok_or_else(|| text!("サービスが応答しません", "the service does not answer"))
    }
}
