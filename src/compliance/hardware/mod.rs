//! The short commissioning set, on the site's own board: two quakes in test mode, and a repeat.

mod findings;

use std::time::Duration;

use jiff::Timestamp;
use tokio::time::{Instant, sleep};

use crate::rules::{Accepted, Command, ContactState, Mode, Request};
use crate::service::{ContactStatus, Exercise, Remote, Status};
use crate::site::{Role, Site};
use crate::text::Text;

const SECOND_QUAKE_AFTER: Duration = Duration::from_secs(3);
/// Beyond the gap, for a make that the repeat should not have started.
const QUIET: Duration = Duration::from_millis(1500);
const POLL_EVERY: Duration = Duration::from_millis(100);

/// What the service told us on the way.
pub struct Commissioning {
    /// The service was started for this, and so had no feeds.
    temporary: bool,
    gap: Duration,
    began: Timestamp,
    /// When the first quake, the second and the repeat were asked for, as far as it got.
    asked: Vec<Timestamp>,
    exercises: Vec<Exercise>,
    /// The amplifier's contact did not stay open after the repeat.
    moved_again: bool,
    /// A real quake came, after which nothing more was asked for.
    interrupted: bool,
    status: Status,
}

struct Session<'a> {
    remote: &'a Remote,
    by: &'a str,
    /// The real quakes that had been broadcast before.
    earlier: Vec<String>,
    seen: Commissioning,
}

/// An error means that the service would not begin, or stopped answering.
pub async fn commission(site: &Site, remote: &Remote, by: &str) -> Result<Commissioning, Text> {
    let status = remote.status().await?;
    if amplifiers(&status).any(|contact| contact.state == ContactState::Closed) {
        return Err(text!(
            "接点が動作中です。終わってからやり直してください",
            "a make is in progress; try again when it is over"
        ));
    }
    let mut session = Session {
        remote,
        by,
        earlier: real_quakes(&status).cloned().collect(),
        seen: Commissioning {
            temporary: matches!(remote, Remote::Temporary(_)),
            gap: site.gap,
            began: status.time,
            asked: Vec::new(),
            exercises: Vec::new(),
            moved_again: false,
            interrupted: false,
            status,
        },
    };
    session.run().await?;
    Ok(session.seen)
}

impl Session<'_> {
    async fn run(&mut self) -> Result<(), Text> {
        // The service remembers a rehearsed quake, so each run needs IDs of its own.
        let run = self.seen.began.as_millisecond();
        let [first, second] = ["a", "b"].map(|quake| format!("compliance-{run}-{quake}"));
        let mut accepted = Vec::from_iter(self.rehearse(&first).await?);
        sleep(SECOND_QUAKE_AFTER).await;
        accepted.extend(self.rehearse(&second).await?);
        for accepted in &accepted {
            let exercise = self.remote.result_of(accepted).await?;
            self.seen.exercises.push(exercise);
        }
        if self.rehearse(&first).await?.is_some() {
            self.watch_for_a_make().await?;
        }
        self.look().await
    }

    /// `None` once a real quake has come: a test broadcast must not follow it.
    async fn rehearse(&mut self, event_id: &str) -> Result<Option<Accepted>, Text> {
        self.look().await?;
        if self.seen.interrupted {
            return Ok(None);
        }
        let command = Command {
            by: self.by.to_owned(),
            request: Request::Rehearse {
                event_id: event_id.to_owned(),
            },
        };
        let asked = Timestamp::now();
        let answer = self.remote.command(command).await;
        if answer.is_err() && self.look().await.is_ok() && self.seen.interrupted {
            return Ok(None);
        }
        self.seen.asked.push(asked);
        answer.map(Some)
    }

    async fn watch_for_a_make(&mut self) -> Result<(), Text> {
        let until = Instant::now() + self.seen.gap + QUIET;
        while Instant::now() < until && !self.seen.interrupted {
            sleep(POLL_EVERY).await;
            self.look().await?;
            let is_closed = |it: &ContactStatus| it.state == ContactState::Closed;
            self.seen.moved_again |=
                !self.seen.interrupted && amplifiers(&self.seen.status).any(is_closed);
        }
        Ok(())
    }

    async fn look(&mut self) -> Result<(), Text> {
        self.seen.status = self.remote.status().await?;
        self.seen.interrupted |=
            real_quakes(&self.seen.status).any(|id| !self.earlier.contains(id));
        Ok(())
    }
}

fn amplifiers(status: &Status) -> impl Iterator<Item = &ContactStatus> {
    let contacts = status.contacts.iter();
    contacts.filter(|contact| contact.role == Role::EmergencyStart.name())
}

fn real_quakes(status: &Status) -> impl Iterator<Item = &String> {
    let quakes = status.quakes.iter();
    let real = quakes.filter(|quake| quake.mode == Mode::Real && quake.broadcast);
    real.map(|quake| &quake.event_id)
}
