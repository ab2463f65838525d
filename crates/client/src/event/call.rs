//! A call, as its user sees it.

use muster_core::location::Position;
use muster_core::{CallKind, McpttId, Urgency};
use serde::{Deserialize, Serialize};

use crate::PrivateEmergency;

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
    /// Its kind.
    pub kind: CallKind,
    /// The group's identity, once the server has given it. A private call has none.
    pub group: Option<McpttId>,
    /// Who started it, or brought this user in.
    pub caller: Option<McpttId>,
    /// The functional alias that the caller used.
    pub caller_alias: Option<McpttId>,
    /// The functional alias that was called.
    pub called_alias: Option<McpttId>,
    /// The other party of a private call, once that is known.
    pub peer: Option<McpttId>,
    /// Whether it has no floor control.
    pub duplex: bool,
    /// Whether its speech is encrypted end to end.
    pub protected: bool,
    /// Whether the server has said that it rings at the other end.
    pub rings: bool,
    /// Whether the called user has accepted it by hand (`<acceptance-conf>`).
    pub accepted_by_hand: bool,
    /// A private call's emergency states.
    pub emergency: PrivateEmergency,
    /// Its part in a transfer.
    pub transfer: Option<Transfer>,
    /// How urgent it is.
    pub urgency: Urgency,
    /// Whether only the caller may talk.
    pub broadcast: bool,
    /// Its criteria; None for a call by list.
    pub criteria: Option<String>,
    /// Where the caller was.
    pub position: Option<Position>,
    /// The MCPTT session identity, once the server has given it.
    #[serde(default)]
    pub identity: Option<McpttId>,
    /// How old a group call was when the server first said so. It does not change afterwards.
    #[serde(default)]
    pub age_seconds: Option<u32>,
}

impl Call {
    /// An ordinary call of which nothing more is known.
    pub fn new(id: CallId, state: CallState) -> Self {
        Self {
            id,
            state,
            kind: CallKind::Adhoc,
            group: None,
            caller: None,
            caller_alias: None,
            called_alias: None,
            peer: None,
            duplex: false,
            protected: false,
            rings: false,
            accepted_by_hand: false,
            emergency: PrivateEmergency::default(),
            transfer: None,
            urgency: Urgency::Normal,
            broadcast: false,
            criteria: None,
            position: None,
            identity: None,
            age_seconds: None,
        }
    }
}

/// A private call's part in a transfer (11.1.8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Transfer {
    /// The user has made it to announce the transfer of this other call.
    Announcing(CallId),
    /// The caller has made it to announce a transfer.
    Announced,
    /// The other party has been asked to call someone else.
    Requested,
    /// It has been made because of a transfer.
    Transferred,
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
