//! Changes a call by re-INVITE: its participants or criteria (17.2.6), or its urgency (6.2.8).

use std::time::Duration;

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::relay::Channel;
use muster_core::resource_lists::ResourceLists;
use muster_core::{CallKind, Document, McpttId, Urgency};
use muster_sip::{Body, Method, Part, Request, Response, Status};

use super::Phase;
use crate::Call;
use crate::alert::Scope;
use crate::client::{Purpose, Timer};
use crate::message::document_in;
use crate::{
    Action, CallId, CallRequest, Change, Client, Event, Failure, FailureCause, Mpea, Target,
};

const MAX_WAITING_CHANGES: usize = 64;

fn list(users: &[McpttId], method: &str) -> Part {
    ResourceLists(users.iter().map(|user| user.uri().with_param("method", method)).collect())
        .to_part()
}

impl Change {
    /// The urgency that it asks for.
    fn urgency(&self) -> Option<Urgency> {
        match self {
            Self::Urgency(urgency) => Some(*urgency),
            Self::EmergencyAlert => Some(Urgency::Emergency),
            _ => None,
        }
    }

    fn action(&self) -> Action {
        if self.urgency().is_some() { Action::Urgency } else { Action::Modify }
    }
}

/// Sets the indicators that take a call to `urgency`, and a private call's states with them.
fn ask_for_urgency(info: &mut McpttInfo, about: &mut Call, urgency: Urgency, with_alert: bool) {
    if urgency < about.urgency {
        info.indicate(about.urgency, false);
    }
    info.indicate(urgency, true);
    let is_emergency = urgency == Urgency::Emergency;
    if about.kind != CallKind::Adhoc && (is_emergency || about.emergency.alert == Mpea::Initiated) {
        info.alert_ind = Some(with_alert.into());
    }
    match (about.kind.is_private(), urgency) {
        (true, Urgency::Emergency) => about.emergency.request(with_alert),
        (true, Urgency::Normal) => about.emergency.cancel(),
        _ => {}
    }
}

impl Client {
    pub(crate) fn modify(&mut self, id: CallId, mut change: Change) {
        let talkgroup = self
            .calls
            .get(&id)
            .filter(|call| call.about.kind.is_talkgroup())
            .and_then(|call| call.about.group.clone());
        if let Some(group) = talkgroup.filter(|_| change == Change::EmergencyAlert) {
            self.raise_alert(Scope::Talkgroup(group), None);
            change = Change::Urgency(Urgency::Emergency);
        }
        let Some(call) = self.calls.get_mut(&id) else {
            return self.fail_change(
                id,
                change.action(),
                FailureCause::NotInCall,
                "The call is over.",
            );
        };
        self.alerts.has_own_private |=
            change == Change::EmergencyAlert && call.about.kind.is_private();
        let objection = match &change {
            Change::Add(users) | Change::Remove(users) if users.is_empty() => "Nobody is selected.",
            Change::Criteria(text) if text.trim().is_empty() => "The criteria are empty.",
            _ if matches!(call.phase, Phase::Left) => "Rejoin the call before you change it.",
            _ if call.changes.len() >= MAX_WAITING_CHANGES => "Too many changes are waiting.",
            _ => {
                change.urgency().into_iter().for_each(|urgency| {
                    call.wanted_urgency =
                        Some(urgency).filter(|urgency| *urgency > call.about.urgency)
                });
                return call.changes.push_back(change);
            }
        };
        self.emit(Event::Failure(Failure::local(change.action(), objection).about(id)));
    }

    fn fail_change(&mut self, id: CallId, action: Action, cause: FailureCause, reason: &str) {
        self.emit(Event::Failure(Failure::local(action, reason).because(cause).about(id)));
    }

    /// Gives up the changes that wait, and says so if any is of the participants.
    pub(super) fn drop_changes(&mut self, id: CallId, reason: &str) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let dropped = std::mem::take(&mut call.changes);
        if dropped.iter().any(|change| change.action() == Action::Modify) {
            self.fail_change(id, Action::Modify, FailureCause::NotInCall, reason);
        }
    }

    /// The link is lost, and with it any answer. A higher urgency is asked for again on rejoining.
    pub(super) fn change_went_unanswered(&mut self, id: CallId) {
        if self.calls.get_mut(&id).and_then(|call| call.sent_change.take()) == Some(Action::Modify)
        {
            let reason = "The link was lost before the server confirmed the change.";
            self.fail_change(id, Action::Modify, FailureCause::LinkDown, reason);
        }
    }

    /// The call ended before its urgency was raised. A talkgroup can be called again.
    pub(super) fn declare_anew(&mut self, talkgroup: Option<McpttId>, urgency: Urgency) {
        let Some(group) = talkgroup else {
            return self.fail(Action::Urgency, "The call ended first.");
        };
        self.originate(CallRequest { urgency, ..CallRequest::new(Target::Talkgroup(group)) });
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
        // Sent now, a raise that a higher one has overtaken would cancel that.
        if let Some(wanted) = call.wanted_urgency {
            let current = call.about.urgency;
            call.changes.retain(|change| change.urgency().is_none_or(|asked| asked >= current));
            call.wanted_urgency = Some(wanted).filter(|wanted| *wanted >= current);
        }
        let Some(change) = call.changes.pop_front() else { return };
        call.sent_change = Some(change.action());
        let mut info = McpttInfo::of(call.about.kind);
        info.request_uri = call.about.group.clone().map(Into::into);
        info.client_id = Some(self.client_id.clone().into());
        let attachment = match &change {
            Change::Add(users) => Some(list(users, "INVITE")),
            Change::Remove(users) => Some(list(users, "BYE")),
            Change::Criteria(text) => {
                info.criteria = Some(text.clone());
                None
            }
            Change::Urgency(urgency) => {
                ask_for_urgency(&mut info, &mut call.about, *urgency, false);
                None
            }
            Change::EmergencyAlert => {
                ask_for_urgency(&mut info, &mut call.about, Urgency::Emergency, true);
                self.position.map(|position| LocationReport::new(position, true).to_part())
            }
        };
        let body = Body::from(session.local.to_part(session.sdp_version))
            .and(info.to_part())
            .and(attachment);
        if let Some(mut invite) = self.renewal(channel, Method::Invite) {
            change.urgency().into_iter().for_each(|urgency| {
                invite
                    .headers
                    .push("Resource-Priority", self.access.service.resource_priority(urgency))
            });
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
        let Some(call) = self.calls.get_mut(&id) else {
            if change.action() == Action::Modify && !response.status.is_success() {
                let reason = "The call ended first.";
                self.fail_change(id, Action::Modify, FailureCause::NotInCall, reason);
            }
            return;
        };
        call.sent_change = None;
        if change.urgency().is_some() && !matches!(response.status.0, 404 | 408 | 481 | 491) {
            call.wanted_urgency = None;
        }
        match (response.status, change) {
            // The call is over, and its Disconnect is on the way.
            (Status::NOT_FOUND, change) if call.wanted_urgency.is_some() => {
                call.changes.push_front(change);
                self.end_call(id, crate::session::ENDED)
            }
            (Status::REQUEST_PENDING, change) => {
                call.about.emergency.refuse();
                call.changes.push_front(change);
                call.changes_paused = true;
                // RFC 3261 14.1, for the side that chose the Call-ID.
                let wait = Duration::from_secs_f64(2.1 + 1.9 * self.entropy.fraction());
                self.timers.set(Timer::Retry(id), self.now + wait);
            }
            (status, change) if !status.is_success() => {
                call.about.emergency.refuse();
                self.emit(Event::Failure(
                    self.refusal(change.action(), invite, response).about(id),
                ));
            }
            (_, Change::Criteria(text)) => call.about.criteria = Some(text),
            (_, Change::Add(_) | Change::Remove(_)) => {}
            (_, Change::Urgency(_) | Change::EmergencyAlert) => {
                if let Ok((Some(asked), _)) = document_in::<McpttInfo>(invite) {
                    let urgency = asked.urgency_after(call.about.urgency);
                    self.learn_from_acceptance(id, response, urgency);
                }
            }
        }
    }
}
