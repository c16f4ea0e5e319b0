//! Opening one feed's connections, and noting the time that each answer tells.

use reqwest::{Client, RequestBuilder, Response, StatusCode, header};
use url::Url;

use super::backoff::Retry;
use super::clock::Evidence;
use super::dmdata::{self, Api};
use super::loss::{Loss, LossKind, asked_wait, header_time};
use crate::net::websocket::{self, Handshake, WebSocket};
use crate::net::{self, Proxy};
use crate::site::{Feed, FeedKind};
use crate::text::Text;
use crate::time::Mono;

/// Up to here an oversized message is rejected and the connection kept. Beyond, it is reopened.
pub const MESSAGE_BYTES_MAX: usize = 8 << 20;

pub struct Dialer<'a> {
    pub feed: &'a Feed,
    pub proxy: &'a Proxy,
    pub observe: &'a (dyn Fn(Evidence) + Sync),
}

pub struct Connection {
    pub socket: WebSocket,
    /// When the handshake began. Nothing on the socket can be older.
    pub asked: Mono,
}

impl Dialer<'_> {
    pub async fn client(&self, url: &Url) -> Result<Client, Text> {
        if !(net::is_encrypted(url) || net::is_loopback(url) || self.feed.insecure) {
            let host = net::host_and_port(url);
            return Err(text!(
                "{host} への接続が暗号化されていません。TLS を使うか、信頼できる網内に限り insecure = true を設定してください",
                "the connection to {host} would not be encrypted; use TLS, or on a trusted network set insecure = true",
            ));
        }
        net::client(url, self.feed.ca_file.as_deref(), self.proxy).await
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Response, Text> {
        let asked = Mono::now();
        let response = request.send().await;
        let response = response.map_err(|error| net::explain(&self.feed.url, error))?;
        self.note_date(&response, asked);
        Ok(response)
    }

    /// A cached answer tells an old time, and an error page may be a proxy's or a portal's.
    fn note_date(&self, response: &Response, asked: Mono) {
        let status = response.status();
        let from_the_feed = status.is_success()
            || status == StatusCode::SWITCHING_PROTOCOLS
            // DMDATA's answer to a key that may not list sockets.
            || status == StatusCode::FORBIDDEN && is_json(response);
        if let Some(stamp) = header_time(response, header::DATE)
            && from_the_feed
            && !response.headers().contains_key(header::AGE)
        {
            (self.observe)(Evidence::Header { stamp, asked });
        }
    }

    /// `app_name` and `socket` matter to DMDATA only.
    pub async fn connect(&self, app_name: &str, socket: usize) -> Result<Connection, Loss> {
        let FeedKind::Dmdata(settings) = &self.feed.kind else {
            return self.open(&self.feed.url, None).await;
        };
        let api = Api::new(self, settings).await?;
        let url = api.start(app_name, socket).await?;
        self.open(&url, Some(dmdata::SUBPROTOCOL)).await
    }

    pub async fn open(&self, url: &Url, protocol: Option<&str>) -> Result<Connection, Loss> {
        let client = self.client(url).await?;
        let asked = Mono::now();
        let handshake = Handshake::send(&client, url, protocol).await?;
        self.note_date(&handshake.response, asked);
        let retry = asked_wait(&handshake.response).unwrap_or(Retry::Usual);
        if handshake.response.status() == StatusCode::TOO_MANY_REQUESTS {
            return Err(Loss::rate_limited().retrying(retry));
        }
        match handshake.finish(MESSAGE_BYTES_MAX).await {
            Ok(socket) => Ok(Connection { socket, asked }),
            Err(cause) => Err(Loss::from(cause).retrying(retry)),
        }
    }

    /// After "connections full", closes what is left of our own earlier socket.
    pub async fn make_room(&self, full: Loss, app_name: &str) -> Loss {
        let (LossKind::Full, FeedKind::Dmdata(settings)) = (full.kind, &self.feed.kind) else {
            return full;
        };
        let closing = async { Api::new(self, settings).await?.close_named(app_name).await };
        match closing.await {
            Ok(true) => full.retrying(Retry::Now),
            Ok(false) => full,
            Err(failed) => {
                let Text { ja, en } = full.cause;
                let lead = text!(
                    "{ja}。残っている自分の接続の確認と切断もできません",
                    "{en}; nor could a dead socket of our own be found and closed",
                );
                Loss::from(lead.then(&failed.cause)).retrying(failed.retry)
            }
        }
    }

    /// A small request that takes no connection slot. Its answer also tells the time.
    pub async fn glance(&self) -> Result<(), Text> {
        match &self.feed.kind {
            FeedKind::Dmdata(settings) => {
                let api = Api::new(self, settings).await?;
                api.glance().await.map_err(|loss| loss.cause)
            }
            FeedKind::P2pquake => self.glance_at_history().await,
            // It tells the time in every pong.
            FeedKind::Wolfx => Ok(()),
        }
    }

    async fn glance_at_history(&self) -> Result<(), Text> {
        let socket = websocket::as_http(&self.feed.url);
        let url = socket.join("history?codes=556&limit=1").unwrap_or(socket);
        let request = self.client(&url).await?.get(url.clone());
        let status = self.send(request).await?.status();
        // A relay that serves only the WebSocket asks for an upgrade.
        if status.is_success() || status == StatusCode::UPGRADE_REQUIRED {
            return Ok(());
        }
        let host = net::host_and_port(&url);
        Err(text!(
            "{host} の履歴 API が HTTP {status} を返しました。url を確認してください",
            "the history API at {host} answered HTTP {status}; check the url",
        ))
    }
}

fn is_json(response: &Response) -> bool {
    let kind = response.headers().get(header::CONTENT_TYPE);
    kind.is_some_and(|kind| kind.as_bytes().starts_with(b"application/json"))
}
