//! A web origin, in the one spelling that browsers give it.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use anyhow::{Result, ensure};
use reqwest::Url;

/// It holds nothing that could end a directive of a Content-Security-Policy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin(String);

/// Whether what is sent there is encrypted, or stays on this machine.
pub fn is_safe_for_secrets(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    matches!(url.scheme(), "https" | "wss")
        || host == "localhost"
        || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

impl Origin {
    /// That of a page, or of the handshake of a WebSocket.
    pub fn of(url: &Url) -> Result<Self> {
        let origin = url.origin().ascii_serialization();
        origin.strip_prefix("ws").map_or(origin.clone(), |rest| format!("http{rest}")).parse()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_https(&self) -> bool {
        self.0.starts_with("https:")
    }
}

impl FromStr for Origin {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_bare = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.path() == "/"
                && url.query().is_none()
                && url.username().is_empty()
        };
        let origin = Url::parse(text)
            .ok()
            .filter(is_bare)
            .map(|url| url.origin().ascii_serialization())
            .unwrap_or_default();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || ":/.-_[]".contains(c);
        ensure!(
            !origin.is_empty() && origin.chars().all(is_plain),
            "`{text}` is not an origin such as https://cad.example.org"
        );
        Ok(Self(origin))
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
