//! Remembers the requests for a call-back that wait at dispatchers' desks.
//!
//! 11.1.5 keeps them in the client alone, where a reload would lose them.

use std::collections::BTreeMap;

use muster_core::journal::{Kind, Open};
use muster_core::mcpttinfo::{CallBackUrgency, McpttInfo, RequestType};
use muster_core::{Document, McpttId};
use muster_sip::Instant;

use crate::accounts::UserKey;
use crate::journal::Since;
use crate::server::Purpose;
use crate::{ConnectionId, Note, Server, TokenHolder};

#[derive(Debug)]
pub(crate) struct CallBack {
    pub incident: String,
    urgency: CallBackUrgency,
    since: Since,
}

/// By who is to call, and then by who asks.
pub(crate) type CallBacks = BTreeMap<(UserKey, UserKey), CallBack>;

impl Server {
    /// A dispatcher drops `from`'s request without returning it.
    pub fn dismiss_call_back(&mut self, holder: TokenHolder, from: &McpttId, now: Instant) {
        self.now = now;
        if let Some(from) = self.accounts.with_id(from) {
            self.close_call_back(from, holder.0, holder.0, "dismissed");
        }
    }

    pub(crate) fn open_call_back(&mut self, from: UserKey, to: UserKey, urgency: CallBackUrgency) {
        let held = self.call_backs.remove(&(to, from)).map(|held| (held.incident, held.since));
        let (incident, since) = held.unwrap_or_else(|| (self.entropy.tag(), Since::now(self.now)));
        let mut entry = self.entry(
            Kind::CallBackRequested,
            Some(&incident),
            Some(from),
            format!("urgency {urgency}"),
        );
        entry.other = Some(self.accounts.id(to));
        self.note(Note::Entry(entry));
        if self.accounts.is_dispatcher(to) {
            let open = Open::CallBack {
                incident: incident.clone(),
                from: self.accounts.id(from),
                to: self.accounts.id(to),
                urgency: urgency.to_string(),
            };
            self.note(Note::Keep(open, since.age(self.now)));
            self.call_backs.insert((to, from), CallBack { incident, urgency, since });
        }
    }

    pub(crate) fn close_call_back(&mut self, from: UserKey, to: UserKey, by: UserKey, how: &str) {
        let Some(CallBack { incident, .. }) = self.call_backs.remove(&(to, from)) else { return };
        let mut entry = self.entry(Kind::CallBackClosed, Some(&incident), Some(by), how);
        entry.other = Some(self.accounts.id(if by == to { from } else { to }));
        self.note(Note::Entry(entry));
        self.note(Note::Forget(incident));
    }

    pub(crate) fn restore_call_back(&mut self, open: Open, since: Since) -> Option<()> {
        let Open::CallBack { incident, from, to, urgency } = open else { return None };
        let parties = (self.accounts.with_id(&to)?, self.accounts.with_id(&from)?);
        self.call_backs
            .insert(parties, CallBack { incident, urgency: urgency.as_str().into(), since });
        Some(())
    }

    /// Gives a new device the requests that wait for its user, the oldest first.
    pub(crate) fn resend_call_backs(&mut self, id: ConnectionId, user: UserKey) {
        let waiting = self.call_backs.range((user, UserKey(0))..=(user, UserKey(usize::MAX)));
        let mut waiting: Vec<_> = waiting
            .map(|((_, from), held)| (held.since.age(self.now), *from, held.urgency.clone()))
            .collect();
        waiting.sort_by_key(|(age, ..)| std::cmp::Reverse(*age));
        for (age, from, urgency) in waiting {
            let mut info = McpttInfo::default();
            (info.request_uri, info.calling_user_id) =
                (Some(self.accounts.id(user).into()), Some(self.accounts.id(from).into()));
            (info.request_type, info.urgency_ind) = (Some(RequestType::CallBack), Some(urgency));
            self.send_message(id, info.to_part().into(), Some(age.as_secs()), Purpose::Courtesy);
        }
    }
}
