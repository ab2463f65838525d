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

use crate::params::{find_param, find_unquoted, is_token, split_at_byte, split_list};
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

/// Where a field's name and value are in the text.
#[derive(Clone, Copy)]
struct Field {
    name: usize,
    value: usize,
    end: usize,
}

/// The header fields of a message or body part, in order. Names compare without case.
#[derive(Clone, Default)]
pub struct Headers {
    /// One buffer for them all, since allocation was most of the cost of a message.
    text: String,
    fields: Vec<Field>,
}

impl PartialEq for Headers {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Headers {}

impl fmt::Debug for Headers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

fn long_form(name: &str) -> &str {
    let is_it = |(short, _): &&(&str, &str)| short.eq_ignore_ascii_case(name);
    let found = (name.len() == 1).then(|| COMPACT_FORMS.iter().find(is_it)).flatten();
    found.map_or(name, |(_, long)| long)
}

impl Headers {
    /// With room for the headers of a usual message.
    pub(crate) fn roomy() -> Self {
        Self { text: String::with_capacity(768), fields: Vec::with_capacity(16) }
    }

    /// Reads header lines, unfolding them. A line that is no header is skipped and reported.
    pub(crate) fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> (Self, Option<SyntaxError>) {
        let (mut headers, mut fault) = (Self::roomy(), None);
        for line in lines {
            if let (true, Some(last)) = (line.starts_with([' ', '\t']), headers.fields.last_mut()) {
                if last.end > last.value {
                    headers.text.push(' ');
                }
                headers.text.push_str(line.trim());
                last.end = headers.text.len();
                continue;
            }
            match split_at_byte(line, b':').map(|(name, value)| (name.trim_ascii_end(), value)) {
                Some((name, value)) if is_token(name) => {
                    headers.append(long_form(name), |text| text.push_str(value.trim_ascii()));
                }
                _ => {
                    fault =
                        fault.or_else(|| Some(SyntaxError::about(line, "is not a header field")))
                }
            }
        }
        (headers, fault)
    }

    fn append(&mut self, name: &str, write_value: impl FnOnce(&mut String)) {
        let start = self.text.len();
        self.text.push_str(name);
        let value = self.text.len();
        write_value(&mut self.text);
        if memchr::memchr2(b'\r', b'\n', &self.text.as_bytes()[value..]).is_some() {
            let flat = self.text.split_off(value).replace(['\r', '\n'], " ");
            self.text.push_str(&flat);
        }
        self.fields.push(Field { name: start, value, end: self.text.len() });
    }

    /// Appends a field. Line breaks in the value become spaces, so that text stays text.
    pub fn push(&mut self, name: &str, value: impl fmt::Display) {
        self.push_any(name, &value);
    }

    fn push_any(&mut self, name: &str, value: &dyn fmt::Display) {
        self.append(name, |text| _ = write!(text, "{value}"));
    }

    /// Puts a field before all the others.
    pub fn push_front(&mut self, name: &str, value: impl fmt::Display) {
        self.push(name, value);
        self.fields.rotate_right(1);
    }

    fn is_named(&self, field: &Field, name: &str) -> bool {
        field.value - field.name == name.len()
            && self.text.as_bytes()[field.name..field.value].eq_ignore_ascii_case(name.as_bytes())
    }

    /// Replaces every field of this name with one.
    pub fn set(&mut self, name: &str, value: impl fmt::Display) {
        self.remove(name);
        self.push(name, value);
    }

    /// Removes every field of this name.
    pub fn remove(&mut self, name: &str) {
        if self.get(name).is_none() {
            return;
        }
        // The text is written anew, or a request that is refreshed all day would grow.
        let all = std::mem::replace(self, Self::roomy());
        for (held, value) in all.iter().filter(|(held, _)| !held.eq_ignore_ascii_case(name)) {
            self.append(held, |text| text.push_str(value));
        }
    }

    /// Appends every field of this name that `source` has.
    pub fn copy_from(&mut self, source: &Self, name: &str) {
        source.all(name).for_each(|value| self.append(name, |text| text.push_str(value)));
    }

    /// Every field, as name and value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        let text = &self.text;
        self.fields.iter().map(|at| (&text[at.name..at.value], &text[at.value..at.end]))
    }

    /// The first field of this name.
    pub fn get(&self, name: &str) -> Option<&str> {
        let field = self.fields.iter().find(|field| self.is_named(field, name))?;
        Some(&self.text[field.value..field.end])
    }

    /// Every field of this name, whole.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let named = self.fields.iter().filter(move |field| self.is_named(field, name));
        named.map(|field| &self.text[field.value..field.end])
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
        find_param(split_at_byte(self.list("Via").next()?, b';')?.1, "branch")
    }

    /// Notes in the topmost Via where a request came from (RFC 3261 18.2.1, RFC 3581).
    pub fn note_source(&mut self, source: SocketAddr) {
        let Some(index) = self.fields.iter().position(|field| self.is_named(field, "Via")) else {
            return;
        };
        let field = self.get("Via").unwrap_or_default();
        let mut values: Vec<_> = split_list(field, b',').map(str::to_owned).collect();
        if let Some(top) = values.first_mut() {
            let (head, mut params) = Params::split_off(top);
            params.set("received", Some(&source.ip().to_string()));
            params.set("rport", Some(&source.port().to_string()));
            *top = format!("{head}{params}");
        }
        self.push("Via", values.join(", "));
        self.fields.swap_remove(index);
    }

    /// The Call-ID; empty if there is none.
    pub fn call_id(&self) -> &str {
        self.get("Call-ID").unwrap_or_default()
    }

    /// The tag of From or To.
    pub fn tag(&self, name: &str) -> Option<String> {
        let value = self.list(name).next()?;
        let params = match find_unquoted(value, b'<') {
            Some(open) => split_at_byte(&value[open..], b'>'),
            None => split_at_byte(value, b';'),
        };
        find_param(params?.1, "tag")
    }

    /// Every Warning value that can be read.
    pub fn warnings(&self) -> impl Iterator<Item = WarningValue> {
        self.list("Warning").filter_map(|value| value.parse().ok())
    }

    pub(crate) fn write(&self, out: &mut String) {
        for (name, value) in
            self.iter().filter(|(name, _)| !name.eq_ignore_ascii_case("Content-Length"))
        {
            out.extend([name, ": ", value, "\r\n"]);
        }
    }

    /// About as many bytes as are written.
    pub(crate) fn size(&self) -> usize {
        self.text.len() + self.fields.len() * 4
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
