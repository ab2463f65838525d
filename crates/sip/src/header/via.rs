//! The Via header (RFC 3261 20.42).

use std::net::SocketAddr;
use std::str::FromStr;

use crate::{Params, SyntaxError};

/// One hop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Via {
    /// Such as `WSS`, in upper case.
    pub transport: String,
    /// Host and port.
    pub sent_by: String,
    /// Parameters, such as `branch`.
    pub params: Params,
}

impl Via {
    /// Where the next hop saw the request come from, if it has noted both address and port.
    pub fn source(&self) -> Option<SocketAddr> {
        let address = self.params.get("received")?.trim_matches(['[', ']']).parse().ok()?;
        Some(SocketAddr::new(address, self.params.get("rport")?.parse().ok()?))
    }
}

impl FromStr for Via {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Self, SyntaxError> {
        let (head, params) = Params::split_off(text);
        let (transport, sent_by) = head
            .splitn(3, '/')
            .nth(2)
            .and_then(|rest| rest.trim().split_once([' ', '\t']))
            .ok_or_else(|| SyntaxError::about(text, "lacks a protocol or a host"))?;
        Ok(Self {
            transport: transport.to_ascii_uppercase(),
            sent_by: sent_by.trim().to_owned(),
            params,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn white_space_may_surround_the_slashes() {
        let via: Via = "SIP / 2.0 / ws  host:80 ; branch = z9".parse().unwrap();
        assert_eq!(
            (&*via.transport, &*via.sent_by, via.params.get("branch")),
            ("WS", "host:80", Some("z9"))
        );
        assert!("SIP/2.0/WS".parse::<Via>().is_err());
    }
}
