//! Calls one user into a call (11.1.1.3.2, 17.3.2.2.2): in a spare pre-established session, or else by INVITE.

use std::time::Duration;

use muster_core::headers::CALL_AGE;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::poc_settings::AnswerMode;
use muster_core::sdp::Description;
use muster_core::{CallKind, Document, McpttId};
use muster_sip::session_timer::{self, SessionTimer};
use muster_sip::{Body, Dialog, Method, Request, Response, Status, TransactionId};

use super::session::{Session, SessionKey, Usage, focus};
use super::signalling::bye;
use super::{Answering, Farewell};
use crate::accounts::UserKey;
use crate::controlling::{Absence, CallKey, Involvement};
use crate::floor::form;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::{Purpose, Timer};
use crate::{ConnectionId, Server};

/// Short enough for the caller's REFER, which lives 32 seconds, to be answered after it.
const RINGING_TIME: Duration = Duration::from_secs(20);
/// A private call holds no request open, and waits for one person.
const PRIVATE_RINGING_TIME: Duration = Duration::from_secs(30);

/// One try at inviting a user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub call: CallKey,
    user: UserKey,
    /// Tells a late answer to an earlier try from the answer to this one.
    serial: u64,
    session: Option<SessionKey>,
}

/// How an invitation is travelling.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Route {
    /// A Connect alone.
    Connect(SessionKey),
    /// An INVITE, or a re-INVITE if the attempt has a session.
    Sip(ConnectionId, TransactionId, Attempt),
}

impl Server {
    /// Invites a member of the call, or records why that cannot be done.
    pub(crate) fn invite(&mut self, call: CallKey, user: UserKey) {
        let is_private = self.calls.get(call).is_some_and(|call| call.kind.is_private());
        self.timers.set(
            Timer::Ringing(call, user),
            self.now + if is_private { PRIVATE_RINGING_TIME } else { RINGING_TIME },
        );
        self.try_route(call, user, true);
    }

    /// Tries once more by plain INVITE, after a pre-established session would not do.
    pub(crate) fn invite_on_demand(&mut self, call: CallKey, user: UserKey) {
        self.try_route(call, user, false);
    }

    /// Tries again after the link that an invitation was on has gone. A user with no other
    /// device counts as lost, and so is called when they are back.
    pub(crate) fn invite_after_loss(&mut self, call: CallKey, user: UserKey) {
        if self.accounts.is_on_air(user) {
            self.invite(call, user);
        } else {
            self.set_involvement(call, user, Involvement::Absent(Absence::Lost));
        }
    }

    fn try_route(&mut self, call: CallKey, user: UserKey, use_spare: bool) {
        let is_one_of_many =
            self.calls.get(call).is_some_and(|call| call.kind == CallKind::FirstToAnswer);
        let involvement = match self.admit_invitee(call, user) {
            Err(_) if is_one_of_many && !self.accounts.is_on_air(user) => {
                Involvement::Absent(Absence::OffAir)
            }
            Err(rejection) => Involvement::Absent(Absence::Refused(rejection)),
            Ok(()) => self
                .dial(call, user, use_spare)
                .map_or(Involvement::Absent(Absence::OffAir), Involvement::Invited),
        };
        self.set_involvement(call, user, involvement);
    }

    /// Sends the invitation. None if the user has no device for it.
    fn dial(&mut self, key: CallKey, user: UserKey, use_spare: bool) -> Option<Route> {
        let id = self.accounts.device_for(user, self.calls.get(key)?.kind)?;
        let setting = self.binding(id)?.answer_mode.unwrap_or(AnswerMode::Manual);
        let call = self.calls.get(key)?;
        // Clients start calls in their oldest spare, so taking the newest seldom collides.
        let is_spare = |session: &SessionKey| {
            use_spare
                && self
                    .sessions
                    .get(*session)
                    .is_some_and(|session| session.is_spare() && call.takes(form(&session.remote)))
        };
        let spare = self.connections.get(&id)?.sessions.iter().rev().copied().find(is_spare);
        let (identity, urgency) = (call.identity.clone(), call.urgency);
        let age = call.group.is_some().then(|| call.age_seconds(self.now));
        let inviter = self.accounts.id(call.member(user)?.invited_by);
        // 11.1.1.3.2 steps 7 and 8.
        let (header, mode, must_ask) = match call.answering {
            Answering { privileged: Some(mode), .. } => {
                ("Priv-Answer-Mode", mode, mode == AnswerMode::Manual)
            }
            Answering { mode, .. } => (
                "Answer-Mode",
                mode.unwrap_or(setting),
                [mode, Some(setting)].contains(&Some(AnswerMode::Manual)),
            ),
        };
        let connect_says_all = !must_ask && call.is_plain_for(user);
        if let Some(session) = spare {
            self.reassign(session, Usage::Carrying(key));
            if connect_says_all {
                self.connect(session, key, Some(inviter));
                return Some(Route::Connect(session));
            }
        }
        let about_call = self.describe_call(key, user)?;
        let mut invite = match spare {
            Some(session) => self.reinvite(session, &identity, about_call)?.1,
            None => {
                let offer = self.offer_for(key, user)?.to_part(1);
                let invite = session_timer::offer(
                    self.request_to(id, Method::Invite)?,
                    session_timer::DEFAULT,
                );
                invite
                    .with("Contact", focus(&identity))
                    .with_body(Body::from(offer).and_all(about_call))
            }
        };
        invite.headers.push(header, mode.to_header());
        if let Some(age) = age {
            invite.headers.push(CALL_AGE, age);
        }
        invite.headers.push("Resource-Priority", self.config.service.resource_priority(urgency));
        let attempt = Attempt { call: key, user, serial: self.serial(), session: spare };
        Some(Route::Sip(
            id,
            self.sip.send(id, invite, Purpose::Invitation(attempt), self.now),
            attempt,
        ))
    }

    /// What a user is offered in an INVITE of their own.
    fn offer_for(&mut self, key: CallKey, user: UserKey) -> Option<Description> {
        let (call, mut offer) =
            (self.calls.get(key)?, Description::offer(self.config.media, self.entropy.number()));
        if let Some(protection) = &call.protection {
            offer = offer.in_form(protection.form.payload_type, protection.form.octet_aligned);
            (offer.key_message, offer.is_savp) = (call.key_message_for(user), true);
        }
        Some(
            if call.is_duplex { offer.speech_only() } else { offer }
                .capped_at(self.highest_floor_priority(user)),
        )
    }

    pub(crate) fn connect_answered(
        &mut self,
        call: CallKey,
        user: UserKey,
        session: SessionKey,
        accepted: bool,
    ) {
        match self.calls.involvement(call, user) {
            Some(Involvement::Invited(Route::Connect(_))) => {}
            // We would count in someone who is not there.
            Some(Involvement::Joined(_)) if !accepted => return self.hang_up(session),
            _ => return,
        }
        if accepted {
            self.set_involvement(call, user, Involvement::Joined(session));
        } else {
            self.reassign(session, Usage::Free);
            self.invite_on_demand(call, user);
        }
        self.settle(call);
    }

    pub(crate) fn invitation_answered(
        &mut self,
        id: ConnectionId,
        attempt: Attempt,
        invite: &Request,
        response: &Response,
    ) {
        let Attempt { call, user, .. } = attempt;
        let is_wanted = |server: &Self| matches!(server.calls.involvement(call, user), Some(Involvement::Invited(Route::Sip(_, _, held))) if *held == attempt);
        let outcome = match attempt.session {
            Some(session) if !self.renewed(session, invite, response) => return,
            Some(session) => self.reinvite_answered(session, attempt, is_wanted(self), response),
            None if response.status.is_success() => {
                self.session_answered(id, attempt, is_wanted(self), invite, response)
            }
            None => Err(Rejection::relayed(response)),
        };
        if !is_wanted(self) {
            return;
        }
        match outcome {
            Ok(session) => {
                self.keep_answer(call, user, response);
                self.set_involvement(call, user, Involvement::Joined(session));
            }
            Err(_) if response.status == Status::REQUEST_PENDING && attempt.session.is_some() => {
                self.invite_on_demand(call, user)
            }
            Err(rejection) => drop(self.set_involvement(
                call,
                user,
                Involvement::Absent(Absence::Refused(rejection)),
            )),
        }
        self.settle(call);
    }

    /// Keeps for the caller what the called user says in answering a private call.
    fn keep_answer(&mut self, key: CallKey, user: UserKey, response: &Response) {
        let (Some(call), Ok(body)) =
            (self.calls.get_mut(key).filter(|call| call.kind.is_private()), response.body())
        else {
            return;
        };
        if let Ok(Some(said)) = McpttInfo::find_in(&body) {
            call.answer.acceptance_conf = said.acceptance_conf;
            call.answer.replaces_header_value = said.replaces_header_value;
        }
        if let (Some(protection), Ok(Some(answer))) =
            (&mut call.protection, Description::find_in(&body))
        {
            protection.key_message =
                protection.key_message.take().or(answer.key_message.map(|message| (user, message)));
        }
    }

    fn reinvite_answered(
        &mut self,
        key: SessionKey,
        attempt: Attempt,
        wanted: bool,
        response: &Response,
    ) -> Outcome<SessionKey> {
        match (
            self.sessions.get(key).map(|session| session.usage.clone()),
            response.status.is_success(),
        ) {
            (Some(Usage::Withdrawing(identity, farewell)), true) => {
                self.disconnect(key, identity, &farewell)
            }
            (Some(Usage::Withdrawing(..)), false) => self.reassign(key, Usage::Free),
            (_, true) if wanted => {
                let inviter =
                    self.calls.get(attempt.call).and_then(|call| call.member(attempt.user));
                self.connect(
                    key,
                    attempt.call,
                    inviter.map(|member| self.accounts.id(member.invited_by)),
                );
                return Ok(key);
            }
            (_, false) if wanted => self.reassign(key, Usage::Free),
            _ => {}
        }
        Err(Rejection::relayed(response))
    }

    /// Opens the session that a 2xx to our INVITE made, or ends it at once if it is of no use.
    fn session_answered(
        &mut self,
        id: ConnectionId,
        attempt: Attempt,
        wanted: bool,
        invite: &Request,
        response: &Response,
    ) -> Outcome<SessionKey> {
        let mut dialog = Dialog::as_client(invite, response)?;
        self.sip.acknowledge(id, response, dialog.ack(invite));
        let media = || {
            let identity = self
                .calls
                .get(attempt.call)
                .filter(|_| wanted)
                .ok_or(Status::REQUEST_TERMINATED)?
                .identity
                .clone();
            let read = |body| {
                Description::find_in(&body)?
                    .ok_or_else(|| Rejection::from(Status::NOT_ACCEPTABLE_HERE))
            };
            let (local, remote) = (read(invite.body()?)?, read(response.body()?)?);
            ensure(remote.is_savp || !local.is_savp, || {
                Rejection::because(Status::NOT_ACCEPTABLE_HERE, "the radio does not encrypt")
            })?;
            self.ensure_form_suits(attempt.call, form(&remote))?;
            self.ensure_addresses_free(&remote, None).map(|()| (identity, local, remote))
        };
        let (identity, local, remote) = media().inspect_err(|_| {
            let farewell = match self.calls.involvement(attempt.call, attempt.user) {
                Some(Involvement::Absent(absence)) => absence.farewell(),
                _ => Farewell::Ended(None),
            };
            self.sip.send(id, bye(&mut dialog, &farewell), Purpose::Courtesy, self.now);
        })?;
        Ok(self.open_session(Session {
            connection: id,
            user: attempt.user,
            pre_established: false,
            identity,
            dialog,
            timer: SessionTimer::granted(response),
            local: local.settled_by(&remote),
            sdp_version: 2,
            remote,
            usage: Usage::Carrying(attempt.call),
            offering: false,
            owes_connect: false,
            unacknowledged: None,
            control_serial: 0,
            unpermitted_since: None,
        }))
    }

    /// Takes back an invitation to the call `identity`.
    pub(crate) fn withdraw(&mut self, route: Route, identity: McpttId, farewell: Farewell) {
        match route {
            Route::Connect(session) => self.disconnect(session, identity, &farewell),
            Route::Sip(_, transaction, attempt) => {
                let reason = farewell.text().map(|text| muster_core::headers::reason(&text));
                self.sip.cancel(transaction, reason.as_deref(), self.now);
                if let Some(session) = attempt.session {
                    self.reassign(session, Usage::Withdrawing(identity, farewell));
                }
            }
        }
    }

    pub(crate) fn give_up_ringing(&mut self, call: CallKey, user: UserKey) {
        self.dismiss(call, user, Absence::NoAnswer, Farewell::NotAnswered);
        self.settle(call);
    }

    /// Invitations by INVITE have no session yet, so they are found by their connection.
    pub(crate) fn fail_invitations_on(&mut self, id: ConnectionId, user: UserKey) {
        for call in self.accounts[user].calls.clone().into_keys() {
            if matches!(self.calls.involvement(call, user), Some(Involvement::Invited(Route::Sip(held, ..))) if *held == id)
            {
                self.invite_after_loss(call, user);
                self.settle(call);
            }
        }
    }
}
