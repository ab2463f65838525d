//! A client starts, rejoins, leaves or releases a call (10.1.1.3, 11.1.1.3.1, 17.3.2 to 17.3.4).

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::clear;
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId, Urgency, WarningCode};
use muster_sip::header::NameAddr;
use muster_sip::{Request, Status, Uri};

use super::session::{Session, SessionKey, Usage};
use super::{CallRequest, Target};
use crate::accounts::UserKey;
use crate::controlling::{Absence, CallKey};
use crate::floor::form;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::{ConnectionId, Server};

impl Server {
    pub(crate) fn handle_refer(&mut self, id: ConnectionId, refer: &Request) -> Outcome {
        let refer_to = refer.headers.typed::<NameAddr>("Refer-To")?.uri;
        if refer_to.params.get("method").is_some_and(|method| method.eq_ignore_ascii_case("BYE")) {
            return self.leave_by_refer(id, refer, &refer_to);
        }
        let mut request = CallRequest::from_refer(refer, &refer_to)?;
        let caller = self.admit_caller(id, &mut request)?;
        let (key, session) = self.referred_session(id, refer)?;
        // A client that asks for a call has seen the Disconnect, even if its Acknowledge is late.
        ensure(matches!(session.usage, Usage::Free | Usage::Clearing), || {
            Rejection::because(Status::REQUEST_PENDING, "the pre-established session is in use")
        })?;
        let is_private = request.kind.is_private();
        request.implicit_floor_request.get_or_insert(session.remote.floor.implicit_request);
        let form = form(&session.remote);
        self.vouch_for(caller, &mut request);
        let admitted = self.control_call(caller, request, form)?;
        self.reassign(key, Usage::Carrying(admitted.call));
        // 11.1.1.3.1.2 step 14: this 200 says nothing of the call. For a group it is held.
        let held = if is_private {
            self.respond(id, refer.reply(Status::OK).with("Refer-Sub", false));
            None
        } else {
            Some(refer)
        };
        self.enter(admitted, caller, key, held);
        Ok(())
    }

    /// 11.1.1.3.1.1 and 17.3.2.1.1
    pub(crate) fn originate_on_demand(&mut self, id: ConnectionId, invite: &Request) -> Outcome {
        let mut request = CallRequest::from_invite(invite, &self.config.psi)?;
        let caller = self.admit_caller(id, &mut request)?;
        let session = self.session_offered(id, caller, invite, self.config.psi.clone())?;
        self.vouch_for(caller, &mut request);
        let admitted = self.control_call(caller, request, form(&session.remote))?;
        let key = self.open_session(Session {
            identity: admitted.identity.clone(),
            usage: Usage::Carrying(admitted.call),
            ..session
        });
        self.respond(id, invite.reply(Status::TRYING));
        self.enter(admitted, caller, key, Some(invite));
        Ok(())
    }

    /// The first steps are the same for every kind of call.
    fn admit_caller(&self, id: ConnectionId, request: &mut CallRequest) -> Outcome<UserKey> {
        self.ensure_capacity(id, request)?;
        let caller = self.bound_user(id)?;
        match request.kind {
            CallKind::Adhoc => self.check_adhoc(caller, request)?,
            kind if kind.is_private() => self.check_private(caller, request)?,
            _ => self.ensure_below_n6(caller, request)?,
        }
        request.ensure_media_usable()?;
        Ok(caller)
    }

    /// 17.3.2.2.1 steps 4 to 8.
    fn check_adhoc(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        self.ensure_policy_permits_adhoc(caller)?;
        self.ensure_below_n6(caller, request)?;
        ensure(self.config.adhoc_controller, || {
            Rejection::new(Status::NOT_FOUND, WarningCode::NO_CONTROLLER)
        })?;
        self.require(caller, Right::AdhocCall, WarningCode::ADHOC_BARRED_BY_PROFILE)
    }

    /// Refuses with 403 and `code`, unless the user has the right.
    pub(crate) fn require(&self, user: UserKey, right: Right, code: WarningCode) -> Outcome {
        ensure(self.accounts.allows(user, right), || Rejection::forbidden(code))
    }

    /// Step 1. There is always room to join a call, to call about an alert, and for an emergency
    /// from someone who may declare one.
    fn ensure_capacity(&self, id: ConnectionId, request: &CallRequest) -> Outcome {
        let is_emergency = request.info.urgency() == Urgency::Emergency
            && self.bound_user(id).is_ok_and(|user| {
                request.kind.permits_change(Urgency::Normal, Urgency::Emergency, |right| {
                    self.accounts.allows(user, right)
                })
            });
        let is_about_alert = matches!(&request.target, Target::Group(Some(group)) if self.alerts.incident_on(group).is_some());
        let is_exempt =
            is_emergency || is_about_alert || self.existing_call(&request.target).is_some();
        self.shortage()
            .filter(|_| !is_exempt)
            .map_or(Ok(()), |cause| Err(Rejection::congested(cause)))
    }

    /// Step 4.
    fn ensure_policy_permits_adhoc(&self, caller: UserKey) -> Outcome {
        let barred = self
            .config
            .adhoc_barred
            .as_ref()
            .is_some_and(|barred| self.accounts.directory.matches(barred, caller.0));
        ensure(!barred, || Rejection::forbidden(WarningCode::ADHOC_BARRED_BY_POLICY))
    }

    /// Step 5.
    fn ensure_below_n6(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        ensure(!self.accounts.is_at_call_limit(caller, self.existing_call(&request.target)), || {
            Rejection::new(Status::BUSY_HERE, WarningCode::TOO_MANY_CALLS)
        })
    }

    pub(crate) fn existing_call(&self, target: &Target) -> Option<CallKey> {
        match target {
            Target::New(_) => None,
            Target::Group(group) => self.calls.of_group(group.as_ref()?),
            Target::Rejoin(identity) => self.calls.with_identity(identity),
        }
    }

    /// Passes on the location only with a request for the floor or an alert, and the alias only if
    /// it is active (17.3.2.2.1 step 16; 11.1.1.3.1.1 steps 19a and 21).
    fn vouch_for(&mut self, caller: UserKey, request: &mut CallRequest) {
        self.accounts[caller].transfer.take_if(|_| request.info.call_transfer_ind == Some(true));
        if let Some(position) = request.location.and_then(|report| report.position) {
            self.accounts.move_to(caller, position, Some(self.now));
        }
        let shares = request.implicit_floor_request == Some(true)
            && self.accounts.allows(caller, Right::LocationWhenTalking)
            || request.kind.is_private()
                && clear(&request.info.alert_ind) == Some(&true)
                && self.accounts.allows(caller, Right::RaiseAlert);
        let known = self
            .accounts
            .unit(caller)
            .position
            .map(|position| LocationReport::new(position, false));
        request.location = request.location.or(known).filter(|_| shares);
        if !clear(&request.info.functional_alias)
            .is_some_and(|alias| self.accounts.holds(caller, alias))
        {
            request.info.functional_alias = None;
        }
    }

    /// The caller's own pre-established session that a REFER names, with step 9's check.
    fn referred_session(
        &self,
        id: ConnectionId,
        refer: &Request,
    ) -> Outcome<(SessionKey, &Session)> {
        let identity = McpttId::from(&refer.uri);
        let own = self.connections.get(&id).into_iter().flat_map(|connection| &connection.sessions);
        let (key, session) = own
            .filter_map(|key| Some((*key, self.sessions.get(*key)?)))
            .find(|(_, session)| session.pre_established && session.identity == identity)
            .ok_or_else(|| {
                Rejection::because(Status::NOT_FOUND, "you have no such pre-established session")
            })?;
        ensure(
            refer
                .headers
                .get("Target-Dialog")
                .is_some_and(|target| session.dialog.id().is_target(target)),
            || {
                Rejection::because(
                    Status::DOES_NOT_EXIST,
                    "Target-Dialog does not name the pre-established session",
                )
            },
        )?;
        ensure(refer.headers.has("Refer-Sub", "false"), || {
            Rejection::because(Status::EXTENSION_REQUIRED, "send Refer-Sub: false")
                .with("Require", "norefersub")
        })?;
        Ok((key, session))
    }

    /// 17.3.3.1.1
    fn leave_by_refer(&mut self, id: ConnectionId, refer: &Request, refer_to: &Uri) -> Outcome {
        let user = self.bound_user(id)?;
        let (key, session) = self.referred_session(id, refer)?;
        let call =
            self.calls.with_identity(&refer_to.into()).filter(|call| session.call() == Some(*call));
        let call =
            call.ok_or_else(|| Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_CALL))?;
        let for_all = muster_core::headers::asks_for_release(&refer.headers);
        ensure(!for_all || self.may_release(call, user), Rejection::unauthorised)?;
        self.respond(id, refer.reply(Status::OK).with("Refer-Sub", false));
        self.reassign(key, Usage::Free);
        if for_all {
            self.mark_released(call, user);
        }
        self.session_gone(call, user, id, Absence::Left);
        if for_all {
            self.end_call(call, None);
        }
        Ok(())
    }

    /// The caller gave up an on-demand INVITE, which has been answered 487.
    pub(crate) fn handle_cancel(&mut self, id: ConnectionId, invite: &Request) {
        let Ok(user) = self.bound_user(id) else { return };
        let waiting = self.accounts[user]
            .calls
            .keys()
            .find_map(|call| Some((*call, self.calls.get(*call)?.waiting_on(user, invite)?)));
        if let Some((call, session)) = waiting {
            self.remove_session(session);
            self.abandon(call, user);
        }
    }
}
