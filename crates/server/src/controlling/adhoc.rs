//! Decides who is to be in an adhoc call (17.4.2.2).

use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId, Warning, WarningCode};
use muster_sip::Status;

use super::admission::{Found, Invitees, nobody_to_call};
use super::audience::Audience;
use crate::Server;
use crate::accounts::UserKey;
use crate::participating::{CallRequest, Target};
use crate::rejection::{Outcome, Rejection, ensure};

/// An identity must fit one field of a Connect.
const MAX_IDENTITY_BYTES: usize = 255;

impl Server {
    pub(super) fn find_adhoc(&mut self, caller: UserKey, request: &CallRequest) -> Outcome<Found> {
        ensure(self.config.service.adhoc_supported, || {
            Rejection::forbidden(WarningCode::ADHOC_UNSUPPORTED)
        })?;
        let (audience, invitees, group) = match &request.target {
            Target::Rejoin(identity) => return self.readmit(caller, identity),
            Target::Group(group) => {
                let (audience, invitees) = self.resolve_alert_group(caller, group.as_ref())?;
                // Step 7B.
                if let Some(call) = self.existing_call(&request.target) {
                    return Ok(Found::Ongoing(call));
                }
                (Some(audience), invitees, group.clone())
            }
            Target::New(entries) => {
                let (audience, invitees) =
                    self.resolve_new(caller, entries, request.info.criteria.as_deref())?;
                (audience, invitees, self.chosen_group(&request.info)?)
            }
        };
        self.ensure_within_limit(invitees.users.len())?;
        ensure(!invitees.users.is_empty(), nobody_to_call)?;
        // Step 10.
        Ok(Found::New {
            group: Some(group.unwrap_or_else(|| self.mint("adhoc"))),
            audience,
            invitees,
        })
    }

    /// Steps 6, 7 and 12.
    fn resolve_new(
        &self,
        caller: UserKey,
        entries: &[McpttId],
        criteria: Option<&str>,
    ) -> Outcome<(Option<Audience>, Invitees)> {
        match (entries, criteria) {
            ([], Some(text)) => {
                let audience = Audience::new(text, None)?;
                let invitees = audience.users(&self.accounts, caller).into_iter().collect();
                Ok((Some(audience), invitees))
            }
            ([_, ..], None) => Ok((None, self.resolve_list(caller, entries)?)),
            _ => Err(nobody_to_call()),
        }
    }

    /// Steps 12a and 12b.
    pub(super) fn resolve_list(&self, caller: UserKey, entries: &[McpttId]) -> Outcome<Invitees> {
        self.ensure_within_limit(entries.len())?;
        let mut invitees = Invitees::default();
        for entry in entries {
            if let Some(user) = self.accounts.with_id(entry) {
                invitees.users.entry(user).or_default();
            } else if let Some(holders) = self.accounts.holders(entry) {
                ensure(!holders.is_empty(), || Rejection::forbidden(WarningCode::NO_CALLED_PARTY))?;
                invitees.users.extend(holders.iter().map(|holder| (*holder, Some(entry.clone()))));
            } else if entry.as_str().len() <= MAX_IDENTITY_BYTES {
                invitees.strangers.insert(entry.clone());
            }
        }
        invitees.users.remove(&caller);
        Ok(invitees)
    }

    /// Steps 7A and 12d.
    fn resolve_alert_group(
        &self,
        caller: UserKey,
        group: Option<&McpttId>,
    ) -> Outcome<(Audience, Invitees)> {
        ensure(self.accounts.allows(caller, Right::AdhocCallOnAlert), || {
            Rejection::forbidden(WarningCode::ADHOC_BARRED_BY_PROFILE)
        })?;
        let alert =
            group.and_then(|group| self.alerts.of_group(group)).ok_or_else(nobody_to_call)?;
        ensure(alert.audience.includes(&self.accounts, caller), || {
            Rejection::forbidden(WarningCode::PARTICIPATION_BARRED)
        })?;
        // If that is more than a call holds, the sender and the dispatchers still get their call.
        let mut users: Vec<_> = alert
            .told
            .iter()
            .copied()
            .chain([alert.sender])
            .filter(|user| *user != caller)
            .collect();
        users.sort_by_key(|user| {
            (
                *user != alert.sender,
                !self.accounts.is_dispatcher(*user),
                !self.accounts.is_on_air(*user),
            )
        });
        users.truncate(self.max_participants());
        Ok((alert.audience.clone(), users.into_iter().collect()))
    }

    fn chosen_group(&self, info: &McpttInfo) -> Outcome<Option<McpttId>> {
        let Some(group) = clear(&info.request_uri) else { return Ok(None) };
        let in_use = self.calls.of_group(group).is_some()
            || self.alerts.of_group(group).is_some()
            || self.accounts.talkgroup(group).is_some();
        ensure(!in_use, || Rejection::forbidden(WarningCode::SESSION_EXISTS))?;
        let refuse = |reason| Rejection::new(Status::FORBIDDEN, Warning::not_allowed(reason));
        let is_someone =
            self.accounts.with_id(group).is_some() || self.accounts.holders(group).is_some();
        ensure(!is_someone, || refuse("the group identity being that of a user"))?;
        ensure(group.as_str().len() <= MAX_IDENTITY_BYTES, || {
            refuse("the group identity being too long")
        })?;
        Ok(Some(group.clone()))
    }

    /// 17.4.4: a member comes back.
    fn readmit(&self, caller: UserKey, identity: &McpttId) -> Outcome<Found> {
        let key = self.call_to_rejoin(identity, |kind| kind == CallKind::Adhoc)?;
        let is_member = self
            .calls
            .involvement(key, caller)
            .is_some_and(|involvement| !involvement.is_excluded());
        let may_take_part = self.accounts.allows(caller, Right::AdhocParticipation)
            || self.calls.get(key).is_some_and(|call| call.initiator == caller);
        ensure(is_member && may_take_part, || {
            Rejection::forbidden(WarningCode::PARTICIPATION_BARRED)
        })?;
        Ok(Found::Ongoing(key))
    }
}
