//! Mail, webhooks and the dead-man ping.

use crate::service::Handle;
use crate::site::Site;
use crate::text::Text;

pub async fn serve(_: &Site, _: Handle) {
    std::future::pending().await
}

/// Verifies each destination as far as can be done without sending anything.
pub async fn check(site: &Site) -> Vec<(String, Result<Text, Text>)> {
    unavailable(site)
}

/// Sends one plainly marked test notification to each destination.
pub async fn send_test(site: &Site) -> Vec<(String, Result<Text, Text>)> {
    unavailable(site)
}

fn unavailable(site: &Site) -> Vec<(String, Result<Text, Text>)> {
    let mails = site.mails.iter().map(|mail| &mail.name);
    let names = mails.chain(site.webhooks.iter().map(|webhook| &webhook.name));
    let cause = text!("この版は通知を送れません", "this build cannot notify");
    names
        .map(|name| (name.clone(), Err(cause.clone())))
        .collect()
}
