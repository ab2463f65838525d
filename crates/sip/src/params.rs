//! `;name=value` parameters, and the quoting rules that header values share.

use std::fmt;

/// Parameters in the order written. Names compare without case; values are held unquoted.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Params(Vec<(String, Option<String>)>);

impl Params {
    /// Reads `a=1;b;c="x y"`, with `separator` between the parameters.
    pub fn parse(text: &str, separator: u8) -> Self {
        let pairs = split_list(text, separator).map(|pair| match split_at_byte(pair, b'=') {
            Some((name, value)) => (name.trim().to_owned(), Some(unquote(value.trim()))),
            None => (pair.to_owned(), None),
        });
        Self(pairs.collect())
    }

    /// Splits a header value such as `active;expires=60` into its leading word and the rest.
    pub fn split_off(value: &str) -> (&str, Self) {
        let (head, rest) = split_at_byte(value, b';').unwrap_or((value, ""));
        (head.trim(), Self::parse(rest, b';'))
    }

    /// The value of `name`; empty for a flag.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(held, _)| held.eq_ignore_ascii_case(name)).map(|(_, v)| v.unwrap_or(""))
    }

    /// Sets `name`, as a flag if there is no value.
    pub fn set(&mut self, name: &str, value: Option<&str>) {
        self.0.retain(|(held, _)| !held.eq_ignore_ascii_case(name));
        self.0.push((name.to_owned(), value.map(str::to_owned)));
    }

    /// Every name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_deref()))
    }
}

impl FromIterator<(String, Option<String>)> for Params {
    fn from_iter<I: IntoIterator<Item = (String, Option<String>)>>(pairs: I) -> Self {
        Self(pairs.into_iter().collect())
    }
}

impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|(name, value)| match value {
            None => write!(f, ";{name}"),
            // RFC 3840 9: the value of a feature tag is always quoted.
            Some(value) if is_token(value) && !name.starts_with('+') => {
                write!(f, ";{name}={value}")
            }
            Some(value) => write!(f, ";{name}={}", quote(value)),
        })
    }
}

/// `split_once` for an ASCII separator, which on short text is several times faster.
pub(crate) fn split_at_byte(text: &str, separator: u8) -> Option<(&str, &str)> {
    let at = memchr::memchr(separator, text.as_bytes())?;
    Some((&text[..at], &text[at + 1..]))
}

/// What [`Params::get`] would give, without reading the other parameters.
pub(crate) fn find_param(text: &str, name: &str) -> Option<String> {
    split_list(text, b';').find_map(|pair| {
        let (held, value) = split_at_byte(pair, b'=').unwrap_or((pair, ""));
        held.trim().eq_ignore_ascii_case(name).then(|| unquote(value.trim()))
    })
}

/// RFC 3261 25.1 `token`.
pub(crate) fn is_token(text: &str) -> bool {
    let is_mark =
        |b| matches!(b, b'-' | b'.' | b'!' | b'%' | b'*' | b'_' | b'+' | b'`' | b'\'' | b'~');
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || is_mark(b))
}

/// Writes a quoted string. Control characters become spaces, so the text cannot end its header.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::with_capacity(text.len() + 2);
    quoted.push('"');
    for c in text.chars() {
        if matches!(c, '"' | '\\') {
            quoted.push('\\');
        }
        quoted.push(if c.is_control() { ' ' } else { c });
    }
    quoted + "\""
}

/// Reads a quoted string; any other text comes back as it is.
pub(crate) fn unquote(text: &str) -> String {
    let Some(inner) = text.strip_prefix('"') else { return text.to_owned() };
    let mut plain = String::with_capacity(inner.len());
    let mut chars = inner.chars();
    while let Some(c) = chars.next() {
        match c {
            '"' => break,
            '\\' => plain.extend(chars.next()),
            _ => plain.push(c),
        }
    }
    plain
}

/// The first `wanted` byte that is outside quoted strings and angle brackets.
pub(crate) fn find_unquoted(text: &str, wanted: u8) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    loop {
        at += memchr::memchr3(wanted, b'"', b'<', bytes.get(at..)?)?;
        match bytes[at] {
            byte if byte == wanted => return Some(at),
            b'<' => at += memchr::memchr(b'>', &bytes[at..])?,
            _ => loop {
                at += 1 + memchr::memchr2(b'"', b'\\', bytes.get(at + 1..)?)?;
                if bytes[at] == b'"' {
                    break;
                }
                at += 1;
            },
        }
        at += 1;
    }
}

/// The trimmed, non-empty items of a list.
pub(crate) fn split_list(text: &str, separator: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = find_unquoted(text, separator);
        rest = end.map(|end| &text[end + 1..]);
        Some(text[..end.unwrap_or(text.len())].trim())
    })
    .filter(|item| !item.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_inside_quotes_and_brackets_do_not_split() {
        let items: Vec<_> = split_list(r#""a, \"b" <sip:x,y@h>, ,c"#, b',').collect();
        assert_eq!(items, [r#""a, \"b" <sip:x,y@h>"#, "c"]);
    }

    #[test]
    fn values_are_quoted_when_they_must_be() {
        let params = Params::parse(r#" A = 1 ; lr; text="x;\"y\""; +tag="v""#, b';');
        assert_eq!(params.get("a"), Some("1"));
        assert_eq!(params.get("text"), Some(r#"x;"y""#));
        assert_eq!(params.to_string(), r#";A=1;lr;text="x;\"y\"";+tag="v""#);
    }
}
