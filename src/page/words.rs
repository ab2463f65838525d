//! How times, counts and states are put into words.

use muster_client::{Action, Call, CallState, Failure, Transfer};
use muster_core::conference::Standing;
use muster_core::directory::Presence;
use muster_core::journal::Kind;
use muster_core::{CallKind, Urgency};

/// The local time of day, such as `14:03:09`.
pub fn time_of_day(milliseconds: f64) -> String {
    let date = js_sys::Date::new(&milliseconds.into());
    format!("{:02}:{:02}:{:02}", date.get_hours(), date.get_minutes(), date.get_seconds())
}

/// The local date, such as `2026-03-09`.
pub fn date(milliseconds: f64) -> String {
    let date = js_sys::Date::new(&milliseconds.into());
    format!("{}-{:02}-{:02}", date.get_full_year(), date.get_month() + 1, date.get_date())
}

/// A span such as `0:07` or `1:02:07`.
pub fn elapsed(milliseconds: f64) -> String {
    let seconds = (milliseconds / 1000.0) as u64;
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

pub fn presence(presence: Presence) -> &'static str {
    match presence {
        Presence::Available => "Available",
        Presence::InCall => "Busy",
        Presence::Migrated => "Migrated",
        Presence::Unknown => "",
        _ => "Off air",
    }
}

pub fn entry_kind(kind: Kind) -> String {
    sentence(&kind.name().replace('-', " ").replace("call back", "call-back"))
}

pub fn urgency(urgency: Urgency) -> &'static str {
    match urgency {
        Urgency::Normal => "Normal",
        Urgency::ImminentPeril => "Imminent peril",
        Urgency::Emergency => "Emergency",
    }
}

/// None for an adhoc call, which is the usual kind.
pub fn call_kind(kind: CallKind) -> Option<&'static str> {
    match kind {
        CallKind::Private => Some("Private"),
        CallKind::FirstToAnswer => Some("First to answer"),
        CallKind::Prearranged => Some("Talkgroup"),
        CallKind::Chat => Some("Chat group"),
        _ => None,
    }
}

pub fn call_state(call: &Call) -> &'static str {
    match call.state {
        CallState::Calling if call.rings => "Ringing there…",
        CallState::Joined if call.transfer == Some(Transfer::Requested) => "Transferring…",
        CallState::Calling => "Calling…",
        CallState::Ringing => "Ringing",
        CallState::Joined => "Connected",
        CallState::Rejoining => "Rejoining…",
        CallState::Leaving => "Leaving…",
        CallState::Left => "You left",
        _ => "Ended",
    }
}

/// A sign and a word, so that no standing is told by colour alone.
pub fn standing(standing: Standing) -> (&'static str, &'static str) {
    match standing {
        Standing::Joined => ("✓", "joined"),
        Standing::Invited => ("…", "invited"),
        Standing::Refused => ("✕", "refused"),
        Standing::Left => ("←", "left"),
        Standing::Removed => ("−", "removed"),
        _ => ("∅", "unreachable"),
    }
}

pub fn failure_title(failure: &Failure) -> String {
    let what = match failure.action {
        Action::SignIn => "Sign-in",
        Action::Prepare => "Preparing for calls",
        Action::Call => "Call",
        Action::Rejoin => "Rejoining",
        Action::Release => "Ending the call",
        Action::Modify => "Change of participants",
        Action::Urgency => "Change of urgency",
        Action::Transfer => "Transfer",
        Action::CallBack => "Call-back request",
        Action::Affiliate => "Change of talkgroups",
        Action::Alias => "Change of aliases",
        Action::RaiseAlert => "Your alert",
        Action::CancelAlert => "Clearing the alert",
        _ => "Request",
    };
    let is_refusal = failure.status.is_some_and(|status| status != 408 && status != 480);
    format!("{what} {}", if is_refusal { "refused" } else { "failed" })
}

/// What a status means and what to do next, for a refusal that has no known warning code.
pub fn advice(failure: &Failure) -> Option<(&'static str, String)> {
    let (meaning, next_step) = match (failure.status?, failure.retry_after) {
        (_, Some(seconds)) => {
            return Some((
                "The server is busy.",
                format!("Try again in {}.", count(seconds as usize, "second")),
            ));
        }
        (408, _) => (
            "The server did not answer in time.",
            "Try again. If it persists, report a fault in the network.",
        ),
        (404, _) => (
            "The server could not find whom or what you named.",
            "Check who is on air, then try again or call others.",
        ),
        (480 | 486 | 600..=699, _) => {
            ("Nobody took the call.", "Check who is on air, then try again or call others.")
        }
        (500..=599, _) => (
            "The server could not do it.",
            "Try again. If it persists, report a fault in the server.",
        ),
        _ => {
            ("The server refused the request.", "Pass the SIP exchange below to an administrator.")
        }
    };
    Some((meaning, next_step.to_owned()))
}
