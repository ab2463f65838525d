//! One user, as configured.

use muster_core::McpttId;
use muster_core::directory::{Role, Unit};
use muster_core::profile::{Right, UserProfile};
use muster_sip::digest::Secret;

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

/// Each call takes one of a connection's 64 sessions. This leaves two spares, and two for private calls.
const DISPATCHER_GROUP_CALLS: u32 = 60;

/// One user.
#[derive(Clone, Debug)]
pub struct Account {
    pub(super) unit: Unit,
    /// The pre-selected one comes first.
    pub(super) profiles: Vec<UserProfile>,
    pub(super) secret: Option<Secret>,
    pub(super) primary_id: Option<McpttId>,
}

fn profile_of_role(unit: &Unit) -> UserProfile {
    let (rights, calls) = match unit.role {
        Role::Dispatcher => (Right::ALL, DISPATCHER_GROUP_CALLS),
        _ => (RADIO_RIGHTS, 8),
    };
    let mut profile = UserProfile::new(unit.id.clone(), rights);
    profile.max_group_calls = Some(calls);
    profile
}

impl Account {
    /// A user with the rights of their role, unless `profiles` replace them. Without a `secret` they
    /// cannot sign in until one is set.
    pub fn new(
        unit: Unit,
        profiles: impl IntoIterator<Item = UserProfile>,
        secret: impl Into<Option<Secret>>,
    ) -> Self {
        let mut profiles: Vec<_> = profiles.into_iter().collect();
        profiles.extend(profiles.is_empty().then(|| profile_of_role(&unit)));
        profiles.sort_by_key(|profile| !profile.preselected);
        for profile in &mut profiles {
            // One profile file may serve many users.
            profile.id = unit.id.clone();
            profile.organisation = profile
                .organisation
                .take()
                .or_else(|| unit.attributes.get("agency")?.first().cloned());
        }
        Self { unit, profiles, secret: secret.into(), primary_id: None }
    }

    /// Makes them a visitor (7A), whose own system knows them by this ID and must agree to each visit.
    #[must_use]
    pub fn visiting_from(self, primary_id: Option<McpttId>) -> Self {
        Self { primary_id, ..self }
    }

    /// The profile that is in force unless a client selects another.
    pub fn profile(&self) -> &UserProfile {
        &self.profiles[0]
    }
}
