//! Opens the microphone and the outputs, hands them to the worker, and follows them as they come
//! and go.

use js_sys::{Array, JSON, Promise, Reflect};
use leptos::prelude::*;
use leptos::task::spawn_local;
use muster_media::Outlet;
use serde_json::json;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{
    AudioContext, AudioWorkletNode, MediaDeviceInfo, MediaDeviceKind, MediaDevices, MediaStream,
    MediaStreamAudioSourceNode, MediaStreamTrack,
};

use crate::messages::{AudioOrder, Device, Timing};
use crate::page::state::Desk;
use crate::page::state::settings::Settings;

#[wasm_bindgen]
extern "C" {
    /// The part of AudioContext that web-sys keeps behind its unstable flag.
    type Redirectable;

    #[wasm_bindgen(method, catch, js_name = setSinkId)]
    fn set_sink_id(this: &Redirectable, id: &str) -> Result<Promise, JsValue>;
}

/// A microphone or an output that the browser offers.
#[derive(Clone, Debug, PartialEq)]
pub struct Offered {
    pub id: String,
    pub label: String,
    pub is_input: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Microphone {
    Opening,
    Open,
    /// Why not.
    Missing(&'static str),
}

#[derive(Clone, Copy)]
pub struct Devices {
    /// None until the browser has named them, which it does once it has allowed a microphone.
    pub offered: RwSignal<Option<Vec<Offered>>>,
    pub microphone: RwSignal<Microphone>,
    /// Rises whenever the microphone should be opened anew.
    pub attempt: RwSignal<u32>,
    /// What has gone wrong with a device, until it is dismissed.
    pub notice: RwSignal<Option<String>>,
}

impl Devices {
    pub fn new() -> Self {
        Self {
            offered: RwSignal::default(),
            microphone: RwSignal::new(Microphone::Opening),
            attempt: RwSignal::default(),
            notice: RwSignal::default(),
        }
    }

    /// The chosen device if it is there; otherwise the empty ID, which is the system's default.
    pub fn present(self, id: &str) -> String {
        let is_there = self.offered.read().iter().flatten().any(|device| device.id == id);
        if is_there { id.to_owned() } else { String::new() }
    }
}

/// An open microphone, which closes when it is dropped.
struct Recording(MediaStreamTrack, Option<MediaStreamAudioSourceNode>);

impl Drop for Recording {
    fn drop(&mut self) {
        self.0.set_onended(None);
        self.0.stop();
    }
}

fn media_devices() -> Result<MediaDevices, JsValue> {
    let devices = window().navigator().media_devices()?;
    if devices.is_undefined() { Err(JsValue::UNDEFINED) } else { Ok(devices) }
}

/// A node of `assets/worklet.js`, whose port has been handed to the worker.
async fn attach(
    desk: Desk,
    context: &AudioContext,
    device: Device,
) -> Result<AudioWorkletNode, JsValue> {
    JsFuture::from(context.audio_worklet()?.add_module("worklet.js")?).await?;
    let (name, options) = match device {
        Device::Microphone => (
            "capture",
            json!({ "numberOfOutputs": 0, "channelCount": 1, "channelCountMode": "explicit" }),
        ),
        _ => ("playout", json!({ "numberOfInputs": 0, "outputChannelCount": [1] })),
    };
    let node = AudioWorkletNode::new_with_options(
        context,
        name,
        JSON::parse(&options.to_string())?.unchecked_ref(),
    )?;
    let burst = Reflect::get(context, &"baseLatency".into())?.as_f64().unwrap_or_default();
    let timing = Timing { rate: context.sample_rate().into(), burst };
    desk.send_port(AudioOrder::Attach(device, timing), node.port()?);
    Ok(node)
}

async fn open_microphone(id: &str, clean_up: bool) -> Result<(MediaStream, Recording), JsValue> {
    let mut audio = json!({ "channelCount": 1, "echoCancellation": clean_up, "noiseSuppression": clean_up, "autoGainControl": clean_up });
    if !id.is_empty() {
        audio["deviceId"] = json!({ "exact": id });
    }
    let wanted = JSON::parse(&json!({ "audio": audio }).to_string())?;
    let stream: MediaStream =
        JsFuture::from(media_devices()?.get_user_media_with_constraints(wanted.unchecked_ref())?)
            .await?
            .into();
    let track = stream.get_audio_tracks().get(0).dyn_into()?;
    Ok((stream, Recording(track, None)))
}

fn why_missing(error: &JsValue) -> &'static str {
    match Reflect::get(error, &"name".into()).ok().and_then(|name| name.as_string()).as_deref() {
        Some("NotAllowedError" | "SecurityError") => "The browser has not been allowed to use it.",
        Some("NotFoundError" | "OverconstrainedError") => "None is plugged in.",
        Some(_) => "It could not be opened; another program may be using it.",
        None => "The browser offers one only on HTTPS or on this machine.",
    }
}

async fn list_devices(desk: Desk) -> Result<(), JsValue> {
    let all: Array = JsFuture::from(media_devices()?.enumerate_devices()?).await?.into();
    let all = all
        .iter()
        .map(MediaDeviceInfo::from)
        .filter(|device| device.kind() != MediaDeviceKind::Videoinput);
    let offered: Vec<_> = all
        .map(|device| Offered {
            id: device.device_id(),
            label: device.label(),
            is_input: device.kind() == MediaDeviceKind::Audioinput,
        })
        .filter(|device| !matches!(device.id.as_str(), "" | "default" | "communications"))
        .collect();
    let before = desk.devices.offered.get_untracked().unwrap_or_default();
    if let Some(gone) =
        before.iter().find(|device| !offered.iter().any(|still| still.id == device.id))
    {
        let notice =
            format!("{} was unplugged. What used it now uses the default device.", gone.label);
        desk.log.warn(&notice);
        desk.devices.notice.set(Some(notice));
    }
    desk.devices.offered.set(Some(offered));
    Ok(())
}

fn follow_microphone(desk: Desk) {
    let devices = desk.devices;
    let (held, latest) = (StoredValue::new_local(None::<Recording>), StoredValue::new(0));
    let wanted = Memo::new(move |_| {
        let settings = desk.settings.read();
        (devices.present(&settings.microphone), settings.clean_up_microphone, devices.attempt.get())
    });
    let on_ended = Closure::<dyn Fn()>::new(move || *devices.attempt.write() += 1).into_js_value();
    Effect::new(move || {
        let ((id, clean_up, _), on_ended) = (wanted.get(), on_ended.clone());
        untrack(|| desk.unkey());
        held.set_value(None);
        devices.microphone.set(Microphone::Opening);
        *latest.write_value() += 1;
        let this = latest.get_value();
        // The user may choose again, or sign out, while the browser is still asking.
        let is_current = move || latest.try_get_value() == Some(this);
        let open = async move {
            let (stream, mut recording) = open_microphone(&id, clean_up).await?;
            if is_current() {
                let context = desk.sound.context(Outlet::Headset)?;
                let source = recording.1.insert(context.create_media_stream_source(&stream)?);
                source
                    .connect_with_audio_node(&*attach(desk, &context, Device::Microphone).await?)?;
                recording.0.set_onended(Some(on_ended.unchecked_ref()));
            }
            Ok::<_, JsValue>(recording)
        };
        spawn_local(async move {
            let opened = open.await;
            if is_current() {
                devices.microphone.set(opened.as_ref().map_or_else(
                    |error| Microphone::Missing(why_missing(error)),
                    |_| Microphone::Open,
                ));
                held.set_value(opened.ok());
                let _ = list_devices(desk).await;
            }
        });
    });
    on_cleanup(move || drop(held.try_set_value(None)));
}

/// Moves an audio context or an audio element to another device.
pub async fn redirect(desk: Desk, output: &JsValue, id: &str) {
    if async { output.unchecked_ref::<Redirectable>().set_sink_id(id)?.await }.await.is_err() {
        desk.devices.notice.set(Some("This browser cannot play on the chosen device.".into()));
    }
}

fn follow_output(desk: Desk, outlet: Outlet, choose: fn(&Settings, Devices) -> String) {
    let complain = move |what: &str| desk.devices.notice.set(Some(what.to_owned()));
    let Ok(context) = desk.sound.context(outlet) else { return };
    let wanted = Memo::new(move |_| choose(&desk.settings.read(), desk.devices));
    let redirected = context.clone();
    Effect::new(move |before: Option<String>| {
        if wanted.get() != before.unwrap_or_default() {
            let (context, id) = (redirected.clone(), wanted.get());
            spawn_local(async move { redirect(desk, &context, &id).await });
        }
        wanted.get()
    });
    // The speaker's context always carries the alarm, but speech only once it has a device of its own.
    let is_used = Memo::new(move |was: Option<&bool>| {
        was == Some(&true) || outlet == Outlet::Headset || desk.has_speaker()
    });
    Effect::new(move || {
        let context = context.clone();
        let connect = async move {
            attach(desk, &context, Device::Output(outlet))
                .await?
                .connect_with_audio_node(&context.destination())
        };
        if is_used.get() {
            spawn_local(async move {
                if connect.await.is_err() {
                    complain(
                        "This browser cannot play speech here. It needs HTTPS, or a gateway on this machine.",
                    );
                }
            });
        }
    });
}

/// Keeps the devices open for as long as the calling component lives.
pub fn follow(desk: Desk) {
    follow_microphone(desk);
    follow_output(desk, Outlet::Headset, |settings, devices| devices.present(&settings.headset));
    follow_output(desk, Outlet::Speaker, |settings, devices| {
        Some(devices.present(&settings.speaker))
            .filter(|id| !id.is_empty())
            .unwrap_or_else(|| devices.present(&settings.headset))
    });
    let on_change = Closure::<dyn Fn()>::new(move || {
        if matches!(desk.devices.microphone.get_untracked(), Microphone::Missing(_)) {
            *desk.devices.attempt.write() += 1;
        }
        spawn_local(async move { drop(list_devices(desk).await) });
    });
    if let Ok(devices) = media_devices() {
        devices.set_ondevicechange(Some(on_change.into_js_value().unchecked_ref()));
    }
}
