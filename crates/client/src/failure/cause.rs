//! The everyday causes of a failure, whichever way the server or the client has told of them.

use muster_core::{Missed, Unreached, Warning, WarningCode};
use serde::{Deserialize, Serialize};

/// Why something failed, where that is an everyday cause and not a rule or a fault in the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FailureCause {
    /// Whoever was called is not in service.
    OffAir,
    /// The server knows no such user.
    UnknownUser,
    /// It rang, and nobody answered.
    NoAnswer,
    /// Whoever was called turned it down.
    Declined,
    /// Whoever was called has no room for another call.
    Busy,
    /// The user is in as many group calls as their own profile allows.
    OwnCallLimit,
    /// Nobody else is affiliated to the talkgroup.
    NobodyAffiliated,
    /// Nobody joined, for several reasons or for one that the server has not given.
    NobodyJoined,
    /// The call is over, or the user is out of it.
    NotInCall,
    /// The other party's call to the target of a transfer failed.
    TransferNotTaken,
    /// The other party has not said how a transfer went.
    TransferUnconfirmed,
    /// The link to the server is down, or was lost on the way.
    LinkDown,
    /// The link is up, but the call's media does not get through.
    NoMedia,
    /// The relay has no ports for another call.
    NoPorts,
    /// The keys of a protected call cannot be had.
    NoKeys,
}

impl FailureCause {
    /// The cause that a refusal's warnings give, or else its status.
    pub(crate) fn of(status: Option<u16>, warnings: &[Warning]) -> Option<Self> {
        match (warnings, status) {
            ([], Some(486 | 600)) => Some(Self::Busy),
            ([], Some(603)) => Some(Self::Declined),
            _ => warnings.iter().find_map(Self::in_warning),
        }
    }

    fn in_warning(warning: &Warning) -> Option<Self> {
        match warning.code {
            Some(WarningCode::NO_SETTINGS) => return Some(Self::OffAir),
            Some(WarningCode::DECLINED) => return Some(Self::Declined),
            Some(WarningCode::TOO_MANY_CALLS) => return Some(Self::Busy),
            Some(WarningCode::NO_SUCH_CALL) => return Some(Self::NotInCall),
            _ => {}
        }
        Some(match Unreached::read(warning)? {
            Unreached::OffAir(_) => Self::OffAir,
            Unreached::Unknown => Self::UnknownUser,
            Unreached::NobodyAffiliated => Self::NobodyAffiliated,
            Unreached::NobodyJoined(counts) => match counts[..] {
                [(Missed::OffAir, _)] => Self::OffAir,
                [(Missed::NoAnswer, _)] => Self::NoAnswer,
                [(Missed::Busy, _)] => Self::Busy,
                _ => Self::NobodyJoined,
            },
            _ => Self::NobodyJoined,
        })
    }

    /// The reason with which a call that fails for this cause is ended.
    pub(crate) fn ending(cause: Option<Self>) -> &'static str {
        match cause {
            Some(Self::OffAir) => "Whoever you called is off air",
            Some(Self::UnknownUser) => "The server does not know whom you called",
            Some(Self::NoAnswer) => "Nobody answered",
            Some(Self::Declined) => "The call was declined",
            Some(Self::Busy) => "Whoever you called is busy",
            Some(Self::OwnCallLimit) => "You are in too many calls to make another",
            Some(Self::NobodyAffiliated) => "Nobody else is on the talkgroup",
            Some(Self::NobodyJoined) => "Nobody joined the call",
            Some(Self::LinkDown) => "The link was lost before the call was set up",
            Some(
                Self::NotInCall
                | Self::TransferNotTaken
                | Self::TransferUnconfirmed
                | Self::NoMedia
                | Self::NoPorts
                | Self::NoKeys,
            )
            | None => "The call could not be made",
        }
    }
}
