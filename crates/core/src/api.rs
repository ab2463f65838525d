//! The JSON that the gateway serves over HTTP and the console reads.

use serde::{Deserialize, Serialize};

use crate::McpttId;
use crate::directory::{Presence, Unit};
use crate::location::Position;

/// `/config.json`: all that a client needs to find its network.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Site {
    /// The SIP domain, which is also the digest realm.
    pub domain: String,
    /// The participating function's public service identity.
    pub psi: McpttId,
    /// The identity that pre-established sessions are made with.
    pub preestablished_psi: McpttId,
    /// The SIP WebSocket.
    pub sip_url: String,
    /// The media relay's WebSocket.
    pub media_url: String,
    /// The token service.
    pub token_url: String,
    /// Where the profile, the service configuration and the directory are.
    pub api_url: String,
    /// Other ways to the same service, which are tried in turn when a link fails.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fallbacks: Vec<Addresses>,
    /// How often to refresh the service settings, where a proxy would hide the loss of the server.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refresh_seconds: Option<u32>,
    /// The size of the largest SIP message that the way to the server takes, if that is small.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message_bytes: Option<u32>,
    /// Whether the API lacks the journal, acknowledgements and presence, as with another maker's server.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub documents_only: bool,
    /// Where sign-in through an OpenID Connect provider is served; absent if there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub oidc_url: Option<String>,
    /// The key management service; absent if calls cannot be protected.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keys_url: Option<String>,
    /// Whether clients encrypt mcpttinfo and floor control between themselves and the server.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub protects_signalling: bool,
    /// The map's tiles; absent if there are none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tiles: Option<Tiles>,
    /// The origins of the pages that may frame the console and command it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub embed_origins: Vec<String>,
    /// The demo's controls; absent outside the demo.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub demo_url: Option<String>,
}

impl Site {
    /// Every way to the service, its own first.
    pub fn ways(&self) -> Vec<Addresses> {
        let Self { sip_url, media_url, token_url, api_url, fallbacks, .. } = self.clone();
        [Addresses { sip_url, media_url, token_url, api_url }]
            .into_iter()
            .chain(fallbacks)
            .collect()
    }

    /// A gateway for `domain` at `origin`, such as `http://127.0.0.1:8080`.
    pub fn new(domain: &str, origin: &str) -> Self {
        let identity = |user| McpttId::from(&muster_sip::Uri::sip(user, domain));
        let Addresses { sip_url, media_url, token_url, api_url } = Addresses::of(origin);
        Self {
            domain: domain.to_owned(),
            psi: identity("mcptt"),
            preestablished_psi: identity("mcptt-preestablished"),
            sip_url,
            media_url,
            token_url,
            api_url,
            fallbacks: Vec::new(),
            refresh_seconds: None,
            message_bytes: None,
            documents_only: false,
            oidc_url: None,
            keys_url: None,
            protects_signalling: false,
            tiles: None,
            embed_origins: Vec::new(),
            demo_url: None,
        }
    }
}

/// One way to the service. The fields are those of [`Site`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Addresses {
    /// The SIP WebSocket.
    pub sip_url: String,
    /// The media relay's WebSocket.
    pub media_url: String,
    /// The token service.
    pub token_url: String,
    /// The rest of the API.
    pub api_url: String,
}

impl Addresses {
    /// Those of the gateway at `origin`.
    pub fn of(origin: &str) -> Self {
        let sockets = origin.replacen("http", "ws", 1);
        Self {
            sip_url: format!("{sockets}/sip"),
            media_url: format!("{sockets}/media"),
            token_url: format!("{origin}/api/token"),
            api_url: format!("{origin}/api"),
        }
    }
}

/// Where a map's raster tiles come from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tiles {
    /// A template with `{z}`, `{x}` and `{y}`.
    pub url: String,
    /// Whom they are credited to, as plain text.
    pub credit: String,
    /// The highest zoom level that there are tiles for.
    pub max_zoom: u8,
}

impl Tiles {
    /// A source of tiles.
    pub fn new(url: String, credit: String, max_zoom: u8) -> Self {
        Self { url, credit, max_zoom }
    }
}

/// The token service's answer (RFC 6749 5.1).
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grant {
    /// The bearer token.
    pub access_token: String,
    /// Always `Bearer`.
    pub token_type: String,
    /// Its life in seconds.
    pub expires_in: u64,
}

impl Grant {
    /// A bearer token.
    pub fn new(access_token: String, expires_in: u64) -> Self {
        Self { access_token, token_type: "Bearer".into(), expires_in }
    }
}

/// The body of any refusal (RFC 6749 5.2).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refusal {
    /// A code for programs.
    pub error: String,
    /// A sentence for people.
    pub error_description: String,
}

/// `/api/directory`
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Listing {
    /// The roster.
    pub units: Vec<Unit>,
    /// Indexes of the units that are simulated radios.
    pub simulated: Vec<usize>,
    /// Changes whenever the roster or a profile may have.
    #[serde(default)]
    pub edition: u64,
}

impl Listing {
    /// A listing.
    pub fn new(units: Vec<Unit>, simulated: Vec<usize>) -> Self {
        Self { units, simulated, edition: 0 }
    }
}

/// `/api/presence?since=VERSION`
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PresenceUpdate {
    /// What to ask `since` next.
    pub version: u64,
    /// The edition of the listing that the indexes are of.
    #[serde(default)]
    pub edition: u64,
    /// Each changed unit's index in the listing, its presence and its position.
    pub changes: Vec<(usize, Presence, Option<Fix>)>,
    /// What holds for the whole control room, whether or not it has changed.
    #[serde(default)]
    pub room: Room,
}

/// Where a unit was last known to be.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fix {
    /// The position.
    #[serde(flatten)]
    pub position: Position,
    /// How long ago the unit reported it; None if it has not since the server started.
    pub age_seconds: Option<u32>,
}

impl Fix {
    /// A fix.
    pub fn new(position: Position, age_seconds: Option<u32>) -> Self {
        Self { position, age_seconds }
    }
}

/// What dispatchers' desks share.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Room {
    /// The open alerts that someone has acknowledged.
    pub acknowledgements: Vec<Acknowledgement>,
    /// Why the journal cannot be written, while it cannot.
    pub journal_fault: Option<String>,
}

/// Who has acknowledged an open alert.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Acknowledgement {
    /// Who raised the alert.
    pub sender: McpttId,
    /// The alert's group.
    pub group: McpttId,
    /// How long ago it was last raised. An acknowledgement is not one of a later raising.
    pub age_seconds: u32,
    /// Who acknowledged it first.
    pub by: McpttId,
}

impl Acknowledgement {
    /// An acknowledgement.
    pub fn new(sender: McpttId, group: McpttId, age_seconds: u32, by: McpttId) -> Self {
        Self { sender, group, age_seconds, by }
    }
}

/// One entry of `/api/demo`: a call that the demo's server will refuse.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scenario {
    /// What to put on its button.
    pub label: String,
    /// Whom to call. If there is nobody, the criteria are used.
    pub users: Vec<McpttId>,
    /// The criteria to call by.
    pub criteria: String,
}

impl Scenario {
    /// A call by list, or by criteria if the list is empty.
    pub fn new(label: String, users: Vec<McpttId>, criteria: &str) -> Self {
        Self { label, users, criteria: criteria.to_owned() }
    }
}
