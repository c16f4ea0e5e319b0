//! The ping whose absence tells an outside monitor that the building is unprotected.

use std::time::Duration;

use tokio::time::{Instant, sleep, sleep_until};

use super::advisories::Advisories;
use super::errand::Runner;
use super::webhook;
use crate::service::Handle;
use crate::site::DeadMan;
use crate::text::Text;

pub const NAME: &str = "dead_man";

/// Before the first ping, so that a service that keeps crashing sends none; and after a failed one.
const SHORT_PAUSE: Duration = Duration::from_secs(10);
const LOOK_AGAIN: Duration = Duration::from_secs(2);

pub async fn serve(monitor: Option<&DeadMan>, handle: &Handle, advisories: &Advisories) {
    let Some(DeadMan { endpoint, every }) = monitor else {
        return std::future::pending().await;
    };
    let (runner, short_pause) = (Runner::default(), SHORT_PAUSE.min(*every));
    let mut due = Instant::now() + short_pause;
    loop {
        sleep_until(due).await;
        if !handle.status().await.is_ok_and(|status| status.ok) {
            sleep(LOOK_AGAIN).await;
            continue;
        }
        let (began, endpoint) = (Instant::now(), endpoint.clone());
        let ping = async move || {
            webhook::request(&endpoint, None)
                .await
                .map_err(|it| it.cause)
        };
        let failure = runner.run(ping).await.flatten().err();
        due = began
            + if failure.is_some() {
                short_pause
            } else {
                *every
            };
        let problem = text!(
            "死活監視へ送信できません",
            "cannot ping the dead-man monitor"
        );
        advisories.set(
            "dead-man-failing",
            "",
            failure.map(|cause| problem.then(&cause)),
        );
    }
}

pub async fn check(monitor: &DeadMan) -> Result<Text, Text> {
    let endpoint = monitor.endpoint.clone();
    let checking = async move || webhook::check(&endpoint).await;
    Runner::default().run(checking).await?
}
