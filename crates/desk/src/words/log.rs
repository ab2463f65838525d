//! The lines of Log.

use muster_core::room::CallBackOutcome;
use muster_core::{McpttId, Urgency};

use super::{failure_title, names, sender};
use crate::context::Context;
use crate::log::{AlertNote, CallBackNote, CallNote, Note};

pub(crate) fn note(note: &Note, context: &Context) -> String {
    let roster = &context.roster;
    match note {
        Note::Told(_, text) => text.clone(),
        Note::Failure(failure, None) => failure_title(failure),
        Note::Failure(failure, Some(call)) => {
            format!("{}: {}", failure_title(failure), call.words(roster))
        }
        Note::SignedIn => "Signed in.".into(),
        Note::LinkLost(cause) => format!("The link was lost. {cause}"),
        Note::LinkBack => "The link is back.".into(),
        Note::RoomStale => "Alerts, units and call-backs are not being kept up to date.".into(),
        Note::RoomCurrent => "Alerts, units and call-backs are up to date again.".into(),
        Note::JournalFailing(cause) => format!("The journal is failing: {cause}."),
        Note::JournalMended => "The journal is being written again.".into(),
        Note::Demoted => {
            "You are no longer a dispatcher. History, positions and others' alerts are closed."
                .into()
        }
        Note::Promoted => "You are now a dispatcher.".into(),
        Note::PartUnreadable(part) => {
            format!("A part of your stored desk ({part}) cannot be read, and has been set aside.")
        }
        Note::Call(name, note) => format!("{}: {}", of_call(note, context), name.words(roster)),
        Note::Alert(from, note) => of_alert(&sender(from.as_ref(), roster), note, context),
        Note::CallBack(user, note) => of_call_back(&roster.name(user), note, context),
        Note::NotTalking(None, obstacle) => format!("Not talking. {}.", obstacle.words()),
        Note::NotTalking(Some(call), obstacle) => {
            format!("Not talking. {}: {}", obstacle.words(), call.words(roster))
        }
        Note::Monitoring(groups) => format!("You now monitor {}.", names(groups, roster)),
        Note::NotMonitoring(groups) => format!("You no longer monitor {}.", names(groups, roster)),
        Note::AliasGained(alias) => format!("You are now {}.", alias.user()),
        Note::AliasLost(alias) => format!("You are no longer {}.", alias.user()),
        Note::AliasOffered(alias) => format!("You were {}, and someone else is now.", alias.user()),
    }
}

fn you_or_name(user: &McpttId, context: &Context) -> String {
    if context.is_me(Some(user)) { "You".into() } else { context.roster.name(user) }
}

fn of_call(note: &CallNote, context: &Context) -> String {
    match note {
        CallNote::Began { is_incoming, is_private, urgency } => format!(
            "{} {}{}call",
            if *is_incoming { "Incoming" } else { "Outgoing" },
            match urgency {
                Urgency::Emergency => "emergency ",
                Urgency::ImminentPeril => "imminent peril ",
                Urgency::Normal => "",
            },
            if *is_private { "private " } else { "" },
        ),
        CallNote::Urgency(Urgency::Emergency) => "Now an emergency".into(),
        CallNote::Urgency(Urgency::ImminentPeril) => "Now imminent peril".into(),
        CallNote::Urgency(Urgency::Normal) => "Back to normal".into(),
        CallNote::NotCancelled => "Not cancelled, since it has just become an emergency".into(),
        CallNote::Added(users) => format!("Added {} to the call", names(users, &context.roster)),
        CallNote::NotAdded(users) => {
            format!("Could not add {} to the call", names(users, &context.roster))
        }
        CallNote::Removed(users) => {
            format!("Removed {} from the call", names(users, &context.roster))
        }
        CallNote::Left => "You left".into(),
        CallNote::Rejoined => "Rejoined".into(),
        CallNote::Missed(reason) | CallNote::Ended(reason) => reason.clone(),
    }
}

fn of_alert(from: &str, note: &AlertNote, context: &Context) -> String {
    match note {
        AlertNote::Raised => format!("Emergency alert from {from}"),
        AlertNote::RaisedAgain => format!("Emergency alert from {from}, again"),
        AlertNote::Missed => {
            format!("An alert from {from} came and went while this desk was away.")
        }
        AlertNote::Silenced => format!("You silenced the alert from {from}."),
        AlertNote::AcknowledgedHere => {
            format!("You acknowledged the alert from {from} at this desk.")
        }
        AlertNote::AcknowledgedBy(user) => {
            format!("{} acknowledged the alert from {from}.", you_or_name(user, context))
        }
        AlertNote::NotShared(cause) => {
            format!("The other desks were not told that you acknowledged {from}. {cause}")
        }
        AlertNote::NotCleared(cause) => format!("The alert from {from} was not cleared. {cause}"),
        AlertNote::Over { by, reason } => {
            let by = by.as_ref().map(|by| format!("was cleared by {}", context.roster.name(by)));
            let how = by.unwrap_or("is over".into());
            let text =
                format!("The alert from {from} {how}. {}", reason.as_deref().unwrap_or_default());
            text.trim_end().to_owned()
        }
    }
}

fn of_call_back(user: &str, note: &CallBackNote, context: &Context) -> String {
    match note {
        CallBackNote::Asked { to, urgency } => {
            let of = to.as_ref().map(|to| format!(" from {}", context.roster.name(to)));
            format!("{user} asks for a call-back{}, urgency {urgency}.", of.unwrap_or_default())
        }
        CallBackNote::Ended(by, CallBackOutcome::Returned) => {
            format!("{} returned the call-back to {user}.", you_or_name(by, context))
        }
        CallBackNote::Ended(by, CallBackOutcome::Dismissed) => {
            format!("{} dismissed the call-back to {user}.", you_or_name(by, context))
        }
        CallBackNote::Ended(..) => format!("{user} no longer asks for a call-back."),
        CallBackNote::NotDismissed(cause) => {
            format!("The call-back to {user} was not dismissed. {cause}")
        }
        CallBackNote::OwnConfirmed => format!("{user} has your request for a call-back."),
    }
}
