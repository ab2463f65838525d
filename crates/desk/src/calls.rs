//! The calls that the desk has: their names, who is in them, who talks, and what Log says of them.

use std::collections::BTreeMap;

use muster_client::{Call, CallId, CallRequest, CallState, Command, FloorState, Target};
use muster_core::conference::{Participant, Standing};
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::Tone;
use serde::{Deserialize, Serialize};

use crate::act::TIME_TO_READ;
use crate::context::Context;
use crate::log::{CallNote, Note};
use crate::{Listening, Output, TileId, Time};

/// After signing in, the server has this many milliseconds to call the user back into their calls.
pub(crate) const TIME_TO_RETURN: i64 = 20_000;

/// What a call is called.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum CallName {
    /// A user's or a talkgroup's name.
    Of(McpttId),
    /// A name that the dispatcher gave, or criteria.
    Text(String),
    AlertFrom(McpttId),
    Members(Vec<McpttId>),
    From(McpttId),
    Unknown,
}

/// What the server does not know of a group call, and a reload would lose.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct SavedCall {
    name: Option<String>,
    /// Who raised the alert that it is about. The call may outlast the alert.
    alert_from: Option<McpttId>,
    listening: Listening,
    /// Its identity and its kind, if the user has left it.
    left: Option<(McpttId, CallKind)>,
}

/// By each call's group.
pub(crate) type SavedCalls = BTreeMap<McpttId, SavedCall>;

#[derive(Debug)]
pub(crate) struct Record {
    pub call: Call,
    pub name: CallName,
    pub participants: BTreeMap<McpttId, Participant>,
    pub floor: FloorState,
    /// When the call began.
    pub since: Time,
    /// The host page's name for it.
    pub tag: Option<String>,
    /// Whether it is heard although its tile is muted, because it has become an emergency since.
    pub breaks_mute: bool,
    own: SavedCall,
    /// What was asked for, if this desk made the call.
    request: Option<CallRequest>,
    /// Whom the dispatcher has asked to add, until the server shows that it has.
    adding: Vec<McpttId>,
    /// The urgency that the dispatcher has last asked for, until it next changes.
    asked_urgency: Option<Urgency>,
    /// When someone else turned its imminent peril into an emergency.
    worsened: Option<Time>,
    /// Whether Log has told why it could not be made.
    has_failed: bool,
    /// Whether it is known only from the stored desk, and may be long over.
    is_unconfirmed: bool,
}

impl Record {
    pub fn tile(&self) -> TileId {
        match &self.call.group {
            Some(group) if self.call.kind.is_talkgroup() => TileId::Talkgroup(group.clone()),
            _ => TileId::Call(self.call.id),
        }
    }

    pub fn listening(&self) -> Listening {
        self.own.listening
    }

    /// Whether making it may have joined a call that others were in already.
    pub fn may_be_others(&self) -> bool {
        let target = self.request.as_ref().map(|request| &request.target);
        self.call.kind.is_talkgroup() || matches!(target, Some(Target::Alert(_)))
    }

    /// A talkgroup's calls come and go all shift, and would drown Log.
    fn is_routine(&self) -> bool {
        self.call.kind.is_talkgroup() && self.call.urgency == Urgency::Normal
    }

    fn note(&self, note: CallNote, context: &mut Context) {
        context.note(Note::Call(self.name.clone(), note));
    }

    /// The others who are in it or are being called, with its caller first.
    fn members(&self, context: &Context) -> Vec<McpttId> {
        let present = self.participants.values().filter(|user| user.standing <= Standing::Invited);
        let mut members: Vec<_> =
            present.map(|user| user.id.clone()).filter(|id| !context.is_me(Some(id))).collect();
        members.sort_by_key(|id| Some(id) != self.call.caller.as_ref());
        members
    }

    fn find_name(&self, context: &Context) -> CallName {
        let call = &self.call;
        if let TileId::Talkgroup(group) = self.tile() {
            return CallName::Of(group);
        }
        if let Some(name) = &self.own.name {
            return CallName::Text(name.clone());
        }
        let alias = call.called_alias.as_ref().filter(|_| call.kind.is_private());
        if let Some(peer) = call.peer.as_ref().or(alias) {
            return CallName::Of(peer.clone());
        }
        if let Some(sender) = &self.own.alert_from {
            return CallName::AlertFrom(sender.clone());
        }
        if let Some(criteria) = &call.criteria {
            return CallName::Text(criteria.clone());
        }
        let members = self.members(context);
        let caller = call.caller.as_ref().filter(|caller| !context.is_me(Some(caller)));
        match (&self.name, self.request.as_ref().map(|request| &request.target), caller) {
            _ if !members.is_empty() => CallName::Members(members),
            (CallName::Members(last), ..) => CallName::Members(last.clone()),
            (_, Some(Target::List(users) | Target::FirstOf(users)), _) => {
                CallName::Members(users.clone())
            }
            (.., Some(caller)) => CallName::From(caller.clone()),
            _ => CallName::Unknown,
        }
    }

    fn update_name(&mut self, context: &mut Context) {
        let name = self.find_name(context);
        if name != self.name {
            self.name = name;
            self.report(context);
        }
    }

    fn report(&self, context: &mut Context) {
        if !self.is_unconfirmed {
            let name = self.name.words(&context.roster);
            let call = Box::new(self.call.clone());
            context.output(Output::CallChanged { call, name, tag: self.tag.clone() });
        }
    }

    fn announce(&self, context: &mut Context) {
        if self.is_routine() || self.is_unconfirmed {
            return;
        }
        let Call { state, kind, urgency, caller, .. } = &self.call;
        if *state == CallState::Joined && context.is_me(caller.as_ref()) {
            return self.note(CallNote::Rejoined, context);
        }
        let is_incoming = *state != CallState::Calling;
        let began =
            CallNote::Began { is_incoming, is_private: kind.is_private(), urgency: *urgency };
        self.note(began, context);
        // A call that rings is heard anyway.
        if *state == CallState::Joined {
            context.play(Tone::Chime);
        }
    }

    fn announce_urgency(&mut self, before: Urgency, context: &mut Context) {
        let urgency = self.call.urgency;
        let is_others = self.asked_urgency.take() != Some(urgency);
        self.worsened = (is_others && before == Urgency::ImminentPeril).then_some(context.now);
        self.breaks_mute = urgency == Urgency::Emergency;
        self.note(CallNote::Urgency(urgency), context);
        match urgency {
            Urgency::Emergency => context.play(Tone::Alarm),
            Urgency::ImminentPeril => context.play(Tone::Chime),
            Urgency::Normal => {}
        }
    }

    fn announce_state(&self, before: &CallState, context: &mut Context) {
        let note = match (before, &self.call.state) {
            _ if self.has_failed || self.is_unconfirmed => return,
            (CallState::Ringing, CallState::Ended(reason)) => CallNote::Missed(reason.clone()),
            (CallState::Leaving, CallState::Left) => CallNote::Left,
            _ if self.is_routine() => return,
            (_, CallState::Ended(reason)) => CallNote::Ended(reason.clone()),
            (CallState::Rejoining, CallState::Joined) => CallNote::Rejoined,
            _ => return,
        };
        self.note(note, context);
    }
}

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
