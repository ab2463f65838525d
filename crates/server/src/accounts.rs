//! The users: who they are, what they may do, and where they are now.

mod aliases;
mod talkgroups;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Index, IndexMut};

use muster_core::api::{Fix, PresenceUpdate};
use muster_core::directory::{Directory, Presence, Role, Unit};
use muster_core::location::Position;
use muster_core::profile::{Right, Talkgroup, UserProfile};
use muster_core::{CallKind, McpttId};
use muster_sip::Instant;
use muster_sip::digest::Secret;

use self::aliases::Alias;
use crate::controlling::CallKey;
use crate::{Config, ConnectionId};

/// A radio makes and takes ordinary calls, and raises and withdraws its own alerts.
const RADIO_RIGHTS: &[Right] = &[
    Right::AdhocCall,
    Right::AdhocParticipation,
    Right::SeeAdhocParticipants,
    Right::PrivateCall,
    Right::ManualCommencement,
    Right::AutomaticCommencement,
    Right::PrivateCallToAnyone,
    Right::PrivateParticipation,
    Right::PrivateCallFromAnyone,
    Right::FirstToAnswer,
    Right::RequestCallBack,
    Right::CancelCallBack,
    Right::RaiseAdhocAlert,
    Right::CancelAdhocAlert,
    Right::RaiseAlert,
    Right::CancelAlert,
    Right::LocationWhenTalking,
];

/// One user, as configured.
#[derive(Clone, Debug)]
pub struct Account {
    unit: Unit,
    profile: UserProfile,
    secret: Secret,
}

impl Account {
    /// A user with the rights of their role, unless a `profile` replaces them.
    pub fn new(unit: Unit, profile: Option<UserProfile>, secret: Secret) -> Self {
        let mut profile = profile.unwrap_or_else(|| {
            let (rights, calls) = match unit.role {
                Role::Dispatcher => (Right::ALL, 32),
                _ => (RADIO_RIGHTS, 8),
            };
            let mut profile = UserProfile::new(unit.id.clone(), rights);
            profile.max_group_calls = Some(calls);
            profile
        });
        // One profile file may serve many users.
        profile.id = unit.id.clone();
        profile.organisation =
            profile.organisation.or_else(|| unit.attributes.get("agency")?.first().cloned());
        Self { unit, profile, secret }
    }
}

/// A user's index in the directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct UserKey(pub usize);

#[derive(Debug)]
pub(crate) struct User {
    pub profile: UserProfile,
    pub secret: Secret,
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
    fixed: Option<Instant>,
    /// The presence version at which this user last changed.
    changed: u64,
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
}

impl Accounts {
    pub fn new(accounts: Vec<Account>, config: &Config) -> Self {
        let (mut units, mut users, mut by_name) = (Vec::new(), Vec::new(), HashMap::new());
        for (index, Account { unit, profile, secret }) in accounts.into_iter().enumerate() {
            by_name.insert(unit.id.user().to_lowercase(), UserKey(index));
            users.push(User {
                profile,
                secret,
                devices: Vec::new(),
                calls: BTreeMap::new(),
                has_settings: false,
                affiliations: BTreeSet::new(),
                wanted_aliases: BTreeSet::new(),
                transfer: None,
                fixed: None,
                changed: 0,
            });
            units.push(unit);
        }
        let mut accounts = Self {
            directory: Directory::new(units),
            users,
            by_name,
            aliases: BTreeMap::new(),
            talkgroups: BTreeMap::new(),
            domain: config.domain.clone(),
            version: 0,
        };
        accounts.gather_talkgroups();
        accounts.gather_aliases(&config.service.aliases);
        accounts.everyone().for_each(|user| accounts.restore_standing(user));
        accounts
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
    }

    /// Positions are given only with the time to tell their ages by.
    pub fn changes_since(&self, version: u64, now: Option<Instant>) -> PresenceUpdate {
        let mut update = PresenceUpdate::default();
        update.version = self.version;
        for (index, user) in
            self.users.iter().enumerate().filter(|(_, user)| user.changed > version)
        {
            // Members sit in a chat group all shift.
            let is_free = user.calls.values().all(|kind| *kind == CallKind::Chat);
            let presence = match (user.devices.is_empty(), is_free) {
                (true, _) => Presence::OffAir,
                (false, true) => Presence::Available,
                (false, false) => Presence::InCall,
            };
            let fix = |(position, now): (Position, Instant)| {
                Fix::new(position, user.fixed.map(|when| (now - when).as_secs() as u32))
            };
            update.changes.push((
                index,
                presence,
                self.unit(UserKey(index)).position.zip(now).map(fix),
            ));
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
