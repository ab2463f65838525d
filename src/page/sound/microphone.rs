//! Opens the microphone, and knows whether it is live.

use std::fmt;

use js_sys::{JSON, Reflect};
use leptos::prelude::*;
use leptos::task::spawn_local;
use serde_json::json;
use wasm_bindgen::prelude::*;
use web_sys::{MediaStream, MediaStreamAudioSourceNode, MediaStreamTrack, MediaStreamTrackState};

use super::devices::{attach, list_devices, media_devices};
use crate::messages::Device;
use crate::page::state::Desk;

#[derive(Clone, Debug, PartialEq)]
pub enum Microphone {
    Opening,
    Open,
    /// Why not.
    Missing(&'static str),
    /// The system or the browser gives silence in its place.
    Muted,
    /// It was unplugged or taken away, and is about to be opened anew.
    Ended,
}

/// Why Talk would send silence. It displays as a sentence for the dispatcher.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MicrophoneFault {
    Opening,
    /// It was refused or there is none, with the cause.
    Missing(&'static str),
    Muted,
    Ended,
    /// The browser waits for a press.
    SoundHeldBack,
    /// The audio context that captures it has stopped.
    SoundStopped,
}

impl fmt::Display for MicrophoneFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Opening => "The microphone is still opening.",
            Self::Missing(why) => return write!(f, "There is no microphone. {why}"),
            Self::Muted => "The system has muted the microphone.",
            Self::Ended => "The microphone was unplugged or taken away.",
            Self::SoundHeldBack => "The browser holds back sound until something is pressed.",
            Self::SoundStopped => "The browser has stopped the sound. Check the headset.",
        })
    }
}

/// An open microphone, which closes when it is dropped.
struct Recording {
    stream: MediaStream,
    track: MediaStreamTrack,
    source: Option<MediaStreamAudioSourceNode>,
}

impl Recording {
    async fn open(id: &str, clean_up: bool) -> Result<Self, JsValue> {
        let mut audio = json!({ "channelCount": 1, "echoCancellation": clean_up, "noiseSuppression": clean_up, "autoGainControl": clean_up });
        if !id.is_empty() {
            audio["deviceId"] = json!({ "exact": id });
        }
        let wanted = JSON::parse(&json!({ "audio": audio }).to_string())?;
        let stream: MediaStream =
            media_devices()?.get_user_media_with_constraints(wanted.unchecked_ref())?.await?.into();
        let track = stream.get_audio_tracks().get(0).dyn_into()?;
        Ok(Self { stream, track, source: None })
    }

    /// Sends what it hears to the worker.
    async fn connect(&mut self, desk: Desk) -> Result<(), JsValue> {
        let context = desk.sound.headset.graph()?.context;
        let source = self.source.insert(context.create_media_stream_source(&self.stream)?);
        source.connect_with_audio_node(&*attach(desk, &context, Device::Microphone).await?)?;
        Ok(())
    }

    fn state(&self) -> Microphone {
        if self.track.ready_state() == MediaStreamTrackState::Ended {
            Microphone::Ended
        } else if self.track.muted() {
            Microphone::Muted
        } else {
            Microphone::Open
        }
    }

    fn on_change(&self, handler: Option<&JsValue>) {
        let handler = handler.map(JsCast::unchecked_ref);
        self.track.set_onended(handler);
        self.track.set_onmute(handler);
        self.track.set_onunmute(handler);
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        self.on_change(None);
        self.track.stop();
        if let Some(source) = &self.source {
            let _ = source.disconnect();
        }
    }
}

fn why_missing(error: &JsValue) -> &'static str {
    match Reflect::get(error, &"name".into()).ok().and_then(|name| name.as_string()).as_deref() {
        Some("NotAllowedError" | "SecurityError") => "The browser has not been allowed to use it.",
        Some("NotFoundError" | "OverconstrainedError") => "None is plugged in.",
        Some(_) => "It could not be opened; another program may be using it.",
        None => "The browser offers one only on HTTPS or on this machine.",
    }
}

/// Keeps the chosen microphone open for as long as the calling component lives.
pub(super) fn follow(desk: Desk) {
    let devices = desk.devices;
    let (held, latest) = (StoredValue::new_local(None::<Recording>), StoredValue::new(0));
    let wanted = Memo::new(move |_| {
        let settings = desk.settings.read();
        (devices.present(&settings.microphone), settings.clean_up_microphone, devices.attempt.get())
    });
    let follow_track = move || {
        let Some(state) = held.read_value().as_ref().map(Recording::state) else { return };
        if state == Microphone::Ended {
            *devices.attempt.write() += 1;
        }
        devices.microphone.set(state);
    };
    let on_change = Closure::<dyn Fn()>::new(follow_track).into_js_value();
    Effect::new(move || {
        let ((id, clean_up, _), on_change) = (wanted.get(), on_change.clone());
        untrack(|| desk.unkey());
        held.set_value(None);
        devices.microphone.set(Microphone::Opening);
        *latest.write_value() += 1;
        let this = latest.get_value();
        // The user may choose again, or sign out, while the browser is still asking.
        let is_current = move || latest.try_get_value() == Some(this);
        let open = async move {
            let mut recording = Recording::open(&id, clean_up).await?;
            if is_current() {
                recording.connect(desk).await?;
            }
            Ok::<_, JsValue>(recording)
        };
        spawn_local(async move {
            match open.await {
                _ if !is_current() => return,
                Ok(recording) => {
                    recording.on_change(Some(&on_change));
                    held.set_value(Some(recording));
                    follow_track();
                    // A page that has a microphone open may make sound without a press.
                    desk.sound.unblock();
                }
                Err(error) => devices.microphone.set(Microphone::Missing(why_missing(&error))),
            }
            list_devices(desk).await;
        });
    });

    // Talk must not go on into silence.
    let is_live = Memo::new(move |_| devices.microphone_fault().is_none());
    Effect::new(move || {
        if !is_live.get() {
            untrack(|| desk.unkey());
        }
    });
    on_cleanup(move || {
        held.try_set_value(None);
        devices.microphone.try_set(Microphone::Opening);
    });
}
