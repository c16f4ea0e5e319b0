//! Web addresses and host names. An address may hold a token, so no message repeats one.

use std::net::{IpAddr, Ipv4Addr};

use url::{Host, Url};

use super::file::read_secret;
use super::model::{Address, Endpoint};
use super::spelling::{narrow, with_fix};
use crate::text::{Printable, Text};

/// The encrypted and the plain scheme of one protocol.
#[derive(Clone, Copy)]
pub struct Schemes(&'static str, &'static str);

pub const HTTP: Schemes = Schemes("https", "http");
pub const WEBSOCKET: Schemes = Schemes("wss", "ws");

pub fn parse_url(typed: &str, schemes: Schemes, insecure: bool) -> Result<Url, Text> {
    let Schemes(secure, plain) = schemes;
    let typed = narrow(typed);
    let whole = !typed.contains(char::is_whitespace);
    let url = Url::parse(&typed).ok();
    let Some(url) = url.filter(|url| whole && [secure, plain].contains(&url.scheme())) else {
        return Err(text!(
            "アドレスとして読めません。{secure}://ホスト名/… の形で書いてください",
            "this is not a usable address; write it as {secure}://host/..."
        ));
    };
    if url.scheme() == plain && !insecure && !url.host_str().is_some_and(is_loopback) {
        return Err(text!(
            "{plain}:// は暗号化されないため、ループバックにしか使えません。{secure}:// にするか、信頼できる回線なら insecure = true を加えてください",
            "{plain}:// is not encrypted, so it is for loopback only; use {secure}://, or add insecure = true on a network that you trust"
        ));
    }
    Ok(url)
}

pub fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host == "localhost" || address.is_ok_and(|address| address.is_loopback())
}

/// A name or an IP address in its one spelling; IPv6 keeps its brackets.
pub fn parse_host(typed: &str) -> Option<String> {
    match Host::parse(typed).ok()? {
        // URLs would read 192.168.1.010 as octal and complete 192.168.1: both reach another machine.
        Host::Ipv4(_) => Some(typed.parse::<Ipv4Addr>().ok()?.to_string()),
        Host::Domain(name) => {
            let allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
            name.chars().all(allowed).then_some(name)
        }
        host @ Host::Ipv6(_) => Some(host.to_string()),
    }
}

impl Endpoint {
    /// Reads `url_file` afresh, so call it off the trigger path. The error holds no secret.
    pub fn url(&self) -> Result<Url, Text> {
        match &self.address {
            Address::Url(url) => Ok(url.clone()),
            Address::File(path) => {
                parse_url(&read_secret(path)?, HTTP, self.insecure).map_err(|cause| {
                    let path = path.to_string_lossy();
                    let path = Printable(&path);
                    let place = text!("{path} の内容が正しくありません", "{path} is wrong");
                    with_fix(place, cause)
                })
            }
        }
    }
}
