//! The routes that act. Their bodies are their own, so that the service's commands stay free to change.

use std::time::Duration;

use axum::Json;
use axum::extract::State;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::body::Body;
use crate::console::app::Shared;
use crate::console::auth::Operator;
use crate::console::refusal::Refusal;
use crate::rules::{Command, Mode, Reach, Request, TestScope};
use crate::time::rfc3339;

type Outcome = Result<Json<Done>, Refusal>;

#[derive(Serialize)]
pub struct Done {
    event_id: Option<String>,
    until: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Test {
    contact: Option<String>,
    audio_only: bool,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Drill {
    at: Option<Timestamp>,
    with_emergency_start: bool,
    machines: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arm {
    seconds: u32,
    from: Option<Timestamp>,
    #[serde(default)]
    telegrams: Telegrams,
    #[serde(default)]
    with_emergency_start: bool,
    #[serde(default)]
    machines: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Telegrams {
    #[default]
    Drill,
    Test,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mute {
    seconds: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Empty {}

pub async fn test(by: Operator, State(app): State<Shared>, Body(test): Body<Test>) -> Outcome {
    let scope = match (test.contact, test.audio_only) {
        (None, false) => TestScope::Broadcast,
        (None, true) => TestScope::AudioOnly,
        (Some(name), false) => TestScope::Contact(name),
        (Some(_), true) => {
            return Err(Refusal::BadRequest(text!(
                "contact と audio_only は同時に指定できません",
                "give contact or audio_only, not both",
            )));
        }
    };
    ask(&app, by, Request::Test(scope)).await
}

pub async fn drill(by: Operator, State(app): State<Shared>, Body(drill): Body<Drill>) -> Outcome {
    let reach = Reach {
        emergency_start: drill.with_emergency_start,
        machines: drill.machines,
    };
    let request = match drill.at {
        Some(at) => Request::DrillAt { at, reach },
        None => Request::DrillNow(reach),
    };
    ask(&app, by, request).await
}

pub async fn arm(by: Operator, State(app): State<Shared>, Body(arm): Body<Arm>) -> Outcome {
    let request = Request::Arm {
        mode: match arm.telegrams {
            Telegrams::Drill => Mode::Drill,
            Telegrams::Test => Mode::Test,
        },
        from: arm.from,
        length: Duration::from_secs(arm.seconds.into()),
        reach: Reach {
            emergency_start: arm.with_emergency_start,
            machines: arm.machines,
        },
    };
    ask(&app, by, request).await
}

pub async fn disarm(by: Operator, State(app): State<Shared>, _: Body<Empty>) -> Outcome {
    ask(&app, by, Request::Disarm).await
}

pub async fn mute(by: Operator, State(app): State<Shared>, Body(mute): Body<Mute>) -> Outcome {
    let length = Duration::from_secs(mute.seconds.into());
    ask(&app, by, Request::Mute { length }).await
}

pub async fn unmute(by: Operator, State(app): State<Shared>, _: Body<Empty>) -> Outcome {
    ask(&app, by, Request::Unmute).await
}

pub async fn all_clear(by: Operator, State(app): State<Shared>, _: Body<Empty>) -> Outcome {
    ask(&app, by, Request::AllClear).await
}

async fn ask(app: &Shared, Operator(by): Operator, request: Request) -> Outcome {
    request.check_length().map_err(Refusal::BadRequest)?;
    match app.handle.command(Command { by, request }).await {
        Ok(accepted) => Ok(Json(Done {
            event_id: accepted.event_id,
            until: accepted.until.map(rfc3339),
        })),
        // A refusal and silence come back alike, so see whether the service answers at all.
        Err(reason) if app.status().await.is_ok() => Err(Refusal::Refused(reason)),
        Err(reason) => Err(Refusal::Unavailable(reason)),
    }
}
