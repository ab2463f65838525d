//! Members come and go, and the call starts and ends with them.

use std::time::Duration;

use muster_core::journal::Kind;
use muster_core::mcpc::Cause;
use muster_core::profile::Right;
use muster_core::{CallKind, Unreached, Urgency, WarningCode};
use muster_sip::{Request, Status};

use super::admission::{Admitted, Invitees};
use super::call::{Absence, Call, CallKey, Involvement, Member};
use crate::accounts::UserKey;
use crate::participating::{Farewell, SessionKey};
use crate::rejection::Rejection;
use crate::server::Timer;
use crate::{ConnectionId, Server};

/// How long a call that everyone dropped out of waits for them.
const DESERTED_TIME: Duration = Duration::from_secs(60);

impl Server {
    /// Puts the caller into the call that they were admitted to, and invites the others.
    /// `held` is their request, unless that has been answered.
    pub(crate) fn enter(
        &mut self,
        admitted: Admitted,
        caller: UserKey,
        session: SessionKey,
        held: Option<&Request>,
    ) {
        let key = admitted.call;
        let (Some(call), Some(id)) =
            (self.calls.get(key), self.sessions.get(session).map(|s| s.connection))
        else {
            return;
        };
        let is_new = call.members.is_empty();
        let waits_for_answer = is_new && call.kind != CallKind::Chat;
        let (by_criteria, urgency) = (call.audience.is_some(), call.urgency);
        let is_broadcast = call.is_broadcast() && call.initiator != caller;
        // A user is in a call once, so an earlier session or invitation gives way.
        self.dismiss(key, caller, Absence::Left, Farewell::JoinedAgain);
        self.enrol(key, caller, caller, false);
        let is_in_distress =
            admitted.urgency == Urgency::Emergency && !self.accounts.is_dispatcher(caller);
        if let Some(floor) = self.calls.get_mut(key).map(|call| &mut call.floor) {
            floor.implicit_request =
                admitted.wants_floor.then_some(caller).or(floor.implicit_request);
            floor.emergency_caller = is_in_distress.then_some(caller).or(floor.emergency_caller);
        }
        if admitted.urgency > urgency || admitted.urgency == Urgency::Emergency && is_broadcast {
            self.set_urgency(key, admitted.urgency, Some(caller));
        }
        for user in admitted.invitees.users.keys() {
            self.enrol(key, *user, caller, by_criteria);
        }
        if is_new {
            self.find_answered_alerts(key);
            self.note_call_started(key);
        }
        if admitted.wants_alert {
            let is_granted = self.alert_in_call(key, caller, Some(true));
            self.enrol(key, caller, caller, false)
                .into_iter()
                .for_each(|member| member.alert_news = Some(is_granted));
        }
        if waits_for_answer {
            self.set_involvement(
                key,
                caller,
                Involvement::Calling(session, id, held.cloned().map(Box::new)),
            );
        } else {
            self.confirm(key, caller, session, held);
        }
        self.invite_all(key, admitted.invitees, caller, by_criteria);
        self.settle(key);
    }

    fn confirm(
        &mut self,
        key: CallKey,
        caller: UserKey,
        session: SessionKey,
        held: Option<&Request>,
    ) {
        self.confirm_to_caller(key, session, held);
        // A 200 has told the result of any alert. Said again, it would pass for the other party's.
        if let Some(member) = self.enrol(key, caller, caller, false).filter(|_| held.is_some()) {
            member.alert_news = None;
        }
        self.set_involvement(key, caller, Involvement::Joined(session));
    }

    /// Makes `user` a member if they are not one. Someone once named stays so.
    fn enrol(
        &mut self,
        key: CallKey,
        user: UserKey,
        invited_by: UserKey,
        by_criteria: bool,
    ) -> Option<&mut Member> {
        let new = Member {
            involvement: Involvement::Absent(Absence::OffAir),
            invited_by,
            by_criteria,
            alias: None,
            alert_news: None,
        };
        Some(self.calls.get_mut(key)?.members.entry(user).or_insert(new))
    }

    pub(super) fn invite_all(
        &mut self,
        key: CallKey,
        invitees: Invitees,
        invited_by: UserKey,
        by_criteria: bool,
    ) {
        let room = self.max_participants();
        let Some(call) = self.calls.get_mut(key) else { return };
        call.strangers
            .extend(invitees.strangers.into_iter().take(room.saturating_sub(call.strangers.len())));
        for (user, alias) in invitees.users {
            let Some(member) = self.enrol(key, user, invited_by, by_criteria) else { return };
            member.by_criteria &= by_criteria;
            if member.involvement.is_absent() {
                (member.invited_by, member.alias) = (invited_by, alias);
                self.invite(key, user);
            }
        }
    }

    /// The one place where a member's involvement changes. Follow it with [`Server::settle`].
    pub(crate) fn set_involvement(
        &mut self,
        key: CallKey,
        user: UserKey,
        new: Involvement,
    ) -> Option<Involvement> {
        let call = self.calls.get_mut(key)?;
        let held = &mut call.members.get_mut(&user)?.involvement;
        let counts = |involvement: &Involvement| {
            (
                usize::from(matches!(involvement, Involvement::Joined(_))),
                usize::from(matches!(involvement, Involvement::Invited(_))),
            )
        };
        let (before, after, is_absent) = (counts(held), counts(&new), new.is_absent());
        if let (Involvement::Invited(_), Involvement::Joined(session), true) =
            (&*held, &new, call.urgency_has_changed)
        {
            // The invitation may have been sent before the change.
            self.timers.set(Timer::Inform(*session), self.now);
        }
        let old = std::mem::replace(held, new);
        call.joined = call.joined + after.0 - before.0;
        call.invited = call.invited + after.1 - before.1;
        if after.1 == 0 {
            self.timers.stop(&Timer::Ringing(key, user));
        }
        let calls = &mut self.accounts[user].calls;
        if if is_absent {
            calls.remove(&key).is_some()
        } else {
            calls.insert(key, call.kind).is_none()
        } {
            self.accounts.touch(user);
        }
        self.report_change(key, user);
        self.note_involvement(key, user, &old);
        if before.0 == 1 {
            self.floor_left(key, user);
        }
        if after.0 == 1 {
            self.floor_joined(key, user);
        }
        Some(old)
    }

    /// Takes a member out from our side, telling their client. Follow it with [`Server::settle`].
    pub(crate) fn dismiss(
        &mut self,
        key: CallKey,
        user: UserKey,
        absence: Absence,
        farewell: Farewell,
    ) {
        let Some(identity) = self.calls.get(key).map(|call| call.identity.clone()) else { return };
        match self.set_involvement(key, user, Involvement::Absent(absence)) {
            Some(waiting @ Involvement::Calling(..)) => {
                self.refuse_caller(key, waiting, Status::REQUEST_TERMINATED.into())
            }
            Some(Involvement::Invited(route)) => self.withdraw(route, identity, farewell),
            Some(Involvement::Joined(session)) => self.disconnect(session, identity, &farewell),
            Some(Involvement::Absent(_)) | None => {}
        }
    }

    /// The session through which `user` was in the call no longer carries it.
    pub(crate) fn session_gone(
        &mut self,
        key: CallKey,
        user: UserKey,
        id: ConnectionId,
        absence: Absence,
    ) {
        let was_lost = absence == Absence::Lost;
        match self.set_involvement(key, user, Involvement::Absent(absence)) {
            Some(Involvement::Calling(_, _, held)) => {
                held.iter().for_each(|request| {
                    self.reject(id, request, Status::REQUEST_TERMINATED.into())
                });
                return self.abandon(key, user);
            }
            Some(Involvement::Invited(_)) if was_lost => self.invite_after_loss(key, user),
            _ => {}
        }
        self.settle(key);
    }

    /// The initiator gave up before anyone answered, and has had their response.
    pub(crate) fn abandon(&mut self, key: CallKey, initiator: UserKey) {
        self.set_involvement(key, initiator, Involvement::Absent(Absence::Left));
        self.end_call_with(key, Farewell::Cancelled);
    }

    /// Draws the consequences of who is now in the call.
    pub(crate) fn settle(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key) else { return };
        let initiator = call.initiator;
        match (self.calls.involvement(key, initiator), call.joined, call.invited) {
            (Some(Involvement::Calling(session, _, held)), 1.., _) => {
                let (session, held) = (*session, held.clone());
                self.release_unselected(key);
                self.confirm(key, initiator, session, held.as_deref());
                self.fulfil_call_backs(key);
            }
            (Some(Involvement::Calling(..)), 0, 0) => {
                let rejection = why_nobody_came(call);
                if let Some(waiting) =
                    self.set_involvement(key, initiator, Involvement::Absent(Absence::Left))
                {
                    self.refuse_caller(key, waiting, rejection);
                }
                self.end_call(key, None);
            }
            (Some(Involvement::Calling(..)), ..) => {}
            (_, joined, _) if joined < 2 && call.kind.is_private() => self.end_private(key),
            // Until it ends, nobody could talk on the talkgroup.
            (Some(Involvement::Absent(_)), ..)
                if call.kind.is_talkgroup() && call.is_broadcast() =>
            {
                self.end_call_with(key, Farewell::BroadcastOver)
            }
            (_, 0, 0) if call.has_lost_someone() => {
                self.timers.ensure(Timer::Deserted(key), self.now + DESERTED_TIME);
            }
            (_, 0, 0) => self.end_call(key, Some(Cause::NO_PARTICIPANTS)),
            _ => self.timers.stop(&Timer::Deserted(key)),
        }
    }

    /// Local policy: a prearranged call is a dispatcher's to end. An adhoc call is its initiator's,
    /// and anyone's who could remove everybody.
    pub(crate) fn may_release(&self, key: CallKey, user: UserKey) -> bool {
        self.calls.get(key).is_some_and(|call| match call.kind {
            CallKind::Adhoc => {
                call.initiator == user || self.accounts.allows(user, Right::ModifyAdhocParticipants)
            }
            CallKind::Chat => false,
            kind => kind.is_private() || self.accounts.is_dispatcher(user),
        })
    }

    /// Names, for the journal, whoever is about to end the call by leaving it.
    pub(crate) fn mark_released(&mut self, key: CallKey, by: UserKey) {
        if let Some(call) = self.calls.get_mut(key) {
            (call.is_ending, call.released_by) = (true, Some(by));
        }
    }

    /// Ends a call that someone has released, or else for this cause.
    pub(crate) fn end_call(&mut self, key: CallKey, cause: Option<Cause>) {
        let farewell = match self.calls.get(key).and_then(|call| call.released_by) {
            Some(by) => Farewell::ReleasedBy(self.accounts.unit(by).name.clone()),
            None => Farewell::Ended(cause),
        };
        self.end_call_with(key, farewell);
    }

    pub(crate) fn end_call_with(&mut self, key: CallKey, farewell: Farewell) {
        let cause = if let Farewell::Ended(cause) = farewell { cause } else { None };
        let Some(call) = self.calls.get_mut(key) else { return };
        call.is_ending = true;
        let by = call.released_by;
        let present: Vec<_> = call
            .members
            .iter()
            .filter(|(_, member)| !member.involvement.is_absent())
            .map(|(user, _)| *user)
            .collect();
        self.close_floor(key);
        self.note_call(
            key,
            Kind::CallEnded,
            by,
            cause.filter(|_| by.is_none()).map_or("", Cause::text),
        );
        self.send_unseen_private_alerts(key);
        for user in present {
            self.dismiss(key, user, Absence::Left, farewell.clone());
        }
        self.end_subscriptions_to(key, &farewell);
        self.calls.remove(key);
        for timer in
            [Timer::Inactivity, Timer::Emergency, Timer::Duration, Timer::Deserted, Timer::Notify]
        {
            self.timers.stop(&timer(key));
        }
    }

    pub(crate) fn end_overlong_call(&mut self, key: CallKey) {
        let is_private = self.calls.get(key).is_some_and(|call| call.kind.is_private());
        self.end_call(
            key,
            Some(if is_private { Cause::PRIVATE_CALL_TIMER } else { Cause::CALL_TIMER }),
        );
    }
}

/// The refusal that all invitees gave, if they agree; otherwise a count of what became of them.
fn why_nobody_came(call: &Call) -> Rejection {
    let absences: Vec<_> = call
        .members
        .values()
        .filter_map(|member| match &member.involvement {
            Involvement::Absent(absence) => Some(absence),
            _ => None,
        })
        .collect();
    // A client's 401 or 491 would mean something else to the caller, so only a coded refusal is passed on.
    if let [Absence::Refused(first), rest @ ..] = &absences[..]
        && first.warning.is_some()
        && (first.code() == Some(WarningCode::MIKEY_FAILED)
            || matches!(
                first.status,
                Status::FORBIDDEN
                    | Status::NOT_FOUND
                    | Status::TEMPORARILY_UNAVAILABLE
                    | Status::BUSY_HERE
                    | Status::DECLINE
            ))
        && rest.iter().all(|other| *other == absences[0])
    {
        return first.clone();
    }
    let fates: Vec<_> = absences.into_iter().map(Absence::missed).collect();
    Rejection::new(Status::TEMPORARILY_UNAVAILABLE, Unreached::counting(&fates))
}
