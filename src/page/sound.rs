//! The page's two audio contexts, the alarm and the ringing. Speech never passes through the page.

pub mod devices;

use std::time::Duration;

use leptos::prelude::*;
use muster_media::{Outlet, RATE, Tone};
use wasm_bindgen::prelude::*;
use web_sys::{AudioBufferSourceNode, AudioContext, AudioContextState, AudioScheduledSourceNode};

/// A context that is allowed to run still takes a moment to start.
const TIME_TO_START: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub struct Sound {
    /// For the headset and for the speaker. A context plays on one device.
    contexts: StoredValue<Option<[AudioContext; 2]>, LocalStorage>,
    looping: StoredValue<Option<(Tone, AudioBufferSourceNode)>, LocalStorage>,
    /// Whether the browser holds back sound, as it does before the first press.
    pub blocked: RwSignal<bool>,
}

impl Sound {
    pub fn new() -> Self {
        Self {
            contexts: StoredValue::new_local(None),
            looping: StoredValue::new_local(None),
            blocked: RwSignal::new(false),
        }
    }

    fn contexts(self) -> Result<[AudioContext; 2], JsValue> {
        if let Some(contexts) = self.contexts.get_value() {
            return Ok(contexts);
        }
        let contexts = [AudioContext::new()?, AudioContext::new()?];
        let is_blocked = move || {
            let all = self.contexts.try_get_value().flatten().into_iter().flatten();
            all.map(|context| context.state()).any(|state| state != AudioContextState::Running)
        };
        let check = move || {
            self.blocked.try_set(is_blocked());
        };
        let on_change = Closure::<dyn Fn()>::new(move || {
            if is_blocked() { set_timeout(check, TIME_TO_START) } else { check() }
        });
        let on_change = on_change.into_js_value();
        contexts
            .iter()
            .for_each(|context| context.set_onstatechange(Some(on_change.unchecked_ref())));
        set_timeout(check, TIME_TO_START);
        self.contexts.set_value(Some(contexts.clone()));
        Ok(contexts)
    }

    fn context(self, outlet: Outlet) -> Result<AudioContext, JsValue> {
        let [headset, speaker] = self.contexts()?;
        Ok(if outlet == Outlet::Headset { headset } else { speaker })
    }

    /// Asks the browser for sound. It agrees when this follows a press.
    pub fn unblock(self) {
        if self
            .contexts()
            .and_then(|contexts| contexts.iter().try_for_each(|context| context.resume().map(drop)))
            .is_err()
        {
            self.blocked.set(true);
        }
    }

    /// It loops inside the audio thread, so neither the page nor the worker can be late for it.
    fn start_loop(self, tone: Tone) -> Result<AudioBufferSourceNode, JsValue> {
        let (context, samples) = (self.context(Outlet::Speaker)?, tone.samples());
        let buffer = context.create_buffer(1, samples.len() as u32, RATE as f32)?;
        buffer.copy_to_channel(&samples, 0)?;
        let source = context.create_buffer_source()?;
        source.set_buffer(Some(&buffer));
        source.set_loop(true);
        source.connect_with_audio_node(&context.destination())?;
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
