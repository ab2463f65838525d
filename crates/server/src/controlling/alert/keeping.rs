//! Keeps alerts in the journal, with who has acknowledged them, and takes them back from it.

use std::collections::BTreeSet;

use muster_core::McpttId;
use muster_core::api::Acknowledgement;
use muster_core::journal::{Kind, Open};
use muster_sip::Instant;

use super::Alert;
use crate::accounts::UserKey;
use crate::controlling::audience::Audience;
use crate::journal::Since;
use crate::{Note, Server, Ticket, TokenHolder};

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
        let sender =
            self.accounts.with_id(sender).filter(|_| self.accounts.is_dispatcher(holder.0));
        let Some(alert) = sender
            .and_then(|sender| self.alerts.open.get_mut(&sender))
            .filter(|alert| alert.group == *group)
        else {
            return false;
        };
        alert.acknowledged_by.get_or_insert(holder.0);
        let (sender, incident) = (alert.sender, alert.incident.clone());
        let mut entry = self.entry(Kind::AlertAcknowledged, Some(&incident), Some(holder.0), "");
        entry.other = Some(self.accounts.id(sender));
        self.note(Note::Entry(entry));
        self.keep_alert(sender);
        true
    }

    pub(crate) fn acknowledgements(&self, now: Instant) -> Vec<Acknowledgement> {
        let describe = |alert: &Alert| {
            let (sender, by) =
                (self.accounts.id(alert.sender), self.accounts.id(alert.acknowledged_by?));
            Some(Acknowledgement::new(
                sender,
                alert.group.clone(),
                alert.raised.age(now).as_secs() as u32,
                by,
            ))
        };
        self.alerts.open.values().filter_map(describe).collect()
    }

    fn keep_alert(&mut self, sender: UserKey) {
        let Some(alert) = self.alerts.open.get(&sender) else { return };
        let open = Open::Alert {
            incident: alert.incident.clone(),
            sender: self.accounts.id(sender),
            group: alert.group.clone(),
            criteria: alert.audience.criteria().map(str::to_owned),
            note: alert.note.clone(),
            position: self.accounts.unit(sender).position,
            acknowledged_by: alert.acknowledged_by.map(|user| self.accounts.id(user)),
        };
        self.note(Note::Keep(open, alert.raised.age(self.now)));
    }

    pub(super) fn note_alert_raised(&mut self, sender: UserKey) {
        let Some(alert) = self.alerts.open.get(&sender) else { return };
        let facts = [
            alert.note.clone(),
            self.accounts.unit(sender).position.map(|position| format!("at {position}")),
            alert.audience.criteria().map(|criteria| format!("to {criteria}")),
        ];
        let text = facts.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let mut entry = self.entry(Kind::AlertRaised, Some(&alert.incident), Some(sender), text);
        entry.other = (!alert.is_adhoc()).then(|| alert.group.clone());
        self.note(Note::Entry(entry));
        self.keep_alert(sender);
    }

    pub(super) fn note_alert_over(&mut self, alert: &Alert, by: UserKey, how: &str) {
        let mut entry = self.entry(Kind::AlertCleared, Some(&alert.incident), Some(by), how);
        entry.other = (by != alert.sender).then(|| self.accounts.id(alert.sender));
        self.note(Note::Entry(entry));
        self.note(Note::Forget(alert.incident.clone()));
    }

    pub(crate) fn restore_alert(&mut self, open: Open, raised: Since) -> Option<()> {
        let Open::Alert { incident, sender, group, criteria, note, position, acknowledged_by } =
            open
        else {
            return None;
        };
        let sender = self.accounts.with_id(&sender)?;
        let audience = match criteria {
            Some(text) => Audience::new(&text, Some(sender)).ok()?,
            None => Audience::affiliated(group.clone(), Some(sender)),
        };
        position.into_iter().for_each(|position| self.accounts.move_to(sender, position, None));
        let acknowledged_by = acknowledged_by.and_then(|id| self.accounts.with_id(&id));
        self.alerts.open.insert(
            sender,
            Alert {
                sender,
                audience,
                told: BTreeSet::new(),
                group,
                note,
                raised,
                incident,
                acknowledged_by,
            },
        );
        Some(())
    }
}
