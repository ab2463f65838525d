//! Emergency and imminent peril: who may declare and cancel them, and what follows.

use muster_core::journal::Kind;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::profile::Right;
use muster_core::{CallKind, Document, Urgency, WarningCode};
use muster_sip::{Request, Status};

use super::call::CallKey;
use crate::Server;
use crate::accounts::UserKey;
use crate::journal::urgency_name;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;
use crate::server::Timer;

impl Server {
    /// 17.4.2.2 steps 3A to 3C, 6.3.3.1.13 and 6.3.3.1.17. A refusal restates what still holds.
    pub(super) fn authorise_urgency(
        &self,
        user: UserKey,
        kind: CallKind,
        from: Urgency,
        info: &McpttInfo,
        to: Urgency,
    ) -> Outcome {
        let wants_alert = kind != CallKind::Adhoc && clear(&info.alert_ind) == Some(&true);
        let is_valid = match info.urgency() {
            Urgency::Emergency => info.indicator(Urgency::ImminentPeril) != Some(true),
            Urgency::ImminentPeril => !wants_alert && !kind.is_private(),
            Urgency::Normal => !wants_alert,
        };
        ensure(is_valid, || Rejection::forbidden(WarningCode::INVALID_COMBINATION))?;
        ensure(
            from == to || kind.permits_change(from, to, |right| self.accounts.allows(user, right)),
            || {
                let mut denial = McpttInfo::of(kind);
                denial.indicate(to, false);
                denial.indicate(from, true);
                denial.alert_ind = wants_alert.then(|| false.into());
                Rejection::unauthorised().with_body(denial.to_part())
            },
        )
    }

    /// 17.4.2.2 step 3D.
    pub(super) fn ensure_priority_matches(&self, offered: &[String], urgency: Urgency) -> Outcome {
        let expected = self.config.service.resource_priority(urgency);
        ensure(
            offered.is_empty() || offered.iter().any(|value| value.eq_ignore_ascii_case(expected)),
            || {
                Rejection::because(
                    Status::FORBIDDEN,
                    format_args!("the Resource-Priority of this call must be {expected}"),
                )
            },
        )
    }

    /// Acts on the indicators of a re-INVITE. True if the call is granted but its alert is not.
    pub(crate) fn change_urgency(
        &mut self,
        key: CallKey,
        user: UserKey,
        request: &Request,
    ) -> Outcome<bool> {
        let body = request.body()?;
        let (Some(call), Some(info)) = (self.calls.get(key), readable_info(&body)?) else {
            return Ok(false);
        };
        let (kind, from, to) = (call.kind, call.urgency, info.urgency_after(call.urgency));
        let alert = clear(&info.alert_ind).copied().filter(|_| kind != CallKind::Adhoc);
        // Sent with an emergency, false only says that no alert is asked for.
        let alert = alert.filter(|raised| {
            *raised || to < Urgency::Emergency && (to < from || kind.is_private())
        });
        if from == to && alert.is_none() {
            // A 200 alone would let the client believe that its lower urgency now holds.
            let is_overruled = Urgency::Normal < info.urgency() && info.urgency() < to;
            let own = call.joined_members().find(|(member, _)| is_overruled && *member == user);
            if let Some((_, session)) = own {
                self.timers.set(Timer::Inform(session), self.now);
            }
            return Ok(false);
        }
        self.authorise_urgency(user, kind, from, &info, to)?;
        let offered: Vec<_> =
            request.headers.list("Resource-Priority").map(str::to_owned).collect();
        self.ensure_priority_matches(&offered, to)?;
        // A location that cannot be read must not cost an emergency.
        if let Some(position) =
            LocationReport::find_in(&body).ok().flatten().and_then(|report| report.position)
        {
            self.accounts.move_to(user, position, Some(self.now));
        }
        let is_alert_refused = !self.alert_in_call(key, user, alert);
        if from != to
            || kind.permits_change(Urgency::Normal, to, |right| self.accounts.allows(user, right))
        {
            self.set_urgency(key, to, Some(user));
        } else if kind.is_private() {
            self.inform_all(key, Some(user));
        }
        self.settle(key);
        Ok(is_alert_refused)
    }

    /// Raises or cancels the alert that goes with an emergency. False if it may not be raised.
    pub(super) fn alert_in_call(
        &mut self,
        key: CallKey,
        user: UserKey,
        asked: Option<bool>,
    ) -> bool {
        let is_allowed = |raised: &bool| {
            self.accounts.allows(user, if *raised { Right::RaiseAlert } else { Right::CancelAlert })
        };
        let granted = asked.filter(is_allowed);
        let Some(call) = self.calls.get(key) else { return true };
        match (call.group.clone(), granted) {
            (Some(group), Some(true)) => {
                self.open_group_alert(user, group, None);
                self.show_own_alert(user, None);
            }
            (Some(group), Some(false)) => drop(self.close_alert(user, user, &group, None, None)),
            (Some(_), None) => {}
            (None, _) => self.set_private_alert(key, user, granted),
        }
        asked != Some(true) || granted.is_some()
    }

    /// Step 14A: TNG2 for an emergency call, otherwise TNG3. Silence never ends an emergency.
    pub(super) fn start_call_timers(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key) else { return };
        let (service, is_emergency) = (&self.config.service, call.urgency == Urgency::Emergency);
        let max_duration = match call.kind {
            CallKind::Chat => None,
            _ if call.is_duplex => service.duplex_max_duration,
            kind if kind.is_private() => service.private_max_duration,
            _ => service.adhoc_max_duration,
        };
        for (timer, span) in [
            (
                Timer::Emergency(key),
                service.emergency_time_limit.filter(|_| is_emergency && !call.kind.is_private()),
            ),
            (Timer::Duration(key), max_duration.filter(|_| !is_emergency)),
            (
                Timer::Inactivity(key),
                call.hang_time(&self.config).filter(|_| !call.floor.is_taken()),
            ),
        ] {
            match span {
                Some(span) => self.timers.set(timer, self.now + span),
                None => self.timers.stop(&timer),
            }
        }
    }

    fn inform_all(&mut self, key: CallKey, besides: Option<UserKey>) {
        let members = self.calls.get(key).into_iter().flat_map(|call| call.joined_members());
        for (_, session) in members.filter(|(user, _)| Some(*user) != besides) {
            self.timers.set(Timer::Inform(session), self.now);
        }
    }

    /// Raises or lowers a call's urgency, and tells its participants other than the one it is `by`.
    /// Follow it with [`Server::settle`].
    pub(crate) fn set_urgency(&mut self, key: CallKey, urgency: Urgency, by: Option<UserKey>) {
        let Some(call) = self.calls.get_mut(key) else { return };
        let is_raised = urgency > call.urgency;
        // The indicator of the state that ends is sent as false.
        call.info.indicate(call.urgency, false);
        (call.urgency, call.urgency_has_changed) = (urgency, true);
        let in_distress =
            by.filter(|user| !self.accounts.is_dispatcher(*user)).or(call.floor.emergency_caller);
        call.floor.emergency_caller = in_distress.filter(|_| urgency == Urgency::Emergency);
        let by_another = by.filter(|user| *user != call.initiator && urgency != Urgency::Normal);
        if call.kind.is_talkgroup() {
            call.declared_by = by_another;
            if by_another.is_some() {
                (call.location, call.info.functional_alias) = (None, None);
            }
        }
        // Someone in trouble must be able to speak, so that ends a broadcast.
        let ends_broadcast = call.is_broadcast() && by_another.is_some();
        if ends_broadcast {
            call.info.broadcast_ind = Some(false);
        }
        self.inform_all(key, by.filter(|_| !ends_broadcast));
        self.note_call(key, Kind::Urgency, by, urgency_name(urgency));
        self.start_call_timers(key);
        if let Some(user) = by.filter(|_| is_raised) {
            self.summon_affiliated(key, user);
        }
    }
}
