//! What the client tells its user.

mod alert;
mod call;

use std::collections::BTreeSet;

use muster_core::McpttId;
use muster_core::conference::Participant;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::profile::{Right, Talkgroup};
use serde::{Deserialize, Serialize};

pub use self::alert::{Alert, AlertId, AlertKind, OwnAlert};
pub use self::call::{Call, CallId, CallState, FloorState, Transfer, Turn};
use crate::Failure;

/// News for the user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Event {
    /// The link's state has changed.
    Link(Link),
    /// Who the user is and what they may do. It comes before each [`Link::Online`].
    Profile(McpttId, Vec<Right>),
    /// A call is new or has changed.
    Call(Call),
    /// Participants of a call have changed.
    Participants {
        /// The call.
        call: CallId,
        /// Whether these replace all that were known.
        complete: bool,
        /// The participants.
        users: Vec<Participant>,
    },
    /// Who talks in a call has changed.
    Floor(CallId, FloorState),
    /// The user was not given the floor, or has lost it, for this reason.
    FloorRefused(CallId, String),
    /// An alert is new or has changed.
    Alert(Alert),
    /// An alert is over.
    AlertOver {
        /// Which.
        alert: AlertId,
        /// Who cancelled it.
        by: Option<McpttId>,
        /// Why it is over.
        note: Option<String>,
    },
    /// An alert from this user came and went while the link was down.
    AlertMissed(McpttId),
    /// The state of the user's own alert has changed.
    OwnAlert(OwnAlert),
    /// The user's talkgroups or aliases have changed.
    Standing(Standing),
    /// These wait to be called back: the most urgent first, and then the oldest.
    CallBacks(Vec<CallBack>),
    /// The user's own request to this user stands so, or is no more.
    OwnCallBack(McpttId, Option<OwnCallBack>),
    /// Something was refused, or could not be done.
    Failure(Failure),
}

/// ```text
/// Connecting ─► Online ◄─► Offline, which retries without end
///      └──────────┴───────────┴─► SignedOut, which is final
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Link {
    /// The first attempt is under way.
    Connecting,
    /// Registered and authorised.
    Online,
    /// Not in service, for this cause.
    Offline(String),
    /// By the user's wish, or for this cause.
    SignedOut(Option<String>),
}

/// The user's talkgroups and functional aliases.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Standing {
    /// The talkgroups that the user belongs to.
    pub talkgroups: Vec<Talkgroup>,
    /// Those that the user is affiliated to.
    pub affiliated: BTreeSet<McpttId>,
    /// The aliases that the user may activate.
    pub aliases: Vec<McpttId>,
    /// Those that are active.
    pub active: BTreeSet<McpttId>,
    /// Those that the user has just asked for, and can have only by taking them from someone.
    pub to_take_over: BTreeSet<McpttId>,
    /// Whether `affiliated` is the server's word on this link, with no change under way.
    #[serde(default)]
    pub affiliations_settled: bool,
    /// The same for `active` and `to_take_over`.
    #[serde(default)]
    pub aliases_settled: bool,
}

/// Someone's request to be called back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallBack {
    /// Who asks.
    pub user: McpttId,
    /// How soon.
    pub urgency: CallBackUrgency,
    /// How old it was when it arrived.
    pub age_seconds: u32,
}

impl CallBack {
    /// A request.
    pub fn new(user: McpttId, urgency: CallBackUrgency) -> Self {
        Self { user, urgency, age_seconds: 0 }
    }
}

/// The states of the user's own request for a call-back (11.1.5.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OwnCallBack {
    /// Sent, and not yet confirmed by the other user's client.
    ConfirmPending,
    /// It waits at the other user's client.
    Confirmed,
    /// Taken back, and that is not yet confirmed.
    CancelPending,
}
