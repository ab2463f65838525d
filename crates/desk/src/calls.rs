//! The calls that the desk has: which there are, who is in them, and who talks.

mod record;

use std::collections::BTreeMap;

use muster_client::{Call, CallId, CallRequest, CallState, Command, FloorState, Target};
use muster_core::conference::{Participant, Standing};
use muster_core::{CallKind, McpttId, Urgency};

use self::record::SavedCall;
pub(crate) use self::record::{CallName, Record, SavedCalls};
use crate::act::TIME_TO_READ;
use crate::context::Context;
use crate::log::CallNote;
use crate::{Listening, TileId, Time};

/// After signing in, the server has this many milliseconds to call the user back into their calls.
pub(crate) const TIME_TO_RETURN: i64 = 20_000;

/// What the client is doing with one of the desk's requests for a call.
#[derive(Debug)]
pub(crate) struct Making {
    pub request: CallRequest,
    pub tag: Option<String>,
    pub made: Option<CallId>,
}

impl Making {
    /// Whether `call` is the one that was asked for, and not one that the client has made by itself.
    fn gives(&self, call: &Call) -> bool {
        let is_asked_for = match &self.request.target {
            Target::Alert(group) | Target::Talkgroup(group) => call.group.as_ref() == Some(group),
            Target::User(user) => call.peer.as_ref() == Some(user),
            _ => !call.kind.is_talkgroup() && call.transfer.is_none(),
        };
        is_asked_for && self.made.is_none() && call.state == CallState::Calling
    }
}

/// What a tile remembers between transmissions, and a talkgroup between calls.
#[derive(Clone, Debug)]
pub(crate) struct LastTalker {
    pub talker: Option<McpttId>,
    pub call: CallId,
    pub stopped: Time,
}

#[derive(Debug, Default)]
pub(crate) struct Calls {
    records: BTreeMap<CallId, Record>,
    making: Option<Making>,
    last_talkers: BTreeMap<TileId, LastTalker>,
    /// Stored calls that have not come back yet, and since when they are awaited.
    awaited: SavedCalls,
    awaited_since: Option<Time>,
}

impl Calls {
    pub fn get(&self, id: CallId) -> Option<&Record> {
        self.records.get(&id).filter(|record| !record.is_unconfirmed)
    }

    /// Oldest first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &Record> {
        self.records.values().filter(|record| !record.is_unconfirmed)
    }

    /// A group can have two for a moment, while one is being left. This gives the newer.
    pub fn of_group(&self, group: &McpttId) -> Option<&Record> {
        self.all().rev().find(|record| record.call.group.as_ref() == Some(group))
    }

    pub fn of_tile(&self, tile: &TileId) -> Option<&Record> {
        match tile {
            TileId::Talkgroup(group) => self.of_group(group),
            TileId::Call(id) => self.get(*id),
        }
    }

    pub fn private_with(&self, peer: &McpttId) -> Option<&Record> {
        self.all().find(|record| {
            record.call.peer.as_ref() == Some(peer) && record.call.state != CallState::Leaving
        })
    }

    /// The call that this very request has made, and that nobody has answered yet.
    pub fn unanswered(&self, request: &CallRequest) -> Option<&Record> {
        self.all().find(|record| {
            record.call.state == CallState::Calling && record.request.as_ref() == Some(request)
        })
    }

    pub fn last_talker(&self, tile: &TileId) -> Option<&LastTalker> {
        self.last_talkers.get(tile)
    }

    pub fn making(&self) -> Option<&Making> {
        self.making.as_ref()
    }

    /// Gives the request that has now been dealt with.
    pub fn set_making(&mut self, next: Option<(CallRequest, Option<String>)>) -> Option<Making> {
        let next = next.map(|(request, tag)| Making { request, tag, made: None });
        std::mem::replace(&mut self.making, next)
    }

    fn new_record(&mut self, call: Call, context: &Context) -> Record {
        let making = self.making.as_mut().filter(|making| making.gives(&call));
        let (request, tag) = making.map_or((None, None), |making| {
            making.made = Some(call.id);
            (Some(making.request.clone()), making.tag.clone())
        });
        let chosen_group = request.as_ref().and_then(|request| request.group.as_ref());
        Record {
            name: CallName::Unknown,
            participants: BTreeMap::new(),
            floor: FloorState::default(),
            since: context.now.seconds_before(call.age_seconds.unwrap_or_default()),
            tag,
            breaks_mute: call.urgency == Urgency::Emergency,
            own: SavedCall { name: chosen_group.map(McpttId::user), ..SavedCall::default() },
            request,
            adding: Vec::new(),
            asked_urgency: None,
            worsened: None,
            has_failed: false,
            is_unconfirmed: call.state == CallState::Left,
            call,
        }
    }

    /// `alert_from` has an alert open on the call's group. Gives the desk's request if this is
    /// the news that its call has connected.
    pub fn update(
        &mut self,
        call: Call,
        alert_from: Option<McpttId>,
        context: &mut Context,
    ) -> Option<CallRequest> {
        let known = self.records.remove(&call.id);
        let is_new = known.is_none();
        let mut record = known.unwrap_or_else(|| self.new_record(call.clone(), context));
        let before = std::mem::replace(&mut record.call, call);
        if let Some(own) = record.call.group.as_ref().and_then(|group| self.awaited.remove(group)) {
            record.own = own;
        }
        record.own.alert_from = record.own.alert_from.take().or(alert_from);
        if let (None, Some(age)) = (before.age_seconds, record.call.age_seconds) {
            record.since = record.since.min(context.now.seconds_before(age));
        }
        let is_over = matches!(record.call.state, CallState::Ended(_));
        record.is_unconfirmed &= is_over || record.call.state == CallState::Left;
        record.name = record.find_name(context);
        if is_new {
            record.announce(context);
        } else if before.urgency != record.call.urgency && !is_over && !record.is_unconfirmed {
            record.announce_urgency(before.urgency, context);
        }
        record.announce_state(&before.state, context);
        record.report(context);
        if record.call.state != CallState::Joined && record.call.state != CallState::Calling {
            self.fall_silent(&mut record, context);
        }
        let has_connected =
            before.state == CallState::Calling && record.call.state == CallState::Joined;
        let request = record.request.clone().filter(|_| has_connected);
        if is_over {
            self.last_talkers.remove(&TileId::Call(record.call.id));
        } else {
            self.records.insert(record.call.id, record);
        }
        request
    }

    fn fall_silent(&mut self, record: &mut Record, context: &Context) {
        self.remember_talker(record, context);
        record.floor = FloorState::default();
    }

    fn remember_talker(&mut self, record: &Record, context: &Context) {
        let talker = match record.floor.turn {
            muster_client::Turn::Talking(_) => context.me.clone(),
            _ if record.floor.taken => record.floor.talker.clone(),
            _ => return,
        };
        let last = LastTalker { talker, call: record.call.id, stopped: context.now };
        self.last_talkers.insert(record.tile(), last);
    }

    pub fn set_floor(&mut self, id: CallId, floor: FloorState, context: &Context) {
        if let Some(mut record) = self.records.remove(&id) {
            self.remember_talker(&record, context);
            record.floor = floor;
            self.records.insert(id, record);
        }
    }

    /// Gives those whom the dispatcher asked to add, if this shows that they have been.
    pub fn set_participants(
        &mut self,
        id: CallId,
        is_complete: bool,
        users: Vec<Participant>,
        context: &mut Context,
    ) -> Vec<McpttId> {
        let Some(record) = self.records.get_mut(&id) else { return Vec::new() };
        let is_followed = !record.participants.is_empty() && record.call.kind == CallKind::Adhoc;
        let (mut added, mut not_added, mut removed) = (Vec::new(), Vec::new(), Vec::new());
        for user in users.iter().filter(|user| is_followed && !context.is_me(Some(&user.id))) {
            let before = record.participants.get(&user.id).map(|known| known.standing);
            let was_asked_in = record.adding.contains(&user.id)
                && before.is_none_or(|before| before > Standing::Invited);
            match user.standing {
                Standing::Refused | Standing::Unreachable if was_asked_in && !is_complete => {
                    not_added.push(user.id.clone());
                }
                standing if before == Some(standing) => {}
                Standing::Removed => removed.push(user.id.clone()),
                Standing::Joined | Standing::Invited if before.is_none() || was_asked_in => {
                    added.push(user.id.clone());
                }
                _ => {}
            }
        }
        record.adding.retain(|id| !not_added.contains(id));
        // An alias is never a participant, so it is taken as added with whoever is.
        let is_in = |id: &mut McpttId| match users.iter().find(|user| user.id == *id) {
            Some(user) => user.standing <= Standing::Invited,
            None => !added.is_empty() && context.roster.unit(id).is_none(),
        };
        let confirmed = record.adding.extract_if(.., is_in).collect();
        if !added.is_empty() {
            record.note(CallNote::Added(added), context);
        }
        if !not_added.is_empty() {
            record.note(CallNote::NotAdded(not_added), context);
        }
        if !removed.is_empty() {
            record.note(CallNote::Removed(removed), context);
        }
        if is_complete {
            record.participants.clear();
        }
        record.participants.extend(users.into_iter().map(|user| (user.id.clone(), user)));
        if std::mem::take(&mut record.is_unconfirmed) {
            record.report(context);
        }
        record.update_name(context);
        confirmed
    }

    pub fn expect_added(&mut self, id: CallId, users: &[McpttId]) {
        if let Some(record) = self.records.get_mut(&id) {
            record.adding = users.to_vec();
        }
    }

    /// False if this would cancel an emergency where the dispatcher saw only imminent peril.
    pub fn may_ask_urgency(&mut self, id: CallId, urgency: Urgency, context: &mut Context) -> bool {
        let Some(record) = self.records.get_mut(&id) else { return true };
        let is_unread = record.worsened.is_some_and(|at| context.now - at < TIME_TO_READ);
        if is_unread && urgency < record.call.urgency {
            record.note(CallNote::NotCancelled, context);
            return false;
        }
        record.asked_urgency = Some(urgency);
        true
    }

    /// A request about this call has been refused. Gives the call's name.
    pub fn refused(&mut self, id: CallId, was_its_making: bool) -> Option<CallName> {
        let record = self.records.get_mut(&id)?;
        record.adding.clear();
        record.has_failed |= was_its_making;
        Some(record.name.clone())
    }

    /// With the link down no call is live, whether or not the client is still there to say so.
    pub fn lose_link(&mut self, context: &mut Context) {
        let joined = self.all().filter(|record| record.call.state == CallState::Joined);
        for mut call in joined.map(|record| record.call.clone()).collect::<Vec<_>>() {
            call.state = CallState::Rejoining;
            self.update(call, None, context);
        }
    }

    pub fn rename(&mut self, id: CallId, name: &str, context: &mut Context) {
        if let Some(record) = self.records.get_mut(&id) {
            record.own.name = Some(name.trim().to_owned()).filter(|name| !name.is_empty());
            record.update_name(context);
        }
    }

    pub fn listen(&mut self, id: CallId, listening: Listening) {
        if let Some(record) = self.records.get_mut(&id) {
            record.own.listening = listening;
        }
    }

    /// The dispatcher has silenced a tile, knowing of its emergency.
    pub fn obey_mute(&mut self, tile: &TileId) {
        for record in self.records.values_mut().filter(|record| record.tile() == *tile) {
            record.breaks_mute = false;
        }
    }

    pub fn clear_together(&mut self) {
        for record in self.records.values_mut() {
            record.own.listening.together = false;
        }
    }

    pub fn restore(&mut self, stored: SavedCalls, context: &mut Context) {
        self.awaited = stored;
        for record in self.records.values_mut() {
            if let Some(own) = record.call.group.as_ref().and_then(|id| self.awaited.remove(id)) {
                record.own = own;
                record.update_name(context);
            }
        }
    }

    /// Asks after the stored calls that the user had left, and later gives up those that stay away.
    pub fn await_stored(&mut self, context: &mut Context) {
        match self.awaited_since {
            _ if self.awaited.is_empty() || !context.is_online => {}
            Some(since) if context.now - since > TIME_TO_RETURN => self.awaited.clear(),
            Some(_) => {}
            None => {
                self.awaited_since = Some(context.now);
                for (group, call) in &self.awaited {
                    if let Some((identity, kind)) = call.left.clone() {
                        context.command(Command::Follow { identity, kind, group: group.clone() });
                    }
                }
            }
        }
    }

    pub fn saved(&self) -> SavedCalls {
        let save = |record: &Record| {
            let Call { state, kind, identity, group, .. } = &record.call;
            // The client joins its chat groups again by itself.
            let is_left = *state == CallState::Left && *kind != CallKind::Chat;
            let left = identity.clone().filter(|_| is_left).map(|identity| (identity, *kind));
            let saved = SavedCall { left, ..record.own.clone() };
            (saved != SavedCall::default()).then_some((group.clone()?, saved))
        };
        self.awaited.clone().into_iter().chain(self.records.values().filter_map(save)).collect()
    }
}
