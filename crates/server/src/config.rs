//! What an operator decides.

use std::time::Duration;

use muster_core::McpttId;
use muster_core::api::Site;
use muster_core::directory::Criteria;
use muster_core::relay::Ports;
use muster_core::service_config::ServiceConfig;

use crate::Peer;

/// A server's configuration.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The SIP domain and digest realm.
    pub domain: String,
    /// The participating function's identity.
    pub psi: McpttId,
    /// The identity that pre-established sessions are made with.
    pub preestablished_psi: McpttId,
    /// Where a controlling function elsewhere would invite this server's users (11.1.1.3.2).
    pub terminating_psi: McpttId,
    /// Where the server receives media, for every session.
    pub media: Ports,
    /// The service configuration.
    pub service: ServiceConfig,
    /// Whether a controlling function serves adhoc calls. Without one they get warning 142.
    pub adhoc_controller: bool,
    /// Whether one serves private and first-to-answer calls.
    pub private_controller: bool,
    /// T4 of a prearranged call, which a group document would give.
    pub talkgroup_hang_time: Duration,
    /// Local policy: users who match may not start adhoc calls, and get warning 184.
    pub adhoc_barred: Option<Criteria>,
    /// The group whose key protects adhoc calls. Without one they cannot be protected.
    pub preconfigured_group: Option<McpttId>,
    /// Whether a transmission's speech goes to the journal.
    pub record: bool,
    /// The proxies, cores and partner systems that are trusted.
    pub peers: Vec<Peer>,
    /// Limits.
    pub limits: Limits,
}

pub(crate) fn terminating_psi(domain: &str) -> McpttId {
    McpttId::named("mcptt-terminating", domain)
}

impl Config {
    /// The defaults for a site.
    pub fn new(site: &Site, media: Ports) -> Self {
        Self {
            domain: site.domain.clone(),
            psi: site.psi.clone(),
            preestablished_psi: site.preestablished_psi.clone(),
            media,
            service: ServiceConfig::new(&site.domain),
            terminating_psi: terminating_psi(&site.domain),
            adhoc_controller: true,
            private_controller: true,
            talkgroup_hang_time: Duration::from_secs(30),
            adhoc_barred: None,
            preconfigured_group: None,
            record: false,
            peers: Vec::new(),
            limits: Limits::default(),
        }
    }
}

/// What the server refuses to exceed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The size of a SIP message.
    pub message_bytes: usize,
    /// The size of a SIP message before its connection has registered.
    pub message_bytes_before_sign_in: usize,
    /// The sustained rate of requests on one connection. Five seconds' worth may come at once.
    pub requests_per_second: u32,
    /// Wrong passwords for one user from one address, in a minute.
    pub failed_sign_ins_per_minute: u32,
    /// Sessions on one connection.
    pub sessions_per_connection: usize,
    /// Calls in the whole server. Emergency calls may go beyond it.
    pub calls: usize,
    /// The life of an access token.
    pub token_lifetime: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            message_bytes: 4 << 20,
            message_bytes_before_sign_in: 64 << 10,
            requests_per_second: 200,
            failed_sign_ins_per_minute: 10,
            sessions_per_connection: 64,
            calls: 2000,
            token_lifetime: Duration::from_secs(3600),
        }
    }
}
