//! Who is asking: a session's cookie, or a script's HTTP Basic.

pub mod accounts;
mod file;
mod passwords;
mod sessions;
mod throttle;

use std::path::Path;

use axum::extract::FromRequestParts;
use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, COOKIE};
use axum::http::request::Parts;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;

use super::app::Shared;
use super::guard::Source;
use super::lane::Lane;
use super::refusal::Refusal;
use passwords::Passwords;
use sessions::Sessions;

/// The longest that browsers allow. It is the service that ends a session.
const COOKIE_SECONDS: u32 = 400 * 24 * 3600;

/// Not `Debug`, so that it cannot reach a log.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Credentials {
    name: String,
    password: String,
}

/// Two lanes, so that guessing at passwords cannot hold up a display that is signed in.
pub struct Auth {
    passwords: Lane<Passwords>,
    sessions: Lane<Sessions>,
    /// Has the port in it, as browsers share cookies between the ports of a host.
    cookie_name: String,
}

impl Auth {
    pub fn new(state_dir: &Path, port: u16) -> Auth {
        Auth {
            passwords: Lane::new(Passwords::new(state_dir)),
            sessions: Lane::new(Sessions::new(state_dir)),
            cookie_name: format!("eewcast-{port}"),
        }
    }

    /// The name of the account that the request proves.
    pub async fn identify(&self, source: Source, headers: &HeaderMap) -> Result<String, Refusal> {
        let token = self.token(headers);
        let session = self
            .sessions
            .run(move |it| it.resume(token.as_deref()))
            .await;
        match (session, basic(headers)) {
            (Err(Refusal::SignInRequired), Some(credentials)) => {
                Ok(self.verify(source, credentials).await?.name)
            }
            (session, _) => session,
        }
    }

    /// Returns the account's name and the new session's token.
    pub async fn sign_in(
        &self,
        source: Source,
        credentials: Credentials,
    ) -> Result<(String, String), Refusal> {
        let account = self.verify(source, credentials).await?;
        let name = account.name.clone();
        let token = self.sessions.run(move |it| it.begin(&account)).await?;
        let from = source.network;
        let text = text!(
            "{name} が {from} からサインインしました",
            "{name} signed in from {from}"
        );
        tracing::info!(kind = "console", "{text}");
        Ok((name, token))
    }

    pub async fn sign_out(&self, headers: &HeaderMap) {
        if let Some(token) = self.token(headers) {
            self.sessions.run(move |it| it.end(&token)).await;
        }
    }

    /// The value for `Set-Cookie`. With no token, it deletes the cookie.
    pub fn cookie(&self, token: Option<&str>, secure: bool) -> String {
        let (value, seconds) = token.map_or(("", 0), |token| (token, COOKIE_SECONDS));
        let (name, secure) = (&self.cookie_name, if secure { "; Secure" } else { "" });
        format!("{name}={value}; Path=/; Max-Age={seconds}; HttpOnly; SameSite=Strict{secure}")
    }

    async fn verify(
        &self,
        source: Source,
        credentials: Credentials,
    ) -> Result<accounts::Account, Refusal> {
        self.passwords
            .run(move |it| it.verify(source, &credentials))
            .await
    }

    fn token(&self, headers: &HeaderMap) -> Option<String> {
        headers.get_all(COOKIE).iter().find_map(|line| {
            // Another program on the host may have set a cookie that is not ASCII.
            let line = String::from_utf8_lossy(line.as_bytes());
            let mut cookies = line.split(';').filter_map(|it| it.trim().split_once('='));
            let (_, token) = cookies.find(|(name, _)| *name == self.cookie_name)?;
            Some(token.to_owned())
        })
    }
}

fn basic(headers: &HeaderMap) -> Option<Credentials> {
    let (scheme, encoded) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let pair = String::from_utf8(BASE64_STANDARD.decode(encoded.trim()).ok()?).ok()?;
    let (name, password) = pair.split_once(':')?;
    scheme.eq_ignore_ascii_case("basic").then(|| Credentials {
        name: name.to_owned(),
        password: password.to_owned(),
    })
}

/// May act, under this account's name.
pub struct Operator(pub String);

/// May read the status and the history.
pub struct Viewer;

/// May read `/healthz` and `/metrics`.
pub struct Monitor;

fn source(parts: &Parts) -> Result<Source, Refusal> {
    parts
        .extensions
        .get()
        .copied()
        .ok_or(Refusal::SignInRequired)
}

impl FromRequestParts<Shared> for Operator {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Shared) -> Result<Operator, Refusal> {
        app.auth
            .identify(source(parts)?, &parts.headers)
            .await
            .map(Operator)
    }
}

impl FromRequestParts<Shared> for Viewer {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Shared) -> Result<Viewer, Refusal> {
        if !source(parts)?.reads_freely(&app.settings) {
            Operator::from_request_parts(parts, app).await?;
        }
        Ok(Viewer)
    }
}

impl FromRequestParts<Shared> for Monitor {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, app: &Shared) -> Result<Monitor, Refusal> {
        if !source(parts)?.is_this_machine() {
            Operator::from_request_parts(parts, app).await?;
        }
        Ok(Monitor)
    }
}
