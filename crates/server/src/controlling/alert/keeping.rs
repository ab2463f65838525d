//! Keeps alerts in the room and in the journal, and takes them back from the journal.

use std::collections::BTreeSet;

use muster_core::McpttId;
use muster_core::api::Acknowledgement;
use muster_core::journal::{KeptAlert, Kind, Open};
use muster_core::room;
use muster_sip::Instant;

use super::Alert;
use super::private::PrivateAlert;
use crate::accounts::UserKey;
use crate::controlling::CallKey;
use crate::controlling::answers::is_answer;
use crate::controlling::audience::Audience;
use crate::journal::Since;
use crate::room::OpenAlert;
use crate::{Note, Server, Ticket, TokenHolder};

/// Why an alert is over.
pub(super) enum Ending {
    /// This user has cleared or withdrawn it, with any reason that they gave.
    Cancelled(UserKey, Option<String>),
    /// Its sender has raised another.
    Replaced,
}

impl Server {
    /// Sends the receipt that [`Note::Confirm`] has held back.
    pub fn handle_stored(&mut self, Ticket(id, sender): Ticket, now: Instant) {
        self.now = now;
        self.send_receipt(id, sender, sender, true);
    }

    /// A dispatcher has seen `sender`'s alert on `group`. False if there is none.
    pub fn acknowledge(
        &mut self,
        holder: TokenHolder,
        sender: &McpttId,
        group: &McpttId,
        now: Instant,
    ) -> bool {
        self.now = now;
        let incident = self
            .room
            .alerts()
            .map(|open| &open.kept.alert)
            .find(|alert| alert.sender == *sender && alert.group == *group)
            .filter(|_| self.accounts.is_dispatcher(holder.0))
            .map(|alert| alert.id.clone());
        if let Some(incident) = &incident {
            self.acknowledge_alert(holder.0, incident);
        }
        incident.is_some()
    }

    /// Each dispatcher's acknowledgement of a raising is journalled once.
    pub(crate) fn acknowledge_alert(&mut self, by: UserKey, incident: &str) {
        if self.room.acknowledge(incident, self.accounts.id(by)) {
            let mut entry = self.entry(Kind::AlertAcknowledged, Some(incident), Some(by), "");
            entry.other = self.room.alert(incident).map(|open| open.kept.alert.sender.clone());
            self.note(Note::Entry(entry));
            self.keep_alert(incident);
        }
    }

    pub(crate) fn acknowledgements(&self, now: Instant) -> Vec<Acknowledgement> {
        let describe = |open: &OpenAlert| {
            let alert = &open.kept.alert;
            Some(Acknowledgement::new(
                alert.sender.clone(),
                alert.group.clone(),
                open.since.age(now).as_secs() as u32,
                alert.acknowledged_by.clone()?,
            ))
        };
        self.room.alerts().filter_map(describe).collect()
    }

    pub(super) fn keep_alert(&mut self, incident: &str) {
        if let Some(open) = self.room.alert(incident) {
            self.note(Note::Keep(Open::RoomAlert(open.kept.clone()), open.since.age(self.now)));
        }
    }

    /// An alert that `sender` raises now, from where they are.
    pub(super) fn describe_raising(
        &self,
        incident: &str,
        sender: UserKey,
        group: McpttId,
        audience: room::Audience,
    ) -> KeptAlert {
        let (id, now) = (self.accounts.id(sender), self.room.time(self.now));
        let mut alert = room::Alert::new(incident.to_owned(), id, group, audience, now);
        alert.position = self.accounts.unit(sender).position;
        KeptAlert::new(alert)
    }

    pub(super) fn note_alert_raised(&mut self, sender: UserKey, kept: KeptAlert) {
        let alert = &kept.alert;
        let (to_whom, other) = match &alert.audience {
            room::Audience::Criteria(criteria) => (Some(format!("to {criteria}")), None),
            room::Audience::User(user) => (Some("in a private call".into()), Some(user.clone())),
            _ => (None, Some(alert.group.clone())),
        };
        let facts =
            [alert.note.clone(), alert.position.map(|position| format!("at {position}")), to_whom];
        let text = facts.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let incident = alert.id.clone();
        let mut entry = self.entry(Kind::AlertRaised, Some(&incident), Some(sender), text);
        entry.other = other;
        self.note(Note::Entry(entry));
        let mut running = Vec::new();
        for call in self.calls.values_mut() {
            if is_answer(call, &kept, &self.accounts) && call.answers.add(&incident) {
                running.push(call.incident.clone());
            }
        }
        for call in running {
            self.note(Note::AnsweredByCall { alert: incident.clone(), call });
        }
        self.room.raise(kept, Since::now(self.now));
        self.keep_alert(&incident);
    }

    /// Puts a new call under each open alert that it answers.
    pub(in crate::controlling) fn find_answered_alerts(&mut self, key: CallKey) {
        let Some(call) = self.calls.get_mut(key) else { return };
        for open in self.room.alerts() {
            if is_answer(call, &open.kept, &self.accounts) {
                call.answers.add(&open.kept.alert.id);
            }
        }
    }

    pub(super) fn note_alert_over(&mut self, incident: &str, sender: UserKey, ending: Ending) {
        let (by, reason) = match ending {
            Ending::Cancelled(by, reason) => (Some(by), reason),
            Ending::Replaced => (None, None),
        };
        let text = match (by, &reason) {
            (None, _) => "replaced by another".into(),
            (Some(by), None) if by == sender => "withdrawn".into(),
            (Some(by), Some(reason)) if by == sender => format!("withdrawn: {reason}"),
            (Some(_), reason) => reason.clone().unwrap_or_default(),
        };
        let mut entry = self.entry(Kind::AlertCleared, Some(incident), by.or(Some(sender)), text);
        entry.other = by.filter(|by| *by != sender).map(|_| self.accounts.id(sender));
        self.note(Note::Entry(entry));
        for call in self.calls.values_mut() {
            call.answers.end(incident, self.now);
        }
        let by = by.map(|by| self.accounts.id(by));
        if let Some(ended) = self.room.end_alert(incident, by, reason, self.now) {
            self.note(Note::AlertEnded(ended));
        }
        self.note(Note::Forget(incident.to_owned()));
    }

    pub(crate) fn restore_alert(&mut self, kept: KeptAlert, raised: Since) -> Option<()> {
        let alert = &kept.alert;
        let sender = self.accounts.with_id(&alert.sender)?;
        let incident = alert.id.clone();
        let audience = match &alert.audience {
            room::Audience::Criteria(text) => Some(Audience::new(text, Some(sender)).ok()?),
            room::Audience::User(_) => None,
            _ => Some(Audience::affiliated(alert.group.clone(), Some(sender))),
        };
        if let Some(audience) = audience {
            let (group, incident) = (alert.group.clone(), incident.clone());
            let restored = Alert { sender, audience, told: BTreeSet::new(), group, incident };
            self.alerts.open.insert(sender, restored);
        } else {
            let called = kept.called.iter().filter_map(|id| self.accounts.with_id(id));
            self.alerts.private.insert(sender, PrivateAlert::new(incident.clone(), called));
        }
        if let Some(position) = alert.position {
            self.accounts.move_to(sender, position, None);
        }
        self.room.raise(kept, raised);
        // One that was stored without its times must have the same ones after the next restart.
        self.keep_alert(&incident);
        Some(())
    }
}
