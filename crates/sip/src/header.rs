//! Header fields, kept raw and typed on demand, so that one odd header does not lose a message.

mod name_addr;
mod via;
mod warning;

use std::fmt::{self, Write};
use std::net::SocketAddr;
use std::str::FromStr;

pub use name_addr::NameAddr;
pub use via::Via;
pub use warning::WarningValue;

use crate::params::{is_token, split_list};
use crate::{Method, Params, SyntaxError};

/// RFC 3261 7.3.3, and the extensions that register a compact form.
const COMPACT_FORMS: [(&str, &str); 16] = [
    ("a", "Accept-Contact"),
    ("b", "Referred-By"),
    ("c", "Content-Type"),
    ("e", "Content-Encoding"),
    ("f", "From"),
    ("i", "Call-ID"),
    ("k", "Supported"),
    ("l", "Content-Length"),
    ("m", "Contact"),
    ("o", "Event"),
    ("r", "Refer-To"),
    ("s", "Subject"),
    ("t", "To"),
    ("u", "Allow-Events"),
    ("v", "Via"),
    ("x", "Session-Expires"),
];

/// The header fields of a message or body part, in order. Names compare without case.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Headers(Vec<(String, String)>);

impl Headers {
    /// Reads header lines, unfolding them. A line that is no header is skipped and reported.
    pub(crate) fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> (Self, Option<SyntaxError>) {
        let mut fields: Vec<(String, String)> = Vec::with_capacity(16);
        let mut fault = None;
        for line in lines {
            if let (true, Some((_, value))) = (line.starts_with([' ', '\t']), fields.last_mut()) {
                if !value.is_empty() {
                    value.push(' ');
                }
                value.push_str(line.trim());
                continue;
            }
            match line.split_once(':').map(|(name, value)| (name.trim_end(), value)) {
                Some((name, value)) if is_token(name) => {
                    let long =
                        COMPACT_FORMS.iter().find(|(short, _)| short.eq_ignore_ascii_case(name));
                    let name = long.map_or(name, |(_, long)| long);
                    fields.push((name.to_owned(), value.trim_matches([' ', '\t']).to_owned()));
                }
                _ => {
                    fault =
                        fault.or_else(|| Some(SyntaxError::about(line, "is not a header field")))
                }
            }
        }
        (Self(fields), fault)
    }

    /// Appends a field. Line breaks in the value become spaces, so that text stays text.
    pub fn push(&mut self, name: &str, value: impl fmt::Display) {
        let mut value = value.to_string();
        if value.contains(['\r', '\n']) {
            value = value.replace(['\r', '\n'], " ");
        }
        self.0.push((name.to_owned(), value));
    }

    /// Puts a field before all the others.
    pub fn push_front(&mut self, name: &str, value: impl fmt::Display) {
        self.push(name, value);
        self.0.rotate_right(1);
    }

    /// Replaces every field of this name with one.
    pub fn set(&mut self, name: &str, value: impl fmt::Display) {
        self.remove(name);
        self.push(name, value);
    }

    /// Removes every field of this name.
    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(held, _)| !held.eq_ignore_ascii_case(name));
    }

    /// Appends every field of this name that `source` has.
    pub fn copy_from(&mut self, source: &Self, name: &str) {
        source.all(name).for_each(|value| self.push(name, value));
    }

    /// Every field, as name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The first field of this name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(held, _)| held.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// Every field of this name, whole.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.iter().filter(move |(held, _)| held.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// Every comma-separated value of every field of this name.
    pub fn list<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.all(name).flat_map(|value| split_list(value, b','))
    }

    /// Whether a value of this name starts with `token`, such as `timer` in Supported.
    pub fn has(&self, name: &str, token: &str) -> bool {
        self.list(name).any(|value| Params::split_off(value).0.eq_ignore_ascii_case(token))
    }

    /// The first value of this name, typed.
    pub fn typed<T: FromStr<Err = SyntaxError>>(&self, name: &str) -> Result<T, SyntaxError> {
        let missing = || SyntaxError::new(format!("the {name} header is missing"));
        let value = self.list(name).next().ok_or_else(missing)?;
        value.parse().map_err(|cause| SyntaxError::new(format!("{name}: {cause}")))
    }

    /// A count of seconds such as Expires. One too large for 32 bits saturates (RFC 3261 20.19).
    pub fn seconds(&self, name: &str) -> Option<u32> {
        self.get(name).and_then(delta_seconds)
    }

    /// The branch of the topmost Via.
    pub fn branch(&self) -> Option<String> {
        self.typed::<Via>("Via").ok()?.params.get("branch").map(str::to_owned)
    }

    /// Notes in the topmost Via where a request came from (RFC 3261 18.2.1, RFC 3581).
    pub fn note_source(&mut self, source: SocketAddr) {
        let Some((_, field)) = self.0.iter_mut().find(|(name, _)| name.eq_ignore_ascii_case("Via"))
        else {
            return;
        };
        let mut values: Vec<_> = split_list(field, b',').map(str::to_owned).collect();
        if let Some(top) = values.first_mut() {
            let (head, mut params) = Params::split_off(top);
            params.set("received", Some(&source.ip().to_string()));
            params.set("rport", Some(&source.port().to_string()));
            *top = format!("{head}{params}");
        }
        *field = values.join(", ");
    }

    /// The Call-ID; empty if there is none.
    pub fn call_id(&self) -> &str {
        self.get("Call-ID").unwrap_or_default()
    }

    /// The tag of From or To.
    pub fn tag(&self, name: &str) -> Option<String> {
        self.typed::<NameAddr>(name).ok()?.params.get("tag").map(str::to_owned)
    }

    /// Every Warning value that can be read.
    pub fn warnings(&self) -> impl Iterator<Item = WarningValue> {
        self.list("Warning").filter_map(|value| value.parse().ok())
    }

    pub(crate) fn write(&self, out: &mut String) {
        for (name, value) in
            self.iter().filter(|(name, _)| !name.eq_ignore_ascii_case("Content-Length"))
        {
            let _ = write!(out, "{name}: {value}\r\n");
        }
    }
}

/// Reads the leading digits of `text` as seconds, saturating.
pub fn delta_seconds(text: &str) -> Option<u32> {
    let digits =
        text.split(|c: char| !c.is_ascii_digit()).next().filter(|digits| !digits.is_empty())?;
    Some(digits.parse().unwrap_or(u32::MAX))
}

/// The CSeq header (RFC 3261 20.16).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CSeq {
    /// The sequence number.
    pub number: u32,
    /// The request's method.
    pub method: Method,
}

impl FromStr for CSeq {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let read = || {
            let (number, method) = text.split_once([' ', '\t'])?;
            Some(Self { number: number.parse().ok()?, method: method.trim().parse().ok()? })
        };
        read().ok_or_else(|| SyntaxError::about(text, "is not a 32-bit number and a method"))
    }
}

impl fmt::Display for CSeq {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.number, self.method)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_cannot_start_another_header() {
        let mut headers = Headers::default();
        headers.push("Subject", "a\r\nRoute: <sip:x>");
        let mut text = String::new();
        headers.write(&mut text);
        assert_eq!(text, "Subject: a  Route: <sip:x>\r\n");
    }

    #[test]
    fn seconds_saturate() {
        assert_eq!(delta_seconds("4294967295"), Some(u32::MAX));
        assert_eq!(delta_seconds("99999999999999999999"), Some(u32::MAX));
        assert_eq!(delta_seconds("120 (in a meeting)"), Some(120));
        assert_eq!(delta_seconds("-1"), None);
    }
}
