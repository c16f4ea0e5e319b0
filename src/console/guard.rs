//! What every request must pass before a route sees it, and what every response carries.

use std::net::{IpAddr, Ipv6Addr};

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::header::{HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::app::Shared;
use super::refusal::Refusal;
use crate::site::Console;

const RESPONSE_HEADERS: [(&str, &str); 6] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "DENY"),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    // A stored answer could show a dead service as well.
    ("cache-control", "no-store"),
];

/// The address at the other end of the connection.
#[derive(Clone, Copy, Debug)]
pub struct Peer(pub IpAddr);

/// Where a request comes from, as far as that can be known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    pub network: IpAddr,
    /// Whom a proxy says that it speaks for is never believed, as anyone can say so.
    pub proxied: bool,
}

impl Source {
    fn of(peer: Peer, headers: &HeaderMap) -> Source {
        let proxied = headers.keys().any(|name| {
            let name = name.as_str();
            name.contains("forwarded") || name.ends_with("-ip") || name == "via"
        });
        Source {
            network: network_of(peer.0),
            proxied,
        }
    }

    pub fn is_this_machine(self) -> bool {
        self.network.is_loopback() && !self.proxied
    }

    /// A console that is open to the network asks everyone, its own machine too: a port forwarder
    /// there would make the whole network look local.
    pub fn reads_freely(self, settings: &Console) -> bool {
        self.is_this_machine() && settings.listen.ip().to_canonical().is_loopback()
    }
}

/// One IPv6 host can use a whole /64, so that counts as one address.
pub fn network_of(address: IpAddr) -> IpAddr {
    match address {
        IpAddr::V6(address) if !address.is_loopback() => {
            Ipv6Addr::from_bits(address.to_bits() & (u128::MAX << 64)).into()
        }
        _ => address,
    }
}

pub async fn guard(
    State(app): State<Shared>,
    Extension(peer): Extension<Peer>,
    mut request: Request,
    next: Next,
) -> Response {
    let source = Source::of(peer, request.headers());
    request.extensions_mut().insert(source);
    let mut response = match check(&app.settings, request.method(), request.headers()) {
        Ok(()) => next.run(request).await,
        Err(refusal) => refusal.into_response(),
    };
    for (name, value) in RESPONSE_HEADERS {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

fn check(settings: &Console, method: &Method, headers: &HeaderMap) -> Result<(), Refusal> {
    let host = known_host(settings, headers).ok_or(Refusal::UnknownHost)?;
    match method.is_safe() || is_same_origin(settings, host, headers) {
        true => Ok(()),
        false => Err(Refusal::CrossOrigin),
    }
}

/// DNS rebinding needs a name that the attacker owns, so addresses are safe.
fn known_host<'a>(settings: &Console, headers: &'a HeaderMap) -> Option<&'a str> {
    let mut hosts = headers.get_all(HOST).iter();
    let host = hosts.next()?.to_str().ok()?;
    let authority: Authority = host.parse().ok()?;
    let name = authority.host().trim_end_matches('.');
    let mut names = settings
        .hosts
        .iter()
        .map(String::as_str)
        .chain(["localhost"]);
    let known = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
        || names.any(|it| it.trim_end_matches('.').eq_ignore_ascii_case(name));
    (known && !host.contains('@') && hosts.next().is_none()).then_some(host)
}

/// Scripts send neither header, and a page cannot leave them out or change them.
fn is_same_origin(settings: &Console, host: &str, headers: &HeaderMap) -> bool {
    let is_ours = |origin: &HeaderValue| match origin.to_str().unwrap_or_default().split_once("://")
    {
        // Even without TLS of our own, as a proxy may have added it.
        Some(("https", origin)) => origin.eq_ignore_ascii_case(host),
        Some(("http", origin)) => origin.eq_ignore_ascii_case(host) && settings.tls.is_none(),
        _ => false,
    };
    headers.get_all(ORIGIN).iter().all(is_ours)
        && headers
            .get("sec-fetch-site")
            .is_none_or(|site| site == "same-origin")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(peer: &str) -> Source {
        Source::of(Peer(peer.parse().unwrap()), &HeaderMap::new())
    }

    #[test]
    fn only_a_loopback_peer_of_a_loopback_listener_reads_freely() {
        let reads = |peer, listen: &str| {
            let listen = listen.parse().unwrap();
            source(peer).reads_freely(&Console {
                listen,
                hosts: Vec::new(),
                tls: None,
            })
        };
        assert!(reads("127.0.0.1", "127.0.0.1:1") && reads("::1", "[::1]:1"));
        assert!(!reads("192.0.2.1", "127.0.0.1:1") && !reads("2001:db8::1", "[::1]:1"));
        assert!(!reads("127.0.0.1", "0.0.0.0:1") && !reads("::1", "[::]:1"));
        assert!(!source("192.0.2.1").is_this_machine() && !source("::2").is_this_machine());
    }

    #[test]
    fn the_addresses_of_one_ipv6_network_are_one_source() {
        assert_eq!(source("2001:db8::1"), source("2001:db8::ffff:2"));
        assert_ne!(source("2001:db8::1"), source("2001:db8:0:1::1"));
        assert_ne!(source("192.0.2.1"), source("192.0.2.2"));
    }
}
