//! Takes in a new roster, or another of a user's profiles, and keeps what is under way.

use std::collections::{BTreeMap, BTreeSet};

use muster_core::directory::{Directory, Role, Unit};
use muster_core::profile::UserProfile;
use muster_core::service_config::AliasPolicy;

use super::{Account, Accounts, User, UserKey};

impl User {
    fn new(profile: UserProfile) -> Self {
        Self {
            profile,
            profiles: Vec::new(),
            active: 0,
            secret: None,
            is_listed: false,
            primary_id: None,
            away: None,
            devices: Vec::new(),
            calls: BTreeMap::new(),
            has_settings: false,
            affiliations: BTreeSet::new(),
            wanted_aliases: BTreeSet::new(),
            transfer: None,
            fixed: None,
            listing_index: None,
            changed: 0,
        }
    }
}

impl Accounts {
    /// Everyone keeps their key. Gives those who have been left out.
    pub fn replace(&mut self, accounts: Vec<Account>, policies: &[AliasPolicy]) -> Vec<UserKey> {
        let before = self.directory.units().to_vec();
        let were_listed: Vec<_> =
            self.users.iter_mut().map(|user| std::mem::take(&mut user.is_listed)).collect();
        let mut units: Vec<_> = before
            .iter()
            .map(|unit| Unit::new(unit.id.clone(), unit.name.clone(), Role::Radio))
            .collect();
        self.by_name.clear();
        for Account { mut unit, profiles, secret, primary_id } in accounts {
            let index = self.directory.index_of(&unit.id).unwrap_or_else(|| {
                self.users.push(User::new(UserProfile::new(unit.id.clone(), &[])));
                units.push(unit.clone());
                units.len() - 1
            });
            let user = &mut self.users[index];
            if user.fixed.is_some() {
                unit.position = before[index].position;
            }
            let in_use = profiles.iter().position(|profile| {
                profile.index == user.profile.index && !user.devices.is_empty()
            });
            (user.active, user.profiles, user.secret, user.primary_id, user.is_listed) =
                (in_use.unwrap_or(0), profiles, secret, primary_id, true);
            self.by_name.insert(unit.id.user().to_lowercase(), UserKey(index));
            units[index] = unit;
        }
        let mut listed = 0;
        for user in &mut self.users {
            user.listing_index = user.is_listed.then_some(listed);
            listed += usize::from(user.is_listed);
        }
        self.directory = Directory::new(units);
        self.derive_profiles(policies);
        for user in self.everyone() {
            let had = before.get(user.0).map_or(&[][..], |unit| &unit.aliases);
            let given: Vec<_> = self
                .unit(user)
                .aliases
                .iter()
                .filter(|alias| !had.contains(alias))
                .cloned()
                .collect();
            let given = self.identities(&given);
            self[user].wanted_aliases.extend(given);
            if self.is_on_air(user) {
                self.resume_aliases(user);
            }
        }
        self.everyone()
            .filter(|user| were_listed.get(user.0) == Some(&true) && !self[*user].is_listed)
            .collect()
    }

    /// Whether selecting this index would change nothing.
    pub fn is_selected(&self, user: UserKey, index: u32) -> bool {
        self[user].profiles.len() == 1 || self[user].profile.index == index
    }

    /// Makes the profile with this index the active one, or else the pre-selected one (7.3.3 steps 11
    /// and 12). Gives whether that is a change; None if the user has several, and none has the index.
    pub fn select_profile(
        &mut self,
        user: UserKey,
        index: Option<u32>,
        policies: &[AliasPolicy],
    ) -> Option<bool> {
        let profiles = &self[user].profiles;
        let wanted = index
            .filter(|_| profiles.len() > 1)
            .map_or(Some(0), |index| profiles.iter().position(|profile| profile.index == index))?;
        let is_change = std::mem::replace(&mut self[user].active, wanted) != wanted;
        if is_change {
            self.derive_profiles(policies);
        }
        Some(is_change)
    }

    /// Works out anew who belongs to which talkgroup, and who may have which alias.
    fn derive_profiles(&mut self, policies: &[AliasPolicy]) {
        self.edition += 1;
        let mut were_implicit = Vec::new();
        for user in &mut self.users {
            let profile = user
                .profiles
                .get(user.active)
                .filter(|_| user.is_listed)
                .cloned()
                .unwrap_or_else(|| UserProfile::new(user.profile.id.clone(), &[]));
            were_implicit.push(std::mem::replace(&mut user.profile, profile).implicit_affiliations);
        }
        self.talkgroups.clear();
        self.gather_talkgroups();
        self.regather_aliases(policies);
        // 7.3.3 step 13. A group that the user has left of their own accord stays left.
        for (User { profile, affiliations, .. }, were_implicit) in
            self.users.iter_mut().zip(were_implicit)
        {
            affiliations.retain(|group| profile.talkgroup(group).is_some());
            let room = profile
                .max_affiliations
                .map_or(usize::MAX, |limit| (limit as usize).saturating_sub(affiliations.len()));
            let added = profile.implicit_affiliations.iter().filter(|group| {
                !were_implicit.contains(group) && profile.talkgroup(group).is_some()
            });
            affiliations.extend(added.take(room).cloned());
        }
    }
}
