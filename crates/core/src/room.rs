//! The room: what desks share beyond MCPTT, as `/api/room` carries it.
//!
//! The server numbers the room's events and pushes them as [`Update`]s. A desk changes the room by
//! a [`Request`], and learns the result from the events, as every other desk does.

use serde::{Deserialize, Serialize};

use crate::McpttId;
use crate::directory::Presence;
use crate::location::Position;
use crate::mcpttinfo::CallBackUrgency;

/// The WebSocket subprotocol.
pub const SUBPROTOCOL: &str = "muster-room.1";

/// The longest reason that [`Request::Clear`] may give.
pub const MAX_REASON_CHARS: usize = 500;

/// Milliseconds since 1970 on the server's clock. Every desk is given the same value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ServerTime(pub i64);

/// How far a desk has followed the room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    /// Names one numbering of the events. A restart or a new roster starts another.
    pub epoch: u32,
    /// The number of the last event.
    pub number: u64,
}

/// One message to a desk. While nothing happens, one without events comes every second.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Update {
    /// Where to resume after these events.
    pub cursor: Cursor,
    /// When it was sent.
    pub now: ServerTime,
    /// The edition of the listing that the units' indexes are of.
    pub edition: u64,
    /// Whether the events describe the whole room, in place of all that the desk knew.
    /// They then include the ends of the latest alerts, before the alerts that are open.
    pub complete: bool,
    /// What has changed, in order.
    pub events: Vec<Event>,
}

/// A change in the room.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Event {
    /// An alert has been raised, raised again or acknowledged.
    Alert(Alert),
    /// An alert is over.
    AlertEnd(AlertEnd),
    /// A unit's presence or position has changed.
    Unit(UnitState),
    /// A dispatcher has been asked to call back, or the urgency of that request has changed.
    CallBack(CallBack),
    /// A request for a call-back no longer waits.
    CallBackEnd(CallBackEnd),
    /// Why the journal cannot be written; None once it can.
    JournalFault(Option<String>),
}

/// Whom an alert was raised to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Audience {
    /// Those who match these criteria (12.1A).
    Criteria(String),
    /// The talkgroup that is the alert's group (12.1).
    Talkgroup,
    /// This user, with an emergency private call.
    User(McpttId),
}

/// An open alert.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alert {
    /// Its incident in the journal.
    pub id: String,
    /// Who raised it.
    pub sender: McpttId,
    /// Its group, or the sender if it came with a private call.
    pub group: McpttId,
    /// Whom it was raised to.
    pub audience: Audience,
    /// What is wrong.
    pub note: Option<String>,
    /// Where the sender was when it was last raised.
    pub position: Option<Position>,
    /// When it was first raised.
    pub raised: ServerTime,
    /// When it was last raised. Each raising has a later time than the one before.
    pub last_raised: ServerTime,
    /// Who first acknowledged the last raising.
    pub acknowledged_by: Option<McpttId>,
}

impl Alert {
    /// An alert that has been raised once, and has no note, position or acknowledgement.
    pub fn new(
        id: String,
        sender: McpttId,
        group: McpttId,
        audience: Audience,
        raised: ServerTime,
    ) -> Self {
        Self {
            id,
            sender,
            group,
            audience,
            note: None,
            position: None,
            raised,
            last_raised: raised,
            acknowledged_by: None,
        }
    }
}

/// How an alert ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlertEnd {
    /// The alert's [`Alert::id`].
    pub id: String,
    /// Who raised it.
    pub sender: McpttId,
    /// The alert's [`Alert::group`].
    pub group: McpttId,
    /// When it ended.
    pub ended: ServerTime,
    /// Who cleared or withdrew it; None if another alert of its sender's has replaced it.
    pub by: Option<McpttId>,
    /// The reason that they gave.
    pub reason: Option<String>,
}

impl AlertEnd {
    /// An end that nobody asked for.
    pub fn new(id: String, sender: McpttId, group: McpttId, ended: ServerTime) -> Self {
        Self { id, sender, group, ended, by: None, reason: None }
    }
}

/// Whether a unit can be reached, and where it is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnitState {
    /// The unit's index in the listing.
    pub index: usize,
    /// Its presence.
    pub presence: Presence,
    /// Its last known position. Only dispatchers are told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// When it reported that position; None if the position is the roster's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reported: Option<ServerTime>,
}

impl UnitState {
    /// A unit whose position is not known.
    pub fn new(index: usize, presence: Presence) -> Self {
        Self { index, presence, position: None, reported: None }
    }
}

/// A request for a call-back that waits for a dispatcher. Any dispatcher may return or dismiss it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallBack {
    /// Its incident in the journal.
    pub id: String,
    /// Who asks.
    pub from: McpttId,
    /// The dispatcher whom they asked for.
    pub to: McpttId,
    /// How soon.
    pub urgency: CallBackUrgency,
    /// When they first asked.
    pub asked: ServerTime,
}

impl CallBack {
    /// A request.
    pub fn new(
        id: String,
        from: McpttId,
        to: McpttId,
        urgency: CallBackUrgency,
        asked: ServerTime,
    ) -> Self {
        Self { id, from, to, urgency, asked }
    }
}

/// What became of a request for a call-back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CallBackOutcome {
    /// A dispatcher is in a private call with the user who asked.
    Returned,
    /// A dispatcher has dropped it.
    Dismissed,
    /// The user who asked has taken it back.
    Cancelled,
}

/// How a request for a call-back ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallBackEnd {
    /// The request's [`CallBack::id`].
    pub id: String,
    /// Who ended it.
    pub by: McpttId,
    /// How.
    pub outcome: CallBackOutcome,
}

impl CallBackEnd {
    /// An end.
    pub fn new(id: String, by: McpttId, outcome: CallBackOutcome) -> Self {
        Self { id, by, outcome }
    }
}

/// What a desk asks of the room. Asking twice does what asking once does.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Request {
    /// Acknowledges an alert, unless it has been raised again since the desk showed it.
    Acknowledge {
        /// The alert's [`Alert::id`].
        alert: String,
        /// The [`Alert::last_raised`] that the desk showed.
        last_raised: ServerTime,
    },
    /// Ends an alert for everyone, unless it has been raised again since the desk showed it.
    Clear {
        /// The alert's [`Alert::id`].
        alert: String,
        /// The [`Alert::last_raised`] that the desk showed.
        last_raised: ServerTime,
        /// Why, for the journal.
        reason: String,
    },
    /// Drops the request for a call-back that has this [`CallBack::id`].
    DismissCallBack(String),
}
