//! The rules that one key cannot keep by itself.

use std::net::IpAddr;

use anyhow::{Result, ensure};
use reqwest::Url;

use super::{Config, Edge, Role, Transport};
use crate::origin::{Origin, is_safe_for_secrets};

fn is_domain(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-'))
}

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

impl Config {
    fn require(&self, holds: bool, key: &str, otherwise: &str) -> Result<()> {
        ensure!(holds, "{}: {otherwise}", self.at(key));
        Ok(())
    }

    pub(super) fn check(&self) -> Result<()> {
        self.require(
            is_domain(&self.domain),
            "domain",
            "it must be a name such as mcptt.example.org",
        )?;
        self.require(
            !self.media.address.is_unspecified(),
            "media.address",
            "it is given out in SDP, so it must be one address",
        )?;
        self.check_http()?;
        match &self.edge {
            Some(edge) => self.check_edge(edge)?,
            None if self.keys.server_api_url.is_none() => self.check_server()?,
            None => {}
        }
        self.check_keys()
    }

    fn check_keys(&self) -> Result<()> {
        let keys = &self.keys;
        let is_here = keys.secret_file.is_some();
        self.require(
            !is_here || keys.url.is_none(),
            "keys.url",
            "the key service is either elsewhere or, with `secret_file`, here",
        )?;
        self.require(
            !is_here || self.edge.is_none(),
            "keys.secret_file",
            "an edge holds no secrets; name a key service in `url`",
        )?;
        self.require(
            is_here || keys.server_api_url.is_none(),
            "keys.server_api_url",
            "it needs `secret_file` beside it",
        )?;
        self.require(
            is_here || keys.url.is_some() || !keys.protect_signalling,
            "keys.protect_signalling",
            "it needs `secret_file` or `url` beside it",
        )?;
        let has_partner = self.peers.iter().any(|peer| peer.role == Role::Partner);
        self.require(
            !(keys.protect_signalling && has_partner),
            "keys.protect_signalling",
            "a partner system could not read its visitors' floor control",
        )?;
        keys.url.iter().try_for_each(|url| self.check_url("keys.url", url, "https"))?;
        keys.server_api_url
            .iter()
            .try_for_each(|url| self.check_url("keys.server_api_url", url, "https"))
    }

    fn check_http(&self) -> Result<()> {
        let (http, tls) = (&self.http, &self.tls);
        self.require(
            tls.key.is_some() || tls.certificate.is_none(),
            "tls.certificate",
            "it needs `key` beside it",
        )?;
        self.require(
            tls.certificate.is_some() || tls.key.is_none(),
            "tls.key",
            "it needs `certificate` beside it",
        )?;
        let is_secure = self.serves_https() || http.proxy_ends_tls;
        self.require(
            is_secure || is_loopback(http.listen.ip()),
            "http.listen",
            "plain text is served on loopback only; set `tls.certificate` and `tls.key`, or `http.proxy_ends_tls`",
        )?;
        self.require(
            !http.proxy_ends_tls || http.url.is_some(),
            "http.proxy_ends_tls",
            "it needs `url`, the address that consoles open",
        )?;
        let is_https = http.url.as_ref().map_or(is_secure, |url| url.is_https());
        self.require(is_https || !is_secure, "http.url", "with TLS it must start with https://")?;
        self.require(
            is_secure || !is_https,
            "http.url",
            "https needs `tls.certificate` and `tls.key`, or `http.proxy_ends_tls`",
        )
    }

    fn check_url(&self, key: &str, url: &Url, secure_scheme: &str) -> Result<()> {
        let is_right = url.scheme().trim_end_matches('s') == secure_scheme.trim_end_matches('s')
            && Origin::of(url).is_ok();
        self.require(
            is_right,
            key,
            &format!("it must be an address that starts with {secure_scheme}://"),
        )?;
        self.require(
            is_safe_for_secrets(url),
            key,
            &format!("credentials go to it, so off loopback it must be {secure_scheme}://"),
        )
    }

    fn check_server(&self) -> Result<()> {
        self.require(self.roster.is_some(), "roster", "it is missing, and the server needs it")?;
        for transport in [Transport::Udp, Transport::Tcp] {
            self.require(
                self.sip.allow_plain_text || self.sip.listener(transport).is_none_or(|address| is_loopback(address.ip())),
                &format!("sip.{}", transport.name()),
                "plain text is served on loopback only; use `sip.tls`, or set `sip.allow_plain_text` if the network is protected",
            )?;
        }
        self.require(
            self.sip.tls.is_none() || self.tls.certificate.is_some(),
            "sip.tls",
            "it needs `tls.certificate` and `tls.key`",
        )?;
        (0..self.peers.len()).try_for_each(|index| self.check_peer(index))?;
        if let Some(oidc) = &self.oidc {
            self.require(
                self.http.url.is_some(),
                "oidc",
                "it needs `http.url`, which the provider sends users back to",
            )?;
            self.check_url("oidc.issuer", &oidc.issuer, "https")?;
        }
        Ok(())
    }

    fn check_peer(&self, index: usize) -> Result<()> {
        let (peer, earlier) = (&self.peers[index], &self.peers[..index]);
        let require = |holds, key: &str, otherwise: &str| {
            self.require(holds, &format!("peer[{index}].{key}"), otherwise)
        };
        let needed =
            format!("it needs `sip.{}`, where the peer reaches this server", peer.transport.name());
        require(self.sip.listener(peer.transport).is_some(), "transport", &needed)?;
        require(
            earlier.iter().all(|other| other.address.ip() != peer.address.ip()),
            "address",
            "peers are told apart by IP address, and another has this one",
        )?;
        require(
            peer.tls_name.is_none() || peer.transport == Transport::Tls,
            "tls_name",
            "it is only for the transport tls",
        )?;
        if peer.role == Role::Partner {
            let is_own = |domain: &String| {
                is_domain(domain)
                    && *domain != self.domain
                    && earlier.iter().all(|other| other.domain != peer.domain)
            };
            require(
                peer.domain.as_ref().is_some_and(is_own),
                "domain",
                "a partner needs a SIP domain of its own",
            )
        } else {
            require(peer.domain.is_none(), "domain", "it is only for the role partner")?;
            require(peer.may_migrate.is_none(), "may_migrate", "it is only for the role partner")
        }
    }

    fn check_edge(&self, edge: &Edge) -> Result<()> {
        const OF_THE_SERVER: [&str; 7] = [
            "sip.",
            "peer[",
            "journal.",
            "limits.",
            "oidc.",
            "media.audio_port",
            "media.control_port",
        ];
        if let Some(key) =
            self.lines.keys().find(|key| OF_THE_SERVER.iter().any(|start| key.starts_with(start)))
        {
            return self.require(
                false,
                key,
                "it is for the built-in server, which [edge] turns off",
            );
        }
        self.require(
            !edge.sip_urls.is_empty(),
            "edge.sip_urls",
            "it needs the address of a SIP WebSocket",
        )?;
        for (index, url) in edge.sip_urls.iter().enumerate() {
            self.check_url(&format!("edge.sip_urls[{index}]"), url, "wss")?;
        }
        self.check_url("edge.token_url", &edge.token_url, "https")?;
        edge.api_url.iter().try_for_each(|url| self.check_url("edge.api_url", url, "https"))?;
        self.require(
            edge.other_edges.is_empty() || self.http.url.is_some(),
            "edge.other_edges",
            "it needs `http.url`, by which the others know this edge",
        )?;
        self.require(
            !self.media.relay_to.is_empty(),
            "media.relay_to",
            "an edge must be told where the server's media ports are",
        )
    }
}
