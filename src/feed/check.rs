//! Verifying a feed without taking a connection slot from a running service.

use futures_util::{SinkExt, StreamExt};
use tokio::time::timeout;

use super::dial::Dialer;
use super::loss::Loss;
use super::protocol::{self, Said};
use super::watch::SILENCE_MAX;
use crate::net::{self, Proxy};
use crate::site::{Feed, FeedKind};
use crate::text::Text;

/// What was verified and what was not, or what is wrong and the fix.
pub async fn check(feed: &Feed) -> Result<Text, Text> {
    let dialer = Dialer {
        feed,
        proxy: &Proxy::from_env(),
        observe: &|_| (),
    };
    let host = net::host_and_port(&feed.url);
    match feed.kind {
        FeedKind::Dmdata(_) => dialer.glance().await.map(|()| {
            text!(
                "{host} が API キーを受け付けました。接続枠を使わないよう、契約、受信の権限、WebSocket は確認していません。起動後に status で確認してください",
                "{host} accepts the API key. So as to take no connection slot, the contract, the scopes for receiving and the WebSocket were not verified; see status once running",
            )
        }),
        FeedKind::P2pquake => dialer.glance().await.map(|()| {
            text!(
                "{host} が HTTP で応答しました。接続枠を使わないよう、WebSocket は確認していません。起動後に status で確認してください",
                "{host} answers over HTTP. So as to take no connection slot, the WebSocket was not verified; see status once running",
            )
        }),
        FeedKind::Wolfx => {
            ping_once(&dialer).await.map_err(|loss| loss.cause)?;
            Ok(text!(
                "{host} が WebSocket で ping に応答しました。電文の受信は確認していません",
                "{host} answers a ping on its WebSocket. The delivery of reports was not verified",
            ))
        }
    }
}

async fn ping_once(dialer: &Dialer<'_>) -> Result<(), Loss> {
    let kind = &dialer.feed.kind;
    let mut socket = dialer.open(&dialer.feed.url, None).await?.socket;
    let exchange = async {
        let probe = protocol::probe(kind);
        socket.send(probe).await.map_err(Loss::closed)?;
        while let Some(message) = socket.next().await {
            let message = message.map_err(Loss::closed)?.into_data();
            if let Said::Pong(_) = protocol::read(kind, &message) {
                let _ = socket.close(None).await;
                return Ok(());
            }
        }
        Err(Loss::closed("EOF"))
    };
    let answered = timeout(SILENCE_MAX, exchange).await;
    answered.unwrap_or_else(|_| Err(Loss::silence()))
}
