//! Decides whether a call may be made or joined, and who is to be in it (17.4.2.2).

use std::collections::{BTreeMap, BTreeSet};

use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::profile::Right;
use muster_core::{Document, McpttId, Urgency, Warning, WarningCode};
use muster_sip::Status;

use super::audience::Audience;
use super::call::{Call, CallKey};
use crate::Server;
use crate::accounts::UserKey;
use crate::participating::{CallRequest, Target};
use crate::rejection::{Outcome, Rejection, ensure};

/// An identity must fit one field of a Connect.
const MAX_GROUP_BYTES: usize = 255;

/// Users to call, each with the alias that stood for them.
#[derive(Debug, Default)]
pub(crate) struct Invitees {
    pub users: BTreeMap<UserKey, Option<McpttId>>,
    pub strangers: BTreeSet<McpttId>,
}

impl FromIterator<UserKey> for Invitees {
    fn from_iter<I: IntoIterator<Item = UserKey>>(users: I) -> Self {
        Self {
            users: users.into_iter().map(|user| (user, None)).collect(),
            strangers: BTreeSet::new(),
        }
    }
}

/// A call that the caller may now enter.
#[derive(Debug)]
pub(crate) struct Admitted {
    pub call: CallKey,
    pub identity: McpttId,
    pub(super) urgency: Urgency,
    /// Whether the caller asked for the floor too (6.4).
    pub(super) wants_floor: bool,
    pub(super) invitees: Invitees,
}

pub(super) fn nobody_to_call() -> Rejection {
    Rejection::forbidden(WarningCode::NO_PARTICIPANTS)
}

impl Server {
    /// Admits `caller` to a new or ongoing call. The caller must then [`Server::enter`] it.
    pub(crate) fn control_adhoc(
        &mut self,
        caller: UserKey,
        request: CallRequest,
    ) -> Outcome<Admitted> {
        let wants_floor = request.implicit_floor_request == Some(true);
        Ok(Admitted { wants_floor, ..self.find_or_make_call(caller, request)? })
    }

    fn find_or_make_call(&mut self, caller: UserKey, request: CallRequest) -> Outcome<Admitted> {
        let urgency = self.authorise_urgency(caller, &request)?;
        ensure(self.config.service.adhoc_supported, || {
            Rejection::forbidden(WarningCode::ADHOC_UNSUPPORTED)
        })?;
        let (audience, invitees, group) = match &request.target {
            Target::Rejoin(identity) => return self.readmit(caller, identity, urgency),
            Target::AlertGroup(group) => {
                let (audience, invitees) = self.resolve_alert_group(caller, group.as_ref())?;
                // Step 7B.
                if let Some(call) = self.existing_call(&request.target) {
                    return self.admit_to(call, urgency);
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
        let (key, identity) = (CallKey(self.serial()), self.mint("call"));
        let mut info = McpttInfo::adhoc();
        info.broadcast_ind = request.info.broadcast_ind;
        info.functional_alias = request.info.functional_alias;
        info.user_requested_priority = request.info.user_requested_priority;
        info.adhoc_alert_group_ind = request.info.adhoc_alert_group_ind;
        info.criteria = audience.as_ref().map(|audience| audience.text.clone());
        let call = Call {
            identity: identity.clone(),
            group: group.unwrap_or_else(|| self.mint("adhoc")),
            initiator: caller,
            urgency,
            urgency_has_changed: false,
            info,
            location: request.location,
            audience,
            members: BTreeMap::new(),
            strangers: BTreeSet::new(),
            joined: 0,
            invited: 0,
            unreported: BTreeSet::new(),
            floor: Default::default(),
        };
        self.calls.insert(key, call);
        self.start_call_timers(key);
        Ok(Admitted { call: key, identity, urgency, wants_floor: false, invitees })
    }

    /// Steps 3A to 3D.
    fn authorise_urgency(&self, caller: UserKey, request: &CallRequest) -> Outcome<Urgency> {
        let (info, urgency) = (&request.info, request.info.adhoc_urgency());
        let both = urgency == Urgency::Emergency && clear(&info.imminent_peril_ind) == Some(&true);
        ensure(!both, || Rejection::forbidden(WarningCode::INVALID_COMBINATION))?;
        // Accepting this would let a call that was asked to be protected run in clear.
        ensure(info.end_to_end_security != Some(true), || {
            Rejection::new(
                Status::FORBIDDEN,
                Warning::not_allowed("end-to-end security not being supported"),
            )
        })?;
        let right = match urgency {
            Urgency::Emergency => Right::AdhocEmergencyCall,
            Urgency::ImminentPeril => Right::AdhocImminentPerilCall,
            Urgency::Normal => Right::AdhocCall,
        };
        ensure(self.accounts.allows(caller, right), || {
            let mut denial = McpttInfo::default();
            denial.indicate(urgency, false);
            Rejection::unauthorised().with_body(denial.to_part())
        })?;
        let (offered, expected) =
            (&request.resource_priority, self.config.service.resource_priority(urgency));
        ensure(
            offered.is_empty() || offered.iter().any(|value| value.eq_ignore_ascii_case(expected)),
            || {
                Rejection::because(
                    Status::FORBIDDEN,
                    format_args!("the Resource-Priority of this call must be {expected}"),
                )
            },
        )?;
        Ok(urgency)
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
                invitees
                    .users
                    .extend(holders.into_iter().map(|holder| (holder, Some(entry.clone()))));
            } else {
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
        let in_use = self.calls.of_group(group).is_some() || self.alerts.of_group(group).is_some();
        ensure(!in_use, || Rejection::forbidden(WarningCode::SESSION_EXISTS))?;
        let refuse = |reason| Rejection::new(Status::FORBIDDEN, Warning::not_allowed(reason));
        let is_someone =
            self.accounts.with_id(group).is_some() || self.accounts.holders(group).is_some();
        ensure(!is_someone, || refuse("the group identity being that of a user"))?;
        ensure(group.as_str().len() <= MAX_GROUP_BYTES, || {
            refuse("the group identity being too long")
        })?;
        Ok(Some(group.clone()))
    }

    /// 17.4.4: a member comes back.
    fn readmit(&self, caller: UserKey, identity: &McpttId, urgency: Urgency) -> Outcome<Admitted> {
        let key = self
            .calls
            .with_identity(identity)
            .ok_or_else(|| Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_CALL))?;
        let is_member = self
            .calls
            .involvement(key, caller)
            .is_some_and(|involvement| !involvement.is_excluded());
        let may_take_part = self.accounts.allows(caller, Right::AdhocParticipation)
            || self.calls.get(key).is_some_and(|call| call.initiator == caller);
        ensure(is_member && may_take_part, || {
            Rejection::forbidden(WarningCode::PARTICIPATION_BARRED)
        })?;
        self.admit_to(key, urgency)
    }

    fn admit_to(&self, key: CallKey, urgency: Urgency) -> Outcome<Admitted> {
        let call = self.calls.get(key).ok_or_else(nobody_to_call)?;
        Ok(Admitted {
            call: key,
            identity: call.identity.clone(),
            urgency,
            wants_floor: false,
            invitees: Invitees::default(),
        })
    }

    pub(super) fn max_participants(&self) -> usize {
        self.config.service.adhoc_max_participants as usize
    }

    pub(super) fn ensure_within_limit(&self, participants: usize) -> Outcome {
        ensure(participants <= self.max_participants(), || {
            Rejection::forbidden(WarningCode::TOO_MANY_PARTICIPANTS)
        })
    }
}
