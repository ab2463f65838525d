//! Adds and removes participants, or replaces the criteria, by re-INVITE (17.2.6).

use std::time::Duration;

use muster_core::mcpttinfo::McpttInfo;
use muster_core::relay::Channel;
use muster_core::resource_lists::ResourceLists;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Method, Part, Request, Response, Status};

use super::Phase;
use crate::client::{Purpose, Timer};
use crate::{Action, CallId, Change, Client, Event};

const MAX_WAITING_CHANGES: usize = 64;

fn list(users: &[McpttId], method: &str) -> Part {
    ResourceLists(users.iter().map(|user| user.uri().with_param("method", method)).collect())
        .to_part()
}

impl Client {
    pub(crate) fn modify(&mut self, id: CallId, change: Change) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let objection = match &change {
            Change::Add(users) | Change::Remove(users) if users.is_empty() => "Nobody is selected.",
            Change::Criteria(text) if text.trim().is_empty() => "The criteria are empty.",
            _ if matches!(call.phase, Phase::Left) => "Rejoin the call before you change it.",
            _ if call.changes.len() >= MAX_WAITING_CHANGES => "Too many changes are waiting.",
            _ => return call.changes.push_back(change),
        };
        self.fail(Action::Modify, objection);
    }

    pub(super) fn send_change(&mut self, id: CallId, channel: Channel) {
        let (Some(call), Some(session)) =
            (self.calls.get_mut(&id), self.sessions.ready.get(&channel))
        else {
            return;
        };
        if session.offering || call.changes_paused {
            return;
        }
        let Some(change) = call.changes.pop_front() else { return };
        let mut info = McpttInfo::adhoc();
        info.request_uri = call.about.group.clone().map(Into::into);
        info.client_id = Some(self.client_id.clone().into());
        let list = match &change {
            Change::Add(users) => Some(list(users, "INVITE")),
            Change::Remove(users) => Some(list(users, "BYE")),
            Change::Criteria(text) => {
                info.criteria = Some(text.clone());
                None
            }
        };
        let body =
            Body::from(session.local.to_part(session.sdp_version)).and(info.to_part()).and(list);
        if let Some(invite) = self.renewal(channel, Method::Invite) {
            self.send(invite.with_body(body), Purpose::Renew(channel, Some((id, change))));
        }
    }

    pub(crate) fn modify_answered(
        &mut self,
        id: CallId,
        change: Change,
        invite: &Request,
        response: &Response,
    ) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        match (response.status, change) {
            (Status::REQUEST_PENDING, change) => {
                call.changes.push_front(change);
                call.changes_paused = true;
                // RFC 3261 14.1, for the side that chose the Call-ID.
                let wait = Duration::from_secs_f64(2.1 + 1.9 * self.entropy.fraction());
                self.timers.set(Timer::Retry(id), self.now + wait);
            }
            (status, _) if !status.is_success() => {
                self.emit(Event::Failure(self.refusal(Action::Modify, invite, response)));
            }
            (_, Change::Criteria(text)) => call.about.criteria = Some(text),
            _ => {}
        }
    }
}
