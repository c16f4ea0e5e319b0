//! The office's proxy, as the environment names it.

use url::Url;

use crate::text::Text;

/// Carries encrypted connections only. Plain ones stay on the machine or its LAN, and go direct.
///
/// It has no `Debug`, since the address may hold a password.
#[derive(Clone, Default)]
pub struct Proxy {
    pub address: Option<String>,
    pub exceptions: String,
}

impl Proxy {
    pub fn from_env() -> Proxy {
        let first_set = |names: [&str; 2]| {
            let mut values = names.iter().filter_map(|name| std::env::var(name).ok());
            values.find(|value| !value.trim().is_empty())
        };
        Proxy {
            address: first_set(["HTTPS_PROXY", "https_proxy"]),
            exceptions: first_set(["NO_PROXY", "no_proxy"]).unwrap_or_default(),
        }
    }

    pub(super) fn rule(&self) -> Result<Option<reqwest::Proxy>, Text> {
        let address = match &self.address {
            Some(address) if self.exceptions.trim() != "*" => address.trim(),
            _ => return Ok(None),
        };
        let url = match address.contains("://") {
            true => Url::parse(address),
            false => Url::parse(&format!("http://{address}")),
        };
        let rule = url
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .and_then(|url| reqwest::Proxy::https(url).ok())
            .ok_or_else(|| {
                text!(
                    "HTTPS_PROXY の値を使えません。http://ホスト:ポート の形で指定してください",
                    "HTTPS_PROXY is not usable; write it as http://host:port",
                )
            })?;
        let exceptions = reqwest::NoProxy::from_string(&self.exceptions);
        Ok(Some(rule.no_proxy(exceptions)))
    }
}
