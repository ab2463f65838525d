//! What is particular to the calls of a talkgroup: prearranged (10.1.1.4) and chat (10.1.2.4).

use muster_core::profile::Talkgroup;
use muster_core::{CallKind, McpttId, Urgency, WarningCode};
use muster_sip::Status;

use super::admission::{Found, Invitees};
use super::audience::Audience;
use super::call::{Absence, CallKey, Involvement};
use crate::Server;
use crate::accounts::UserKey;
use crate::participating::{CallRequest, Farewell, Route, Target};
use crate::rejection::{Outcome, Rejection, ensure};

impl Server {
    pub(super) fn find_talkgroup(
        &mut self,
        caller: UserKey,
        request: &CallRequest,
    ) -> Outcome<Found> {
        let named = match &request.target {
            Target::Rejoin(identity) => self
                .calls
                .get(self.call_to_rejoin(identity, CallKind::is_talkgroup)?)
                .and_then(|call| call.group.as_ref()),
            Target::Group(group) => group.as_ref(),
            Target::New(_) => None,
        };
        let Talkgroup { id: group, chat, .. } = self.talkgroup_of(caller, named)?.clone();
        ensure(chat == (request.kind == CallKind::Chat), || {
            Rejection::new(
                Status::NOT_FOUND,
                if chat { WarningCode::GROUP_IS_CHAT } else { WarningCode::GROUP_IS_PREARRANGED },
            )
        })?;
        let (ongoing, is_broadcast) =
            (self.calls.of_group(&group), request.info.broadcast_ind == Some(true));
        ensure(!(chat && is_broadcast), || Rejection::forbidden(WarningCode::INVALID_COMBINATION))?;
        ensure(!(ongoing.is_some() && is_broadcast), || {
            Rejection::forbidden(WarningCode::SESSION_EXISTS)
        })?;
        let is_urgent = request.info.urgency() != Urgency::Normal;
        if !is_urgent {
            self.ensure_room(ongoing)?;
            self.ensure_affiliated(caller, &group, chat)?;
        }
        if self.affiliate_implicitly(caller, &group) {
            self.reconsider_alerts(caller);
        }
        if let Some(call) = ongoing {
            return Ok(Found::Ongoing(call));
        }
        let audience = Audience::affiliated(group.clone(), None);
        let invitees = if chat && !is_urgent {
            Invitees::default()
        } else {
            self.affiliated_invitees(&audience, caller)
        };
        Ok(Found::New { group: Some(group), audience: Some(audience), invitees })
    }

    /// The talkgroup that a request names, which the user must belong to.
    pub(super) fn talkgroup_of(
        &self,
        user: UserKey,
        group: Option<&McpttId>,
    ) -> Outcome<&Talkgroup> {
        let group = group
            .and_then(|id| self.accounts.talkgroup(id))
            .ok_or_else(|| Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_GROUP))?;
        self.accounts[user]
            .profile
            .talkgroup(&group.id)
            .ok_or_else(|| Rejection::forbidden(WarningCode::NOT_A_MEMBER))
    }

    fn ensure_room(&self, ongoing: Option<CallKey>) -> Outcome {
        let present = ongoing
            .and_then(|key| self.calls.get(key))
            .map_or(0, |call| call.joined + call.invited);
        ensure(present <= self.max_participants(), || {
            Rejection::new(Status::BUSY_HERE, WarningCode::GROUP_FULL)
        })
    }

    /// Joining a chat group affiliates to it.
    fn ensure_affiliated(&self, user: UserKey, group: &McpttId, is_chat: bool) -> Outcome {
        let held = &self.accounts[user].affiliations;
        match (held.contains(group), is_chat) {
            (true, _) => Ok(()),
            (false, true) => self.ensure_below_n2(user, held.len() + 1),
            (false, false) => Err(Rejection::forbidden(WarningCode::NOT_AFFILIATED)),
        }
    }

    /// If they are more than a call holds, dispatchers and those on air come first.
    fn affiliated_invitees(&self, audience: &Audience, besides: UserKey) -> Invitees {
        let mut users = audience.users(&self.accounts, besides);
        users.sort_by_key(|user| {
            (!self.accounts.is_dispatcher(*user), !self.accounts.is_on_air(*user))
        });
        users.into_iter().take(self.max_participants()).collect()
    }

    /// Calls in the affiliated members who have left or never joined, as the call becomes urgent.
    pub(super) fn summon_affiliated(&mut self, key: CallKey, by: UserKey) {
        let call = self.calls.get(key).filter(|call| call.kind.is_talkgroup());
        if let Some(invitees) = call
            .and_then(|call| call.audience.as_ref())
            .map(|audience| self.affiliated_invitees(audience, by))
        {
            // Whoever still rings was invited to an ordinary call.
            for user in invitees.users.keys() {
                if matches!(
                    self.calls.involvement(key, *user),
                    Some(Involvement::Invited(Route::Sip(..)))
                ) {
                    self.dismiss(key, *user, Absence::NoAnswer, Farewell::BecameUrgent);
                }
            }
            self.invite_all(key, invitees, by, true);
        }
    }
}
