//! Keeps pre-established sessions ready, so that a call starts with one request (8.2.1).

use muster_core::relay::{Channel, Datagram, Frame, Ports};
use muster_core::sdp::Description;
use muster_sip::session_timer::{self, SessionTimer};
use muster_sip::{Backoff, Dialog, Method, Request, Response, Status};

use super::{Pending, Session};
use crate::client::{Purpose, Timer};
use crate::{Action, CallId, Client, Event, Failure, FailureCause, Output};

/// How many more spares than asked for are kept, so that each call does not make and end one.
const SLACK: usize = 2;

impl Client {
    pub(crate) fn balance_pool(&mut self) {
        let wanted = self.config.spare_sessions + self.waiting_calls().count();
        let is_for_pool = |pending: &&Pending| {
            matches!(pending, Pending::Ports(None) | Pending::Answer { is_spare: true, .. })
        };
        let coming = self.sessions.pending.values().filter(is_for_pool).count();
        let spares = self.sessions.spares().count();
        if !self.sessions.paused {
            for _ in spares + coming..wanted {
                self.ask_for_ports(None);
            }
        }
        let allowed = wanted + SLACK.min(self.config.spare_sessions);
        let oldest = self.sessions.spares().next();
        if let Some(surplus) = oldest.filter(|_| spares > allowed) {
            self.hang_up(surplus);
        }
    }

    pub(crate) fn ask_for_ports(&mut self, call: Option<CallId>) {
        let channel = Channel(self.serial());
        self.sessions.pending.insert(channel, Pending::Ports(call));
        self.outputs.push_back(Output::Media(Frame::Open(channel)));
    }

    pub(crate) fn give_back_ports(&mut self, channel: Channel) {
        self.sessions.pending.remove(&channel);
        self.outputs.push_back(Output::Media(Frame::Close(channel)));
    }

    pub(crate) fn ports_opened(&mut self, channel: Channel, ports: Ports) {
        match self.sessions.pending.get(&channel) {
            Some(Pending::Ports(None)) => self.pre_establish(channel, ports),
            Some(&Pending::Ports(Some(call))) => self.call_ports_opened(call, channel, ports),
            _ => {}
        }
    }

    pub(crate) fn ports_closed(&mut self, channel: Channel) {
        match self.sessions.pending.remove(&channel) {
            Some(Pending::Ports(Some(call))) => self.refuse_for_lack_of_ports(call),
            Some(_) => {
                let failure = Failure::local(Action::Prepare, "The relay has no free ports.");
                self.pool_failed(failure.because(FailureCause::NoPorts))
            }
            None => self.hang_up(channel),
        }
    }

    fn pre_establish(&mut self, channel: Channel, ports: Ports) {
        let offer = Description::offer(ports, self.entropy.number());
        let invite = self.request_to(Method::Invite, self.config.site.preestablished_psi.uri());
        let invite = session_timer::offer(invite, session_timer::DEFAULT)
            .with("Contact", &self.contact)
            .with_body(offer.to_part(1));
        self.sessions
            .pending
            .insert(channel, Pending::Answer { offer, early: Vec::new(), is_spare: true });
        self.send(muster_core::headers::require_mcptt(invite), Purpose::PreEstablish(channel));
    }

    pub(crate) fn invite_answered(
        &mut self,
        channel: Channel,
        invite: &Request,
        response: &Response,
    ) {
        let asked = invite.headers.seconds("Session-Expires");
        let minimum = response.headers.seconds("Min-SE").filter(|minimum| Some(*minimum) > asked);
        if let (Status::SESSION_INTERVAL_TOO_SMALL, Some(minimum)) = (response.status, minimum) {
            let mut longer = invite.successor();
            longer.headers.set("Session-Expires", minimum);
            longer.headers.set("Min-SE", minimum);
            return self.send(longer, Purpose::PreEstablish(channel));
        }
        match self.open_answered(channel, invite, response, Action::Prepare) {
            Ok(early) => {
                (self.sessions.backoff, self.sessions.failure_reported) =
                    (Backoff::default(), false);
                early.into_iter().for_each(|datagram| self.handle_datagram(channel, datagram));
            }
            Err(failure) => {
                self.give_back_ports(channel);
                self.pool_failed(*failure);
            }
        }
    }

    /// Opens the session that a 2xx to our INVITE makes, and gives the datagrams that came before it.
    pub(crate) fn open_answered(
        &mut self,
        channel: Channel,
        invite: &Request,
        response: &Response,
        action: Action,
    ) -> Result<Vec<Datagram>, Box<Failure>> {
        let token = self.access.token.clone();
        let refused = || Failure::refused(action, invite, response, &token);
        let unusable = |cause: String| Failure { reason: cause, status: None, ..refused() };
        if !response.status.is_success() {
            return Err(refused().into());
        }
        let mut dialog =
            Dialog::as_client(invite, response).map_err(|cause| unusable(cause.to_string()))?;
        self.sip.acknowledge((), response, dialog.ack(invite));
        let remote = super::signalling::description_in(response.body());
        let (local, early, remote) = match (self.sessions.pending.remove(&channel), remote) {
            (Some(Pending::Answer { offer, early, .. }), Ok(Some(remote))) => {
                (offer, early, remote)
            }
            (_, remote) => {
                self.send(dialog.request(Method::Bye), Purpose::Courtesy);
                let cause = remote.err().unwrap_or_else(|| "the answer has no usable SDP".into());
                return Err(unusable(cause).into());
            }
        };
        let session = Session {
            pre_established: (action == Action::Prepare).then(|| dialog.remote_target().clone()),
            dialog,
            timer: SessionTimer::granted(response),
            local: local.settled_by(&remote),
            sdp_version: 2,
            remote,
            call: None,
            left: None,
            disconnected: None,
            acknowledged: None,
            offering: false,
        };
        self.open_session(channel, session);
        Ok(early)
    }

    fn pool_failed(&mut self, failure: Failure) {
        self.sessions.paused = true;
        let wait = self.sessions.backoff.next(&mut self.entropy);
        self.timers.set(Timer::Pool, self.now + wait);
        if !self.fail_waiting_calls(&failure) && !self.sessions.failure_reported {
            self.emit(Event::Failure(failure));
        }
        self.sessions.failure_reported = true;
    }
}
