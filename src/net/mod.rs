//! Outgoing connections: TLS, the office proxy, HTTP and WebSockets.
//!
//! No error from here holds more of an address than its host and port, since paths, queries and
//! proxy addresses carry secrets.

mod http;
mod proxy;
mod tls;
pub mod websocket;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use url::{Host, Url};

pub use http::{body, client, explain};
pub use proxy::Proxy;
pub use tls::{tls_config, tls_provider};

pub fn is_encrypted(url: &Url) -> bool {
    matches!(url.scheme(), "https" | "wss")
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// The part of an address that is safe to show.
pub fn host_and_port(url: &Url) -> String {
    let host = crate::text::excerpt(url.host_str().unwrap_or_default());
    match url.port() {
        Some(port) => format!("{host}:{port}"),
        None => host,
    }
}

/// Reads a small file, such as a key or a certificate.
pub fn read_file(path: &Path, bytes_max: u64) -> io::Result<Vec<u8>> {
    // Opening a pipe would wait for a writer for ever.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    let mut bytes = Vec::new();
    let mut start = File::open(path)?.take(bytes_max + 1);
    if start.read_to_end(&mut bytes)? as u64 > bytes_max {
        return Err(io::Error::other(format!("over {bytes_max} bytes")));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_that_only_looks_local_is_not_loopback() {
        let local = |url: &str| is_loopback(&url.parse().unwrap());
        assert!(local("ws://127.0.0.1:9/") && local("ws://[::1]/") && local("http://LOCALHOST/"));
        assert!(!local("ws://localhost.example/") && !local("ws://127.0.0.1@192.0.2.1/"));
    }
}
