//! The users: who they are, what they may do, and where they are now.

use std::collections::{BTreeSet, HashMap};
use std::ops::{Index, IndexMut};

use muster_core::McpttId;
use muster_core::api::PresenceUpdate;
use muster_core::directory::{Directory, Presence, Role, Unit};
use muster_core::location::Position;
use muster_core::profile::{Right, UserProfile};
use muster_sip::digest::Secret;

use crate::ConnectionId;
use crate::controlling::CallKey;

/// A radio makes and takes ordinary calls, and raises and withdraws its own alerts.
const RADIO_RIGHTS: [Right; 6] = [
    Right::AdhocCall,
    Right::AdhocParticipation,
    Right::SeeAdhocParticipants,
    Right::RaiseAdhocAlert,
    Right::CancelAdhocAlert,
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
                _ => (&RADIO_RIGHTS[..], 8),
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
    pub calls: BTreeSet<CallKey>,
    /// The presence version at which this user last changed.
    changed: u64,
}

#[derive(Debug)]
pub(crate) struct Accounts {
    pub directory: Directory,
    users: Vec<User>,
    by_name: HashMap<String, UserKey>,
    by_alias: HashMap<McpttId, Vec<UserKey>>,
    version: u64,
}

impl Accounts {
    pub fn new(accounts: Vec<Account>, domain: &str) -> Self {
        let (mut units, mut users) = (Vec::new(), Vec::new());
        let (mut by_name, mut by_alias) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        for (index, Account { unit, profile, secret }) in accounts.into_iter().enumerate() {
            by_name.insert(unit.id.user().to_lowercase(), UserKey(index));
            for alias in
                unit.aliases.iter().filter_map(|alias| McpttId::resolve(alias, domain).ok())
            {
                by_alias.entry(alias).or_default().push(UserKey(index));
            }
            users.push(User {
                profile,
                secret,
                devices: Vec::new(),
                calls: BTreeSet::new(),
                changed: 0,
            });
            units.push(unit);
        }
        Self { directory: Directory::new(units), users, by_name, by_alias, version: 0 }
    }

    /// The user who signs in under this name, in any letter case.
    pub fn named(&self, name: &str) -> Option<UserKey> {
        self.by_name.get(&name.to_lowercase()).copied()
    }

    pub fn with_id(&self, id: &McpttId) -> Option<UserKey> {
        self.directory.index_of(id).map(UserKey)
    }

    /// The users on air who hold `alias`; None if it is no alias.
    pub fn holders(&self, alias: &McpttId) -> Option<Vec<UserKey>> {
        Some(
            self.by_alias
                .get(alias)?
                .iter()
                .copied()
                .filter(|user| self.is_on_air(*user))
                .collect(),
        )
    }

    pub fn holds(&self, user: UserKey, alias: &McpttId) -> bool {
        self.by_alias.get(alias).is_some_and(|holders| holders.contains(&user))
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
        let others = self[user].calls.iter().filter(|call| Some(**call) != besides).count();
        self[user].profile.max_group_calls.is_some_and(|limit| others >= limit as usize)
    }

    pub fn move_to(&mut self, user: UserKey, position: Position) {
        self.directory.set_position(user.0, position);
        self.touch(user);
    }

    /// Notes that consoles should hear of this user again.
    pub fn touch(&mut self, user: UserKey) {
        self.version += 1;
        self[user].changed = self.version;
    }

    pub fn changes_since(&self, version: u64, with_positions: bool) -> PresenceUpdate {
        let mut update = PresenceUpdate::default();
        update.version = self.version;
        for (index, user) in
            self.users.iter().enumerate().filter(|(_, user)| user.changed > version)
        {
            let presence = match (user.devices.is_empty(), user.calls.is_empty()) {
                (true, _) => Presence::OffAir,
                (false, true) => Presence::Available,
                (false, false) => Presence::InCall,
            };
            update.changes.push((
                index,
                presence,
                self.unit(UserKey(index)).position.filter(|_| with_positions),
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
