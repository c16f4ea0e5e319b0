//! WebSockets through the HTTP client, so that they share its proxy, roots and deadlines.

use reqwest::{Client, Response, StatusCode, Upgraded, header};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::{client::generate_key, derive_accept_key};
use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
use url::Url;

use super::{explain, host_and_port, is_encrypted};
use crate::text::Text;

const READ_BYTES: usize = 16 << 10;
const UNSENT_BYTES_MAX: usize = 64 << 10;

pub type WebSocket = WebSocketStream<Upgraded>;

/// The `http` or `https` address at which a WebSocket's handshake takes place.
pub fn as_http(url: &Url) -> Url {
    let mut http = url.clone();
    // It fails only for schemes that the client then refuses.
    let _ = http.set_scheme(if is_encrypted(url) { "https" } else { "http" });
    http
}

/// The server's answer to the opening request, which may be a refusal.
pub struct Handshake {
    pub response: Response,
    key: String,
}

impl Handshake {
    pub async fn send(client: &Client, url: &Url, protocol: Option<&str>) -> Result<Self, Text> {
        let key = generate_key();
        let mut request = client
            .get(as_http(url))
            .header(header::CONNECTION, "Upgrade")
            .header(header::UPGRADE, "websocket")
            .header(header::SEC_WEBSOCKET_VERSION, "13")
            .header(header::SEC_WEBSOCKET_KEY, &key);
        if let Some(protocol) = protocol {
            request = request.header(header::SEC_WEBSOCKET_PROTOCOL, protocol);
        }
        let response = request.send().await.map_err(|e| explain(url, e))?;
        Ok(Handshake { response, key })
    }

    /// A message longer than `message_bytes_max` ends the connection.
    pub async fn finish(self, message_bytes_max: usize) -> Result<WebSocket, Text> {
        let url = self.response.url().clone();
        let status = self.response.status();
        let proof = self.response.headers().get(header::SEC_WEBSOCKET_ACCEPT);
        let proven = proof.is_some_and(|proof| *proof == derive_accept_key(self.key.as_bytes()));
        if status != StatusCode::SWITCHING_PROTOCOLS || !proven {
            let host = host_and_port(&url);
            return Err(text!(
                "{host} が WebSocket を受け付けません (HTTP {status})。url と、プロキシが WebSocket を通すかを確認してください",
                "{host} did not open a WebSocket (HTTP {status}); check the url, and that any proxy lets WebSockets through",
            ));
        }
        let upgraded = self.response.upgrade().await;
        let stream = upgraded.map_err(|e| explain(&url, e))?;
        let config = WebSocketConfig::default()
            .read_buffer_size(READ_BYTES)
            .write_buffer_size(0)
            .max_write_buffer_size(UNSENT_BYTES_MAX)
            .max_frame_size(Some(message_bytes_max))
            .max_message_size(Some(message_bytes_max));
        Ok(WebSocket::from_raw_socket(stream, Role::Client, Some(config)).await)
    }
}
