//! Starts a call by INVITE, in a session of its own (10.1.1.2.1.1, 11.1.1.2.1.1, 17.2.2.1.1).

use muster_core::relay::{Channel, Ports};
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::{Document, McpttId};
use muster_sip::session_timer;
use muster_sip::{Method, Request, Response, TransactionId};

use super::refer::{answer_mode, entries};
use super::{Ask, Phase};
use crate::client::Purpose;
use crate::session::Pending;
use crate::{Action, CallId, CallRequest, Client, Target};

impl Client {
    /// The relay has opened ports for a call on demand, to be made or to be taken.
    pub(crate) fn call_ports_opened(&mut self, id: CallId, channel: Channel, ports: Ports) {
        let Some(Phase::Inviting(None, Ask::Start(request))) =
            self.calls.get(&id).map(|call| &call.phase)
        else {
            return self.accept_on_demand(id, channel, ports);
        };
        let request = request.clone();
        let transaction = self.send_invite(id, channel, ports, &request);
        self.set_phase(id, Phase::Inviting(Some(transaction), Ask::Start(request)));
    }

    fn send_invite(
        &mut self,
        id: CallId,
        channel: Channel,
        ports: Ports,
        request: &CallRequest,
    ) -> TransactionId {
        let mut offer = Description::offer(ports, self.entropy.number());
        offer.floor.implicit_request = request.talk_first;
        (offer.key_message, offer.is_savp) = (self.calls[&id].key_message(), request.protect);
        if self.calls[&id].about.duplex {
            offer = offer.speech_only();
        }
        let mut info = self.requested_info(id, request);
        let listed = match &request.target {
            Target::Alert(group) | Target::Talkgroup(group) => {
                info.request_uri = Some(group.clone().into());
                &[]
            }
            other => entries(other),
        };
        let list = (!listed.is_empty())
            .then(|| ResourceLists(listed.iter().map(McpttId::uri).collect()).to_part());
        let body = self.request_body(Some(offer.to_part(1)), &info, request).and(list);
        let invite =
            session_timer::offer(self.request_to_psi(Method::Invite), session_timer::DEFAULT)
                .with("Contact", &self.contact);
        let invite = answer_mode(request)
            .into_iter()
            .fold(invite, |invite, (name, value)| invite.with(name, value));
        let invite = self.with_priority(invite, request.urgency).with_body(body);
        self.sessions
            .pending
            .insert(channel, Pending::Answer { offer, early: Vec::new(), is_spare: false });
        self.sip.send(
            (),
            invite,
            (Purpose::Invite(id, channel, Ask::Start(Box::new(request.clone()))), 0),
            self.now,
        )
    }

    pub(crate) fn far_end_rings(&mut self, id: CallId) {
        self.calls.entry(id).and_modify(|call| call.about.rings = true);
    }

    pub(crate) fn on_demand_answered(
        &mut self,
        id: CallId,
        channel: Channel,
        ask: Ask,
        invite: &Request,
        response: &Response,
    ) {
        let awaited = self
            .calls
            .get(&id)
            .filter(|call| matches!(call.phase, Phase::Inviting(..)))
            .map(|call| call.about.urgency);
        match (self.open_answered(channel, invite, response, Action::Call), awaited) {
            (Err(failure), awaited) => {
                self.give_back_ports(channel);
                if awaited.is_some() {
                    self.request_refused(id, ask, *failure, response);
                }
            }
            // The answer has crossed our CANCEL.
            (Ok(_), None) => self.hang_up(channel),
            (Ok(early), Some(urgency)) => {
                let session = &self.sessions.ready[&channel];
                let (identity, has_floor) = (
                    McpttId::from(session.dialog.remote_target()),
                    session.remote.has_floor_control(),
                );
                self.calls.entry(id).and_modify(|call| {
                    call.about.duplex = call.about.kind.is_private() && !has_floor
                });
                self.adopt_identity(id, identity);
                self.learn_from_acceptance(id, response, urgency);
                self.join(id, channel);
                early.into_iter().for_each(|datagram| self.handle_datagram(channel, datagram));
            }
        }
    }
}
