//! From, To, Contact, Route, Refer-To and their like (RFC 3261 20.10).

use std::fmt;
use std::str::FromStr;

use crate::params::{find_unquoted, quote, split_at_byte, unquote};
use crate::{Params, SyntaxError, Uri};

/// An address with its display name and header parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NameAddr {
    /// The display name, unquoted.
    pub name: Option<String>,
    /// The address.
    pub uri: Uri,
    /// Header parameters, such as `tag`.
    pub params: Params,
}

impl NameAddr {
    /// Adds a header parameter, as a flag if there is no value.
    #[must_use]
    pub fn with(mut self, name: &str, value: Option<&str>) -> Self {
        self.params.set(name, value);
        self
    }
}

impl From<Uri> for NameAddr {
    fn from(uri: Uri) -> Self {
        Self { name: None, uri, params: Params::default() }
    }
}

impl FromStr for NameAddr {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let Some(open) = find_unquoted(text, b'<') else {
            let (uri, params) = Params::split_off(text);
            let uri: Uri = uri.parse()?;
            if !uri.headers.is_empty() {
                return Err(SyntaxError::about(text, "has URI headers but no angle brackets"));
            }
            return Ok(Self { name: None, uri, params });
        };
        let (uri, params) = split_at_byte(&text[open + 1..], b'>')
            .ok_or_else(|| SyntaxError::about(text, "has no closing angle bracket"))?;
        let name = text[..open].trim();
        Ok(Self {
            name: (!name.is_empty()).then(|| unquote(name)),
            // RFC 7118's own examples fold a line inside the brackets.
            uri: uri.parse().or_else(|_| uri.replace([' ', '\t'], "").parse())?,
            params: Params::parse(params, b';'),
        })
    }
}

impl fmt::Display for NameAddr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(name) = &self.name {
            write!(f, "{} ", quote(name))?;
        }
        write!(f, "<{}>{}", self.uri, self.params)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_without_brackets_belong_to_the_header() {
        let bare: NameAddr = "sip:a@h;tag=1".parse().unwrap();
        assert_eq!((bare.params.get("tag"), bare.uri.params.get("tag")), (Some("1"), None));
        let bracketed: NameAddr = r#""A <\"x\">" <sip:a@h;lr>;tag=2"#.parse().unwrap();
        assert_eq!(bracketed.name.as_deref(), Some(r#"A <"x">"#));
        assert_eq!(bracketed.to_string(), r#""A <\"x\">" <sip:a@h;lr>;tag=2"#);
    }
}
