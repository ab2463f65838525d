//! The originating participating function's checks of a private or first-to-answer call.
//!
//! Steps are numbered as in 11.1.1.3.1.1, on demand, and then as in 11.1.1.3.1.2, by REFER.

use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::poc_settings::AnswerMode;
use muster_core::profile::Right;
use muster_core::{CallKind, Document, McpttId, WarningCode};
use muster_sip::Status;

use super::{CallRequest, Target};
use crate::Server;
use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};

fn no_called_party() -> Rejection {
    Rejection::forbidden(WarningCode::NO_CALLED_PARTY)
}

/// Steps 8 and 9; 4 to 6. The text refuses a first-to-answer REFER with one entry, yet has the
/// client send one for an alias.
fn ensure_called_party(request: &CallRequest) -> Outcome {
    let is_clear = match request.entries().len() {
        0 => false,
        count if request.kind == CallKind::Private || request.is_to_alias() => count == 1,
        count => count > 1 || !request.by_refer,
    };
    ensure(is_clear, no_called_party)
}

impl Server {
    /// The two clauses make the same checks in different orders.
    pub(super) fn check_private(&self, caller: UserKey, request: &mut CallRequest) -> Outcome {
        if request.by_refer {
            ensure_called_party(request)?;
            self.ensure_private_controller()?;
            self.require(caller, Right::PrivateCall, WarningCode::PRIVATE_CALL_BARRED)?;
            self.ensure_commencement_allowed(caller, request)?;
            self.ensure_force_allowed(caller, request)?;
            self.ensure_targets_allowed(caller, request)?;
            request.ensure_media_usable()?;
        } else {
            self.ensure_private_controller()?;
            ensure_called_party(request)?;
            self.require(caller, Right::PrivateCall, WarningCode::PRIVATE_CALL_BARRED)?;
            self.ensure_commencement_allowed(caller, request)?;
            self.ensure_targets_allowed(caller, request)?;
            request.ensure_media_usable()?;
            // Step 18a.
            request.answering.privileged.take_if(|mode| *mode == AnswerMode::Manual);
            self.ensure_force_allowed(caller, request)?;
        }
        self.redirect_from_alias(caller, request)?;
        self.cut_to_allowed_targets(caller, request);
        Ok(())
    }

    /// Steps 6 and 7; 7 and 8.
    fn ensure_private_controller(&self) -> Outcome {
        ensure(self.config.private_controller, || {
            Rejection::new(Status::NOT_FOUND, WarningCode::NO_CONTROLLER)
        })
    }

    /// Steps 11a and 11b; 10a and 10b.
    fn ensure_commencement_allowed(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        match request.answering.mode {
            Some(AnswerMode::Automatic) => {
                self.require(caller, Right::AutomaticCommencement, WarningCode::AUTOMATIC_BARRED)
            }
            Some(AnswerMode::Manual) => {
                self.require(caller, Right::ManualCommencement, WarningCode::MANUAL_BARRED)
            }
            None => Ok(()),
        }
    }

    /// Step 18b; 10c.
    fn ensure_force_allowed(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        if request.answering.privileged != Some(AnswerMode::Automatic) {
            return Ok(());
        }
        self.require(caller, Right::ForceAutoAnswer, WarningCode::FORCED_ANSWER_BARRED)
    }

    /// Steps 11c to 13; 10d to 12.
    fn ensure_targets_allowed(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        let reaches_any = request.entries().iter().any(|entry| self.may_call(caller, entry));
        if request.kind == CallKind::FirstToAnswer {
            ensure(reaches_any, || Rejection::forbidden(WarningCode::ALL_TARGETS_BARRED))?;
            self.ensure_alias_may_call(caller, request)?;
            return self.require(caller, Right::FirstToAnswer, WarningCode::FIRST_TO_ANSWER_BARRED);
        }
        if request.info.call_transfer_ind == Some(true) {
            return self.ensure_transferred(caller, request);
        }
        let by_alias = self.called_alias(request).is_some_and(|alias| self.may_call(caller, alias));
        ensure(reaches_any || by_alias, || Rejection::forbidden(WarningCode::TARGET_BARRED))
    }

    /// Whether the `<PrivateCall>` list lets the caller reach `target`.
    fn may_call(&self, caller: UserKey, target: &McpttId) -> bool {
        let list = &self.accounts[caller].profile.private_callees;
        list.is_empty()
            || list.contains(target)
            || self.accounts.allows(caller, Right::PrivateCallToAnyone)
    }

    /// The alias that a redirected call names, if the called user does hold it.
    pub(crate) fn called_alias<'a>(&self, request: &'a CallRequest) -> Option<&'a McpttId> {
        let callee = self.accounts.with_id(request.entries().first()?)?;
        clear(&request.info.called_functional_alias)
            .filter(|alias| self.accounts.holds(callee, alias))
    }

    /// Step 12a; 11a.
    fn ensure_alias_may_call(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        let rule = clear(&request.info.functional_alias)
            .and_then(|alias| self.accounts[caller].profile.alias(alias));
        let list = rule.filter(|_| request.is_to_alias()).map_or(&[][..], |rule| &rule.may_call);
        ensure(
            list.is_empty() || request.entries().iter().any(|entry| list.contains(entry)),
            || Rejection::forbidden(WarningCode::ALIAS_TARGET_BARRED),
        )
    }

    /// A transferred call passes the caller's list, so it must be one that was asked for.
    fn ensure_transferred(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        let was_asked = self.accounts[caller].transfer.is_some_and(|(target, until)| {
            self.now < until && request.entries() == [self.accounts.id(target)]
        });
        ensure(was_asked, || Rejection::forbidden(WarningCode::TRANSFER_BARRED))
    }

    /// A private call to an alias is answered 300 with the user to call instead.
    fn redirect_from_alias(&self, caller: UserKey, request: &CallRequest) -> Outcome {
        let (CallKind::Private, true, [alias]) =
            (request.kind, request.is_to_alias(), request.entries())
        else {
            return Ok(());
        };
        let holder =
            self.accounts.holders(alias).into_iter().flatten().find(|holder| **holder != caller);
        let mut info = McpttInfo::default();
        info.request_uri = Some(self.accounts.id(*holder.ok_or_else(no_called_party)?).into());
        Err(Rejection::from(Status::MULTIPLE_CHOICES).with_body(info.to_part()))
    }

    /// Step 15; 16.
    fn cut_to_allowed_targets(&self, caller: UserKey, request: &mut CallRequest) {
        let (CallKind::FirstToAnswer, Target::New(entries)) = (request.kind, &mut request.target)
        else {
            return;
        };
        let before = entries.len();
        entries.retain(|entry| self.may_call(caller, entry));
        if before > 1 && entries.len() == 1 {
            request.kind = CallKind::Private;
            // It has not been checked as a transfer.
            request.info.call_transfer_ind = None;
        }
    }
}
