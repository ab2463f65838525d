//! The one place where the desk's reasons and states are put into words.

mod failure;
mod log;

use muster_client::{Call, CallState, Transfer};
use muster_core::McpttId;

pub use self::failure::{failure_advice, failure_title};
pub(crate) use self::log::note;
use crate::Roster;
use crate::calls::CallName;
use crate::picker::Complaint;
use crate::talk::Obstacle;

/// A span such as `0:07` or `1:02:07`.
pub fn elapsed(milliseconds: i64) -> String {
    let seconds = milliseconds.max(0) / 1000;
    match seconds / 3600 {
        0 => format!("{}:{:02}", seconds / 60, seconds % 60),
        hours => format!("{hours}:{:02}:{:02}", seconds / 60 % 60, seconds % 60),
    }
}

/// A count with its noun, such as `1 unit` or `3 units`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The text with a capital first letter.
pub fn sentence(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A few names, and how many more there are.
pub(crate) fn names(ids: &[McpttId], roster: &Roster) -> String {
    const SHOWN: usize = 3;
    let names = ids.iter().take(SHOWN).map(|id| roster.name(id)).collect::<Vec<_>>().join(", ");
    if ids.len() > SHOWN { format!("{names} and {} more", ids.len() - SHOWN) } else { names }
}

pub(crate) fn sender(sender: Option<&McpttId>, roster: &Roster) -> String {
    sender.map_or("An unknown user".into(), |sender| roster.name(sender))
}

impl CallName {
    pub(crate) fn words(&self, roster: &Roster) -> String {
        match self {
            Self::Of(id) => roster.name(id),
            Self::Text(text) => text.clone(),
            Self::AlertFrom(sender) => format!("Alert from {}", roster.name(sender)),
            Self::Members(members) => names(members, roster),
            Self::From(caller) => format!("From {}", roster.name(caller)),
            Self::Unknown => "Group call".into(),
        }
    }
}

impl Obstacle {
    pub(crate) fn words(&self) -> String {
        match self {
            Self::NothingSelected => "Nothing is selected".into(),
            Self::Offline => "The link is down".into(),
            Self::MicrophoneOpening => "The microphone is still opening".into(),
            Self::MicrophoneDead(cause) => cause.trim_end_matches('.').to_owned(),
            Self::NotAnswered => "Answer the call first".into(),
            Self::NotInCall => "You are not in the call".into(),
            Self::Rejoining => "The call is being rejoined".into(),
            Self::OthersBroadcast => "Only its caller talks in a broadcast".into(),
            Self::CallEnded => "The selected call has ended".into(),
            Self::FloorRefused(reason) => reason.clone(),
        }
    }
}

impl Complaint {
    pub(crate) fn words(&self) -> String {
        match self {
            Self::Nobody => "Nobody is selected. Tick units or type criteria.".into(),
            Self::FirstToAnswerByCriteria => {
                "First to answer rings ticked units, not criteria.".into()
            }
            Self::BadPriority => "The priority must be a whole number from 0 to 255.".into(),
            Self::BadGroup(cause) => format!("The group identity {cause}."),
            Self::NoFreeKey => "All nine keys are in use. Remove one first.".into(),
            Self::Refused(failure) => format!("{}: {}", failure_title(failure), failure.summary()),
        }
    }
}

pub(crate) fn call_state(call: &Call) -> &'static str {
    match call.state {
        CallState::Calling if call.rings => "Ringing there…",
        CallState::Joined if call.transfer == Some(Transfer::Requested) => "Transferring…",
        CallState::Calling => "Calling…",
        CallState::Ringing => "Ringing",
        CallState::Joined => "Connected",
        CallState::Rejoining => "Rejoining…",
        CallState::Leaving => "Leaving…",
        CallState::Left => "You left",
        CallState::Ended(_) => "Ended",
        _ => "Unknown state",
    }
}
