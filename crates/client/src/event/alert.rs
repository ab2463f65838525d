//! An emergency alert, as its user sees it.

use muster_core::McpttId;
use muster_core::location::Position;
use serde::{Deserialize, Serialize};

/// Whom an alert was raised to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AlertKind {
    /// A group that was made for it (12.1A).
    Adhoc,
    /// A talkgroup (12.1).
    Talkgroup,
    /// This user alone, with an emergency private call.
    Private,
}

/// Names an alert.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AlertId {
    pub(crate) group: McpttId,
    /// Only a talkgroup can have several alerts at once.
    pub(crate) sender: Option<McpttId>,
}

impl AlertId {
    pub(crate) fn new(kind: AlertKind, group: McpttId, sender: Option<&McpttId>) -> Self {
        Self { group, sender: sender.filter(|_| kind == AlertKind::Talkgroup).cloned() }
    }
}

/// An emergency alert.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alert {
    /// Whom it was raised to.
    pub kind: AlertKind,
    /// Whom a call about it goes to: its group, or the sender of a private one.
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
    /// Its name in commands and events.
    pub fn id(&self) -> AlertId {
        AlertId::new(self.kind, self.group.clone(), self.sender.as_ref())
    }

    /// A new adhoc alert of which only the group is known.
    pub fn new(group: McpttId) -> Self {
        Self {
            kind: AlertKind::Adhoc,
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
