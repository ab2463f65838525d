//! What a desk asks of the room, and why it may be refused.

use muster_core::McpttId;
use muster_core::profile::Right;
use muster_core::room::{Alert, Audience, MAX_REASON_CHARS, ServerTime};

use super::{Room, Viewer, parties_to};
use crate::accounts::{Accounts, UserKey};

/// Why a request to the room changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RoomRefusal {
    /// It never had it, or has forgotten it, or the user may not know of it.
    #[error("The server does not have that alert.")]
    NoSuchAlert,
    /// It has been cleared or withdrawn.
    #[error("The alert is already over.")]
    AlertOver,
    /// The desk showed an earlier raising, or an alert that its sender has since replaced.
    #[error("The alert has been raised again. Look at it, and then try again.")]
    RaisedAgain,
    /// The user is not a dispatcher.
    #[error("Only a dispatcher may do that.")]
    NotADispatcher,
    /// The user's profile lacks the right.
    #[error("Your profile does not allow you to clear this alert.")]
    MayNotClear,
    /// The reason for a clear has more than [`MAX_REASON_CHARS`] characters.
    #[error("The reason is longer than {MAX_REASON_CHARS} characters.")]
    ReasonTooLong,
    /// The request is of a later version of the protocol.
    #[error("The server does not know that request.")]
    Unsupported,
}

/// An alert that a user may clear, with their reason as one line.
pub(crate) struct Clearance {
    pub sender: McpttId,
    pub group: McpttId,
    pub reason: Option<String>,
}

impl Room {
    /// The open alert that a desk showed, if it is still as it was shown.
    fn shown(&self, viewer: &Viewer, id: &str, raised: ServerTime) -> Result<&Alert, RoomRefusal> {
        if let Some(open) = self.alert(id).filter(|open| viewer.sees(&open.parties())) {
            let alert = &open.kept.alert;
            return (alert.last_raised == raised).then_some(alert).ok_or(RoomRefusal::RaisedAgain);
        }
        let ended = self.ends.iter().find(|ended| ended.end.id == id);
        Err(match ended.filter(|ended| viewer.sees(&parties_to(ended))) {
            Some(ended) if ended.end.by.is_some() => RoomRefusal::AlertOver,
            Some(_) => RoomRefusal::RaisedAgain,
            None => RoomRefusal::NoSuchAlert,
        })
    }

    pub fn check_acknowledge(
        &self,
        accounts: &Accounts,
        user: UserKey,
        id: &str,
        raised: ServerTime,
    ) -> Result<(), RoomRefusal> {
        if !accounts.is_dispatcher(user) {
            return Err(RoomRefusal::NotADispatcher);
        }
        self.shown(&Viewer::new(accounts, user), id, raised).map(drop)
    }

    /// Checks the rights that a cancellation by SIP needs. None if the alert is over already.
    pub fn check_clear(
        &self,
        accounts: &Accounts,
        user: UserKey,
        id: &str,
        raised: ServerTime,
        reason: &str,
    ) -> Result<Option<Clearance>, RoomRefusal> {
        let viewer = Viewer::new(accounts, user);
        let alert = match self.shown(&viewer, id, raised) {
            Err(RoomRefusal::AlertOver) => return Ok(None),
            shown => shown?,
        };
        if alert.sender != viewer.id && !viewer.is_dispatcher {
            return Err(RoomRefusal::NotADispatcher);
        }
        let is_allowed = match alert.audience {
            Audience::Criteria(_) => accounts.allows(user, Right::CancelAdhocAlert),
            _ => accounts.allows(user, Right::CancelAlert),
        };
        if !is_allowed {
            return Err(RoomRefusal::MayNotClear);
        }
        let reason = reason.replace(char::is_control, " ");
        let reason = reason.trim();
        if reason.chars().count() > MAX_REASON_CHARS {
            return Err(RoomRefusal::ReasonTooLong);
        }
        Ok(Some(Clearance {
            sender: alert.sender.clone(),
            group: alert.group.clone(),
            reason: (!reason.is_empty()).then(|| reason.to_owned()),
        }))
    }
}
