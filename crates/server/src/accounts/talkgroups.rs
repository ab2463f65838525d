//! The talkgroups that the roster and the profiles name, which stand in for group documents.

use std::collections::BTreeSet;

use muster_core::McpttId;
use muster_core::profile::Talkgroup;

use super::Accounts;

impl Accounts {
    /// Finds every talkgroup, and lists in each profile those that its user belongs to.
    pub(super) fn gather_talkgroups(&mut self) {
        for user in self.everyone() {
            let unit = self.unit(user);
            let from_roster = unit.groups.iter().map(|name| {
                let id = McpttId::named(name, &self.domain);
                let mut group = Talkgroup::new(
                    id.clone(),
                    if name == id.as_str() { id.user() } else { name.clone() },
                );
                group.chat = unit.chat_groups.contains(name);
                group
            });
            for group in
                from_roster.chain(self[user].profile.talkgroups.clone()).collect::<Vec<_>>()
            {
                let chat = group.chat;
                self.talkgroups.entry(group.id.clone()).or_insert(group).chat |= chat;
            }
        }
        for user in self.everyone() {
            let own = self.identities(&self.unit(user).groups);
            // Local policy: a dispatcher belongs to every talkgroup.
            let ids: BTreeSet<_> = if self.is_dispatcher(user) {
                self.talkgroups.keys().collect()
            } else {
                own.iter()
                    .chain(self[user].profile.talkgroups.iter().map(|group| &group.id))
                    .collect()
            };
            let talkgroups = ids.into_iter().map(|id| self.talkgroups[id].clone()).collect();
            let profile = &mut self[user].profile;
            profile.talkgroups = talkgroups;
            if profile.implicit_affiliations.is_empty() {
                profile.implicit_affiliations = own;
            }
        }
    }

    pub fn talkgroup(&self, id: &McpttId) -> Option<&Talkgroup> {
        self.talkgroups.get(id)
    }
}
