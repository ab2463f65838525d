//! A call and its members.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Duration;

use muster_core::conference::Standing;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{CallKind, McpttId, Missed, Urgency};
use muster_sip::{Instant, Request};

use super::answers::Answers;
use super::audience::Audience;
use super::protection::Protection;
use crate::accounts::UserKey;
use crate::floor::FloorRecord;
use crate::participating::{Answering, Farewell, Route, SessionKey};
use crate::rejection::Rejection;
use crate::{Config, ConnectionId};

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
    /// The criteria no longer include them, or they are no longer affiliated.
    Unmatched,
    /// Someone else answered first.
    NotSelected,
}

impl Absence {
    /// What to tell a member whose acceptance has crossed the CANCEL.
    pub fn farewell(&self) -> Farewell {
        match self {
            Self::NotSelected => Farewell::NotSelected,
            Self::NoAnswer => Farewell::NotAnswered,
            _ => Farewell::Ended(None),
        }
    }

    /// How it counts in the refusal of a call that nobody has joined.
    pub fn missed(&self) -> Missed {
        match self {
            Self::NoAnswer => Missed::NoAnswer,
            Self::Refused(rejection) if matches!(rejection.status.0, 486 | 600) => Missed::Busy,
            Self::Refused(_) | Self::Left | Self::Removed | Self::Unmatched | Self::NotSelected => {
                Missed::Refused
            }
            Self::OffAir | Self::Lost => Missed::OffAir,
        }
    }
}

/// ```text
/// Calling ─someone answers─► Joined ─► Absent ─rejoins─► Joined
/// Invited ─accepts─────────► Joined    Absent ─is added, or matches again─► Invited
/// ```
#[derive(Debug)]
pub(crate) enum Involvement {
    /// The initiator, and their request if its answer is held until someone joins.
    Calling(SessionKey, ConnectionId, Option<Box<Request>>),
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
            Self::Absent(Absence::Removed | Absence::NotSelected) => {
                return (Standing::Removed, None);
            }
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
    /// The `<alert-ind>` to tell them: the result of their own request, or the other party's alert.
    pub alert_news: Option<bool>,
}

#[derive(Debug)]
pub(crate) struct Call {
    pub kind: CallKind,
    /// Its name in the journal, which it shares with any adhoc alert or call-back that it is about.
    pub incident: String,
    pub answers: Answers,
    /// Whether its members are being dismissed because it is over.
    pub is_ending: bool,
    pub released_by: Option<UserKey>,
    /// The MCPTT session identity.
    pub identity: McpttId,
    /// None for a private call.
    pub group: Option<McpttId>,
    pub initiator: UserKey,
    pub began: Instant,
    pub urgency: Urgency,
    pub urgency_has_changed: bool,
    /// Who made a talkgroup's call as urgent as it is, and is named in place of its initiator.
    pub declared_by: Option<UserKey>,
    /// Whether it has no floor control.
    pub is_duplex: bool,
    pub protection: Option<Protection>,
    pub answering: Answering,
    /// What the called user said in answering a private call.
    pub answer: McpttInfo,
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

    /// Whether nothing in a request's mcpttinfo says that it is about another call.
    pub fn could_be(&self, info: &McpttInfo) -> bool {
        info.kind().is_none_or(|kind| kind.is_private() == self.kind.is_private())
            && clear(&info.request_uri).zip(self.group.as_ref()).is_none_or(|(a, b)| a == b)
    }

    pub fn age_seconds(&self, now: Instant) -> u64 {
        (now - self.began).as_secs()
    }

    /// What to tell a member whom its audience no longer includes.
    pub fn farewell_to_unmatched(&self) -> Farewell {
        if self.kind.is_talkgroup() { Farewell::Deaffiliated } else { Farewell::Unmatched }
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

    /// Who has answered a private call.
    pub fn callee(&self) -> Option<UserKey> {
        let mut others =
            self.joined_members().map(|(user, _)| user).filter(|user| *user != self.initiator);
        self.kind.is_private().then(|| others.next()).flatten()
    }

    pub fn has_lost_someone(&self) -> bool {
        self.members
            .values()
            .any(|member| matches!(member.involvement, Involvement::Absent(Absence::Lost)))
    }

    /// T4: how much silence ends it, if any does.
    pub fn hang_time(&self, config: &Config) -> Option<Duration> {
        match self.kind {
            _ if self.is_duplex || self.urgency == Urgency::Emergency => None,
            CallKind::Adhoc => config.service.adhoc_hang_time,
            CallKind::Prearranged => Some(config.talkgroup_hang_time),
            kind => config.service.private_hang_time.filter(|_| kind.is_private()),
        }
    }

    /// Whether a Connect, which names only the caller and the group, tells `user` enough.
    pub fn is_plain_for(&self, user: UserKey) -> bool {
        self.urgency == Urgency::Normal
            && !self.is_broadcast()
            && self.protection.is_none()
            && self.location.is_none()
            && self.info.functional_alias.is_none()
            && self.info.call_transfer_ind.is_none()
            && self.info.transfer_announced_ind.is_none()
            && self.member(user).is_some_and(|member| member.alias.is_none())
    }

    /// The session in which `user` waits for the answer to `request`.
    pub fn waiting_on(&self, user: UserKey, request: &Request) -> Option<SessionKey> {
        match &self.member(user)?.involvement {
            Involvement::Calling(session, _, Some(held))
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

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Call> {
        self.all.values_mut()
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
        self.by_group.extend(call.group.clone().map(|group| (group, key)));
        self.all.insert(key, call);
    }

    pub fn remove(&mut self, key: CallKey) {
        if let Some(call) = self.all.remove(&key) {
            self.by_identity.remove(&call.identity);
            call.group.iter().for_each(|group| {
                self.by_group.remove(group);
            });
        }
    }
}
