//! SIP URIs (RFC 3261 19.1), with escaped headers and bodies.

use std::fmt;
use std::str::FromStr;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::params::split_at_byte;
use crate::{Params, SyntaxError};

const UNRESERVED: AsciiSet = NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'!')
    .remove(b'~')
    .remove(b'*')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');
const USER: AsciiSet = UNRESERVED.remove(b'+').remove(b'$');
const PARAMETER: AsciiSet = USER.remove(b'/').remove(b':');
const HEADER: AsciiSet = PARAMETER.remove(b'?');

/// A URI. Its parts are held unescaped; one of a scheme other than SIP is kept whole.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Uri {
    /// In lower case.
    pub scheme: String,
    /// The user part.
    pub user: Option<String>,
    /// In lower case. For other schemes than `sip` and `sips`, all that follows the colon.
    pub host: String,
    /// The port, if one was written.
    pub port: Option<u16>,
    /// URI parameters.
    pub params: Params,
    /// The headers portion, in order. The name `body` carries a message body.
    pub headers: Vec<(String, String)>,
}

impl Uri {
    /// `sip:user@host`, or `sip:host` for an empty user.
    pub fn sip(user: &str, host: &str) -> Self {
        Self {
            user: (!user.is_empty()).then(|| user.to_owned()),
            ..Self::opaque("sip".into(), host.to_ascii_lowercase())
        }
    }

    /// A `cid:` URL that points at the body part with this Content-ID (RFC 2392).
    pub fn cid(content_id: &str) -> Self {
        const ID: AsciiSet = UNRESERVED.remove(b'@');
        Self::opaque("cid".into(), utf8_percent_encode(content_id, &ID).to_string())
    }

    fn opaque(scheme: String, host: String) -> Self {
        Self { scheme, user: None, host, port: None, params: Params::default(), headers: vec![] }
    }

    /// Whether the scheme is `sip` or `sips`.
    pub fn is_sip(&self) -> bool {
        matches!(self.scheme.as_str(), "sip" | "sips")
    }

    /// The Content-ID that a `cid:` URL names.
    pub fn content_id(&self) -> Option<String> {
        (self.scheme == "cid").then(|| unescape(&self.host))
    }

    /// This URI without parameters and headers: what it takes to name someone.
    pub fn bare(&self) -> Self {
        Self {
            user: self.user.clone(),
            port: self.port,
            ..Self::opaque(self.scheme.clone(), self.host.clone())
        }
    }

    /// Whether both have the same user and host.
    pub fn same_address(&self, other: &Self) -> bool {
        self.user == other.user && self.host == other.host
    }

    /// Adds a URI parameter.
    #[must_use]
    pub fn with_param(mut self, name: &str, value: &str) -> Self {
        self.params.set(name, Some(value));
        self
    }

    /// Adds to the headers portion.
    #[must_use]
    pub fn with_header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    /// The first value of `name` in the headers portion.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(held, _)| held.eq_ignore_ascii_case(name)).map(|(_, v)| &**v)
    }
}

fn unescape(text: &str) -> String {
    if memchr::memchr(b'%', text.as_bytes()).is_none() {
        return text.to_owned();
    }
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

fn unescaped_pairs(text: &str, separator: char) -> impl Iterator<Item = (String, Option<String>)> {
    text.split(separator).filter(|pair| !pair.is_empty()).map(|pair| {
        match split_at_byte(pair, b'=') {
            Some((name, value)) => (unescape(name), Some(unescape(value))),
            None => (unescape(pair), None),
        }
    })
}

fn host_and_port(text: &str) -> Option<(String, Option<u16>)> {
    let host_end = match text.strip_prefix('[') {
        Some(inner) => {
            let address = inner.split_once(']')?.0;
            address.parse::<std::net::Ipv6Addr>().ok()?;
            address.len() + 2
        }
        None => text
            .bytes()
            .position(|b| !b.is_ascii_alphanumeric() && !matches!(b, b'-' | b'.' | b'_'))
            .unwrap_or(text.len()),
    };
    let (host, rest) = text.split_at(host_end);
    let port = match rest {
        "" => None,
        _ => Some(rest.strip_prefix(':')?.parse().ok()?),
    };
    (!host.is_empty()).then(|| (host.to_ascii_lowercase(), port))
}

impl FromStr for Uri {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let refuse = |problem| SyntaxError::about(text, problem);
        let is_barred = |b| b <= b' ' || matches!(b, b'<' | b'>' | b'"' | 0x7f);
        // With no early exit, many bytes are tested at once.
        if text.bytes().fold(false, |found, b| found | is_barred(b)) {
            return Err(refuse("is not a URI: it holds a space, quote or angle bracket"));
        }
        let is_scheme = |s: &str| {
            s.starts_with(|c: char| c.is_ascii_alphabetic())
                && s.bytes().all(|b| b.is_ascii_alphanumeric() || matches!(b, b'+' | b'-' | b'.'))
        };
        let (scheme, rest) = split_at_byte(text, b':')
            .filter(|(scheme, rest)| is_scheme(scheme) && !rest.is_empty())
            .ok_or_else(|| refuse("is not a URI: it has no scheme, such as sip:"))?;
        let mut uri = Self::opaque(scheme.to_ascii_lowercase(), String::new());
        if !uri.is_sip() {
            uri.host = rest.to_owned();
            return Ok(uri);
        }
        // A user part may hold `?` and `;`, and some peers leave `@` unescaped in the headers
        // portion, so the first `@` is the one that counts.
        let rest = match split_at_byte(rest, b'@') {
            Some((userinfo, rest)) => {
                let user = split_at_byte(userinfo, b':').map_or(userinfo, |(user, _password)| user);
                if user.is_empty() {
                    return Err(refuse("has an empty user part"));
                }
                uri.user = Some(unescape(user));
                rest
            }
            None => rest,
        };
        let (rest, headers) = split_at_byte(rest, b'?').unwrap_or((rest, ""));
        let (address, params) = split_at_byte(rest, b';').unwrap_or((rest, ""));
        (uri.host, uri.port) =
            host_and_port(address).ok_or_else(|| refuse("has no valid host and port"))?;
        if !(params.is_empty() && headers.is_empty()) {
            uri.params = unescaped_pairs(params, ';').collect();
            uri.headers =
                unescaped_pairs(headers, '&').map(|(n, v)| (n, v.unwrap_or_default())).collect();
        }
        Ok(uri)
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        [&self.scheme, ":"].into_iter().try_for_each(|piece| f.write_str(piece))?;
        if let Some(user) = &self.user {
            utf8_percent_encode(user, &USER)
                .chain(["@"])
                .try_for_each(|piece| f.write_str(piece))?;
        }
        f.write_str(&self.host)?;
        if let Some(port) = self.port {
            write!(f, ":{port}")?;
        }
        for (name, value) in self.params.iter() {
            write!(f, ";{}", utf8_percent_encode(name, &PARAMETER))?;
            if let Some(value) = value {
                write!(f, "={}", utf8_percent_encode(value, &PARAMETER))?;
            }
        }
        for (index, (name, value)) in self.headers.iter().enumerate() {
            let lead = if index == 0 { '?' } else { '&' };
            let (name, value) =
                (utf8_percent_encode(name, &HEADER), utf8_percent_encode(value, &HEADER));
            write!(f, "{lead}{name}={value}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_part() {
        let uri: Uri = "SIP:b%6Fb:pw@[::1]:5060;lr;method=BYE?Subject=a%20b&x=".parse().unwrap();
        assert_eq!((uri.user.as_deref(), &*uri.host, uri.port), (Some("bob"), "[::1]", Some(5060)));
        assert_eq!(uri.params.get("METHOD"), Some("BYE"));
        assert_eq!(uri.header("subject"), Some("a b"));
        assert_eq!(uri.bare().to_string(), "sip:bob@[::1]:5060");
    }

    #[test]
    fn refuses_what_is_not_a_uri() {
        for text in [
            "bob",
            "sip:",
            "sip:@h",
            "sip:a@",
            "sip:a@h:x",
            "sip:a b@h",
            "sip:a@h\r\nX:y",
            "sip:[zz]",
        ] {
            assert!(text.parse::<Uri>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_cid_url_names_its_part() {
        let url = Uri::cid("a b@host").to_string();
        assert_eq!(url, "cid:a%20b@host");
        assert_eq!(url.parse::<Uri>().unwrap().content_id().unwrap(), "a b@host");
    }
}
