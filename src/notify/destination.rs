//! A mail server or a webhook, behind one face.

use super::errand::Runner;
use super::notice::Notice;
use super::{mail, webhook};
use crate::site::{Mail, Site, Webhook};
use crate::text::Text;

/// Success may still name mail recipients that were refused for good.
pub type Delivery = Result<Option<Text>, Failure>;

pub struct Failure {
    pub cause: Text,
    /// Set if the destination works but did not take this notice, to the recipients it did reach.
    pub refusal: Option<Vec<String>>,
}

impl From<Text> for Failure {
    fn from(cause: Text) -> Failure {
        let refusal = None;
        Failure { cause, refusal }
    }
}

#[derive(Clone)]
enum Route {
    Mail(Mail),
    Webhook(Webhook),
}

pub struct Destination {
    pub name: String,
    route: Route,
    runner: Runner,
}

impl Destination {
    pub fn all(site: &Site) -> Vec<Destination> {
        let new = |name: &String, route| Destination {
            name: name.clone(),
            route,
            runner: Runner::default(),
        };
        let (mails, webhooks) = (site.mails.iter(), site.webhooks.iter());
        mails
            .map(|it| new(&it.name, Route::Mail(it.clone())))
            .chain(webhooks.map(|it| new(&it.name, Route::Webhook(it.clone()))))
            .collect()
    }

    /// Its name in the outbox. A mail and a webhook may be called the same.
    pub fn key(&self) -> String {
        match self.route {
            Route::Mail(_) => format!("mail:{}", self.name),
            Route::Webhook(_) => format!("webhook:{}", self.name),
        }
    }

    pub fn failing_code(&self) -> &'static str {
        match self.route {
            Route::Mail(_) => "mail-failing",
            Route::Webhook(_) => "webhook-failing",
        }
    }

    pub async fn send(&self, notice: Notice, reached: Vec<String>) -> Delivery {
        let route = self.route.clone();
        let sending = self.runner.run(async move || match &route {
            Route::Mail(server) => mail::send(server, &notice, &reached).await,
            Route::Webhook(hook) => webhook::send(hook, &notice).await,
        });
        sending.await?
    }

    pub async fn check(&self) -> Result<Text, Text> {
        let route = self.route.clone();
        let checking = self.runner.run(async move || match &route {
            Route::Mail(server) => mail::check(server).await,
            Route::Webhook(hook) => webhook::check(&hook.endpoint).await,
        });
        checking.await?
    }
}
