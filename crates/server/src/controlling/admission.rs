//! Lets a caller into a call of any kind, which it makes if need be.

use std::collections::{BTreeMap, BTreeSet};

use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::poc_settings::AnswerMode;
use muster_core::{CallKind, McpttId, Urgency, WarningCode};
use muster_media::Form;
use muster_sip::Status;

use super::audience::Audience;
use super::call::{Call, CallKey};
use super::protection::Protection;
use crate::Server;
use crate::accounts::UserKey;
use crate::participating::{Answering, CallRequest, Target};
use crate::rejection::{Outcome, Rejection, ensure};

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

/// The call that a request stands for. This is all in which the kinds of call differ here.
pub(super) enum Found {
    Ongoing(CallKey),
    New { group: Option<McpttId>, audience: Option<Audience>, invitees: Invitees },
}

/// A call that the caller may now enter.
#[derive(Debug)]
pub(crate) struct Admitted {
    pub call: CallKey,
    pub identity: McpttId,
    pub(super) urgency: Urgency,
    /// Whether the caller asked for an alert with the emergency.
    pub(super) wants_alert: bool,
    /// Whether the caller asked for the floor too (6.4).
    pub(super) wants_floor: bool,
    pub(super) invitees: Invitees,
}

pub(super) fn nobody_to_call() -> Rejection {
    Rejection::forbidden(WarningCode::NO_PARTICIPANTS)
}

/// What every invitation repeats of the request.
fn repeated(kind: CallKind, asked: McpttInfo, audience: Option<&Audience>) -> McpttInfo {
    let mut info = McpttInfo::of(kind);
    info.functional_alias = asked.functional_alias;
    info.user_requested_priority = asked.user_requested_priority;
    info.criteria = audience.and_then(Audience::criteria).map(str::to_owned);
    match kind {
        CallKind::Adhoc => {
            (info.broadcast_ind, info.adhoc_alert_group_ind) =
                (asked.broadcast_ind, asked.adhoc_alert_group_ind)
        }
        CallKind::Prearranged => info.broadcast_ind = asked.broadcast_ind,
        CallKind::FirstToAnswer => {
            info.call_to_functional_alias_ind = asked.call_to_functional_alias_ind
        }
        CallKind::Private => {
            info.transfer_announced_ind = asked.transfer_announced_ind;
            info.replaces_header_value =
                asked.replaces_header_value.filter(|_| asked.call_transfer_ind == Some(true));
            info.call_transfer_ind = asked.call_transfer_ind;
        }
        _ => {}
    }
    info
}

impl Server {
    /// Admits `caller` to a new or ongoing call. The caller must then [`Server::enter`] it.
    pub(crate) fn control_call(
        &mut self,
        caller: UserKey,
        request: CallRequest,
        form: Form,
    ) -> Outcome<Admitted> {
        self.ensure_protectable(&request)?;
        let named = if let Target::Group(group) = &request.target {
            group.as_ref()
        } else {
            clear(&request.info.request_uri)
        };
        self.ensure_not_preconfigured(named, WarningCode::PRECONFIGURED_CALL)?;
        let urgency = request.info.urgency();
        self.authorise_urgency(caller, request.kind, Urgency::Normal, &request.info, urgency)?;
        self.ensure_priority_matches(&request.resource_priority, urgency)?;
        let wants_alert =
            request.kind != CallKind::Adhoc && clear(&request.info.alert_ind) == Some(&true);
        let wants_floor = request.implicit_floor_request == Some(true);
        let found = match request.kind {
            CallKind::Adhoc => self.find_adhoc(caller, &request)?,
            kind if kind.is_private() => self.find_private(caller, &request)?,
            _ => self.find_talkgroup(caller, &request)?,
        };
        let protection = self.protection_for(caller, &request, &found, form)?;
        let (call, invitees) = match found {
            Found::Ongoing(call) => (call, Invitees::default()),
            Found::New { group, audience, invitees } => {
                (self.make_call(caller, request, group, audience, protection), invitees)
            }
        };
        let identity = self.calls.get(call).ok_or_else(nobody_to_call)?.identity.clone();
        Ok(Admitted { call, identity, urgency, wants_alert, wants_floor, invitees })
    }

    fn make_call(
        &mut self,
        caller: UserKey,
        request: CallRequest,
        group: Option<McpttId>,
        audience: Option<Audience>,
        protection: Option<Protection>,
    ) -> CallKey {
        let (key, kind) = (CallKey(self.serial()), request.kind);
        // Otherwise a radio that answers by itself would always be first.
        let by_hand = Answering { mode: None, privileged: Some(AnswerMode::Manual) };
        let incident = self
            .incident_behind(caller, &request, group.as_ref())
            .unwrap_or_else(|| self.entropy.tag());
        let mut call = Call {
            kind,
            incident,
            answers: Default::default(),
            is_ending: false,
            released_by: None,
            identity: self.mint("call"),
            group,
            initiator: caller,
            began: self.now,
            urgency: request.info.urgency(),
            urgency_has_changed: false,
            declared_by: None,
            is_duplex: request.is_duplex(),
            answering: if kind == CallKind::FirstToAnswer { by_hand } else { request.answering },
            info: repeated(kind, request.info, audience.as_ref()),
            protection,
            answer: McpttInfo::default(),
            location: request.location,
            audience,
            members: BTreeMap::new(),
            strangers: BTreeSet::new(),
            joined: 0,
            invited: 0,
            unreported: BTreeSet::new(),
            floor: Default::default(),
        };
        if call.protection.is_some() {
            call.info.end_to_end_security = Some(true);
            call.info.preconfigured_group_id =
                self.config.preconfigured_group.clone().filter(|_| !kind.is_private());
        }
        self.calls.insert(key, call);
        self.totals.calls_started += 1;
        self.start_call_timers(key);
        key
    }

    /// The incident of the adhoc alert or the call-back that a new call is about.
    fn incident_behind(
        &self,
        caller: UserKey,
        request: &CallRequest,
        group: Option<&McpttId>,
    ) -> Option<String> {
        if let Some(group) = group {
            return self.alerts.of_group(group).map(|alert| alert.incident.clone());
        }
        let callee = self.accounts.with_id(request.entries().first()?)?;
        let returned = self
            .call_backs
            .asked_by(callee)
            .filter(|(to, _)| *to == caller || self.accounts.is_dispatcher(caller));
        returned.max_by_key(|(to, _)| *to == caller).map(|(_, incident)| incident.to_owned())
    }

    /// The call with this session identity, if it is of a kind that the request could mean.
    pub(super) fn call_to_rejoin(
        &self,
        identity: &McpttId,
        is_meant: impl Fn(CallKind) -> bool,
    ) -> Outcome<CallKey> {
        let key = self
            .calls
            .with_identity(identity)
            .filter(|key| self.calls.get(*key).is_some_and(|call| is_meant(call.kind)));
        key.ok_or_else(|| Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_CALL))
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
