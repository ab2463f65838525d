//! The life of a session's dialog: refresh, change and end.

use muster_core::mcpttinfo::{McpttInfo, ReleaseReason};
use muster_core::relay::{Channel, Ports};
use muster_core::sdp::Description;
use muster_keys::mikey::Message;
use muster_sip::header::WarningValue;
use muster_sip::session_timer::{self, SessionTimer};
use muster_sip::{Body, Method, Part, Request, Response, Status, SyntaxError};

use super::Session;
use crate::Client;
use crate::client::{Purpose, Timer};
use crate::message::document_in;

/// The SDP of a message, if it has any; or why that is of no use.
pub(crate) fn description_in(
    body: Result<Body, SyntaxError>,
) -> Result<Option<Description>, String> {
    let body = body.map_err(|cause| cause.to_string())?;
    Description::find_in(&body).map_err(|cause| cause.to_string())
}

impl Client {
    pub(crate) fn open_session(&mut self, channel: Channel, session: Session) {
        self.timers.set(Timer::Session(channel), self.now + session.timer.delay());
        self.sessions.ready.insert(channel, session);
    }

    /// Refuses a request, saying why.
    pub(crate) fn refuse(&mut self, request: &Request, status: Status, cause: impl ToString) {
        let warning = WarningValue::miscellaneous(&self.contact.uri.host, cause.to_string());
        self.respond(request.reply(status).with("Warning", warning));
    }

    /// Whether the offer and the session timer of an INVITE or UPDATE can be accepted.
    /// If not, it has been refused.
    pub(crate) fn check_offer(&mut self, request: &Request) -> bool {
        if SessionTimer::negotiate(request).is_none() {
            let refusal = request.reply(Status::SESSION_INTERVAL_TOO_SMALL);
            self.respond(refusal.with("Min-SE", session_timer::MINIMUM));
            return false;
        }
        let offer = description_in(request.body());
        offer.map_err(|cause| self.refuse(request, Status::NOT_ACCEPTABLE_HERE, cause)).is_ok()
    }

    /// A BYE, an INFO, an UPDATE or a re-INVITE.
    pub(crate) fn handle_in_session(&mut self, request: &Request) {
        let found = self.sessions.in_dialog(&request.headers);
        let Some((channel, session)) =
            found.and_then(|channel| Some((channel, self.sessions.ready.get_mut(&channel)?)))
        else {
            return self.respond(request.reply(Status::DOES_NOT_EXIST));
        };
        if !session.dialog.admit(request) {
            return self.refuse(request, Status::SERVER_INTERNAL_ERROR, "the CSeq is out of order");
        }
        if request.method == Method::Bye {
            self.respond(request.reply(Status::OK));
            let in_body =
                document_in::<McpttInfo>(request).ok().and_then(|(info, _)| info?.release_reason);
            let text = in_body
                .map(|reason| reason.to_string())
                .or_else(|| muster_core::headers::reasons(&request.headers).next());
            // On demand the BYE is the end of the call. Otherwise only the session has gone.
            let is_on_demand = self.sessions.ready[&channel].pre_established.is_none();
            return self.close_session(
                channel,
                is_on_demand.then(|| text.as_deref().map_or(ENDED, farewell)),
            );
        }
        if request.method == Method::Info {
            let call = session.call;
            return self.handle_info(call, request);
        }
        if session.offering && request.method == Method::Invite {
            return self.respond(request.reply(Status::REQUEST_PENDING));
        }
        if self.check_offer(request) && !self.handle_call_in_reinvite(channel, request) {
            self.accept_in_session(channel, request, None, None);
        }
    }

    /// Answers an INVITE or UPDATE that has passed [`Client::check_offer`] with 200.
    pub(crate) fn accept_in_session(
        &mut self,
        channel: Channel,
        request: &Request,
        key_message: Option<Message>,
        info: Option<Part>,
    ) {
        let Some(session) = self.sessions.ready.get_mut(&channel) else { return };
        let offer = description_in(request.body()).ok().flatten();
        let needs_sdp = offer.is_some() || request.method == Method::Invite;
        if let Some(offer) = offer {
            let Description { audio, control, floor, .. } = session.local;
            let ports = Ports { audio, control: control.unwrap_or(audio) };
            let answer = offer.answer(ports, floor.ssrc.unwrap_or_else(|| self.entropy.number()));
            session.sdp_version += u32::from(answer != session.local);
            (session.local, session.remote) = (answer, offer);
        }
        session.timer = SessionTimer::negotiate(request).unwrap_or(session.timer);
        let sdp = needs_sdp
            .then(|| session.local.to_part_with(key_message, None, &mut session.sdp_version));
        let response = session
            .timer
            .confirm(session.dialog.reply(request, Status::OK))
            .with("Contact", &self.contact)
            .with_body(Body::default().and(sdp).and(info));
        self.timers.set(Timer::Session(channel), self.now + session.timer.delay());
        self.respond(response);
    }

    /// An UPDATE or a re-INVITE that keeps the session's terms.
    pub(crate) fn renewal(&mut self, channel: Channel, method: Method) -> Option<Request> {
        let session = self.sessions.ready.get_mut(&channel)?;
        session.offering |= method == Method::Invite;
        Some(session.timer.renew(session.dialog.request(method)).with("Contact", &self.contact))
    }

    pub(crate) fn session_timer_due(&mut self, channel: Channel) {
        let we_refresh = self.sessions.ready.get(&channel).is_some_and(|s| s.timer.we_refresh());
        match we_refresh.then(|| self.renewal(channel, Method::Update)).flatten() {
            Some(update) => self.send(update, Purpose::Renew(channel, None)),
            None => self.hang_up(channel),
        }
    }

    pub(crate) fn renewal_answered(
        &mut self,
        channel: Channel,
        request: &Request,
        response: &Response,
    ) {
        let Some(session) = self.sessions.ready.get_mut(&channel) else { return };
        let accepted = response.status.is_success();
        if request.method == Method::Invite {
            session.offering = false;
            if accepted {
                self.sip.acknowledge((), response, session.dialog.ack(request));
            }
        }
        // RFC 3261 12.2.1.2. Any other answer, a refusal too, shows that the server is there.
        if matches!(response.status, Status::REQUEST_TIMEOUT | Status::DOES_NOT_EXIST) {
            return self.hang_up(channel);
        }
        if accepted {
            session.timer = SessionTimer::granted(response);
            if let Ok(Some(answer)) = description_in(response.body()) {
                session.remote = answer;
            }
        }
        if accepted || session.timer.we_refresh() {
            self.timers.set(Timer::Session(channel), self.now + session.timer.delay());
        }
    }

    /// Ends a session from our side. A call that is still in it counts as lost.
    pub(crate) fn hang_up(&mut self, channel: Channel) {
        self.send_bye(channel, false);
        self.close_session(channel, None);
    }

    pub(crate) fn send_bye(&mut self, channel: Channel, release_call: bool) {
        let Some(session) = self.sessions.ready.get_mut(&channel) else { return };
        let mut bye = session.dialog.request(Method::Bye);
        if release_call {
            bye = bye.with("Reason", muster_core::headers::RELEASE_REASON);
        }
        self.send(bye, Purpose::Courtesy);
    }

    /// Forgets a session. Its call ends for the reason given, or else is lost.
    pub(crate) fn close_session(&mut self, channel: Channel, call_ends: Option<&str>) {
        let Some(session) = self.sessions.ready.remove(&channel) else { return };
        self.timers.stop(&Timer::Session(channel));
        self.give_back_ports(channel);
        let is_in_it =
            |call: &_| self.calls.get(call).is_some_and(|c| c.channel() == Some(channel));
        match (session.call.filter(is_in_it), call_ends) {
            (Some(call), Some(reason)) => self.end_call(call, reason),
            (Some(call), None) => self.strand(call),
            (None, _) => {}
        }
    }

    pub(crate) fn end_every_session(&mut self) {
        while let Some(&channel) = self.sessions.ready.keys().next() {
            self.hang_up(channel);
        }
    }
}

/// Said of a call that the server ends without giving a cause.
pub(crate) const ENDED: &str = "The call was ended";

/// The server's reason for ending a call, in words for the user.
pub(crate) fn farewell(reason: &str) -> &str {
    if ReleaseReason::from(reason) == ReleaseReason::NotSelected {
        "Someone else answered first"
    } else {
        reason
    }
}
