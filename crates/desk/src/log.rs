//! What has happened at this desk.

use std::collections::VecDeque;
use std::sync::Arc;

use muster_client::Failure;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::room::CallBackOutcome;
use muster_core::{McpttId, Urgency};

use crate::Time;
use crate::calls::CallName;
use crate::talk::Obstacle;

const MAX_ENTRIES: usize = 500;

/// How much an entry matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The usual course of a shift.
    Routine,
    /// Something went wrong, or was missed.
    Warning,
    /// An emergency.
    Emergency,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Note {
    /// A sentence from outside the model.
    Told(Severity, String),
    Failure(Arc<Failure>, Option<CallName>),
    SignedIn,
    LinkLost(String),
    LinkBack,
    RoomStale,
    RoomCurrent,
    JournalFailing(String),
    JournalMended,
    Demoted,
    Promoted,
    PartUnreadable(&'static str),
    Call(CallName, CallNote),
    /// The first user is the alert's sender.
    Alert(Option<McpttId>, AlertNote),
    /// The first user is the one who asks, or whom this desk has asked.
    CallBack(McpttId, CallBackNote),
    NotTalking(Option<CallName>, Obstacle),
    Monitoring(Vec<McpttId>),
    NotMonitoring(Vec<McpttId>),
    AliasGained(McpttId),
    AliasLost(McpttId),
    AliasOffered(McpttId),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CallNote {
    Began { is_incoming: bool, is_private: bool, urgency: Urgency },
    Urgency(Urgency),
    NotCancelled,
    Added(Vec<McpttId>),
    NotAdded(Vec<McpttId>),
    Removed(Vec<McpttId>),
    Left,
    Rejoined,
    Missed(String),
    Ended(String),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum AlertNote {
    Raised,
    RaisedAgain,
    Missed,
    Silenced,
    AcknowledgedHere,
    AcknowledgedBy(McpttId),
    NotShared(String),
    NotCleared(String),
    Over { by: Option<McpttId>, reason: Option<String> },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CallBackNote {
    Asked { to: Option<McpttId>, urgency: CallBackUrgency },
    Ended(McpttId, CallBackOutcome),
    NotDismissed(String),
    OwnConfirmed,
}

impl Note {
    fn severity(&self) -> Severity {
        match self {
            Self::Told(severity, _) => *severity,
            Self::Alert(_, AlertNote::Raised | AlertNote::RaisedAgain | AlertNote::Missed)
            | Self::Call(_, CallNote::Urgency(Urgency::Emergency))
            | Self::Call(_, CallNote::Began { urgency: Urgency::Emergency, .. }) => {
                Severity::Emergency
            }
            Self::Failure(..)
            | Self::LinkLost(_)
            | Self::RoomStale
            | Self::JournalFailing(_)
            | Self::Demoted
            | Self::PartUnreadable(_)
            | Self::NotTalking(..)
            | Self::AliasLost(_)
            | Self::AliasOffered(_)
            | Self::Call(_, CallNote::NotCancelled | CallNote::NotAdded(_))
            | Self::Call(_, CallNote::Missed(_) | CallNote::Urgency(Urgency::ImminentPeril))
            | Self::Alert(_, AlertNote::NotShared(_) | AlertNote::NotCleared(_))
            | Self::CallBack(_, CallBackNote::NotDismissed(_)) => Severity::Warning,
            Self::SignedIn
            | Self::LinkBack
            | Self::RoomCurrent
            | Self::JournalMended
            | Self::Promoted
            | Self::Call(..)
            | Self::Alert(..)
            | Self::CallBack(..)
            | Self::Monitoring(_)
            | Self::NotMonitoring(_)
            | Self::AliasGained(_) => Severity::Routine,
        }
    }
}

/// One line of Log. [`View::words`](crate::View::words) gives its text.
#[derive(Clone, Debug, PartialEq)]
pub struct LogEntry {
    /// Rises by one with each entry.
    pub serial: u64,
    /// When it happened.
    pub time: Time,
    /// How much it matters.
    pub severity: Severity,
    pub(crate) note: Note,
}

impl LogEntry {
    /// The failure, if it tells of one.
    pub fn failure(&self) -> Option<&Arc<Failure>> {
        if let Note::Failure(failure, _) = &self.note { Some(failure) } else { None }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Log {
    /// Newest first.
    entries: VecDeque<LogEntry>,
}

impl Log {
    pub fn add(&mut self, note: Note, time: Time) {
        let serial = self.entries.front().map_or(0, |newest| newest.serial + 1);
        self.entries.push_front(LogEntry { serial, time, severity: note.severity(), note });
        self.entries.truncate(MAX_ENTRIES);
    }

    pub fn entries(&self) -> impl Iterator<Item = &LogEntry> {
        self.entries.iter()
    }
}
