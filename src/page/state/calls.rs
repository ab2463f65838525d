//! The calls on the screen.

use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_client::{Call, CallId, CallRequest, CallState, Command, FloorState, Target, Transfer};
use muster_core::conference::Participant;
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::Tone;

use super::Desk;
use super::picker::Options;
use super::voice::Switch;
use crate::messages::AudioOrder;

/// How the dispatcher listens and talks to one call.
#[derive(Clone, Copy, PartialEq)]
pub struct Listening {
    pub volume_percent: u8,
    pub muted: bool,
    /// Whether Talk on it goes to the other calls that are marked so.
    pub together: bool,
}

/// One call. Its parts are signals of their own, so that a change redraws only what shows it.
#[derive(Clone)]
pub struct Tile {
    pub id: CallId,
    pub call: ArcRwSignal<Call>,
    pub participants: ArcRwSignal<BTreeMap<McpttId, Participant>>,
    pub floor: ArcRwSignal<FloorState>,
    /// Why the floor was last refused, and when.
    pub refusal: ArcRwSignal<Option<(String, f64)>>,
    pub listening: ArcRwSignal<Listening>,
    /// When it appeared, on the wall clock.
    pub since: f64,
    /// What was asked for, if this desk made the call.
    request: Option<CallRequest>,
    /// The host page's name for that request.
    pub tag: Option<String>,
    /// Who raised the alert that it is about. It is kept, since the call may outlast the alert.
    alert_sender: Option<McpttId>,
}

/// Whether `call` is the one that was asked for, and not one that the client has made by itself.
fn comes_of(call: &Call, request: &CallRequest) -> bool {
    match &request.target {
        Target::Alert(group) | Target::Talkgroup(group) => call.group.as_ref() == Some(group),
        Target::User(user) => call.peer.as_ref() == Some(user),
        _ => !call.kind.is_talkgroup() && call.transfer.is_none(),
    }
}

/// A talkgroup's calls come and go all shift, and would drown the log.
fn is_routine(call: &Call) -> bool {
    call.kind.is_talkgroup() && call.urgency == Urgency::Normal
}

impl Desk {
    pub(in crate::page) fn call(self, mut request: CallRequest) {
        request.alias = self.picker.alias.get_untracked();
        self.picker.complaint.set(None);

        self.command(Command::Call(request));
    }

    pub(in crate::page) fn domain(self) -> String {
        self.me.get_untracked().map(|me| me.uri().host).unwrap_or_default()
    }

    /// Makes the call, or says beside Call why it cannot be made.
    pub(in crate::page) fn call_with(self, target: Result<Target, String>, options: &Options) {
        match target.and_then(|target| options.request(target, &self.domain())) {
            Ok(request) => self.call(request),
            Err(complaint) => self.picker.complaint.set(Some(complaint)),
        }
    }

    pub(in crate::page) fn call_picked(self) {
        self.call_with(self.picker.target(), &self.picker.options.get());
    }

    /// Ends a call for everyone if it is of a kind that can be, and otherwise gets out of it.
    pub(in crate::page) fn end(self, call: &Call) {
        let only_leaves = call.kind.is_private()
            || call.kind == CallKind::Chat
            || matches!(call.state, CallState::Calling | CallState::Ringing);
        self.command(if only_leaves { Command::Leave(call.id) } else { Command::Release(call.id) });
    }

    pub(in crate::page) fn title(self, tile: &Tile) -> String {
        let call = tile.call.read();
        if let Some(peer) = &call.peer {
            return self.roster.name(peer);
        }
        if let Some(group) = call.group.as_ref().filter(|_| call.kind.is_talkgroup()) {
            return self.group_name(group);
        }
        if let Some(alias) = call.called_alias.as_ref().filter(|_| call.kind.is_private()) {
            return alias.user();
        }
        let chosen_group = tile.request.as_ref().and_then(|request| request.group.as_ref());
        match (
            &tile.alert_sender,
            chosen_group,
            &call.criteria,
            tile.request.as_ref().map(|request| &request.target),
        ) {
            (Some(sender), ..) => format!("Alert from {}", self.roster.name(sender)),
            (_, Some(group), ..) => group.user(),
            (_, _, Some(criteria), _) => criteria.clone(),
            (.., Some(Target::List(users) | Target::FirstOf(users))) => self.roster.names(users),
            _ => call
                .caller
                .as_ref()
                .map_or("Group call".into(), |caller| format!("From {}", self.roster.name(caller))),
        }
    }

    pub(in crate::page) fn tile(self, id: CallId) -> Option<Tile> {
        self.calls.read().iter().find(|tile| tile.id == id).cloned()
    }

    pub(in crate::page) fn private_tile(self, peer: &McpttId) -> Option<Tile> {
        self.calls.read().iter().find(|tile| tile.call.read().peer.as_ref() == Some(peer)).cloned()
    }

    fn new_tile(self, call: &Call) -> Tile {
        let is_ours = call.state == CallState::Calling;
        let alerts = self.alerts.get().into_iter().map(|card| card.alert.get());
        let alert = alerts.into_iter().find(|alert| Some(&alert.group) == call.group.as_ref());
        let sent = self
            .picker
            .sent
            .write_value()
            .take_if(|(request, _)| is_ours && comes_of(call, request));
        let (request, tag) = sent.map_or((None, None), |(request, tag)| (Some(request), tag));
        let tile = Tile {
            id: call.id,
            call: ArcRwSignal::new(call.clone()),
            participants: ArcRwSignal::default(),
            floor: ArcRwSignal::default(),
            refusal: ArcRwSignal::default(),
            listening: ArcRwSignal::new(Listening {
                volume_percent: 100,
                muted: false,
                together: false,
            }),
            since: js_sys::Date::now(),
            request,
            tag,
            alert_sender: alert.and_then(|alert| alert.sender),
        };
        self.announce(&tile, call);
        // Tiles keep their places, since Talk must not move from under a finger. Only an
        // emergency is worth that.
        let place = if call.urgency == Urgency::Emergency { 0 } else { self.calls.read().len() };
        self.calls.write().insert(place, tile.clone());
        self.direct_talk(&tile, call);
        tile
    }

    fn announce(self, tile: &Tile, call: &Call) {
        let is_incoming = call.state != CallState::Calling;
        let urgency = if call.urgency == Urgency::Emergency { "emergency " } else { "" };
        let kind = if call.kind.is_private() { "private " } else { "" };
        if !is_routine(call) {
            self.log.note(format!(
                "{} {urgency}{kind}call: {}",
                if is_incoming { "Incoming" } else { "Outgoing" },
                self.title(tile)
            ));
        }
        // A call that rings is heard anyway.
        if call.kind != CallKind::Adhoc && call.state == CallState::Joined && !is_routine(call) {
            self.order(AudioOrder::Play(Tone::Chime));
        }
    }

    /// Selects a new call if it is the one that the dispatcher means, and talks to it if they have asked.
    fn direct_talk(self, tile: &Tile, call: &Call) {
        let is_ours = tile.request.is_some()
            || call.state == CallState::Calling
                && call.kind.is_private()
                && call.transfer != Some(Transfer::Transferred);
        // A call from someone else must not turn the Talk key towards other people.
        match self.voice.selected_group.get() {
            _ if is_ours => self.select(tile.id),
            Some(group) if call.group.as_ref() != Some(&group) => {}
            None if self.calls.read().len() > 1 => {}
            _ => self.voice.selected.set(Some(tile.id)),
        }
        match tile.request.as_ref().map(|request| (&request.target, request.talk_first)) {
            Some((Target::Talkgroup(_), _)) => self.continue_press(tile.id),
            Some((_, true)) => {
                self.unkey();
                self.press(Switch::Latch, Some(tile.id), None);
            }
            _ => {}
        }
    }

    /// With the link down no call is live, whether or not the worker is still there to say so.
    pub(super) fn doubt_calls(self) {
        self.unkey();
        for tile in
            self.calls.get().iter().filter(|tile| tile.call.read().state == CallState::Joined)
        {
            tile.call.write().state = CallState::Rejoining;
            tile.floor.set(FloorState::default());
            self.report_call(tile, &tile.call.get());
        }
    }

    fn remove_tile(self, id: CallId) {
        self.drop_from_key(id);
        self.calls.write().retain(|tile| tile.id != id);
        if self.voice.selected.get() == Some(id) {
            // Among several, only the dispatcher knows which is meant.
            let only = if let [only] = &self.calls.read()[..] { Some(only.id) } else { None };
            self.voice.selected.set(only.filter(|_| self.voice.selected_group.read().is_none()));
        }
    }

    pub(super) fn apply_call(self, call: Call) {
        let tile = self.tile(call.id).unwrap_or_else(|| self.new_tile(&call));
        let before = tile.call.read().state.clone();
        if call.urgency != tile.call.read().urgency {
            self.announce_urgency(&tile, call.urgency);
        }
        match (before, &call.state) {
            (before, CallState::Ended(reason)) => {
                // The failure of a call that never began has its own entry.
                match before {
                    CallState::Ringing => self.log.warn(format!("{reason}: {}", self.title(&tile))),
                    CallState::Calling => {}
                    _ if is_routine(&call) => {}
                    _ => self.log.note(format!("{reason}: {}", self.title(&tile))),
                }
                self.report_call(&tile, &call);
                return self.remove_tile(call.id);
            }
            (CallState::Calling, CallState::Joined) => {
                tile.request.iter().for_each(|request| self.picker.connected(request))
            }
            (CallState::Rejoining, CallState::Joined) => {
                self.log.note(format!("Rejoined: {}", self.title(&tile)))
            }
            (CallState::Leaving, CallState::Left) => {
                self.log.note(format!("You left: {}", self.title(&tile)))
            }
            _ => {}
        }
        tile.call.set(call);
        self.report_call(&tile, &tile.call.get());
    }

    fn announce_urgency(self, tile: &Tile, urgency: Urgency) {
        let title = self.title(tile);
        match urgency {
            Urgency::Emergency => self.log.emergency(format!("Now an emergency: {title}")),
            Urgency::ImminentPeril => self.log.warn(format!("Now imminent peril: {title}")),
            Urgency::Normal => return self.log.note(format!("Back to normal: {title}")),
        }
        self.order(AudioOrder::Play(if urgency == Urgency::Emergency {
            Tone::Alarm
        } else {
            Tone::Chime
        }));
    }

    pub(super) fn apply_participants(self, call: CallId, complete: bool, users: Vec<Participant>) {
        if let Some(tile) = self.tile(call) {
            tile.participants.update(|known| {
                known.retain(|_, _| !complete);
                known.extend(users.into_iter().map(|user| (user.id.clone(), user)));
            });
        }
    }
}
