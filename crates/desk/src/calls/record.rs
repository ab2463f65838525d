//! One call: its name, and what Log says of it.

use std::collections::BTreeMap;

use muster_client::{Call, CallRequest, CallState, FloorState, Target};
use muster_core::conference::{Participant, Standing};
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::Tone;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::log::{CallNote, Note};
use crate::{Listening, Output, TileId, Time};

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
    pub(super) name: Option<String>,
    /// Who raised the alert that it is about. The call may outlast the alert.
    pub(super) alert_from: Option<McpttId>,
    pub(super) listening: Listening,
    /// Its identity and its kind, if the user has left it.
    pub(super) left: Option<(McpttId, CallKind)>,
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
    pub(super) own: SavedCall,
    /// What was asked for, if this desk made the call.
    pub(super) request: Option<CallRequest>,
    /// Whom the dispatcher has asked to add, until the server shows that it has.
    pub(super) adding: Vec<McpttId>,
    /// The urgency that the dispatcher has last asked for, until it next changes.
    pub(super) asked_urgency: Option<Urgency>,
    /// When someone else turned its imminent peril into an emergency.
    pub(super) worsened: Option<Time>,
    /// Whether Log has told why it could not be made.
    pub(super) has_failed: bool,
    /// Whether it is known only from the stored desk, and may be long over.
    pub(super) is_unconfirmed: bool,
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
    pub(super) fn is_routine(&self) -> bool {
        self.call.kind.is_talkgroup() && self.call.urgency == Urgency::Normal
    }

    pub(super) fn note(&self, note: CallNote, context: &mut Context) {
        context.note(Note::Call(self.name.clone(), note));
    }

    /// The others who are in it or are being called, with its caller first.
    pub(super) fn members(&self, context: &Context) -> Vec<McpttId> {
        let present = self.participants.values().filter(|user| user.standing <= Standing::Invited);
        let mut members: Vec<_> =
            present.map(|user| user.id.clone()).filter(|id| !context.is_me(Some(id))).collect();
        members.sort_by_key(|id| Some(id) != self.call.caller.as_ref());
        members
    }

    pub(super) fn find_name(&self, context: &Context) -> CallName {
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

    pub(super) fn update_name(&mut self, context: &mut Context) {
        let name = self.find_name(context);
        if name != self.name {
            self.name = name;
            self.report(context);
        }
    }

    pub(super) fn report(&self, context: &mut Context) {
        if !self.is_unconfirmed {
            let name = self.name.words(&context.roster);
            let call = Box::new(self.call.clone());
            context.output(Output::CallChanged { call, name, tag: self.tag.clone() });
        }
    }

    pub(super) fn announce(&self, context: &mut Context) {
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

    pub(super) fn announce_urgency(&mut self, before: Urgency, context: &mut Context) {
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

    pub(super) fn announce_state(&self, before: &CallState, context: &mut Context) {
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
