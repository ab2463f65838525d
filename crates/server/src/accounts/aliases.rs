//! Functional aliases: who may activate each, and who has (9A.2.2).

use std::collections::BTreeSet;

use muster_core::McpttId;
use muster_core::profile::{AliasRule, Right};
use muster_core::service_config::AliasPolicy;

use super::{Accounts, UserKey};

#[derive(Debug, Default)]
pub(super) struct Alias {
    max_activations: usize,
    forbids_takeover: bool,
    /// Those who have it active, the longest first. All are on air.
    holders: Vec<UserKey>,
}

impl Accounts {
    /// Whoever may still have an alias keeps it.
    pub(super) fn regather_aliases(&mut self, policies: &[AliasPolicy]) {
        let before = std::mem::take(&mut self.aliases);
        self.gather_aliases(policies);
        for user in &mut self.users {
            user.wanted_aliases.retain(|alias| user.profile.alias(alias).is_some());
        }
        for (id, Alias { mut holders, .. }) in before {
            holders.retain(|holder| self[*holder].wanted_aliases.contains(&id));
            self.aliases.entry(id).and_modify(|alias| alias.holders = holders);
        }
    }

    /// Finds every alias, and lists in each profile those that its user may activate.
    fn gather_aliases(&mut self, policies: &[AliasPolicy]) {
        for user in self.everyone() {
            self.permit(user, self.identities(&self.unit(user).aliases));
            // Unless the service configuration says otherwise, there is room for all who are given it.
            for rule in &self.users[user.0].profile.aliases {
                self.aliases.entry(rule.id.clone()).or_default().max_activations += 1;
            }
        }
        for policy in policies {
            let alias = Alias {
                max_activations: policy.max_activations as usize,
                forbids_takeover: !policy.allow_takeover,
                holders: Vec::new(),
            };
            self.aliases.insert(policy.id.clone(), alias);
            for user in policy.users.iter().filter_map(|id| self.with_id(id)).collect::<Vec<_>>() {
                self.permit(user, vec![policy.id.clone()]);
            }
        }
        // Local policy: a dispatcher may activate any alias that the service configuration leaves open.
        let is_open = |id: &&McpttId| policies.iter().all(|policy| policy.id != **id);
        let open: Vec<_> = self.aliases.keys().filter(is_open).cloned().collect();
        for user in self.everyone().filter(|user| self.is_dispatcher(*user)).collect::<Vec<_>>() {
            self.permit(user, open.clone());
        }
    }

    fn permit(&mut self, user: UserKey, aliases: Vec<McpttId>) {
        let rules = &mut self[user].profile.aliases;
        let mut known: BTreeSet<_> = rules.iter().map(|rule| rule.id.clone()).collect();
        rules.extend(aliases.into_iter().filter(|id| known.insert(id.clone())).map(AliasRule::new));
    }

    /// The users who have `alias` active; None if it is no alias.
    pub fn holders(&self, alias: &McpttId) -> Option<&[UserKey]> {
        Some(&self.aliases.get(alias)?.holders)
    }

    pub fn holds(&self, user: UserKey, alias: &McpttId) -> bool {
        self.holders(alias).is_some_and(|holders| holders.contains(&user))
    }

    pub fn active_aliases(&self, user: UserKey) -> Vec<McpttId> {
        self[user].wanted_aliases.iter().filter(|alias| self.holds(user, alias)).cloned().collect()
    }

    pub fn may_take_over(&self, user: UserKey, alias: &McpttId) -> bool {
        self.allows(user, Right::TakeOverAlias)
            && self.aliases.get(alias).is_some_and(|alias| !alias.forbids_takeover)
    }

    /// Activates what the user wants and there is room for, as they come on air.
    pub fn resume_aliases(&mut self, user: UserKey) {
        self.set_aliases(user, self[user].wanted_aliases.clone(), false);
    }

    /// Frees the aliases of a user who goes off air.
    pub fn suspend_aliases(&mut self, user: UserKey) {
        for id in &self.users[user.0].wanted_aliases {
            self.aliases
                .entry(id.clone())
                .and_modify(|alias| alias.holders.retain(|holder| *holder != user));
        }
    }

    /// Makes `wanted` the user's active aliases, as far as there is room or room can be taken.
    /// Gives those from whom one was taken.
    pub fn set_aliases(
        &mut self,
        user: UserKey,
        mut wanted: BTreeSet<McpttId>,
        take_over: bool,
    ) -> Vec<UserKey> {
        self[user].wanted_aliases.retain(|alias| !wanted.contains(alias));
        self.suspend_aliases(user);
        let mut displaced = Vec::new();
        wanted.retain(|id| {
            let takes = take_over && self.may_take_over(user, id);
            let Some(alias) = self.aliases.get_mut(id) else { return false };
            if alias.holders.contains(&user) {
                return true;
            }
            if takes && alias.holders.len() >= alias.max_activations && !alias.holders.is_empty() {
                let former = alias.holders.remove(0);
                self.users[former.0].wanted_aliases.remove(id);
                displaced.push(former);
            }
            let has_room = alias.holders.len() < alias.max_activations;
            alias.holders.extend(has_room.then_some(user));
            has_room
        });
        self[user].wanted_aliases = wanted;
        displaced
    }
}
