//! Which call is selected, and whether Talk is down.

use std::time::Duration;

use leptos::prelude::*;
use muster_client::{CallId, CallRequest, CallState, FloorState, Target, Turn};
use muster_core::McpttId;
use muster_media::{Outlet, Route, Tone};
use wasm_bindgen::JsCast;

use super::Desk;
use super::calls::Tile;
use crate::messages::{AudioOrder, Key, Meters, Replay, ToWorker};
use crate::page::sound::devices::Microphone;
use crate::page::words;

/// A press shorter than this latches, if latching is on.
const TAP_MILLISECONDS: f64 = 300.0;
/// A press is not drawn until the grant comes or this has passed. Drawing it sooner would only
/// flicker, and on a small machine it holds the request up.
const TIME_TO_GRANT: Duration = Duration::from_millis(40);
/// The time-out of a latch that the settings did not ask for.
const USUAL_LATCH_SECONDS: u16 = 25;

/// The same for a full-duplex call, which keeps nobody else from talking.
const DUPLEX_LATCH_SECONDS: u16 = 300;

/// What holds Talk down.
#[derive(Clone, Debug, PartialEq)]
pub enum Switch {
    Pointer(i32),
    /// A key, by its `code`.
    Keyboard(String),
    Gamepad,
    /// A WebHID device, which is heard even without the window's focus.
    Hid,
    Latch,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Held {
    pub switch: Switch,
    pub key: Key,
    since: f64,
}

#[derive(Clone, Copy)]
pub struct Voice {
    pub selected: RwSignal<Option<CallId>>,
    /// A talkgroup stays selected between its calls.
    pub selected_group: RwSignal<Option<McpttId>>,
    /// A press that is starting a call on that talkgroup, until the call appears.
    pub(super) starting: StoredValue<Option<(Switch, Option<Tone>)>>,
    pub held: RwSignal<Option<Held>>,
    pub meters: RwSignal<Meters>,
    /// What Replay last did, for which call, and when.
    pub replay: RwSignal<Option<(Option<CallId>, String, f64)>>,
    /// Someone who tabs to a button means Space to press it. Someone who has merely clicked one
    /// means to talk, and must not press it again.
    pub is_tabbing: StoredValue<bool>,
    presses: StoredValue<u32>,
}

/// When the event being handled happened. A busy page may get to it much later.
fn moment() -> f64 {
    let event = window().event().dyn_into::<web_sys::Event>();
    event.map_or_else(
        |_| window().performance().map_or(0.0, |clock| clock.now()),
        |event| event.time_stamp(),
    )
}

impl Voice {
    pub fn new() -> Self {
        Self {
            selected: RwSignal::default(),
            selected_group: RwSignal::default(),
            starting: StoredValue::default(),
            held: RwSignal::default(),
            meters: RwSignal::default(),
            replay: RwSignal::default(),
            is_tabbing: StoredValue::default(),
            presses: StoredValue::default(),
        }
    }
}

impl Desk {
    pub(in crate::page) fn order(self, order: AudioOrder) {
        self.send(ToWorker::Audio(order));
    }

    pub(in crate::page) fn has_speaker(self) -> bool {
        self.sound.has_speaker()
    }

    /// The selected call is in the headset. The others are on the speaker or else lower, but an
    /// emergency is never lowered.
    pub(in crate::page) fn route(self, tile: &Tile) -> Route {
        let listening = tile.listening.get();
        let gain = if listening.muted { 0.0 } else { f32::from(listening.volume_percent) / 100.0 };
        match self.voice.selected.get() {
            Some(selected) if selected != tile.id && self.has_speaker() => {
                Route { outlet: Outlet::Speaker, gain }
            }
            Some(selected)
                if selected != tile.id
                    && tile.call.read().urgency != muster_core::Urgency::Emergency =>
            {
                Route {
                    outlet: Outlet::Headset,
                    gain: gain * f32::from(self.settings.read().others_percent) / 100.0,
                }
            }
            _ => Route { outlet: Outlet::Headset, gain },
        }
    }

    /// Whether a press could come to anything in this call.
    pub(in crate::page) fn can_send(self, tile: &Tile, tone: Option<Tone>) -> bool {
        let call = tile.call.read();
        matches!(call.state, CallState::Calling | CallState::Joined)
            && (!call.broadcast || self.is_me(call.caller.as_ref()))
            && self.has_source(tone)
    }

    pub(in crate::page) fn has_source(self, tone: Option<Tone>) -> bool {
        tone.is_some() || *self.devices.microphone.read() == Microphone::Open
    }

    /// Talk or a tone goes down, on this call or else the selected one. A latched one comes up.
    pub(in crate::page) fn press(self, switch: Switch, call: Option<CallId>, tone: Option<Tone>) {
        match self.voice.held.get_untracked() {
            Some(held) if held.switch == Switch::Latch => self.unkey(),
            Some(_) => {}
            None => untrack(|| self.key_down(switch, call, tone)),
        }
    }

    fn key_down(self, switch: Switch, call: Option<CallId>, tone: Option<Tone>) {
        let Some(tile) = call.or(self.voice.selected.get()).and_then(|call| self.tile(call)) else {
            return self.start_talkgroup(switch, tone);
        };
        let is_included = |other: &&Tile| {
            other.id == tile.id || tile.listening.read().together && other.listening.read().together
        };
        let tiles: Vec<_> = self
            .calls
            .read()
            .iter()
            .filter(is_included)
            .filter(|tile| self.can_send(tile, tone))
            .cloned()
            .collect();
        let is_secret = tone.is_none() && tile.call.read().protected;
        let (tiles, left_out): (Vec<_>, Vec<_>) =
            tiles.into_iter().partition(|other| !is_secret || other.call.read().protected);
        for other in &left_out {
            self.log.warn(format!("Not sent to {}, which is not encrypted.", self.title(other)));
        }
        if tiles.is_empty() {
            return;
        }
        *self.voice.presses.write_value() += 1;
        let calls = tiles.iter().map(|tile| tile.id).collect();
        let key = Key { press: self.voice.presses.get_value(), calls, tone, latch_seconds: None };
        self.hold(Held { switch, key, since: moment() });
        self.select(tile.id);
        for tile in tiles.iter().filter(|tile| tile.refusal.read().is_some()) {
            tile.refusal.set(None);
        }
    }

    /// On a quiet talkgroup, Talk starts the call.
    fn start_talkgroup(self, switch: Switch, tone: Option<Tone>) {
        if let Some(group) = self
            .voice
            .selected_group
            .get()
            .filter(|_| self.has_source(tone) && self.voice.starting.read_value().is_none())
        {
            let mut request = CallRequest::new(Target::Talkgroup(group));
            request.talk_first = true;
            self.voice.starting.set_value(Some((switch, tone)));
            self.call(request);
        }
    }

    /// The talkgroup's call has appeared. If the press that started it is still down, it talks.
    pub(super) fn continue_press(self, call: CallId) {
        let starting = self.voice.starting.write_value().take();
        starting.into_iter().for_each(|(switch, tone)| self.press(switch, Some(call), tone));
    }

    fn is_duplex(self, key: &Key) -> bool {
        untrack(|| {
            key.calls
                .iter()
                .all(|call| self.tile(*call).is_some_and(|tile| tile.call.read().duplex))
        })
    }

    fn hold(self, mut held: Held) {
        let usual =
            if self.is_duplex(&held.key) { DUPLEX_LATCH_SECONDS } else { USUAL_LATCH_SECONDS };
        let seconds =
            Some(self.settings.read_untracked().latch_seconds).filter(|seconds| *seconds > 0);
        held.key.latch_seconds = (held.switch == Switch::Latch).then(|| seconds.unwrap_or(usual));
        self.order(AudioOrder::Key(Some(held.key.clone())));
        *self.voice.held.write_untracked() = Some(held);
        set_timeout(move || self.voice.held.notify(), TIME_TO_GRANT);
    }

    /// A switch comes up. If it held Talk, that is released, or latched after a tap.
    pub(in crate::page) fn release(self, switch: &Switch) {
        self.voice.starting.write_value().take_if(|(held, _)| held == switch);
        let Some(held) = self.voice.held.get_untracked().filter(|held| held.switch == *switch)
        else {
            return;
        };
        let is_tap = moment() - held.since < TAP_MILLISECONDS;
        let latches = self.settings.read_untracked().latch_seconds > 0 || self.is_duplex(&held.key);
        if is_tap && held.key.tone.is_none() && latches {
            self.hold(Held { switch: Switch::Latch, ..held });
        } else {
            self.unkey();
        }
    }

    /// Releases Talk if one of these switches holds it.
    pub(in crate::page) fn unkey_if(self, is_doubted: impl Fn(&Switch) -> bool) {
        self.voice.starting.write_value().take_if(|(switch, _)| is_doubted(switch));
        if self.voice.held.read_untracked().as_ref().is_some_and(|held| is_doubted(&held.switch)) {
            self.order(AudioOrder::Key(None));
            self.voice.held.set(None);
        }
    }

    pub(in crate::page) fn unkey(self) {
        self.unkey_if(|_| true);
    }

    pub(in crate::page) fn select(self, call: CallId) {
        if self.voice.selected.get_untracked() != Some(call) {
            self.voice.selected.set(Some(call));
        }
        let about = untrack(|| self.tile(call).map(|tile| tile.call.get()));
        let group = about.filter(|about| about.kind.is_talkgroup()).and_then(|about| about.group);
        if self.voice.selected_group.get_untracked() != group {
            self.voice.selected_group.set(group);
        }
    }

    /// Selects a talkgroup that has no call.
    pub(in crate::page) fn select_group(self, group: McpttId) {
        self.voice.selected.set(None);
        self.voice.selected_group.set(Some(group));
    }

    /// The user can no longer talk to this call.
    pub(super) fn drop_from_key(self, call: CallId) {
        let Some(mut held) = self.voice.held.get() else { return };
        held.key.calls.retain(|held| *held != call);
        if held.key.calls.is_empty() { self.unkey() } else { self.voice.held.set(Some(held)) }
    }

    pub(super) fn apply_floor(self, call: CallId, floor: FloorState) {
        let Some(tile) = self.tile(call) else { return };
        if floor.turn == Turn::Requesting {
            *tile.floor.write_untracked() = floor;
            set_timeout(move || tile.floor.notify(), TIME_TO_GRANT);
        } else {
            tile.floor.set(floor);
            self.voice.held.notify();
        }
    }

    pub(super) fn apply_floor_refusal(self, call: CallId, reason: String) {
        self.drop_from_key(call);
        if let Some(tile) = self.tile(call) {
            self.log.warn(format!("Not talking. {reason}: {}", self.title(&tile)));
            tile.refusal.set(Some((reason, js_sys::Date::now())));
        }
    }

    pub(super) fn apply_meters(self, meters: Meters) {
        if self.voice.held.read().is_some() {
            self.order(AudioOrder::StillKeyed);
        }
        self.voice.meters.set(meters);
    }

    pub(super) fn apply_replay(self, call: Option<CallId>, replay: Option<Replay>) {
        let text = replay.map_or("Nothing earlier to replay".into(), |replay| {
            let talker = replay.talker.map_or("someone".into(), |talker| self.roster.name(&talker));
            format!(
                "Replaying {talker}, from {} ago",
                words::elapsed(replay.seconds_ago as f64 * 1000.0)
            )
        });
        self.voice.replay.set(Some((call, text, js_sys::Date::now())));
    }
}
