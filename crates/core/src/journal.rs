//! What the journal holds, and how it is searched.

use serde::{Deserialize, Serialize};

use crate::location::Position;
use crate::{McpttId, WarningCode, room};

macro_rules! kinds {
    ($($(#[$doc:meta])* $variant:ident $name:literal)*) => {
        /// What an entry tells.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Kind {
            $($(#[$doc])* #[serde(rename = $name)] $variant,)*
        }

        impl Kind {
            /// Every kind.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// Its name in the journal and in queries.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The kind with this name.
            pub fn named(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|kind| kind.name() == name)
            }
        }
    };
}

kinds! {
    /// A unit has started a call.
    CallStarted "call-started"
    /// A unit has come into a call.
    Joined "joined"
    /// A unit was called, and did not come.
    Missed "missed"
    /// A unit is out of a call that goes on.
    Left "left"
    /// A call's urgency has changed.
    Urgency "urgency"
    /// A call is over.
    CallEnded "call-ended"
    /// A unit has spoken.
    Transmission "transmission"
    /// A unit has raised an alert.
    AlertRaised "alert-raised"
    /// A dispatcher has acknowledged an alert.
    AlertAcknowledged "alert-acknowledged"
    /// An alert is over.
    AlertCleared "alert-cleared"
    /// A unit has asked another to call back.
    CallBackRequested "call-back-requested"
    /// Such a request has been returned, cancelled or dismissed.
    CallBackClosed "call-back-closed"
    /// The server has refused a unit's request.
    Refusal "refusal"
    /// A unit has migrated to a partner system, or has come back.
    Migration "migration"
    /// The journal failed for so long that some of it is lost.
    Gap "gap"
}

/// One thing that happened.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// What it tells.
    pub kind: Kind,
    /// Shared by the entries of one call, or of one adhoc alert or call-back and the calls about it.
    pub incident: Option<String>,
    /// Who did it, or whom it befell.
    pub unit: Option<McpttId>,
    /// The other user, or the talkgroup.
    pub other: Option<McpttId>,
    /// The warning code of a refusal.
    pub code: Option<WarningCode>,
    /// The rest, in words.
    pub text: String,
    /// The incidents of the other alerts that its call was answering. Each alert's timeline has it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub answers: Vec<String>,
}

impl Entry {
    /// An entry that names nobody.
    pub fn new(kind: Kind, text: impl ToString) -> Self {
        Self {
            kind,
            incident: None,
            unit: None,
            other: None,
            code: None,
            text: text.to_string(),
            answers: Vec::new(),
        }
    }
}

/// An entry as it is stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// Its number, which is never given twice.
    pub id: i64,
    /// When it happened, by RFC 3339 in UTC.
    pub time: String,
    /// What happened.
    #[serde(flatten)]
    pub entry: Entry,
    /// Whether its speech is kept.
    pub recorded: bool,
}

impl Record {
    /// A record.
    pub fn new(id: i64, time: String, entry: Entry, recorded: bool) -> Self {
        Self { id, time, entry, recorded }
    }
}

/// `/api/history`
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct History {
    /// The newest first.
    pub records: Vec<Record>,
    /// Whether older ones match too.
    pub more: bool,
    /// How many of all the refusals that match had each code, the commonest first.
    pub failures: Vec<(Option<WarningCode>, u32)>,
}

/// An alert, a call-back or a migration that is open, and must outlast a restart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Open {
    /// An emergency alert, as version 1 of the journal has it.
    Alert {
        /// Its incident.
        incident: String,
        /// Who raised it.
        sender: McpttId,
        /// Its adhoc group or its talkgroup.
        group: McpttId,
        /// None on a talkgroup.
        criteria: Option<String>,
        /// What is wrong.
        note: Option<String>,
        /// Where the sender was.
        position: Option<Position>,
        /// Who acknowledged it first.
        acknowledged_by: Option<McpttId>,
    },
    /// A request to a dispatcher for a call-back, as version 1 of the journal has it.
    CallBack {
        /// Its incident.
        incident: String,
        /// Who asks.
        from: McpttId,
        /// Who is to call.
        to: McpttId,
        /// `<urgency-ind>`
        urgency: String,
    },
    /// A user who is served by a partner system.
    Migration {
        /// Its incident.
        incident: String,
        /// Their MCPTT ID here.
        user: McpttId,
        /// Their MCPTT ID there.
        partner_id: McpttId,
    },
    /// An emergency alert of any kind, with its times.
    RoomAlert(KeptAlert),
    /// A request to a dispatcher for a call-back, with its time.
    RoomCallBack(room::CallBack),
}

impl Open {
    /// Its incident, which names it.
    pub fn incident(&self) -> &str {
        match self {
            Self::Alert { incident, .. }
            | Self::CallBack { incident, .. }
            | Self::Migration { incident, .. } => incident,
            Self::RoomAlert(kept) => &kept.alert.id,
            Self::RoomCallBack(request) => &request.id,
        }
    }
}

/// An open alert, with what the server needs to take it up after a restart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeptAlert {
    /// The alert as desks are told of it.
    pub alert: room::Alert,
    /// Whom its private call was to, if it came with one.
    pub called: Vec<McpttId>,
    /// The [`ALERT_RAISING`](crate::headers::ALERT_RAISING) of its last raising.
    pub raising: Option<String>,
}

impl KeptAlert {
    /// An alert that came with no private call.
    pub fn new(alert: room::Alert) -> Self {
        Self { alert, called: Vec::new(), raising: None }
    }
}

/// An alert that is over, which a desk that was away must be told even after a restart.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EndedAlert {
    /// The end as desks are told of it.
    pub end: room::AlertEnd,
    /// Whom its private call was to, if it came with one.
    pub called: Vec<McpttId>,
}

impl EndedAlert {
    /// How many of the latest the room keeps.
    pub const KEPT: usize = 256;

    /// An end.
    pub fn new(end: room::AlertEnd, called: Vec<McpttId>) -> Self {
        Self { end, called }
    }
}
