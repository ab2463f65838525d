//! The identity of a user, an alias, a group or a session.

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use muster_sip::{SyntaxError, Uri};
use serde::{Deserialize, Serialize};

/// An MCPTT identity: a URI without parameters, in one spelling, and cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct McpttId(Arc<str>);

impl McpttId {
    /// Reads a URI, or a bare name that stands for `sip:name@domain`, or `name@host`.
    pub fn resolve(text: &str, domain: &str) -> Result<Self, SyntaxError> {
        match text.trim() {
            uri if uri.contains(':') || uri.is_empty() => uri.parse(),
            address if address.contains('@') => format!("sip:{address}").parse(),
            name => Ok(Self::from(&Uri::sip(name, domain))),
        }
    }

    /// The identity of a talkgroup or an alias as a roster writes it: a URI, or else any name,
    /// whose letter case does not matter.
    pub fn named(text: &str, domain: &str) -> Self {
        let as_uri = text.contains([':', '@']).then(|| Self::resolve(text, domain).ok()).flatten();
        as_uri
            .filter(|id| id.uri().is_sip())
            .unwrap_or_else(|| Self::from(&Uri::sip(&text.trim().to_lowercase(), domain)))
    }

    /// The URI as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The URI.
    pub fn uri(&self) -> Uri {
        self.0.parse().unwrap_or_else(|_| Uri::sip(&self.0, "invalid"))
    }

    /// The user part, unescaped; the whole URI if it has none.
    pub fn user(&self) -> String {
        self.uri().user.unwrap_or_else(|| self.0.to_string())
    }
}

impl From<&Uri> for McpttId {
    fn from(uri: &Uri) -> Self {
        let is_bare = uri.headers.is_empty() && uri.params.iter().next().is_none();
        let mut text = String::with_capacity(64);
        let _ = if is_bare { write!(text, "{uri}") } else { write!(text, "{}", uri.bare()) };
        Self(text.into())
    }
}

impl FromStr for McpttId {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        Ok(Self::from(&text.parse::<Uri>()?))
    }
}

impl TryFrom<String> for McpttId {
    type Error = SyntaxError;

    fn try_from(text: String) -> Result<Self, SyntaxError> {
        text.parse()
    }
}

impl fmt::Display for McpttId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_one_identity() {
        for text in ["bob", " bob@Example.org", "SIP:b%6Fb@example.org;method=BYE?x=y"] {
            assert_eq!(
                McpttId::resolve(text, "example.org").unwrap().as_str(),
                "sip:bob@example.org"
            );
        }
        assert_eq!(McpttId::resolve("Zoë 1", "h").unwrap().user(), "Zoë 1");
    }
}
