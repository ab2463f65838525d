//! A call and its members.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use muster_core::conference::Standing;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::{McpttId, Urgency};
use muster_sip::Request;

use super::audience::Audience;
use crate::ConnectionId;
use crate::accounts::UserKey;
use crate::floor::FloorRecord;
use crate::participating::{Route, SessionKey};
use crate::rejection::Rejection;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CallKey(pub u64);

/// Why a member is not in the call.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Absence {
    OffAir,
    NoAnswer,
    Refused(Rejection),
    /// The link or the session failed.
    Lost,
    Left,
    Removed,
    /// The criteria no longer include them.
    Unmatched,
}

/// ```text
/// Calling ─someone answers─► Joined ─► Absent ─rejoins─► Joined
/// Invited ─accepts─────────► Joined    Absent ─is added, or matches again─► Invited
/// ```
#[derive(Debug)]
pub(crate) enum Involvement {
    /// The initiator, whose request is held until someone answers.
    Calling(SessionKey, ConnectionId, Box<Request>),
    Invited(Route),
    Joined(SessionKey),
    Absent(Absence),
}

impl Involvement {
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent(_))
    }

    /// Whether the member may neither come back nor watch.
    pub fn is_excluded(&self) -> bool {
        matches!(self, Self::Absent(Absence::Removed | Absence::Unmatched))
    }

    /// How the conference event package tells it.
    pub fn standing(&self) -> (Standing, Option<String>) {
        let (standing, reason) = match self {
            Self::Calling(..) | Self::Joined(_) => return (Standing::Joined, None),
            Self::Invited(_) => return (Standing::Invited, None),
            Self::Absent(Absence::Left) => return (Standing::Left, None),
            Self::Absent(Absence::Removed) => return (Standing::Removed, None),
            Self::Absent(Absence::Refused(rejection)) => {
                return (Standing::Refused, Some(rejection.to_string()));
            }
            Self::Absent(Absence::OffAir) => (Standing::Unreachable, "off air"),
            Self::Absent(Absence::NoAnswer) => (Standing::Unreachable, "no answer"),
            Self::Absent(Absence::Lost) => (Standing::Unreachable, "link lost"),
            Self::Absent(Absence::Unmatched) => (Standing::Removed, "no longer matches"),
        };
        (standing, Some(reason.to_owned()))
    }
}

#[derive(Debug)]
pub(crate) struct Member {
    pub involvement: Involvement,
    pub invited_by: UserKey,
    /// Whether they belong only for as long as they match the criteria.
    pub by_criteria: bool,
    /// The alias that they were called under.
    pub alias: Option<McpttId>,
}

#[derive(Debug)]
pub(crate) struct Call {
    /// The MCPTT session identity.
    pub identity: McpttId,
    pub group: McpttId,
    pub initiator: UserKey,
    pub urgency: Urgency,
    pub urgency_has_changed: bool,
    /// What every invitation repeats of the request.
    pub info: McpttInfo,
    pub location: Option<LocationReport>,
    /// None for a call made by list.
    pub audience: Option<Audience>,
    pub members: BTreeMap<UserKey, Member>,
    /// Entries of the list that the roster does not have.
    pub strangers: BTreeSet<McpttId>,
    /// How many members are `Joined`, and how many `Invited`.
    pub joined: usize,
    pub invited: usize,
    /// Members whose change subscribers have not been told.
    pub unreported: BTreeSet<UserKey>,
    pub floor: FloorRecord,
}

impl Call {
    pub fn member(&self, user: UserKey) -> Option<&Member> {
        self.members.get(&user)
    }

    pub fn is_broadcast(&self) -> bool {
        self.info.broadcast_ind == Some(true)
    }

    /// In a broadcast only the originator talks.
    pub fn lets_talk(&self, user: UserKey) -> bool {
        !self.is_broadcast() || self.initiator == user
    }

    pub fn joined_members(&self) -> impl Iterator<Item = (UserKey, SessionKey)> {
        self.members.iter().filter_map(|(user, member)| match member.involvement {
            Involvement::Joined(session) => Some((*user, session)),
            _ => None,
        })
    }

    /// Whether a Connect, which names only the caller and the group, tells `user` enough.
    pub fn is_plain_for(&self, user: UserKey) -> bool {
        self.urgency == Urgency::Normal
            && !self.is_broadcast()
            && self.location.is_none()
            && self.info.functional_alias.is_none()
            && self.member(user).is_some_and(|member| member.alias.is_none())
    }

    /// The session in which `user` waits for the answer to `request`.
    pub fn waiting_on(&self, user: UserKey, request: &Request) -> Option<SessionKey> {
        match &self.member(user)?.involvement {
            Involvement::Calling(session, _, held)
                if held.headers.call_id() == request.headers.call_id() =>
            {
                Some(*session)
            }
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Calls {
    all: BTreeMap<CallKey, Call>,
    by_identity: HashMap<McpttId, CallKey>,
    by_group: HashMap<McpttId, CallKey>,
}

impl Calls {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (CallKey, &Call)> {
        self.all.iter().map(|(key, call)| (*key, call))
    }

    pub fn get(&self, key: CallKey) -> Option<&Call> {
        self.all.get(&key)
    }

    pub fn get_mut(&mut self, key: CallKey) -> Option<&mut Call> {
        self.all.get_mut(&key)
    }

    pub fn with_identity(&self, identity: &McpttId) -> Option<CallKey> {
        self.by_identity.get(identity).copied()
    }

    pub fn of_group(&self, group: &McpttId) -> Option<CallKey> {
        self.by_group.get(group).copied()
    }

    pub fn involvement(&self, key: CallKey, user: UserKey) -> Option<&Involvement> {
        Some(&self.get(key)?.member(user)?.involvement)
    }

    pub fn insert(&mut self, key: CallKey, call: Call) {
        self.by_identity.insert(call.identity.clone(), key);
        self.by_group.insert(call.group.clone(), key);
        self.all.insert(key, call);
    }

    pub fn remove(&mut self, key: CallKey) {
        if let Some(call) = self.all.remove(&key) {
            self.by_identity.remove(&call.identity);
            self.by_group.remove(&call.group);
        }
    }
}
