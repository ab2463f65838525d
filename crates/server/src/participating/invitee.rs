//! The terminating participating function's checks of a user who is called (11.1.1.3.2, 17.3.2.2.2).

use muster_core::mcpttinfo::clear;
use muster_core::profile::Right;
use muster_core::{CallKind, Unreached, Urgency, Warning, WarningCode};
use muster_sip::header::NameAddr;
use muster_sip::{Request, Status};

use crate::Server;
use crate::accounts::UserKey;
use crate::controlling::{Call, CallKey};
use crate::rejection::{Outcome, Rejection, ensure};

/// Step 2. No controlling function but our own is trusted, so nothing goes on to step 3.
pub(crate) fn refusal_of_outside_controller(invite: &Request) -> Rejection {
    let contact = invite.headers.typed::<NameAddr>("Contact");
    if contact.is_ok_and(|contact| contact.params.get("isfocus").is_some()) {
        Rejection::new(Status::FORBIDDEN, Warning::not_allowed("local policy"))
    } else {
        Rejection::forbidden(WarningCode::NO_FOCUS)
    }
}

impl Server {
    pub(super) fn admit_invitee(&self, key: CallKey, user: UserKey) -> Outcome {
        let call = self.calls.get(key).ok_or(Status::DOES_NOT_EXIST)?;
        if call.kind.is_private() {
            self.ensure_settings_known(call, user)?;
            ensure(self.accounts.device_for(user, call.kind).is_some(), || {
                Rejection::new(Status::NOT_FOUND, Unreached::OffAir("the called user".into()))
            })?;
            self.require(user, Right::PrivateParticipation, WarningCode::CALLEE_BARRED)?;
            self.ensure_caller_welcome(call, user)?;
            return self.ensure_alias_welcome(call, user);
        }
        if call.kind == CallKind::Adhoc {
            self.require(user, Right::AdhocParticipation, WarningCode::PARTICIPATION_BARRED)?;
        }
        // Being busy does not keep an emergency from anyone.
        ensure(
            call.urgency == Urgency::Emergency || !self.accounts.is_at_call_limit(user, Some(key)),
            || Rejection::new(Status::BUSY_HERE, WarningCode::TOO_MANY_CALLS),
        )
    }

    /// Step 3.
    fn ensure_settings_known(&self, call: &Call, user: UserKey) -> Outcome {
        ensure(call.kind != CallKind::Private || self.accounts[user].has_settings, || {
            Rejection::new(Status::TEMPORARILY_UNAVAILABLE, WarningCode::NO_SETTINGS)
        })
    }

    /// Step 6a.
    fn ensure_caller_welcome(&self, call: &Call, user: UserKey) -> Outcome {
        let list = &self.accounts[user].profile.private_callers;
        if call.kind != CallKind::Private
            || list.is_empty()
            || list.contains(&self.accounts.id(call.initiator))
        {
            return Ok(());
        }
        self.require(user, Right::PrivateCallFromAnyone, WarningCode::CALLER_BARRED)
    }

    /// Step 6b. It names the called alias as what the list must hold, where it means the caller's.
    fn ensure_alias_welcome(&self, call: &Call, user: UserKey) -> Outcome {
        let called = call
            .member(user)
            .and_then(|member| member.alias.as_ref())
            .filter(|_| call.kind == CallKind::FirstToAnswer);
        let list = called
            .and_then(|alias| self.accounts[user].profile.alias(alias))
            .map_or(&[][..], |rule| &rule.callable_from);
        ensure(
            list.is_empty()
                || clear(&call.info.functional_alias).is_none_or(|calling| list.contains(calling)),
            || Rejection::forbidden(WarningCode::ALIAS_CALLER_BARRED),
        )
    }
}
