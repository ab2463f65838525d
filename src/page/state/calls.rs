//! The calls on the screen.

use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_client::{Call, CallId, CallRequest, CallState, Command, FloorState, Target};
use muster_core::conference::Participant;
use muster_core::{McpttId, Urgency};

use super::Desk;
use super::voice::Switch;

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
    /// Who raised the alert that it is about. It is kept, since the call may outlast the alert.
    alert_sender: Option<McpttId>,
}

impl Desk {
    pub(in crate::page) fn call(self, request: CallRequest) {
        self.picker.complaint.set(None);
        self.picker.sent.set_value(Some(request.clone()));
        self.command(Command::Call(request));
    }

    pub(in crate::page) fn title(self, tile: &Tile) -> String {
        let call = tile.call.read();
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
            (.., Some(Target::List(users))) => self.roster.names(users),
            _ => call
                .caller
                .as_ref()
                .map_or("Group call".into(), |caller| format!("From {}", self.roster.name(caller))),
        }
    }

    pub(in crate::page) fn tile(self, id: CallId) -> Option<Tile> {
        self.calls.read().iter().find(|tile| tile.id == id).cloned()
    }

    fn new_tile(self, call: &Call) -> Tile {
        let is_ours = call.state == CallState::Calling;
        let alert = call.group.as_ref().and_then(|group| self.alert_card(group));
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
            request: if is_ours { self.picker.sent.write_value().take() } else { None },
            alert_sender: alert.and_then(|card| card.alert.read().sender.clone()),
        };
        let kind = if call.urgency == Urgency::Emergency { "emergency call" } else { "call" };
        self.log.note(format!(
            "{} {kind}: {}",
            if is_ours { "Outgoing" } else { "Incoming" },
            self.title(&tile)
        ));
        // Tiles keep their places, since Talk must not move from under a finger. Only an
        // emergency is worth that.
        let place = if call.urgency == Urgency::Emergency { 0 } else { self.calls.read().len() };
        self.calls.write().insert(place, tile.clone());
        // A call from someone else must not turn the Talk key towards other people.
        if is_ours || self.calls.read().len() == 1 {
            self.select(tile.id);
        }
        if tile.request.as_ref().is_some_and(|request| request.talk_first) {
            self.unkey();
            self.press(Switch::Latch, Some(tile.id), None);
        }
        tile
    }

    /// With the link down no call is live, whether or not the worker is still there to say so.
    pub(super) fn doubt_calls(self) {
        self.unkey();
        for tile in
            self.calls.get().iter().filter(|tile| tile.call.read().state == CallState::Joined)
        {
            tile.call.write().state = CallState::Rejoining;
            tile.floor.set(FloorState::default());
        }
    }

    fn remove_tile(self, id: CallId) {
        self.drop_from_key(id);
        self.calls.write().retain(|tile| tile.id != id);
        if self.voice.selected.get() == Some(id) {
            // Among several, only the dispatcher knows which is meant.
            let only = if let [only] = &self.calls.read()[..] { Some(only.id) } else { None };
            self.voice.selected.set(only);
        }
    }

    pub(super) fn apply_call(self, call: Call) {
        let tile = self.tile(call.id).unwrap_or_else(|| self.new_tile(&call));
        let before = tile.call.read().state.clone();
        match (before, &call.state) {
            (before, CallState::Ended(reason)) => {
                // The failure of a call that never began has its own entry.
                if before != CallState::Calling {
                    self.log.note(format!("{reason}: {}", self.title(&tile)));
                }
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
