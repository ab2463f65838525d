//! The page's own sounds. They loop inside the audio thread, so no timer can be late for them.

use std::f32::consts::TAU;

use leptos::prelude::*;
use wasm_bindgen::prelude::*;
use web_sys::{AudioBufferSourceNode, AudioContext, AudioContextState, AudioScheduledSourceNode};

const RATE: f32 = 16_000.0;
const LOUDNESS: f32 = 0.3;

/// Notes as hertz and seconds; zero hertz is a rest.
pub type Tune = &'static [(f32, f32)];

pub const ALARM: Tune = &[(960.0, 0.25), (720.0, 0.25), (960.0, 0.25), (720.0, 0.25), (0.0, 0.5)];

fn samples(tune: Tune) -> Vec<f32> {
    let note = |&(hertz, seconds): &(f32, f32)| {
        let length = (seconds * RATE) as usize;
        (0..length).map(move |at| {
            // A few milliseconds of fade keep the edges from clicking.
            let fade = (at.min(length - at) as f32 / (0.004 * RATE)).min(1.0);
            LOUDNESS * fade * (TAU * hertz * at as f32 / RATE).sin()
        })
    };
    tune.iter().flat_map(note).collect()
}

#[derive(Clone, Copy)]
pub struct Sound {
    context: StoredValue<Option<AudioContext>, LocalStorage>,
    alarm: StoredValue<Option<AudioBufferSourceNode>, LocalStorage>,
    /// Whether the browser holds back all sound, as it does before the first press.
    pub blocked: RwSignal<bool>,
}

impl Sound {
    pub fn new() -> Self {
        Self {
            context: StoredValue::new_local(None),
            alarm: StoredValue::new_local(None),
            blocked: RwSignal::new(false),
        }
    }

    fn context(self) -> Result<AudioContext, JsValue> {
        if let Some(context) = self.context.get_value() {
            return Ok(context);
        }
        let context = AudioContext::new()?;
        let watched = context.clone();
        let note_state =
            move || drop(self.blocked.try_set(watched.state() != AudioContextState::Running));
        context.set_onstatechange(Some(
            Closure::<dyn Fn()>::new(note_state.clone()).into_js_value().unchecked_ref(),
        ));
        // A context that is allowed to run still takes a moment to start.
        set_timeout(note_state, std::time::Duration::from_millis(500));
        self.context.set_value(Some(context.clone()));
        Ok(context)
    }

    /// Asks the browser for sound. It agrees when this follows a press.
    pub fn unblock(self) {
        if self.context().and_then(|context| context.resume()).is_err() {
            self.blocked.set(true);
        }
    }

    fn start(self, tune: Tune, looped: bool) -> Result<AudioBufferSourceNode, JsValue> {
        let (context, samples) = (self.context()?, samples(tune));
        let buffer = context.create_buffer(1, samples.len() as u32, RATE)?;
        buffer.copy_to_channel(&samples, 0)?;
        let source = context.create_buffer_source()?;
        source.set_buffer(Some(&buffer));
        source.set_loop(looped);
        source.connect_with_audio_node(&context.destination())?;
        source.start()?;
        Ok(source)
    }

    pub fn set_alarm(self, sounding: bool) {
        self.alarm.update_value(|alarm| match (alarm.take(), sounding) {
            (None, true) => {
                *alarm = self.start(ALARM, true).inspect_err(|_| self.blocked.set(true)).ok()
            }
            (Some(source), false) => drop(AudioScheduledSourceNode::stop(&source)),
            (unchanged, _) => *alarm = unchanged,
        });
    }
}
