//! What a user asks of the client.

use muster_core::location::Position;
use muster_core::{McpttId, Urgency};
use serde::{Deserialize, Serialize};

use crate::CallId;

/// A user's act.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Command {
    /// Starts an adhoc group call.
    Call(CallRequest),
    /// Takes a ringing call.
    Answer(CallId),
    /// Leaves a call, which goes on for the others; or declines it, or gives up making it.
    Leave(CallId),
    /// Ends a call for everyone.
    Release(CallId),
    /// Goes back into a call.
    Rejoin(CallId),
    /// Stops following a call that the user has left.
    Forget(CallId),
    /// Asks for the floor, and keeps it until [`Command::StopTalking`] or a refusal.
    Talk(CallId),
    /// Lets go of the floor, or stops asking for it.
    StopTalking(CallId),
    /// Changes who belongs in a call.
    Modify(CallId, Change),
    /// Raises the user's own emergency alert. It is sent again until the server confirms it.
    RaiseAlert {
        /// Who is to get it.
        criteria: String,
        /// What is wrong.
        note: Option<String>,
    },
    /// Cancels the user's own alert.
    WithdrawAlert,
    /// Cancels the alert with this group, for everyone.
    ClearAlert(McpttId),
    /// Reports where the user is.
    Move(Position),
    /// Leaves every call and the service. Nothing is sent afterwards.
    SignOut,
}

/// Whom to call: the three forms of 17.2.2.2.1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Target {
    /// These users and functional aliases.
    List(Vec<McpttId>),
    /// Whoever matches. The text is sent as typed.
    Criteria(String),
    /// The group of an adhoc emergency alert.
    Alert(McpttId),
}

/// A call to be made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallRequest {
    /// Whom to call.
    pub target: Target,
    /// How urgent it is.
    #[serde(default)]
    pub urgency: Urgency,
    /// Whether only the caller may talk.
    #[serde(default)]
    pub broadcast: bool,
    /// `<user-requested-priority>`
    pub priority: Option<u32>,
    /// The group identity to ask for; otherwise the server makes one.
    pub group: Option<McpttId>,
    /// The functional alias to call under.
    pub alias: Option<McpttId>,
    /// Whether to ask for the floor with the call, and so to share the location (6.4). The
    /// floor is kept only if [`Command::Talk`] follows before the grant.
    #[serde(default)]
    pub talk_first: bool,
}

impl CallRequest {
    /// An ordinary call.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            urgency: Urgency::Normal,
            broadcast: false,
            priority: None,
            group: None,
            alias: None,
            talk_first: false,
        }
    }
}

/// A change to an ongoing call (17.2.6).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Change {
    /// Calls these in.
    Add(Vec<McpttId>),
    /// Takes these out.
    Remove(Vec<McpttId>),
    /// Replaces the criteria.
    Criteria(String),
}
