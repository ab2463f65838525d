//! What a client is told before it starts, and at each connection.

use muster_core::api::Site;
use muster_core::poc_settings::AnswerMode;
use muster_core::profile::UserProfile;
use muster_core::service_config::ServiceConfig;

/// A client's configuration.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// The network.
    pub site: Site,
    /// The password for SIP digest.
    pub password: String,
    /// Whether calls are taken without asking.
    pub answer_mode: AnswerMode,
    /// How many pre-established sessions to keep ready, beyond those that carry calls.
    pub spare_sessions: usize,
    /// Whether to ask who is in each call.
    pub watch_participants: bool,
}

impl Config {
    /// The settings of a dispatcher's desk.
    pub fn new(site: Site, password: String) -> Self {
        Self {
            site,
            password,
            answer_mode: AnswerMode::Automatic,
            // One for the next call out, and one for a call that comes in at that moment.
            spare_sessions: 2,
            watch_participants: true,
        }
    }
}

/// What the caller fetched before it opened the sockets.
#[derive(Clone)]
#[non_exhaustive]
pub struct Access {
    /// The access token.
    pub token: String,
    /// The user's profile, which gives the MCPTT ID.
    pub profile: UserProfile,
    /// The service configuration.
    pub service: ServiceConfig,
}

impl Access {
    /// Bundles the three.
    pub fn new(token: String, profile: UserProfile, service: ServiceConfig) -> Self {
        Self { token, profile, service }
    }
}
