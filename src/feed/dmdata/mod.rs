//! DMDATA's HTTP API, version 2: starting, listing and closing sockets.

mod key;
mod name;
pub mod refusal;

use reqwest::{Client, Method, RequestBuilder};
use serde_json::{Value, json};
use url::Url;

pub use name::app_name;

use super::dial::Dialer;
use super::loss::{Loss, asked_wait};
use super::protocol::number;
use crate::net;
use crate::site::Dmdata;
use crate::text::Text;

pub const SUBPROTOCOL: &str = "dmdata.v2";
const REGIONS: [&str; 2] = ["ws-tokyo.api.dmdata.jp", "ws-osaka.api.dmdata.jp"];
const ANSWER_BYTES_MAX: usize = 256 << 10;
const PAGE_LENGTH: &str = "100";
const PAGES_MAX: usize = 20;
const DEAD_SOCKETS_MAX: usize = 4;

pub struct Api<'a> {
    dialer: &'a Dialer<'a>,
    settings: &'a Dmdata,
    client: Client,
    key: String,
}

impl<'a> Api<'a> {
    pub async fn new(dialer: &'a Dialer<'a>, settings: &'a Dmdata) -> Result<Api<'a>, Text> {
        Ok(Api {
            key: key::read(&settings.api_key_file)?,
            client: dialer.client(&dialer.feed.url).await?,
            dialer,
            settings,
        })
    }

    fn request(&self, method: Method, socket: Option<u64>) -> RequestBuilder {
        let mut url = self.dialer.feed.url.clone();
        let base = url.path().trim_end_matches('/').trim_end_matches("/v2");
        let socket = socket.map(|id| format!("/{id}")).unwrap_or_default();
        url.set_path(&format!("{base}/v2/socket{socket}"));
        let request = self.client.request(method, url);
        request.basic_auth(&self.key, Some(""))
    }

    /// The answer as JSON, which is null when it is empty or something else.
    async fn call(&self, request: RequestBuilder) -> Result<Value, Loss> {
        let response = self.dialer.send(request).await?;
        let (status, asked) = (response.status(), asked_wait(&response));
        let code = if status.is_success() {
            let body = net::body(response, ANSWER_BYTES_MAX).await?;
            let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
            if answer["status"] != "error" {
                return Ok(answer);
            }
            number(&answer["error"]["code"])
        } else {
            None
        };
        let mut loss = refusal::over_http(code.unwrap_or(status.as_u16().into()));
        loss.retry = asked.unwrap_or(loss.retry);
        Err(loss)
    }

    /// The address at which to open a new socket. It holds a ticket, which is a secret.
    pub async fn start(&self, app_name: &str, socket: usize) -> Result<Url, Loss> {
        let wanted = json!({
            "classifications": self.settings.classifications,
            "test": "including",
            "formatMode": "raw",
            "appName": app_name,
        });
        let request = self.request(Method::POST, None).json(&wanted);
        let answer = self.call(request).await?;
        let url = answer["websocket"]["url"].as_str();
        let url = url.and_then(|url| Url::parse(url).ok());
        let url = url.filter(|url| matches!(url.scheme(), "ws" | "wss"));
        let url = url.ok_or_else(|| refusal::over_http(200))?;
        Ok(match self.settings.sockets {
            1 => url,
            _ => in_region(url, socket),
        })
    }

    /// One entry of the socket list: a request that needs the key and changes nothing.
    pub async fn glance(&self) -> Result<(), Loss> {
        self.page("1", None).await.map(drop)
    }

    async fn page(&self, length: &str, cursor: Option<&str>) -> Result<Value, Loss> {
        let mut query = vec![("status", "open"), ("limit", length)];
        query.extend(cursor.map(|cursor| ("cursorToken", cursor)));
        let request = self.request(Method::GET, None).query(&query);
        let page = self.call(request).await?;
        match page["items"].is_array() {
            true => Ok(page),
            false => Err(refusal::over_http(200)),
        }
    }

    /// Closes the open sockets of exactly this name, and tells whether there were any.
    pub async fn close_named(&self, app_name: &str) -> Result<bool, Loss> {
        let mut dead = Vec::new();
        let mut cursor = None;
        for _ in 0..PAGES_MAX {
            let page = self.page(PAGE_LENGTH, cursor.as_deref()).await?;
            let items = page["items"].as_array().into_iter().flatten();
            let ours = items.filter(|item| item["appName"] == app_name);
            dead.extend(ours.filter_map(|item| number(&item["id"])));
            cursor = page["nextToken"].as_str().map(str::to_owned);
            if cursor.is_none() {
                break;
            }
        }
        for id in dead.iter().take(DEAD_SOCKETS_MAX) {
            let request = self.request(Method::DELETE, Some(*id));
            let status = self.dialer.send(request).await?.status();
            // Not found means that it has timed out meanwhile.
            if !status.is_success() && status != reqwest::StatusCode::NOT_FOUND {
                return Err(refusal::over_http(status.as_u16().into()));
            }
        }
        Ok(!dead.is_empty())
    }
}

/// Sends the first socket to Tokyo and the second to Osaka, when the server is DMDATA's own.
fn in_region(mut url: Url, socket: usize) -> Url {
    if url.domain().is_some_and(|d| d.ends_with(".api.dmdata.jp")) {
        let _ = url.set_host(Some(REGIONS[socket % REGIONS.len()]));
    }
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_sockets_go_to_tokyo_and_osaka_but_another_server_keeps_its_address() {
        let moved = |host: &str, socket| {
            let url = format!("wss://{host}/v2/websocket?ticket=t");
            in_region(url.parse().unwrap(), socket).to_string()
        };
        let tokyo = "wss://ws-tokyo.api.dmdata.jp/v2/websocket?ticket=t";
        assert_eq!(moved("ws003.api.dmdata.jp", 0), tokyo);
        let osaka = "wss://ws-osaka.api.dmdata.jp/v2/websocket?ticket=t";
        assert_eq!(moved("ws.api.dmdata.jp", 1), osaka);
        let other = "wss://ws.api.dmdata.jp.example/v2/websocket?ticket=t";
        assert_eq!(moved("ws.api.dmdata.jp.example", 1), other);
    }
}
