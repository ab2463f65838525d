//! What a user asks of the client.

use muster_core::location::Position;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::{CallKind, McpttId, Urgency};
use serde::{Deserialize, Serialize};

use crate::{AlertId, CallId};

/// A user's act.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Command {
    /// Starts a call, or joins the one that its group has.
    Call(CallRequest),
    /// Takes a ringing call.
    Answer(CallId),
    /// Leaves a call, which unless it is private goes on; or declines it, or gives up making it.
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
    /// Changes who belongs in a call, or how urgent it is.
    Modify(CallId, Change),
    /// Asks the other party of a private call to call someone else instead (11.1.8).
    Transfer {
        /// The private call.
        call: CallId,
        /// Whom they are to call.
        to: McpttId,
        /// Whether to call `to` first, and wait for [`Command::CompleteTransfer`].
        announce: bool,
    },
    /// Makes the transfer that this call has announced.
    CompleteTransfer(CallId),
    /// Asks a user to call back (11.1.5).
    RequestCallBack {
        /// Who is to call.
        user: McpttId,
        /// How soon.
        urgency: CallBackUrgency,
        /// The wall clock, in seconds since 1970, which the client does not have.
        unix_time: u32,
    },
    /// Takes back the request to this user.
    CancelCallBack(McpttId),
    /// Calls a user who has asked for it. Their request is cleared when they answer.
    ReturnCallBack(McpttId),
    /// Drops this user's request, without telling them.
    DismissCallBack(McpttId),
    /// Affiliates to a talkgroup, and joins it if it is a chat group.
    Affiliate(McpttId),
    /// Stops hearing a talkgroup.
    Deaffiliate(McpttId),
    /// Activates a functional alias.
    ActivateAlias(McpttId),
    /// Activates an alias that [`Standing::to_take_over`](crate::Standing::to_take_over) lists.
    TakeOverAlias(McpttId),
    /// Gives up a functional alias.
    DeactivateAlias(McpttId),
    /// Raises the user's own emergency alert on a talkgroup (12.1).
    RaiseGroupAlert(McpttId),
    /// Raises the user's own adhoc emergency alert. It is sent again until the server confirms it.
    RaiseAlert {
        /// Who is to get it.
        criteria: String,
        /// What is wrong.
        note: Option<String>,
    },
    /// Cancels the user's own alert.
    WithdrawAlert,
    /// Cancels an alert for everyone. One that came with a private call is put away at once, and
    /// ends for the others only if Muster's server lets this user clear it.
    ClearAlert(AlertId),
    /// Reports where the user is.
    Move(Position),
    /// Leaves every call and the service. Nothing is sent afterwards.
    SignOut,
    /// Affiliates to these talkgroups, and to no others.
    SetAffiliations(Vec<McpttId>),
    /// Follows a group call that the user left in an earlier run of the client, so that it can be
    /// rejoined. It is reported as left, and as ended if it is over.
    Follow {
        /// Its [`Call::identity`](crate::Call::identity).
        identity: McpttId,
        /// Its kind.
        kind: CallKind,
        /// Its group.
        group: McpttId,
    },
}

/// Whom to call. The first three are the adhoc calls of 17.2.2.2.1.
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
    /// One user, privately.
    User(McpttId),
    /// One holder of a functional alias, privately.
    Alias(McpttId),
    /// Whichever of these users answers first.
    FirstOf(Vec<McpttId>),
    /// Whichever holder of a functional alias answers first.
    FirstOfAlias(McpttId),
    /// A prearranged or a chat group.
    Talkgroup(McpttId),
}

/// How a private call is to be answered (RFC 5373).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Commencement {
    /// It rings.
    Manual,
    /// At once, unless the called user's radio is set to ring.
    Automatic,
    /// At once, however their radio is set.
    Forced,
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
    /// For a private call. Without one, the called user's setting decides.
    pub commencement: Option<Commencement>,
    /// Whether a private or first-to-answer call has no floor control, so that both can talk at once.
    #[serde(default)]
    pub duplex: bool,
    /// Whether an emergency private or talkgroup call raises an alert too.
    #[serde(default)]
    pub alert: bool,
    /// Whether to send an INVITE, and not use a pre-established session.
    #[serde(default)]
    pub on_demand: bool,
    /// Whether it must be encrypted end to end. It then fails sooner than run in clear.
    #[serde(default)]
    pub protect: bool,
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
            commencement: None,
            duplex: false,
            alert: false,
            on_demand: false,
            protect: false,
        }
    }
}

/// A change to an ongoing call. The first three are for adhoc calls (17.2.6).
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
    /// Declares an emergency or imminent peril, or cancels it.
    Urgency(Urgency),
    /// Declares an emergency, and raises an alert with it.
    EmergencyAlert,
}
