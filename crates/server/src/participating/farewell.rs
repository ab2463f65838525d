//! What a client is told of why a call is taken from it.

use muster_core::Warning;
use muster_core::mcpc::Cause;
use muster_core::mcpttinfo::ReleaseReason;

/// It travels as the Warning Text of a Disconnect, or as the Reason of a BYE, a CANCEL or a NOTIFY.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Farewell {
    /// The call has ended, for this cause if a timer or the server decided it.
    Ended(Option<Cause>),
    /// The user with this name has ended it for everyone.
    ReleasedBy(String),
    /// The same, to that user.
    ReleasedByYou,
    /// The other party has left a private call.
    PartyLeft,
    /// The caller gave up before anyone answered.
    Cancelled,
    /// It has rung for as long as it may.
    NotAnswered,
    /// Someone else answered first.
    NotSelected,
    /// The user with this name has taken them out.
    RemovedBy(String),
    /// The criteria no longer include them.
    Unmatched,
    /// They are no longer affiliated to the talkgroup.
    Deaffiliated,
    /// Their profile no longer lets them see who is in it.
    MayNotWatch,
    /// They have entered the same call in another session.
    JoinedAgain,
    /// The invitation gives way to one that says how urgent the call now is.
    BecameUrgent,
    /// The originator of a broadcast has left it.
    BroadcastOver,
    ShuttingDown,
    /// The private call that it asked for did not come about.
    Refused(Option<Warning>),
}

impl Farewell {
    pub fn text(&self) -> Option<String> {
        Some(match self {
            Self::Ended(cause) => (*cause)?.text().into(),
            Self::ReleasedBy(name) => format!("The call was ended by {name}"),
            Self::ReleasedByYou => "You ended the call".into(),
            Self::PartyLeft => "The other party ended the call".into(),
            Self::Cancelled => "The caller cancelled the call".into(),
            Self::NotAnswered => "The call was not answered".into(),
            Self::NotSelected => ReleaseReason::NotSelected.to_string(),
            Self::RemovedBy(name) => format!("You were removed from the call by {name}"),
            Self::Unmatched => "You no longer match the call's criteria".into(),
            Self::Deaffiliated => "You are no longer on the talkgroup".into(),
            Self::MayNotWatch => "You may no longer follow the call".into(),
            Self::JoinedAgain => "You joined the call again, on this or another device".into(),
            Self::BecameUrgent => "The call became urgent, and is offered again".into(),
            Self::BroadcastOver => "The broadcast is over".into(),
            Self::ShuttingDown => "The call was ended because the server is shutting down".into(),
            Self::Refused(warning) => warning.as_ref()?.to_string(),
        })
    }
}
