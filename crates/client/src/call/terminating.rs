//! A call comes in: by Connect or re-INVITE in a pre-established session, or by a plain INVITE
//! (10.1.1.2.1.2, 11.1.1.2.1.2, 11.1.1.2.2.2, 17.2.2.1.2, 17.2.2.2.2).

use muster_core::McpttId;
use muster_core::mcpc::Connect;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::poc_settings::AnswerMode;
use muster_core::relay::Channel;
use muster_sip::header::NameAddr;
use muster_sip::{Body, Request, Status};

use super::{Ask, CallRecord, Phase};
use crate::message::document_in;
use crate::session::description_in;
use crate::{CallId, Client};

/// The session identity, the mcpttinfo and the body of an INVITE to a kind of call that is taken.
fn invitation(invite: &Request) -> Option<(McpttId, McpttInfo, Body)> {
    let (info, body) = document_in::<McpttInfo>(invite).ok()?;
    let contact = invite.headers.typed::<NameAddr>("Contact").ok()?;
    Some((McpttId::from(&contact.uri), info.filter(|info| info.kind().is_some())?, body))
}

impl CallRecord {
    fn take_connect(&mut self, connect: Connect, is_new: bool) {
        let about = &mut self.about;
        if is_new {
            about.kind = connect.kind;
        }
        about.caller = about.caller.take().or(connect.inviting.clone());
        if about.kind.is_private() {
            about.peer = about.peer.take().or(connect.inviting).or(connect.invited);
            about.duplex = connect.streams.map_or(about.duplex, |[_, control]| control == 0);
        } else {
            about.group = connect.group.or(about.group.take());
        }
    }
}

impl Client {
    /// False if the session is busy with another call.
    pub(crate) fn handle_connect(&mut self, channel: Channel, connect: Connect) -> bool {
        let identity = connect.session.clone();
        let is_ours = |call: &CallRecord| match &call.phase {
            _ if call.identity.as_ref().is_some_and(|known| *known != identity) => false,
            // Only a call from someone else names who invites.
            Phase::Referring(held, _) => *held == channel && connect.inviting.is_none(),
            // Until its own Connect has named the call, a late one of an earlier call may come.
            Phase::Connecting(held, _) => {
                let is_from_another =
                    connect.inviting.as_ref().is_some_and(|user| *user != self.access.profile.id);
                let groups = call.about.group.as_ref().zip(connect.group.as_ref());
                let is_foreign = is_from_another || groups.is_some_and(|(own, told)| own != told);
                *held == channel && (call.identity.is_some() || !is_foreign)
            }
            _ => false,
        };
        let known = self.call_with_identity(&identity);
        let ours = self.call_where(is_ours);
        let id = match (ours, known) {
            (Some(ours), _) => ours,
            // The server's recall has crossed our rejoin in the same session.
            (None, Some(known)) if matches!(self.calls[&known].phase, Phase::Referring(held, _) if held == channel) => {
                known
            }
            (None, Some(known)) if self.calls[&known].channel() == Some(channel) => {
                // A repeat, or the Connect that follows a re-INVITE.
                self.calls.entry(known).and_modify(|call| call.take_connect(connect, false));
                self.calls[&known]
                    .about
                    .peer
                    .clone()
                    .into_iter()
                    .for_each(|peer| self.fulfil_call_backs(peer));
                return true;
            }
            // An invitation that our own request has made the server take back.
            (None, Some(known))
                if matches!(self.calls[&known].phase, Phase::Connecting(..) | Phase::Joined(_)) =>
            {
                return false;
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
        self.adopt_identity(id, identity);
        self.calls
            .entry(id)
            .and_modify(|call| call.take_connect(connect, ours.or(known).is_none()));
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
        let Some((identity, info, body)) = invitation(invite) else { return false };
        // It may have overtaken the Connect of the call that we are making.
        let is_ours = |call: &CallRecord| {
            matches!(call.phase, Phase::Connecting(..))
                && call.identity.is_none()
                && clear(&info.calling_user_id) == Some(&self.access.profile.id)
        };
        let is_it = |call: &CallRecord| {
            call.channel() == Some(channel)
                && (call.identity.as_ref() == Some(&identity) || is_ours(call))
        };
        if let Some(id) = self.call_where(is_it) {
            self.adopt_identity(id, identity);
            self.learn_from_invite(id, &body);
            return false;
        }
        // News of a call whose Disconnect has overtaken it is no invitation.
        let invites = ["Answer-Mode", "Priv-Answer-Mode"]
            .iter()
            .any(|name| invite.headers.get(name).is_some());
        if !invites && self.sessions.ready[&channel].disconnected.as_ref() == Some(&identity) {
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
            Some((identity, _, body)) => self.offer_to_user(invite, identity, &body, None),
            None => {
                self.refuse(invite, Status::NOT_ACCEPTABLE_HERE, "this session type is not taken")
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
        if known.is_some_and(|id| {
            matches!(
                self.calls[&id].phase,
                Phase::Referring(..) | Phase::Connecting(..) | Phase::Joined(_)
            )
        }) {
            // Our own request has crossed this invitation, and replaces it.
            return self.respond(invite.reply(Status::BUSY_HERE));
        }
        let id = known.unwrap_or_else(|| self.add_call(Phase::Left).0);
        self.set_phase(
            id,
            Phase::Offered { invite: Box::new(invite.clone()), channel, accepted: false },
        );
        self.adopt_identity(id, identity);
        self.learn_age(id, invite);
        self.learn_from_invite(id, body);
        let is_speech_only = description_in(invite.body())
            .is_ok_and(|offer| offer.is_some_and(|offer| !offer.has_floor_control()));
        self.calls
            .entry(id)
            .and_modify(|call| call.about.duplex = is_speech_only && call.about.kind.is_private());
        if self.calls.get(&id).is_some_and(CallRecord::awaits_keys) {
            self.respond(invite.reply(Status::TRYING));
        } else {
            self.ring_or_answer(id, was_coming_back);
        }
    }

    /// Does nothing unless the call is on offer.
    pub(super) fn ring_or_answer(&mut self, id: CallId, was_coming_back: bool) {
        let Some(invite) = self.offered_invite(id) else { return };
        // RFC 5373: only Priv-Answer-Mode overrides the user's wish to be asked.
        let mode = |name| invite.headers.get(name).and_then(AnswerMode::from_header);
        let must_ask = match mode("Priv-Answer-Mode") {
            Some(mode) => mode == AnswerMode::Manual,
            None => [mode("Answer-Mode"), Some(self.config.answer_mode)]
                .contains(&Some(AnswerMode::Manual)),
        };
        if must_ask && !was_coming_back && self.replaced_by(id).is_none() {
            self.respond(invite.reply(Status::RINGING).with("Contact", &self.contact));
        } else {
            self.answer(id);
        }
    }
}
