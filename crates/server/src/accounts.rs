//! The users: who they are, what they may do, and where they are now.

mod account;
mod aliases;
mod editions;
mod talkgroups;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Index, IndexMut};

use muster_core::api::{Fix, Listing, PresenceUpdate};
use muster_core::directory::{Directory, Presence, Role, Unit};
use muster_core::location::Position;
use muster_core::profile::{Right, Talkgroup, UserProfile};
use muster_core::{CallKind, McpttId};
use muster_sip::Instant;
use muster_sip::digest::Secret;

pub use self::account::Account;
use self::aliases::Alias;
use crate::controlling::CallKey;
use crate::{Config, ConnectionId};

/// A user's index in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct UserKey(pub usize);

#[derive(Debug)]
pub(crate) struct User {
    /// The active profile, with the talkgroups and aliases that the roster adds.
    pub profile: UserProfile,
    /// The profiles as they are configured, and which is active.
    profiles: Vec<UserProfile>,
    active: usize,
    pub secret: Option<Secret>,
    /// False once a later roster has left them out. Calls and alerts may still name them.
    pub is_listed: bool,
    /// A visitor's MCPTT ID in their own system.
    pub primary_id: Option<McpttId>,
    /// While a partner system serves them, the flow that leads there.
    pub away: Option<ConnectionId>,
    /// Connections that are authorised for the service, oldest first.
    pub devices: Vec<ConnectionId>,
    /// The calls that the user is in, is starting or is being called to.
    pub calls: BTreeMap<CallKey, CallKind>,
    /// Whether an answer mode has ever been published (11.1.1.3.2 step 3).
    pub has_settings: bool,
    /// Outlasts a lost link, but not signing out.
    pub affiliations: BTreeSet<McpttId>,
    /// The aliases to activate whenever the user comes on air.
    wanted_aliases: BTreeSet<McpttId>,
    /// Whom the user has been asked to call in a transfer, and until when they may.
    pub transfer: Option<(UserKey, Instant)>,
    /// When the user last reported their position.
    pub fixed: Option<Instant>,
    /// Their place in the listing, which has only those who are listed.
    pub listing_index: Option<usize>,
    /// The presence version at which this user last changed.
    changed: u64,
}

impl User {
    pub fn presence(&self) -> Presence {
        // Members sit in a chat group all shift.
        let is_free = self.calls.values().all(|kind| *kind == CallKind::Chat);
        match (self.devices.is_empty(), is_free) {
            _ if self.away.is_some() => Presence::Migrated,
            (true, _) => Presence::OffAir,
            (false, true) => Presence::Available,
            (false, false) => Presence::InCall,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Accounts {
    pub directory: Directory,
    users: Vec<User>,
    by_name: HashMap<String, UserKey>,
    aliases: BTreeMap<McpttId, Alias>,
    talkgroups: BTreeMap<McpttId, Talkgroup>,
    domain: String,
    version: u64,
    edition: u64,
    /// Whose change the room has yet to number.
    touched: BTreeSet<UserKey>,
}

impl Accounts {
    pub fn new(accounts: Vec<Account>, config: &Config) -> Self {
        let mut all = Self {
            directory: Directory::new(Vec::new()),
            users: Vec::new(),
            by_name: HashMap::new(),
            aliases: BTreeMap::new(),
            talkgroups: BTreeMap::new(),
            domain: config.domain.clone(),
            version: 0,
            edition: 0,
            touched: BTreeSet::new(),
        };
        all.replace(accounts, &config.service.aliases);
        all
    }

    pub fn everyone(&self) -> impl Iterator<Item = UserKey> + use<> {
        (0..self.users.len()).map(UserKey)
    }

    /// The identities of talkgroups or aliases that the roster names.
    fn identities(&self, names: &[String]) -> Vec<McpttId> {
        names.iter().map(|name| McpttId::named(name, &self.domain)).collect()
    }

    /// Gives a user the affiliations and aliases that they start a shift with.
    pub fn restore_standing(&mut self, user: UserKey) {
        self[user].wanted_aliases = self.identities(&self.unit(user).aliases).into_iter().collect();
        let profile = &self[user].profile;
        let implicit =
            profile.implicit_affiliations.iter().filter(|group| profile.talkgroup(group).is_some());
        let limit = profile.max_affiliations.map_or(usize::MAX, |limit| limit as usize);
        self[user].affiliations = implicit.take(limit).cloned().collect();
    }

    /// The user who signs in under this name, in any letter case.
    pub fn named(&self, name: &str) -> Option<UserKey> {
        self.by_name.get(&name.to_lowercase()).copied()
    }

    pub fn with_id(&self, id: &McpttId) -> Option<UserKey> {
        self.directory.index_of(id).map(UserKey)
    }

    pub fn unit(&self, user: UserKey) -> &Unit {
        &self.directory.units()[user.0]
    }

    pub fn id(&self, user: UserKey) -> McpttId {
        self.unit(user).id.clone()
    }

    pub fn allows(&self, user: UserKey, right: Right) -> bool {
        self[user].profile.allows(right)
    }

    pub fn is_dispatcher(&self, user: UserKey) -> bool {
        self.unit(user).role == Role::Dispatcher
    }

    pub fn is_on_air(&self, user: UserKey) -> bool {
        !self[user].devices.is_empty()
    }

    /// The device that a call goes to: the newest, or for a private call the partner system that
    /// the user has migrated to.
    pub fn device_for(&self, user: UserKey, kind: CallKind) -> Option<ConnectionId> {
        self[user].away.filter(|_| kind.is_private()).or(self[user].devices.last().copied())
    }

    /// Whether one more call, other than `besides`, would exceed `<MaxSimultaneousCallsN6>`.
    pub fn is_at_call_limit(&self, user: UserKey, besides: Option<CallKey>) -> bool {
        let others = self[user]
            .calls
            .iter()
            .filter(|(call, kind)| Some(**call) != besides && !kind.is_private())
            .count();
        self[user].profile.max_group_calls.is_some_and(|limit| others >= limit as usize)
    }

    pub fn move_to(&mut self, user: UserKey, position: Position, when: Option<Instant>) {
        self[user].fixed = when;
        self.directory.set_position(user.0, position);
        self.touch(user);
    }

    /// Notes that consoles should hear of this user again.
    pub fn touch(&mut self, user: UserKey) {
        self.version += 1;
        self[user].changed = self.version;
        self.touched.insert(user);
    }

    /// The users who have changed since the last call.
    pub fn take_touched(&mut self) -> BTreeSet<UserKey> {
        std::mem::take(&mut self.touched)
    }

    pub fn edition(&self) -> u64 {
        self.edition
    }

    fn listed(&self) -> impl Iterator<Item = (&Unit, &User)> {
        self.directory.units().iter().zip(&self.users).filter(|(_, user)| user.is_listed)
    }

    pub fn listing(&self) -> Listing {
        let mut listing =
            Listing::new(self.listed().map(|(unit, _)| unit.clone()).collect(), Vec::new());
        listing.edition = self.edition;
        listing
    }

    /// Positions are given only with the time to tell their ages by.
    pub fn changes_since(&self, version: u64, now: Option<Instant>) -> PresenceUpdate {
        let mut update = PresenceUpdate::default();
        (update.version, update.edition) = (self.version, self.edition);
        for (index, (unit, user)) in
            self.listed().enumerate().filter(|(_, (_, user))| user.changed > version)
        {
            let fix = |(position, now): (Position, Instant)| {
                Fix::new(position, user.fixed.map(|when| (now - when).as_secs() as u32))
            };
            update.changes.push((index, user.presence(), unit.position.zip(now).map(fix)));
        }
        update
    }
}

impl Index<UserKey> for Accounts {
    type Output = User;

    fn index(&self, user: UserKey) -> &User {
        &self.users[user.0]
    }
}

impl IndexMut<UserKey> for Accounts {
    fn index_mut(&mut self, user: UserKey) -> &mut User {
        &mut self.users[user.0]
    }
}
