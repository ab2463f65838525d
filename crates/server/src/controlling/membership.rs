//! Changes to who belongs in an ongoing call: by request (17.4.5), or as criteria stay live (17.4.6).

use std::time::Duration;

use muster_core::profile::Right;
use muster_core::resource_lists::ResourceLists;
use muster_core::{CallKind, Document, McpttId, Urgency, WarningCode};
use muster_sip::Body;

use super::admission::nobody_to_call;
use super::audience::Audience;
use super::call::{Absence, Call, CallKey, Involvement};
use crate::accounts::UserKey;
use crate::participating::Farewell;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;
use crate::server::Timer;
use crate::{ConnectionId, Server};

/// A client that only lost its link rejoins well within this. One that restarted cannot.
const TIME_TO_REJOIN: Duration = Duration::from_secs(3);

impl Call {
    fn is_present(&self, user: UserKey) -> bool {
        self.member(user).is_some_and(|member| !member.involvement.is_absent())
    }

    /// Those who count against `<max-no-participants>`.
    fn participants(&self) -> usize {
        let initiator_joined = matches!(
            self.member(self.initiator).map(|member| &member.involvement),
            Some(Involvement::Joined(_))
        );
        self.joined + self.invited - usize::from(initiator_joined)
    }
}

impl Server {
    /// Acts on a re-INVITE's list or new criteria. One with neither changes nothing.
    pub(crate) fn modify(&mut self, key: CallKey, user: UserKey, body: &Body) -> Outcome {
        let call = self.calls.get(key).ok_or_else(nobody_to_call)?;
        let entries = ResourceLists::find_in(body)?.unwrap_or_default().0;
        let criteria = readable_info(body)?
            .and_then(|info| info.criteria)
            .filter(|text| Some(text) != call.info.criteria.as_ref());
        if entries.is_empty() && criteria.is_none() {
            return Ok(());
        }
        ensure(
            call.kind == CallKind::Adhoc
                && self.accounts.allows(user, Right::ModifyAdhocParticipants),
            || Rejection::forbidden(WarningCode::MODIFY_BARRED),
        )?;
        match criteria {
            Some(_) if !entries.is_empty() => return Err(nobody_to_call()),
            Some(text) => self.replace_criteria(key, user, &text)?,
            None => {
                let leaves = |uri: &&muster_sip::Uri| {
                    uri.params
                        .get("method")
                        .is_some_and(|method| method.eq_ignore_ascii_case("BYE"))
                };
                let (remove, add): (Vec<_>, Vec<_>) = entries.iter().partition(leaves);
                let ids = |uris: Vec<&muster_sip::Uri>| {
                    uris.into_iter().map(McpttId::from).collect::<Vec<_>>()
                };
                self.change_list(key, user, &ids(add), &ids(remove))?;
            }
        }
        self.settle(key);
        Ok(())
    }

    fn change_list(
        &mut self,
        key: CallKey,
        by: UserKey,
        add: &[McpttId],
        remove: &[McpttId],
    ) -> Outcome {
        let (added, removed) = (self.resolve_list(by, add)?, self.resolve_list(by, remove)?);
        ensure(add.is_empty() || !added.users.is_empty(), nobody_to_call)?;
        let call = self.calls.get(key).ok_or_else(nobody_to_call)?;
        let coming = added
            .users
            .keys()
            .filter(|user| !call.is_present(**user) && **user != call.initiator)
            .count();
        let going = removed
            .users
            .keys()
            .filter(|user| call.is_present(**user) && **user != call.initiator)
            .count();
        if coming > 0 {
            self.ensure_within_limit((call.participants() + coming).saturating_sub(going))?;
        }
        let farewell = Farewell::RemovedBy(self.accounts.unit(by).name.clone());
        for user in removed.users.into_keys() {
            self.dismiss(key, user, Absence::Removed, farewell.clone());
        }
        self.invite_all(key, added, by, false);
        Ok(())
    }

    fn replace_criteria(&mut self, key: CallKey, by: UserKey, text: &str) -> Outcome {
        let call = self.calls.get_mut(key).ok_or_else(nobody_to_call)?;
        // A call made by list has no criteria to replace.
        let audience =
            Audience::new(text, call.audience.as_ref().ok_or_else(nobody_to_call)?.alert_sender)?;
        let matching = audience.users(&self.accounts, call.initiator);
        ensure(!matching.is_empty(), nobody_to_call)?;
        self.ensure_within_limit(matching.len())?;

        let call = self.calls.get_mut(key).ok_or_else(nobody_to_call)?;
        call.info.criteria = Some(text.to_owned());
        call.audience = Some(audience);
        // Whoever changes the criteria means to stay.
        call.members.entry(by).and_modify(|member| member.by_criteria = false);
        let members: Vec<_> = call.members.keys().copied().collect();
        for user in members.into_iter().chain(matching) {
            self.apply_criteria(key, user);
        }
        self.report_change(key, by);
        Ok(())
    }

    /// Invites a user who has come to match, or releases one who has stopped. For a talkgroup, to
    /// match is to be affiliated, and this is late entry.
    fn apply_criteria(&mut self, key: CallKey, user: UserKey) {
        let Some((call, audience)) =
            self.calls.get(key).and_then(|call| Some((call, call.audience.as_ref()?)))
        else {
            return;
        };
        let member = call.member(user);
        let absence = member.and_then(|member| match &member.involvement {
            Involvement::Absent(absence) => Some(absence),
            _ => None,
        });
        if audience.includes(&self.accounts, user) {
            // Someone who declined, left or was removed is not pestered.
            let is_due = match absence {
                Some(Absence::OffAir) => self.accounts.is_on_air(user),
                Some(absence) => *absence == Absence::Unmatched,
                None => member.is_none(),
            };
            let invites = call.kind != CallKind::Chat || call.urgency != Urgency::Normal;
            if is_due && invites && call.participants() < self.max_participants() {
                self.invite_all(key, [user].into_iter().collect(), call.initiator, true);
            }
        } else if call.kind.is_talkgroup()
            && member.is_some_and(|member| !member.involvement.is_excluded())
            || member.is_some_and(|member| member.by_criteria)
                && matches!(absence, None | Some(Absence::OffAir | Absence::Lost))
        {
            self.dismiss(key, user, Absence::Unmatched, call.farewell_to_unmatched());
        }
    }

    /// The user has moved or come on air, so the criteria of calls and alerts may see them anew.
    pub(crate) fn reconsider(&mut self, user: UserKey) {
        self.reconsider_alerts(user);
        let live: Vec<_> = self
            .calls
            .iter()
            .filter(|(_, call)| call.audience.is_some())
            .map(|(key, _)| key)
            .collect();
        for key in live {
            self.apply_criteria(key, user);
            self.settle(key);
        }
    }

    /// Brings a device that has just been authorised up to date.
    pub(crate) fn welcome(&mut self, id: ConnectionId, user: UserKey) {
        self.resend_alerts(id, user);
        self.resend_call_backs(id, user);
        self.reconsider(user);
        self.timers.set(Timer::Recall(user), self.now + TIME_TO_REJOIN);
    }

    pub(crate) fn recall(&mut self, user: UserKey) {
        let was_lost = |key: &CallKey| {
            matches!(self.calls.involvement(*key, user), Some(Involvement::Absent(Absence::Lost)))
        };
        let lost: Vec<_> = self.calls.iter().map(|(key, _)| key).filter(was_lost).collect();
        for key in lost.into_iter().filter(|_| self.accounts.is_on_air(user)).collect::<Vec<_>>() {
            self.invite(key, user);
            self.settle(key);
        }
    }
}
