//! Private call transfer (11.1.8), in each of its three parts.
//!
//! ```text
//! requester ─MESSAGE: call the target─► transferred user ─private call─► target
//!           ◄─MESSAGE: the outcome─────┘      which replaces any call that announced it
//! ```

use std::time::Duration;

use muster_core::McpttId;
use muster_core::mcpttinfo::{McpttInfo, Outcome, RequestType, ResponseType, clear};
use muster_sip::{Request, Response};

use super::{CallRecord, Exit, Phase};
use crate::client::{Purpose, Timer};
use crate::{Action, CallId, CallRequest, Client, Event, FailureCause, Target, Transfer};

/// Longer than the target can ring.
const TIME_TO_TRANSFER: Duration = Duration::from_secs(50);

#[derive(Debug, Default)]
pub(super) struct TransferRecord {
    /// The `<replaces-header-value>` that names the announcing call at its target.
    pub replaces: Option<String>,
    /// Who waits to hear whether this call comes about.
    requester: Option<McpttId>,
}

impl Client {
    /// The other party of a private call that is connected.
    fn party_to_transfer(&mut self, id: CallId) -> Option<McpttId> {
        let is_ready = |call: &&CallRecord| {
            matches!(call.phase, Phase::Joined(_))
                && call.about.transfer != Some(Transfer::Requested)
        };
        let peer = self.calls.get(&id).filter(is_ready).and_then(|call| call.about.peer.clone());
        if peer.is_none() {
            self.fail(
                Action::Transfer,
                "It takes a private call that is connected, and is not being transferred already.",
            );
        }
        peer
    }

    pub(crate) fn announce_transfer(&mut self, id: CallId, to: McpttId) {
        let mut request = CallRequest::new(Target::User(to));
        request.protect = self.calls.get(&id).is_some_and(|call| call.about.protected);
        let announcing = self.party_to_transfer(id).and_then(|_| self.originate(request));
        if let Some(call) = announcing.and_then(|announcing| self.calls.get_mut(&announcing)) {
            call.about.transfer = Some(Transfer::Announcing(id));
            call.extras.transfer_announced_ind = Some(true);
        }
    }

    pub(crate) fn complete_transfer(&mut self, announcing: CallId) {
        let Some(target) = self.party_to_transfer(announcing) else { return };
        let call = &self.calls[&announcing];
        if let Some(Transfer::Announcing(id)) = call.about.transfer {
            self.request_transfer(id, target, call.transfer.replaces.clone());
        }
    }

    pub(crate) fn request_transfer(&mut self, id: CallId, to: McpttId, replaces: Option<String>) {
        let Some(peer) = self.party_to_transfer(id) else { return };
        let mut info = McpttInfo::default();
        info.request_type = Some(RequestType::Transfer);
        (info.called_party_id, info.replaces_header_value) = (Some(to.into()), replaces);
        self.send_to_user(&peer, &info, Purpose::Transfer(id));
        self.calls.entry(id).and_modify(|call| call.about.transfer = Some(Transfer::Requested));
        self.timers.set(Timer::Transfer(id), self.now + TIME_TO_TRANSFER);
    }

    /// The call goes on as it was. False if no transfer of it was under way.
    fn drop_transfer(&mut self, id: CallId) -> bool {
        self.timers.stop(&Timer::Transfer(id));
        self.calls
            .get_mut(&id)
            .and_then(|call| call.about.transfer.take_if(|part| *part == Transfer::Requested))
            .is_some()
    }

    pub(crate) fn transfer_answered(&mut self, id: CallId, request: &Request, response: &Response) {
        if !response.status.is_success() && self.drop_transfer(id) {
            self.emit(Event::Failure(self.refusal(Action::Transfer, request, response)));
        }
    }

    pub(crate) fn transfer_overdue(&mut self, id: CallId) {
        if self.drop_transfer(id) {
            self.fail_because(
                Action::Transfer,
                FailureCause::TransferUnconfirmed,
                "The other party did not say how it went. You are still connected.",
            );
        }
    }

    pub(crate) fn transfer_reported(&mut self, peer: &McpttId, info: &McpttInfo) {
        let is_it = |call: &CallRecord| {
            call.about.peer.as_ref() == Some(peer)
                && call.about.transfer == Some(Transfer::Requested)
        };
        let Some(id) = self.call_where(is_it) else { return };
        if info.transfer_call_outcome == Some(Outcome::Success) {
            let announcing =
                self.call_where(|call| call.about.transfer == Some(Transfer::Announcing(id)));
            self.timers.stop(&Timer::Transfer(id));
            announcing.into_iter().chain([id]).for_each(|call| self.exit(call, Exit::Transferred));
        } else if self.drop_transfer(id) {
            self.fail_because(
                Action::Transfer,
                FailureCause::TransferNotTaken,
                "The other party could not reach them. You are still connected.",
            );
        }
    }

    /// Calls whom the other party of a private call names. False if nobody is named.
    pub(crate) fn take_transfer(&mut self, requester: McpttId, info: McpttInfo) -> bool {
        let Some(target) = clear(&info.called_party_id).cloned() else { return false };
        let Some(current) = self.private_call_with(&requester).map(|id| &self.calls[&id].about)
        else {
            self.report_transfer(&requester, Outcome::Fail);
            return true;
        };
        let target = if info.call_to_functional_alias_ind == Some(true) {
            Target::Alias(target)
        } else {
            Target::User(target)
        };
        let mut request = CallRequest::new(target);
        (request.duplex, request.protect) = (current.duplex, current.protected);
        // An emergency stays one, if the user could have declared it.
        if self.may_declare(current.kind, current.urgency) {
            request.urgency = current.urgency;
        }
        match self.originate(request).and_then(|id| self.calls.get_mut(&id)) {
            Some(call) => {
                (call.about.transfer, call.transfer.requester) =
                    (Some(Transfer::Transferred), Some(requester));
                (call.extras.call_transfer_ind, call.extras.replaces_header_value) =
                    (Some(true), info.replaces_header_value);
            }
            None => self.report_transfer(&requester, Outcome::Fail),
        }
        true
    }

    fn report_transfer(&mut self, requester: &McpttId, outcome: Outcome) {
        let mut info = McpttInfo::default();
        (info.response_type, info.transfer_call_outcome) =
            (Some(ResponseType::Transfer), Some(outcome));
        if self.link.is_online() {
            self.send_to_user(requester, &info, Purpose::Courtesy);
        }
    }

    /// The announcing call that this offered call takes the place of.
    pub(super) fn replaced_by(&self, id: CallId) -> Option<CallId> {
        let offered = self
            .calls
            .get(&id)
            .filter(|call| call.about.transfer == Some(Transfer::Transferred))?;
        let named = offered.transfer.replaces.as_ref()?;
        self.call_where(|call| {
            call.about.transfer == Some(Transfer::Announced)
                && matches!(call.phase, Phase::Joined(_))
                && call.transfer.replaces.as_ref() == Some(named)
        })
    }

    pub(super) fn transfer_joined(&mut self, id: CallId) {
        self.replaced_by(id)
            .into_iter()
            .for_each(|replaced| self.exit(replaced, Exit::Transferred));
        if let Some(requester) =
            self.calls.get_mut(&id).and_then(|call| call.transfer.requester.take())
        {
            self.report_transfer(&requester, Outcome::Success);
        }
    }

    pub(super) fn transfer_ended(&mut self, id: CallId) {
        self.timers.stop(&Timer::Transfer(id));
        for call in self.calls.values_mut() {
            call.about.transfer.take_if(|part| *part == Transfer::Announcing(id));
        }
        if let Some(requester) =
            self.calls.get_mut(&id).and_then(|call| call.transfer.requester.take())
        {
            self.report_transfer(&requester, Outcome::Fail);
        }
    }
}
