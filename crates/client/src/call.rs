//! What the client knows of each call.

mod answering;
mod conference;
pub(crate) mod emergency;
mod learning;
mod leaving;
mod modifying;
mod on_demand;
mod originating;
pub(crate) mod protection;
mod refer;
mod refusals;
mod terminating;
mod transfer;

use std::collections::VecDeque;

use muster_core::mcpttinfo::McpttInfo;
use muster_core::relay::Channel;
use muster_core::{CallKind, McpttId, Urgency};
use muster_sip::{Request, TransactionId};

use self::conference::Subscription;
use self::protection::Keys;
use self::transfer::TransferRecord;
use crate::client::Timer;
use crate::floor::FloorRecord;
use crate::{
    Action, Call, CallId, CallRequest, CallState, Change, Client, Event, Failure, FailureCause,
};

/// What a REFER or an INVITE asks for.
#[derive(Clone, Debug)]
pub(crate) enum Ask {
    Start(Box<CallRequest>),
    Rejoin,
}

impl Ask {
    fn action(&self) -> Action {
        match self {
            Self::Start(_) => Action::Call,
            Self::Rejoin => Action::Rejoin,
        }
    }
}

/// A way out of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Leave,
    Release,
    /// Leaving a private call that a transfer has replaced.
    Transferred,
}

/// ```text
/// Waiting ─a spare─► Referring ─2xx─► Connecting ─Connect─► Joined ─► Exiting ─► Left
///    ▲ └◄─ Pausing ◄─491 or 5xx─┘                    Offered ─┘ │                 │
///    └───────────────────── the session is lost, or the user rejoins ─────────────┘
/// ```
///
/// On demand, `Inviting` stands for both `Referring` and `Connecting`.
#[derive(Debug)]
pub(crate) enum Phase {
    Waiting(Ask),
    Pausing(Ask),
    Referring(Channel, Ask),
    Connecting(Channel, Ask),
    /// It has no transaction until its ports are open.
    Inviting(Option<TransactionId>, Ask),
    /// An INVITE awaits our answer: in a pre-established session, or else on demand.
    Offered {
        invite: Box<Request>,
        channel: Option<Channel>,
        accepted: bool,
    },
    Joined(Channel),
    Exiting(Channel, Exit),
    Left,
}

#[derive(Debug)]
pub(crate) struct CallRecord {
    pub phase: Phase,
    /// The MCPTT session identity, once the server has given it.
    pub identity: Option<McpttId>,
    /// Its state is filled in when it is reported.
    pub about: Call,
    /// A way out that the user has chosen, and that must wait until the call is joined.
    pub exit: Option<Exit>,
    /// Changes that wait their turn, since a dialog carries one re-INVITE at a time.
    pub changes: VecDeque<Change>,
    /// What the change that awaits its answer is for.
    pub sent_change: Option<Action>,
    /// A higher urgency that the user has asked for, and the server has not answered.
    pub wanted_urgency: Option<Urgency>,
    /// Whether the changes wait out a 491.
    pub changes_paused: bool,
    /// Passing refusals since it was last joined.
    pub retries: u8,
    pub subscription: Option<Subscription>,
    pub floor: FloorRecord,
    pub keys: Keys,
    /// Whether it may turn out to be protected, which the answer to its REFER will say.
    awaits_terms: bool,
    /// What its request says besides what the user asked for.
    extras: McpttInfo,
    transfer: TransferRecord,
    reported: Option<Call>,
}

impl CallRecord {
    /// The session that it is in, or is entering.
    pub fn channel(&self) -> Option<Channel> {
        match self.phase {
            Phase::Referring(channel, _)
            | Phase::Connecting(channel, _)
            | Phase::Joined(channel)
            | Phase::Exiting(channel, _) => Some(channel),
            Phase::Offered { channel, .. } => channel,
            Phase::Waiting(_) | Phase::Pausing(_) | Phase::Inviting(..) | Phase::Left => None,
        }
    }

    /// What is being asked of the server, if the call is on its way in.
    pub fn ask(&self) -> Option<&Ask> {
        match &self.phase {
            Phase::Waiting(ask)
            | Phase::Pausing(ask)
            | Phase::Inviting(_, ask)
            | Phase::Referring(_, ask)
            | Phase::Connecting(_, ask) => Some(ask),
            _ => None,
        }
    }

    fn state(&self) -> CallState {
        match (&self.phase, self.ask()) {
            _ if self.exit.is_some() => CallState::Leaving,
            (_, Some(Ask::Start(_))) => CallState::Calling,
            (_, Some(Ask::Rejoin)) => CallState::Rejoining,
            (Phase::Offered { .. }, _) => CallState::Ringing,
            (Phase::Joined(_), _) => CallState::Joined,
            (Phase::Exiting(..), _) => CallState::Leaving,
            _ => CallState::Left,
        }
    }
}

impl Client {
    fn add_call(&mut self, phase: Phase) -> (CallId, &mut CallRecord) {
        let id = CallId(self.serial());
        let call = CallRecord {
            phase,
            identity: None,
            about: Call::new(id, CallState::Calling),
            exit: None,
            changes: VecDeque::new(),
            sent_change: None,
            wanted_urgency: None,
            changes_paused: false,
            retries: 0,
            subscription: None,
            floor: FloorRecord::default(),
            keys: Keys::None,
            awaits_terms: false,
            extras: McpttInfo::default(),
            transfer: TransferRecord::default(),
            reported: None,
        };
        (id, self.calls.entry(id).or_insert(call))
    }

    fn call_where(&self, is_wanted: impl Fn(&CallRecord) -> bool) -> Option<CallId> {
        self.calls.iter().find(|(_, call)| is_wanted(call)).map(|(id, _)| *id)
    }

    /// The private call that the user has with `peer`, or is making or being offered.
    pub(crate) fn private_call_with(&self, peer: &McpttId) -> Option<CallId> {
        self.call_where(|call| call.about.peer.as_ref() == Some(peer))
    }

    fn call_with_identity(&self, identity: &McpttId) -> Option<CallId> {
        self.call_where(|call| call.identity.as_ref() == Some(identity))
    }

    /// The one place where a call's phase changes. It leaves the session that it was in.
    fn set_phase(&mut self, id: CallId, phase: Phase) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let before = call.channel();
        let implicit_request =
            matches!(call.ask(), Some(Ask::Start(request)) if request.talk_first);
        let was_joined = matches!(std::mem::replace(&mut call.phase, phase), Phase::Joined(_));
        let (after, is_joined) = (call.channel(), matches!(call.phase, Phase::Joined(_)));
        if was_joined {
            self.floor_left(id);
        }
        if is_joined {
            self.floor_joined(id, implicit_request);
        }
        self.timers.stop(&Timer::Connect(id));
        if let Some(channel) = before.filter(|_| before != after) {
            self.sessions.vacate(channel, id);
        }
        if let Some(channel) = after {
            self.sessions.assign(channel, id);
        }
    }

    fn join(&mut self, id: CallId, channel: Channel) {
        self.set_phase(id, Phase::Joined(channel));
        self.expect_keys(id);
        let Some(call) = self.calls.get_mut(&id) else { return };
        call.retries = 0;
        // The re-INVITE that asked for it may have been lost with the link.
        if let Some(urgency) = call.wanted_urgency.filter(|_| call.changes.is_empty()) {
            call.changes.push_back(Change::Urgency(urgency));
        }
        if let Some(peer) = call.about.peer.clone() {
            // Whoever answers a first-to-answer call may yet turn out not to be the first.
            if call.about.kind == CallKind::Private || call.about.caller.as_ref() != Some(&peer) {
                self.fulfil_call_backs(peer);
            }
            self.transfer_joined(id);
        } else {
            // One from before may be ending, for having been out of the call.
            call.subscription = None;
            self.subscribe(id);
        }
    }

    pub(crate) fn end_call(&mut self, id: CallId, reason: &str) {
        let was_wanted = self.calls.get(&id).is_some_and(|call| {
            call.exit.is_none() && !matches!(call.phase, Phase::Left | Phase::Exiting(..))
        });
        self.set_phase(id, Phase::Left);
        self.transfer_ended(id);
        self.drop_changes(id, "The call ended first.");
        let Some(mut call) = self.calls.remove(&id) else { return };
        call.about.identity = call.identity;
        if let Some(channel) = self.sessions.carrying(id) {
            self.sessions.vacate(channel, id);
        }
        self.timers.stop(&Timer::Retry(id));
        self.timers.stop(&Timer::Keys(id));
        self.timers.stop(&Timer::Subscription(id));
        let talkgroup = call.about.group.clone().filter(|_| call.about.kind.is_talkgroup());
        if let Some(group) =
            talkgroup.clone().filter(|_| was_wanted && call.about.kind == CallKind::Chat)
        {
            self.chat_lost(group);
        }
        self.emit(Event::Call(Call { state: CallState::Ended(reason.to_owned()), ..call.about }));
        call.wanted_urgency
            .into_iter()
            .for_each(|urgency| self.declare_anew(talkgroup.clone(), urgency));
    }

    pub(crate) fn end_every_call(&mut self, reason: &str) {
        self.calls.values_mut().for_each(|call| call.wanted_urgency = None);
        while let Some(&id) = self.calls.keys().next() {
            self.end_call(id, reason);
        }
    }

    /// The call's session has gone without the call having ended.
    pub(crate) fn strand(&mut self, id: CallId) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        match call.phase {
            Phase::Left => {}
            Phase::Offered { .. } => self.end_call(id, "The call was lost before it was answered"),
            _ if call.about.kind == CallKind::Chat && call.identity.is_none() => {
                self.end_call(id, "The link was lost")
            }
            _ if call.identity.is_none() => {
                let (cause, reason) = if self.link.is_online() {
                    (FailureCause::NoMedia, "The call's media did not get through.")
                } else {
                    (FailureCause::LinkDown, "The link was lost before the call was set up.")
                };
                self.call_failed(id, Failure::local(Action::Call, reason).because(cause));
            }
            _ if call.about.kind.is_private() => {
                self.end_call(id, "The call was lost with the link")
            }
            Phase::Exiting(_, exit) => {
                // The server takes us for lost, and would call us back.
                call.exit = Some(exit);
                self.set_phase(id, Phase::Waiting(Ask::Rejoin));
            }
            _ => self.set_phase(id, Phase::Waiting(Ask::Rejoin)),
        }
    }

    pub(crate) fn strand_calls(&mut self) {
        for call in self.calls.values_mut() {
            (call.subscription, call.changes_paused) = (None, false);
        }
        for id in self.calls.keys().copied().collect::<Vec<_>>() {
            self.change_went_unanswered(id);
            self.strand(id);
        }
    }

    pub(crate) fn report_calls(&mut self) {
        for call in self.calls.values_mut() {
            call.about.state = call.state();
            call.about.identity.clone_from(&call.identity);
            // A call that is answered automatically rings for no one, and none rings before its key is checked.
            let is_passing = matches!(call.phase, Phase::Offered { accepted, .. } if accepted || call.awaits_keys());
            if !is_passing && call.reported.as_ref() != Some(&call.about) {
                call.reported = Some(call.about.clone());
                self.outputs.push_back(crate::Output::Event(Event::Call(call.about.clone())));
            }
        }
    }
}
