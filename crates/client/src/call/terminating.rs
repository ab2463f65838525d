//! Takes a call: by Connect or re-INVITE in a pre-established session (17.2.2.2.2), or by a
//! plain INVITE (17.2.2.1.2).

use muster_core::mcpttinfo::{McpttInfo, SessionType};
use muster_core::poc_settings::AnswerMode;
use muster_core::relay::{Channel, Ports};
use muster_core::{Document, McpttId, Warning, WarningCode};
use muster_sip::header::NameAddr;
use muster_sip::session_timer::SessionTimer;
use muster_sip::{Body, Dialog, Request, Status};

use super::{Ask, Phase};
use crate::session::{Session, description_in};
use crate::{CallId, Client};

/// The session identity and the body of an INVITE to an adhoc call.
fn invitation(invite: &Request) -> Option<(McpttId, Body)> {
    let body = invite.body().ok()?;
    let kind = McpttInfo::find_in(&body).ok()??.session_type;
    let contact = invite.headers.typed::<NameAddr>("Contact").ok()?;
    (kind == Some(SessionType::Adhoc)).then(|| (McpttId::from(&contact.uri), body))
}

impl Client {
    /// False if the session is busy with another call.
    pub(crate) fn handle_connect(
        &mut self,
        channel: Channel,
        identity: McpttId,
        group: Option<McpttId>,
        inviting: Option<McpttId>,
    ) -> bool {
        let is_ours = |call: &super::CallRecord| match &call.phase {
            _ if call.identity.as_ref().is_some_and(|known| *known != identity) => false,
            // Only a call from someone else names who invites.
            Phase::Referring(held, _) => *held == channel && inviting.is_none(),
            Phase::Connecting(held, _) => *held == channel,
            _ => false,
        };
        let known = self.call_with_identity(&identity);
        let id = match (self.call_where(is_ours), known) {
            (Some(ours), Some(known)) if ours != known => {
                self.end_call(known, "Joined again");
                ours
            }
            (Some(ours), _) => ours,
            (None, Some(known)) if self.calls[&known].channel() == Some(channel) => {
                // A repeat, or the Connect that follows a re-INVITE.
                return true;
            }
            // If it is a new invitation after all, the server tries again by INVITE.
            (None, _) if self.sessions.ready[&channel].left.as_ref() == Some(&identity) => {
                return false;
            }
            (None, _) if !self.make_room(channel) => return false,
            (None, Some(known)) if matches!(self.calls[&known].phase, Phase::Referring(..)) => {
                // Our rejoin has crossed the server's recall. It will keep one of the two.
                self.sessions.assign(channel, known);
                return true;
            }
            (None, Some(known)) => known,
            (None, None) => self.add_call(Phase::Left).0,
        };
        if let Some(call) = self.calls.get_mut(&id) {
            call.identity = Some(identity);
            call.about.group = group.or(call.about.group.take());
            call.about.caller = call.about.caller.take().or(inviting);
        }
        self.join(id, channel);
        true
    }

    /// Clears a session for a call that the server puts in it. False if it is truly in use.
    fn make_room(&mut self, channel: Channel) -> bool {
        let Some(id) = self.call_where(|call| call.channel() == Some(channel)) else { return true };
        match &self.calls[&id].phase {
            // The server spoke first, so our REFER will be refused. It goes again in another session.
            Phase::Referring(_, ask) => {
                let phase = Phase::Waiting(ask.clone());
                self.set_phase(id, phase);
            }
            // The answer to our leaving travels by another path, and has been overtaken.
            &Phase::Exiting(_, exit) => self.exited(id, exit),
            _ => return false,
        }
        true
    }

    /// False if the re-INVITE offers no new call, and only needs its 200.
    pub(crate) fn handle_call_in_reinvite(&mut self, channel: Channel, invite: &Request) -> bool {
        let Some((identity, body)) = invitation(invite) else { return false };
        let known = self.call_with_identity(&identity).and_then(|id| self.calls.get_mut(&id));
        if let Some(call) = known.filter(|call| call.channel() == Some(channel)) {
            call.learn(&body);
            return false;
        }
        if self.make_room(channel) {
            self.offer_to_user(invite, identity, &body, Some(channel));
        } else {
            self.respond(invite.reply(Status::REQUEST_PENDING));
        }
        true
    }

    pub(crate) fn handle_invite(&mut self, invite: &Request) {
        match invitation(invite) {
            Some(_) if !self.check_offer(invite) => {}
            Some((identity, body)) => self.offer_to_user(invite, identity, &body, None),
            None => {
                self.refuse(invite, Status::NOT_ACCEPTABLE_HERE, "only adhoc group calls are taken")
            }
        }
    }

    fn offer_to_user(
        &mut self,
        invite: &Request,
        identity: McpttId,
        body: &Body,
        channel: Option<Channel>,
    ) {
        let known = self.call_with_identity(&identity);
        let was_coming_back =
            known.is_some_and(|id| matches!(self.calls[&id].ask(), Some(Ask::Rejoin)));
        if known.is_some_and(|id| matches!(self.calls[&id].phase, Phase::Referring(..))) {
            // Our rejoin has crossed the server's recall, and will replace it.
            return self.respond(invite.reply(Status::BUSY_HERE));
        }
        let id = known.unwrap_or_else(|| self.add_call(Phase::Left).0);
        self.set_phase(
            id,
            Phase::Offered { invite: Box::new(invite.clone()), channel, accepted: false },
        );
        if let Some(call) = self.calls.get_mut(&id) {
            call.identity = Some(identity);
            call.learn(body);
        }
        let must_ask = self.config.answer_mode == AnswerMode::Manual
            || invite.headers.has("Answer-Mode", "Manual");
        if must_ask && !was_coming_back {
            self.respond(invite.reply(Status::RINGING).with("Contact", &self.contact));
        } else {
            self.answer(id);
        }
    }

    pub(crate) fn answer(&mut self, id: CallId) {
        match self.calls.get_mut(&id).map(|call| &mut call.phase) {
            Some(Phase::Offered { invite, channel: Some(channel), .. }) => {
                let (invite, channel) = (invite.clone(), *channel);
                self.accept_in_session(channel, &invite);
                self.join(id, channel);
            }
            Some(Phase::Offered { accepted: accepted @ false, .. }) => {
                *accepted = true;
                self.ask_for_ports(Some(id));
            }
            _ => {}
        }
    }

    fn offered_invite(&self, id: CallId) -> Option<Request> {
        match &self.calls.get(&id)?.phase {
            Phase::Offered { invite, .. } => Some((**invite).clone()),
            _ => None,
        }
    }

    pub(crate) fn accept_on_demand(&mut self, id: CallId, channel: Channel, ports: Ports) {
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
            offering: false,
        };
        self.sessions.pending.remove(&channel);
        self.open_session(channel, session);
        self.accept_in_session(channel, &invite);
        self.join(id, channel);
    }

    pub(crate) fn refuse_for_lack_of_ports(&mut self, id: CallId) {
        if let Some(invite) = self.offered_invite(id) {
            self.refuse(&invite, Status::SERVER_INTERNAL_ERROR, "no media ports are free");
            self.end_call(id, "The call could not be taken: the relay has no free ports");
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

    pub(crate) fn handle_cancel(&mut self, cancelled: &Request) {
        let is_it = |call: &super::CallRecord| match &call.phase {
            Phase::Offered { invite, .. } => **invite == *cancelled,
            _ => false,
        };
        if let Some(id) = self.call_where(is_it) {
            self.end_call(id, "The call was not answered");
        }
    }
}
