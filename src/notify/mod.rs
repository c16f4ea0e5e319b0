//! Mail, webhooks and the dead-man ping.

use crate::service::Handle;
use crate::site::Site;

pub async fn serve(_: &Site, _: Handle) {
    std::future::pending().await
}
