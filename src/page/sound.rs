//! The page's two outputs, the alarm and the ringing. Speech never passes through the page.

pub mod devices;
pub mod microphone;
pub mod notices;
pub mod output;

use std::time::Duration;

use leptos::prelude::*;
use muster_media::{Outlet, RATE, Tone};
use wasm_bindgen::prelude::*;
use web_sys::{AudioBufferSourceNode, AudioScheduledSourceNode};

use self::output::{Output, State};

/// A context that is allowed to run still takes a moment to start.
const TIME_TO_START: Duration = Duration::from_millis(500);
/// A mouse counts as a press when it goes down, a finger when it comes up, and a screen reader
/// sends only the click.
const PRESSES: [&str; 4] = ["pointerdown", "pointerup", "click", "keydown"];

/// It lasts as long as the page, so a tone sounds whether or not anyone is signed in.
#[derive(Clone, Copy)]
pub struct Sound {
    headset: Output,
    speaker: Output,
    looping: StoredValue<Option<(Tone, AudioBufferSourceNode)>, LocalStorage>,
    /// Whether the browser holds back sound, as it does before the first press.
    pub blocked: RwSignal<bool>,
}

impl Sound {
    pub fn new() -> Self {
        let sound = Self {
            headset: Output::new(),
            speaker: Output::new(),
            looping: StoredValue::new_local(None),
            blocked: RwSignal::new(false),
        };
        sound.follow_blocking();
        sound.unblock_at_any_press();
        sound
    }

    fn output(self, outlet: Outlet) -> Output {
        if outlet == Outlet::Headset { self.headset } else { self.speaker }
    }

    fn follow_blocking(self) {
        let is_silent = move || {
            let states = [self.headset.state.get(), self.speaker.state.get()];
            states.iter().any(|state| matches!(state, State::HeldBack | State::Stopped))
        };
        Effect::new(move |timer: Option<Option<TimeoutHandle>>| {
            if let Some(timer) = timer.flatten() {
                timer.clear();
            }
            if !is_silent() {
                self.blocked.set(false);
                return None;
            }
            let block = move || {
                self.blocked.try_set(true);
            };
            set_timeout_with_handle(block, TIME_TO_START).ok()
        });
    }

    /// It listens in the capture phase, so that no control can keep a press from it.
    fn unblock_at_any_press(self) {
        let on_press = Closure::<dyn Fn()>::new(move || self.unblock()).into_js_value();
        for press in PRESSES {
            let listener = on_press.unchecked_ref();
            let _ = window().add_event_listener_with_callback_and_bool(press, listener, true);
        }
    }

    /// Asks the browser for sound. It agrees when this follows a press.
    pub fn unblock(self) {
        self.headset.resume();
        self.speaker.resume();
    }

    /// Whether the second output is playing, on a device that is not the headset's. Reactive.
    pub fn has_speaker(self) -> bool {
        let (headset, speaker) = (self.headset.device.get(), self.speaker.device.get());
        self.speaker.state.get() == State::Running
            && headset.zip(speaker).is_some_and(|(headset, speaker)| speaker.differs_from(&headset))
    }

    /// It loops inside the audio thread, so neither the page nor the worker can be late for it.
    fn start_loop(self, tone: Tone) -> Result<AudioBufferSourceNode, JsValue> {
        let (graph, samples) = (self.speaker.graph()?, tone.samples());
        let buffer = graph.context.create_buffer(1, samples.len() as u32, RATE as f32)?;
        buffer.copy_to_channel(&samples, 0)?;
        let source = graph.context.create_buffer_source()?;
        source.set_buffer(Some(&buffer));
        source.set_loop(true);
        source.connect_with_audio_node(&graph.input)?;
        source.start()?;
        Ok(source)
    }

    /// Repeats this tone, in place of any other.
    pub fn set_loop(self, tone: Option<Tone>) {
        self.looping.update_value(|looping| {
            if let Some((_, source)) = looping.take_if(|(held, _)| Some(*held) != tone) {
                drop(AudioScheduledSourceNode::stop(&source));
            }
            if let Some(tone) = tone.filter(|_| looping.is_none()) {
                *looping = self
                    .start_loop(tone)
                    .inspect_err(|_| self.blocked.set(true))
                    .ok()
                    .map(|source| (tone, source));
            }
        });
    }
}
