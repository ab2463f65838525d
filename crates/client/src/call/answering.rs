//! Answers or declines a call that has been offered (6.2.3).

use muster_core::mcpttinfo::McpttInfo;
use muster_core::relay::{Channel, Ports};
use muster_core::{Document, Warning, WarningCode};
use muster_sip::session_timer::SessionTimer;
use muster_sip::{Dialog, Request, Status};

use super::Phase;
use crate::session::{Session, description_in, farewell};
use crate::{Action, CallId, Client, Failure, FailureCause, Transfer};

impl Client {
    pub(crate) fn answer_by_hand(&mut self, id: CallId) {
        let is_offered = |call: &&mut super::CallRecord| {
            matches!(call.phase, Phase::Offered { accepted: false, .. })
        };
        if let Some(call) = self.calls.get_mut(&id).filter(is_offered) {
            call.about.accepted_by_hand = call.about.kind.is_private();
        }
        self.answer(id);
    }

    /// Sends the 200, which for a private call says how it was accepted, and names the dialog that
    /// an announced transfer is to replace.
    fn accept(&mut self, id: CallId, channel: Channel, invite: &Request) {
        let (Some(call), Some(session)) =
            (self.calls.get_mut(&id), self.sessions.ready.get(&channel))
        else {
            return;
        };
        let mut info = McpttInfo::default();
        info.acceptance_conf = call.about.accepted_by_hand.then_some(true);
        if call.about.transfer == Some(Transfer::Announced) {
            call.transfer.replaces = Some(session.dialog.id().to_replaces());
            info.replaces_header_value = call.transfer.replaces.clone();
        }
        let key_message = call.key_message();
        self.accept_in_session(
            channel,
            invite,
            key_message,
            (info != McpttInfo::default()).then(|| info.to_part()),
        );
        self.join(id, channel);
    }

    pub(crate) fn answer(&mut self, id: CallId) {
        match self.calls.get_mut(&id).map(|call| &mut call.phase) {
            Some(Phase::Offered { invite, channel: Some(channel), .. }) => {
                let (invite, channel) = (invite.clone(), *channel);
                self.accept(id, channel, &invite);
            }
            Some(Phase::Offered { accepted: accepted @ false, .. }) => {
                *accepted = true;
                self.ask_for_ports(Some(id));
            }
            _ => {}
        }
    }

    pub(super) fn offered_invite(&self, id: CallId) -> Option<Request> {
        match &self.calls.get(&id)?.phase {
            Phase::Offered { invite, .. } => Some((**invite).clone()),
            _ => None,
        }
    }

    pub(super) fn accept_on_demand(&mut self, id: CallId, channel: Channel, ports: Ports) {
        let Some(invite) = self.offered_invite(id) else { return self.give_back_ports(channel) };
        let (Ok(dialog), Some(timer), Ok(Some(remote))) = (
            Dialog::as_server(&invite, &self.entropy.tag()),
            SessionTimer::negotiate(&invite),
            description_in(invite.body()),
        ) else {
            self.give_back_ports(channel);
            self.refuse(&invite, Status::NOT_ACCEPTABLE_HERE, "the INVITE has no SDP offer");
            return self.end_call(id, "The call offered no media");
        };
        let session = Session {
            dialog,
            pre_established: None,
            timer,
            local: remote.answer(ports, self.entropy.number()),
            sdp_version: 1,
            remote,
            call: None,
            left: None,
            disconnected: None,
            acknowledged: None,
            offering: false,
        };
        self.sessions.pending.remove(&channel);
        self.open_session(channel, session);
        self.accept(id, channel, &invite);
    }

    pub(crate) fn refuse_for_lack_of_ports(&mut self, id: CallId) {
        if let Some(invite) = self.offered_invite(id) {
            self.refuse(&invite, Status::SERVER_INTERNAL_ERROR, "no media ports are free");
            self.end_call(id, "The call could not be taken: the relay has no free ports");
        } else if self.calls.contains_key(&id) {
            let failure = Failure::local(Action::Call, "The relay has no free ports.");
            self.call_failed(id, failure.because(FailureCause::NoPorts));
        }
    }

    pub(super) fn decline(&mut self, id: CallId) {
        if let Some(invite) = self.offered_invite(id) {
            self.refuse(
                &invite,
                Status::TEMPORARILY_UNAVAILABLE,
                Warning::from(WarningCode::DECLINED),
            );
            self.end_call(id, "You declined the call");
        }
    }

    pub(crate) fn handle_cancel(&mut self, cancelled: &Request, cancel: &Request) {
        let is_it = |call: &super::CallRecord| match &call.phase {
            Phase::Offered { invite, .. } => **invite == *cancelled,
            _ => false,
        };
        if let Some(id) = self.call_where(is_it) {
            let reason = muster_core::headers::reasons(&cancel.headers).next();
            self.end_call(id, reason.as_deref().map_or("The call was not answered", farewell));
        }
    }
}
