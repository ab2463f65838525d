//! What is particular to a call between two users (11.1.1.4).

use muster_core::mcpc::Cause;
use muster_core::{CallKind, Unreached, WarningCode};
use muster_sip::Status;

use super::admission::Found;
use super::call::{Absence, CallKey, Involvement};
use crate::Server;
use crate::accounts::UserKey;
use crate::participating::{CallRequest, Farewell};
use crate::rejection::{Outcome, Rejection, ensure};

impl Server {
    pub(super) fn find_private(&self, caller: UserKey, request: &CallRequest) -> Outcome<Found> {
        let mut invitees = self.resolve_list(caller, request.entries())?;
        if request.kind == CallKind::Private {
            ensure(invitees.strangers.is_empty(), || {
                Rejection::new(Status::NOT_FOUND, Unreached::Unknown)
            })?;
        }
        // Policy knows an alias only by its indicator, so one without it must reach nobody.
        invitees.users.retain(|_, alias| alias.is_some() == request.is_to_alias());
        ensure(!invitees.users.is_empty(), || Rejection::forbidden(WarningCode::NO_CALLED_PARTY))?;
        if let Some(called) =
            self.called_alias(request).filter(|_| request.kind == CallKind::Private)
        {
            invitees.users.values_mut().for_each(|alias| *alias = Some(called.clone()));
        }
        Ok(Found::New { group: None, audience: None, invitees })
    }

    /// Releases those who still ring, or would be called again, now that one has answered.
    pub(super) fn release_unselected(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key).filter(|call| call.kind.is_private()) else { return };
        let ringing = call.members.iter().filter(|(_, member)| {
            matches!(
                member.involvement,
                Involvement::Invited(_) | Involvement::Absent(Absence::Lost)
            )
        });
        for user in ringing.map(|(user, _)| *user).collect::<Vec<_>>() {
            self.dismiss(key, user, Absence::NotSelected, Farewell::NotSelected);
        }
    }

    /// Two who are talking privately need no call-back from each other.
    pub(super) fn fulfil_call_backs(&mut self, key: CallKey) {
        if let Some((caller, callee)) =
            self.calls.get(key).and_then(|call| Some((call.initiator, call.callee()?)))
        {
            self.return_call_backs(callee, caller, "returned");
            self.return_call_backs(caller, callee, "they called again, and were answered");
        }
    }

    /// Ends a call that one of its two parties is out of. Waiting for a lost one would leave the
    /// other talking to nobody, with no list of participants to show it.
    pub(super) fn end_private(&mut self, key: CallKey) {
        let was_lost = self.calls.get(key).is_some_and(super::Call::has_lost_someone);
        let farewell = if was_lost {
            Farewell::Ended(Some(Cause::BEARER_FAILED))
        } else {
            Farewell::PartyLeft
        };
        self.end_call_with(key, farewell);
    }
}
