//! The life of a session's dialog: set-up (8.2.2), refresh, change and end.

use muster_core::mcpttinfo::{McpttInfo, ReleaseReason};
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::{Document, McpttId, Urgency, Warning, WarningCode};
use muster_sip::header::{NameAddr, WarningValue};
use muster_sip::session_timer::{self, SessionTimer};
use muster_sip::{Body, Dialog, Method, Part, Request, Response, Status};

use super::Farewell;
use super::session::{Session, SessionKey, Usage, focus};
use crate::accounts::UserKey;
use crate::controlling::Absence;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;
use crate::server::{Purpose, Timer};
use crate::{ConnectionId, Server};

fn negotiate_timer(request: &Request) -> Outcome<SessionTimer> {
    SessionTimer::negotiate(request).ok_or_else(|| {
        Rejection::from(Status::SESSION_INTERVAL_TOO_SMALL).with("Min-SE", session_timer::MINIMUM)
    })
}

fn no_such_call() -> Rejection {
    Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_CALL)
}

/// The BYE that ends a dialog for this reason.
pub(super) fn bye(dialog: &mut Dialog, farewell: &Farewell) -> Request {
    let mut bye = dialog.request(Method::Bye);
    if let Some(text) = farewell.text() {
        bye = bye.with("Reason", muster_core::headers::reason(&text));
    }
    if *farewell == Farewell::NotSelected {
        let mut info = McpttInfo::default();
        info.release_reason = Some(ReleaseReason::NotSelected);
        bye = bye.with_body(info.to_part());
    }
    bye
}

impl Server {
    /// 8.2.2
    pub(crate) fn pre_establish(&mut self, id: ConnectionId, invite: &Request) -> Outcome {
        let user = self.bound_user(id).map_err(|_| Rejection::unauthorised())?;
        let identity = self.mint("pre");
        let session =
            Session { pre_established: true, ..self.session_offered(id, user, invite, identity)? };
        ensure(session.remote.control.is_some(), || {
            Rejection::because(
                Status::NOT_ACCEPTABLE_HERE,
                "a pre-established session needs an m=application line",
            )
        })?;
        let key = self.open_session(session);
        self.accept_in_session(key, invite, None, false);
        Ok(())
    }

    /// The on-demand session that an INVITE asks for, not yet opened or answered.
    pub(super) fn session_offered(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        invite: &Request,
        identity: McpttId,
    ) -> Outcome<Session> {
        let no_offer =
            || Rejection::because(Status::NOT_ACCEPTABLE_HERE, "the INVITE has no SDP offer");
        let remote = Description::find_in(&invite.body()?)?.ok_or_else(no_offer)?;
        self.ensure_addresses_free(&remote, None)?;
        let open = self.connections.get(&id).map_or(0, |connection| connection.sessions.len());
        ensure(open < self.config.limits.sessions_per_connection, || {
            Rejection::congested("too many sessions on this connection")
        })?;
        Ok(Session {
            connection: id,
            user,
            pre_established: false,
            identity,
            dialog: Dialog::as_server(invite, &self.entropy.tag())?,
            timer: negotiate_timer(invite)?,
            local: remote
                .answer(self.config.media, self.entropy.number())
                .capped_at(self.highest_floor_priority(user)),
            sdp_version: 1,
            remote,
            usage: Usage::Free,
            offering: false,
            owes_connect: false,
            unacknowledged: None,
            control_serial: 0,
            unpermitted_since: None,
        })
    }

    pub(super) fn ensure_addresses_free(
        &self,
        remote: &Description,
        besides: Option<SessionKey>,
    ) -> Outcome {
        ensure(!self.sessions.is_taken(remote, besides), || {
            Rejection::new(
                Status::NOT_ACCEPTABLE_HERE,
                Warning::plain("another session uses that media address"),
            )
        })
    }

    pub(super) fn open_session(&mut self, session: Session) -> SessionKey {
        let key = SessionKey(self.serial());
        if let Some(connection) = self.connections.get_mut(&session.connection) {
            connection.sessions.insert(key);
        }
        self.timers.set(Timer::Session(key), self.now + session.timer.delay());
        self.sessions.insert(key, session);
        key
    }

    /// Our SDP, with any key message that the session's call has for its user. In a protected call an
    /// offer says RTP/SAVP, which a client without SRTP must refuse.
    fn sdp_of(&mut self, key: SessionKey, is_offer: bool) -> Option<Part> {
        let session = self.sessions.get_mut(key)?;
        let call = session
            .call()
            .and_then(|call| self.calls.get(call))
            .filter(|call| call.protection.is_some());
        let key_message = call.and_then(|call| call.key_message_for(session.user));
        Some(session.local.to_part_with(
            key_message,
            is_offer.then_some(call.is_some()),
            &mut session.sdp_version,
        ))
    }

    /// Answers an INVITE or UPDATE with 200, and restarts the session timer.
    pub(super) fn accept_in_session(
        &mut self,
        key: SessionKey,
        request: &Request,
        info: Option<Part>,
        is_alert_refused: bool,
    ) {
        let sdp = self
            .sdp_of(key, false)
            .filter(|_| request.method == Method::Invite || !request.payload.is_empty());
        let Some(session) = self.sessions.get(key) else { return };
        let psi = if session.pre_established {
            &self.config.preestablished_psi
        } else {
            &self.config.psi
        };
        let mut response = session
            .timer
            .confirm(session.dialog.reply(request, Status::OK))
            .with("Contact", focus(&session.identity))
            .with("P-Asserted-Identity", NameAddr::from(psi.uri()))
            .with("Supported", "norefersub, tdialog, timer")
            .with_body(Body::default().and(sdp).and(info));
        if is_alert_refused {
            let pending = Warning::from(WarningCode::INFO_PENDING).to_string();
            response
                .headers
                .push("Warning", WarningValue::miscellaneous(&self.config.domain, pending));
        }
        self.timers.set(Timer::Session(key), self.now + session.timer.delay());
        self.respond(session.connection, response);
    }

    /// A BYE, an UPDATE or a re-INVITE.
    pub(crate) fn handle_in_session(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        let key = self.sessions.in_dialog(id, &request.headers).ok_or(Status::DOES_NOT_EXIST)?;
        let session = self.sessions.get_mut(key).ok_or(Status::DOES_NOT_EXIST)?;
        ensure(session.dialog.admit(request), || {
            Rejection::because(Status::SERVER_INTERNAL_ERROR, "the CSeq is out of order")
        })?;
        let (user, call) = (session.user, session.call());
        if request.method == Method::Bye {
            self.respond(id, request.reply(Status::OK));
            // A BYE cannot be refused, so from someone who may not release the call it means leaving.
            let released = call.filter(|call| {
                muster_core::headers::asks_for_release(&request.headers)
                    && self.may_release(*call, user)
            });
            released.into_iter().for_each(|call| self.mark_released(call, user));
            self.close_session(key, Absence::Left);
            released.into_iter().for_each(|call| self.end_call(call, None));
            return Ok(());
        }
        ensure(!(session.offering && request.method == Method::Invite), || {
            Status::REQUEST_PENDING.into()
        })?;
        let (timer, body) = (negotiate_timer(request)?, request.body()?);
        let offer = Description::find_in(&body)?;
        offer.iter().try_for_each(|offer| self.ensure_addresses_free(offer, Some(key)))?;
        let info = readable_info(&body)?;
        if let (Some(call), Some(info)) = (call, &info) {
            // It may have been on its way since an earlier call in this session.
            ensure(self.calls.get(call).is_none_or(|call| call.could_be(info)), no_such_call)?;
            // Or it may have overtaken the Acknowledge of this one.
            self.connect_answered(call, user, key, true);
        }
        let mut is_alert_refused = false;
        if let Some(call) = call.filter(|call| self.session_in(*call, user).is_some()) {
            self.modify(call, user, &body)?;
            is_alert_refused = self.change_urgency(call, user, request)?;
        } else {
            // A 200 would let the client believe that its emergency was declared, or its change made.
            let asks_nothing =
                |info: McpttInfo| info.urgency() == Urgency::Normal && info.criteria.is_none();
            let has_list = body.find(ResourceLists::MEDIA_TYPE).is_some();
            ensure(info.is_none_or(asks_nothing) && !has_list, no_such_call)?;
        }
        if let Some(offer) = offer {
            self.take_offer(key, offer);
        }
        if let Some(session) = self.sessions.get_mut(key) {
            session.timer = timer;
        }
        self.accept_in_session(key, request, None, is_alert_refused);
        Ok(())
    }

    fn take_offer(&mut self, key: SessionKey, offer: Description) {
        let highest =
            self.sessions.get(key).map_or(0, |session| self.highest_floor_priority(session.user));
        let Some(session) = self.sessions.get_mut(key) else { return };
        let ssrc = session.local.floor.ssrc.unwrap_or_else(|| self.entropy.number());
        let answer = offer.answer(self.config.media, ssrc).capped_at(highest);
        session.sdp_version += u32::from(answer != session.local);
        session.local = answer;
        self.sessions.set_remote(key, offer);
    }

    pub(crate) fn session_timer_due(&mut self, key: SessionKey) {
        let Some(session) = self.sessions.get_mut(key).filter(|session| session.timer.we_refresh())
        else {
            return self.hang_up(key);
        };
        let update = session
            .timer
            .renew(session.dialog.request(Method::Update))
            .with("Contact", focus(&session.identity));
        self.sip.send(session.connection, update, Purpose::Renewal(key), self.now);
    }

    /// A re-INVITE that says what the session's call is now. `contact` names that call.
    pub(super) fn reinvite(
        &mut self,
        key: SessionKey,
        contact: &McpttId,
        about_call: Body,
    ) -> Option<(ConnectionId, Request)> {
        let body = Body::from(self.sdp_of(key, true)?).and_all(about_call);
        let session = self.sessions.get_mut(key)?;
        session.offering = true;
        let invite = session
            .timer
            .renew(session.dialog.request(Method::Invite))
            .with("Contact", focus(contact));
        Some((session.connection, invite.with_body(body)))
    }

    /// Takes in the answer to our UPDATE or re-INVITE. False if the session did not survive it.
    pub(super) fn renewed(
        &mut self,
        key: SessionKey,
        request: &Request,
        response: &Response,
    ) -> bool {
        let Some(session) = self.sessions.get_mut(key) else { return false };
        if request.method == Method::Invite {
            session.offering = false;
            if response.status.is_success() {
                self.sip.acknowledge(session.connection, response, session.dialog.ack(request));
            }
        }
        // RFC 3261 12.2.1.2. Any other answer, a refusal too, shows that the client is there.
        if matches!(response.status, Status::REQUEST_TIMEOUT | Status::DOES_NOT_EXIST) {
            self.hang_up(key);
            return false;
        }
        if response.status.is_success() {
            session.timer = SessionTimer::granted(response);
        }
        if response.status.is_success() || session.timer.we_refresh() {
            self.timers.set(Timer::Session(key), self.now + session.timer.delay());
        }
        let answer =
            response.body().ok().and_then(|body| Description::find_in(&body).ok().flatten());
        if let Some(answer) = answer.filter(|answer| {
            response.status.is_success() && !self.sessions.is_taken(answer, Some(key))
        }) {
            self.sessions.set_remote(key, answer);
        }
        true
    }

    pub(crate) fn renewal_answered(
        &mut self,
        key: SessionKey,
        request: &Request,
        response: &Response,
    ) {
        if !self.renewed(key, request, response) {
            return;
        }
        if response.status == Status::REQUEST_PENDING {
            return self.inform_later(key);
        }
        let owed = self.sessions.get_mut(key).filter(|_| request.method == Method::Invite);
        match owed.and_then(|session| {
            session.call().filter(|_| std::mem::take(&mut session.owes_connect))
        }) {
            Some(call) if response.status.is_success() => self.connect(key, call, None),
            Some(_) => self.hang_up(key),
            None => {}
        }
    }

    /// Ends a session from our side, as one that has failed.
    pub(crate) fn hang_up(&mut self, key: SessionKey) {
        self.send_bye(key, &Farewell::Ended(None));
        self.close_session(key, Absence::Lost);
    }

    pub(super) fn send_bye(&mut self, key: SessionKey, farewell: &Farewell) {
        let Some(session) = self.sessions.get_mut(key) else { return };
        self.sip.send(
            session.connection,
            bye(&mut session.dialog, farewell),
            Purpose::Courtesy,
            self.now,
        );
    }

    /// Forgets a session. If it carried a call, its user is now absent from that for `absence`.
    pub(super) fn close_session(&mut self, key: SessionKey, absence: Absence) {
        let Some(session) = self.remove_session(key) else { return };
        if let Some(call) = session.call() {
            self.session_gone(call, session.user, session.connection, absence);
        }
    }

    pub(super) fn remove_session(&mut self, key: SessionKey) -> Option<Session> {
        let session = self.sessions.remove(key)?;
        if let Some(connection) = self.connections.get_mut(&session.connection) {
            connection.sessions.remove(&key);
        }
        for timer in [Timer::Session(key), Timer::CallControl(key), Timer::Inform(key)] {
            self.timers.stop(&timer);
        }
        Some(session)
    }
}
