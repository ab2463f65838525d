//! What the client tells its user.

use muster_core::conference::Participant;
use muster_core::location::Position;
use muster_core::profile::Right;
use muster_core::{McpttId, Urgency};
use serde::{Deserialize, Serialize};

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
        /// Its group.
        group: McpttId,
        /// Who cancelled it.
        by: Option<McpttId>,
        /// Why it is over.
        note: Option<String>,
    },
    /// An alert from this user came and went while the link was down.
    AlertMissed(McpttId),
    /// The state of the user's own alert has changed.
    OwnAlert(OwnAlert),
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

/// Names a call within one client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct CallId(pub u32);

/// ```text
/// Calling ─┐          ┌─link lost─► Rejoining ─► Joined
/// Ringing ─┴► Joined ─┴─► Leaving ─► Left ─► Rejoining        any state ─► Ended
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CallState {
    /// Nobody has answered yet.
    Calling,
    /// Waiting for the user to answer.
    Ringing,
    /// The user is in it.
    Joined,
    /// The user is out of it, and on the way back.
    Rejoining,
    /// The user is on the way out.
    Leaving,
    /// It goes on without the user.
    Left,
    /// It is over for this user, for the reason given. No more is said of it.
    Ended(String),
}

/// A call, as its user sees it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Call {
    /// Its name in commands.
    pub id: CallId,
    /// Its state.
    pub state: CallState,
    /// The adhoc group's identity, once the server has given it.
    pub group: Option<McpttId>,
    /// Who started it, or brought this user in.
    pub caller: Option<McpttId>,
    /// How urgent it is.
    pub urgency: Urgency,
    /// Whether only the caller may talk.
    pub broadcast: bool,
    /// Its criteria; None for a call by list.
    pub criteria: Option<String>,
    /// Where the caller was.
    pub position: Option<Position>,
}

impl Call {
    /// An ordinary call of which nothing more is known.
    pub fn new(id: CallId, state: CallState) -> Self {
        Self {
            id,
            state,
            group: None,
            caller: None,
            urgency: Urgency::Normal,
            broadcast: false,
            criteria: None,
            position: None,
        }
    }
}

/// Where the user stands with a call's floor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Turn {
    /// Not asking for it.
    #[default]
    Listening,
    /// Waiting for the answer. What the user says in the first four seconds is kept.
    Requesting,
    /// Waiting for longer: behind others, at this position if the server tells it.
    Queued(Option<u8>),
    /// Being heard, for at most this many seconds.
    Talking(Option<u16>),
}

/// Who talks in a call.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FloorState {
    /// The user's own part.
    pub turn: Turn,
    /// Whether someone else is talking.
    pub taken: bool,
    /// Who that is, if the server has said.
    pub talker: Option<McpttId>,
}

/// An adhoc emergency alert.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alert {
    /// The group that a call about it goes to.
    pub group: McpttId,
    /// Who raised it, if the server says.
    pub sender: Option<McpttId>,
    /// The sender's organisation.
    pub organisation: Option<String>,
    /// Who gets it.
    pub criteria: Option<String>,
    /// What is wrong.
    pub note: Option<String>,
    /// Where the sender is.
    pub position: Option<Position>,
    /// How old it was when it arrived.
    pub age_seconds: u32,
    /// False if the server did not repeat it after a lost link, and so may have forgotten it.
    pub confirmed: bool,
}

impl Alert {
    /// A new alert of which only the group is known.
    pub fn new(group: McpttId) -> Self {
        Self {
            group,
            sender: None,
            organisation: None,
            criteria: None,
            note: None,
            position: None,
            age_seconds: 0,
            confirmed: true,
        }
    }
}

/// The four states of a user's own alert (12.1A).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OwnAlert {
    /// There is none.
    #[default]
    None,
    /// Raised, and not yet confirmed by the server.
    ConfirmPending,
    /// Confirmed.
    Initiated,
    /// Cancelled, and not yet confirmed by the server.
    CancelPending,
}
