//! One alert's card: what is known of the alert, and what this desk has done about it.

use muster_client::{Alert, AlertId, AlertKind};
use muster_core::McpttId;
use muster_core::profile::Right;
use muster_core::room::{Request, ServerTime};

use super::{Overtaking, TIME_TO_CONFIRM, TIME_TO_RETRY};
use crate::context::Context;
use crate::log::{AlertNote, Note};
use crate::room::Room;
use crate::{Output, Time};

/// One raising of one alert, as the screen showed it. An act on an earlier raising does nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Raising {
    pub(crate) alert: AlertId,
    pub(crate) serial: u32,
}

/// ```text
/// Sounding ─► Silenced ─► AcknowledgedHere ─the room says so─► Acknowledged
///     ▲─────────────────── raised again ───────────────────────────┘
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Attention {
    Sounding,
    /// Quiet, but still unanswered.
    Silenced,
    AcknowledgedHere(Sharing),
    Acknowledged(McpttId),
}

/// How far the room has been told of this desk's acknowledgement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sharing {
    Due,
    Sent(Time),
    Failed(Time),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Clearing {
    No,
    /// The card asks for the reason.
    Asking,
    Sent(Time),
}

/// What the client has said of an alert, and the room has not.
#[derive(Clone, Debug)]
pub(super) enum ClientNews {
    Raised(Alert),
    Over(Option<McpttId>, Option<String>),
}

#[derive(Debug)]
pub(crate) struct Card {
    pub alert: Alert,
    pub attention: Attention,
    pub clearing: Clearing,
    /// Whom a private alert was sent to.
    pub called: Option<McpttId>,
    /// When this raising appeared on the screen.
    pub shown: Time,
    /// The room's name for the alert and for this raising, and when it was first raised.
    pub shared: Option<Shared>,
    pub(super) serial: u32,
    pub(super) raised: Time,
    pub(super) last_raised: Time,
    /// Whether the client has it too.
    pub(super) is_by_sip: bool,
    pub(super) news: Option<(ClientNews, Time)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shared {
    pub(super) id: String,
    pub(super) raised: ServerTime,
    pub(super) last_raised: ServerTime,
}

impl Card {
    pub fn raising(&self) -> Raising {
        Raising { alert: self.alert.id(), serial: self.serial }
    }

    pub fn raised(&self, room: &Room) -> Time {
        self.shared.as_ref().map_or(self.raised, |shared| room.local(shared.raised))
    }

    pub fn last_raised(&self, room: &Room) -> Time {
        self.shared.as_ref().map_or(self.last_raised, |shared| room.local(shared.last_raised))
    }

    pub fn is_unanswered(&self) -> bool {
        matches!(self.attention, Attention::Sounding | Attention::Silenced)
    }

    pub fn is_own(&self, context: &Context) -> bool {
        context.is_me(self.alert.sender.as_ref())
    }

    pub fn may_call(&self, context: &Context) -> bool {
        match self.alert.kind {
            AlertKind::Adhoc => context.may(Right::AdhocCallOnAlert),
            AlertKind::Private => !self.is_own(context),
            _ => true,
        }
    }

    pub fn may_clear(&self, context: &Context) -> bool {
        match self.alert.kind {
            AlertKind::Adhoc => context.may(Right::CancelAdhocAlert),
            AlertKind::Private => true,
            _ => context.may(Right::CancelAlert),
        }
    }

    /// Only the raising that is on show goes out of date. The room may have a later one.
    pub(super) fn overtaken(&self, at: Time, room: &Room) -> Overtaking {
        let margin = if self.shared.is_some() { 1 } else { TIME_TO_CONFIRM };
        Overtaking { at, outdates: self.last_raised(room) + margin }
    }

    pub(super) fn note(&self, note: AlertNote, context: &mut Context) {
        context.note(Note::Alert(self.alert.sender.clone(), note));
    }

    /// Whoever raises an alert at a desk may not want it heard there.
    pub(super) fn sound(&mut self, serial: u32, context: &Context) {
        self.attention =
            if self.is_own(context) { Attention::Silenced } else { Attention::Sounding };
        self.clearing = Clearing::No;
        self.serial = serial;
        self.shown = context.now;
    }

    pub(super) fn share_acknowledgement(&mut self, context: &mut Context) {
        let (Attention::AcknowledgedHere(sharing), Some(shared)) =
            (&mut self.attention, &self.shared)
        else {
            return;
        };
        match *sharing {
            Sharing::Due => *sharing = Sharing::Sent(context.now),
            Sharing::Sent(at) | Sharing::Failed(at) if context.now - at < TIME_TO_RETRY => return,
            Sharing::Sent(_) => *sharing = Sharing::Sent(context.now),
            Sharing::Failed(_) => *sharing = Sharing::Failed(context.now),
        }
        let (alert, last_raised) = (shared.id.clone(), shared.last_raised);
        context.output(Output::Room(Request::Acknowledge { alert, last_raised }));
    }
}
