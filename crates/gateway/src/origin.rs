//! A web origin, in the one spelling that browsers give it.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, ensure};
use reqwest::Url;

/// It holds nothing that could end a directive of a Content-Security-Policy.
#[derive(Clone, Debug)]
pub struct Origin(String);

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
