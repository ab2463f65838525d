//! An audio context, and the device that it plays on.

use js_sys::{Promise, Reflect};
use leptos::prelude::*;
use wasm_bindgen::prelude::*;
use web_sys::{
    AudioContext, AudioContextState, AudioNode, GainNode, HtmlAudioElement,
    MediaStreamAudioDestinationNode,
};

/// A context whose clock stands still for this long plays and captures nothing.
const STALL_MILLISECONDS: f64 = 2000.0;

#[wasm_bindgen]
extern "C" {
    /// The part of AudioContext and HTMLMediaElement that web-sys keeps behind its unstable flag.
    type Redirectable;

    #[wasm_bindgen(method, catch, js_name = setSinkId)]
    fn set_sink_id(this: &Redirectable, id: &str) -> Result<Promise, JsValue>;
}

/// Moves an audio context or an audio element to a device. The empty ID is the system's default.
pub async fn redirect(player: &JsValue, id: &str) -> Result<(), JsValue> {
    player.unchecked_ref::<Redirectable>().set_sink_id(id)?.await.map(drop)
}

fn can_redirect(class: &str) -> bool {
    Reflect::get(&window(), &class.into())
        .and_then(|class| Reflect::get(&class, &"prototype".into()))
        .and_then(|prototype| Reflect::has(&prototype, &"setSinkId".into()))
        .unwrap_or_default()
}

/// Whether this browser has any way to play on a device other than the default.
pub fn can_choose() -> bool {
    can_redirect("AudioContext") || can_redirect("HTMLMediaElement")
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    /// Nothing has asked for sound yet.
    Unused,
    /// It has never run. A browser waits for a press.
    HeldBack,
    Running,
    /// It has run, and has stopped, as when its device goes away.
    Stopped,
}

/// A device to play on.
#[derive(Clone, Default, PartialEq)]
pub struct Sink {
    /// Empty for the system's default.
    pub id: String,
    /// As `id`, or for the default the device that it stands for. None if that could be any.
    pub real_id: Option<String>,
}

impl Sink {
    pub fn differs_from(&self, other: &Self) -> bool {
        !self.id.is_empty() && other.real_id.is_some() && self.real_id != other.real_id
    }
}

/// Firefox cannot redirect a context, but it can an audio element that plays the context's stream.
#[derive(Clone)]
struct Detour {
    stream: MediaStreamAudioDestinationNode,
    element: HtmlAudioElement,
}

impl Detour {
    fn new(context: &AudioContext) -> Result<Self, JsValue> {
        let stream = context.create_media_stream_destination()?;
        let element = HtmlAudioElement::new()?;
        element.set_src_object(Some(&stream.stream()));
        // A headset's button or a keyboard's media key pauses an element.
        let paused = element.clone();
        let play_on = Closure::<dyn Fn()>::new(move || drop(paused.play()));
        element.set_onpause(Some(play_on.into_js_value().unchecked_ref()));
        Ok(Self { stream, element })
    }
}

#[derive(Clone)]
pub struct Graph {
    pub context: AudioContext,
    /// What is to be heard connects to this.
    pub input: GainNode,
    detour: Option<Detour>,
}

impl Graph {
    fn new() -> Result<Self, JsValue> {
        let context = AudioContext::new()?;
        let input = context.create_gain()?;
        input.connect_with_audio_node(&context.destination())?;
        let needs_detour = !can_redirect("AudioContext");
        let detour = needs_detour.then(|| Detour::new(&context)).transpose()?;
        Ok(Self { context, input, detour })
    }

    fn rewire(&self, from: &AudioNode, to: &AudioNode) -> Result<(), JsValue> {
        // This fails if they were not connected, which is as good.
        let _ = self.input.disconnect_with_audio_node(from);
        self.input.connect_with_audio_node(to).map(drop)
    }

    /// Changes nothing more once `is_current` says that a later move has begun.
    async fn move_to(&self, id: &str, is_current: impl Fn() -> bool) -> Result<(), JsValue> {
        let Some(Detour { stream, element }) = &self.detour else {
            return redirect(&self.context, id).await;
        };
        // The detour adds delay, so the default device does without it.
        if id.is_empty() {
            return self.rewire(stream, &self.context.destination());
        }
        redirect(element, id).await?;
        element.play()?.await?;
        if is_current() { self.rewire(&self.context.destination(), stream) } else { Ok(()) }
    }
}

#[derive(Clone, Copy)]
pub struct Output {
    graph: StoredValue<Option<Graph>, LocalStorage>,
    pub state: RwSignal<State>,
    /// Where it plays. None if no device would take it.
    pub device: RwSignal<Option<Sink>>,
    /// Counts the moves that have begun.
    moves: StoredValue<u32>,
    /// The context's time, and the page's when that was first read.
    clock: StoredValue<(f64, f64)>,
}

impl Output {
    pub fn new() -> Self {
        Self {
            graph: StoredValue::new_local(None),
            state: RwSignal::new(State::Unused),
            device: RwSignal::new(Some(Sink::default())),
            moves: StoredValue::default(),
            clock: StoredValue::default(),
        }
    }

    /// It is made at the first need, since a browser lets a context run only after a press.
    pub fn graph(self) -> Result<Graph, JsValue> {
        if let Some(graph) = self.graph.try_get_value().ok_or(JsValue::NULL)? {
            return Ok(graph);
        }
        self.state.set(State::HeldBack);
        let graph = Graph::new()?;
        let context = graph.context.clone();
        let follow_state = move || {
            let is_running = context.state() == AudioContextState::Running;
            self.state.try_update(|state| {
                *state = match *state {
                    _ if is_running => State::Running,
                    State::Unused | State::HeldBack => State::HeldBack,
                    State::Running | State::Stopped => State::Stopped,
                }
            });
        };
        follow_state();
        let on_change = Closure::<dyn Fn()>::new(follow_state).into_js_value();
        graph.context.set_onstatechange(Some(on_change.unchecked_ref()));
        self.graph.set_value(Some(graph.clone()));
        Ok(graph)
    }

    pub fn resume(self) {
        if let Ok(graph) = self.graph()
            && let Ok(resumed) = graph.context.resume()
        {
            // The state tells whether it worked.
            leptos::task::spawn_local(async { drop(resumed.await) });
        }
    }

    /// Chromium goes on calling a context running when the last device has gone.
    pub fn check_clock(self) {
        let Some(Graph { context, .. }) = self.graph.try_get_value().flatten() else { return };
        let now = window().performance().map_or(0.0, |clock| clock.now());
        let (time, since) = self.clock.get_value();
        let is_running = context.state() == AudioContextState::Running;
        if !is_running || context.current_time() != time {
            self.clock.set_value((context.current_time(), now));
        }
        let has_stalled = context.current_time() == time && now - since > STALL_MILLISECONDS;
        let state = if has_stalled { State::Stopped } else { State::Running };
        if is_running && self.state.get_untracked() != state {
            self.state.set(state);
        }
    }

    /// Plays on the first of these devices that works, and gives its place in the list.
    /// Gives None if a later call has taken over.
    pub async fn play_on(self, sinks: &[Sink]) -> Option<usize> {
        let graph = self.graph().ok()?;
        *self.moves.write_value() += 1;
        let this = self.moves.get_value();
        let is_current = || self.moves.try_get_value() == Some(this);
        for (place, sink) in sinks.iter().enumerate() {
            let moved = graph.move_to(&sink.id, is_current).await;
            if !is_current() {
                return None;
            }
            if moved.is_ok() {
                self.device.set(Some(sink.clone()));
                // Chromium suspends a context whose device has gone, and leaves it so.
                self.resume();
                return Some(place);
            }
        }
        self.device.set(None);
        Some(sinks.len())
    }
}
