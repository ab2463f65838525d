//! Lists the microphones and outputs, hands them to the worker, and follows them as they come and go.

use std::time::Duration;

use js_sys::{Array, JSON, Reflect};
use leptos::prelude::*;
use leptos::task::spawn_local;
use muster_media::Outlet;
use serde_json::json;
use wasm_bindgen::prelude::*;
use web_sys::{AudioContext, AudioWorkletNode, MediaDeviceInfo, MediaDeviceKind, MediaDevices};

use super::Sound;
pub use super::microphone::Microphone;
use super::microphone::{self, MicrophoneFault};
use super::notices::{Notices, Subject};
use super::output::{Sink, State};
use crate::messages::{AudioOrder, Device, Timing};
use crate::page::state::Desk;
use crate::page::switches::footswitch::Pedals;

/// How often the devices are checked, and an output that has stopped is tried again.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// A device that has just been plugged in may not be ready at once.
const TRIES_OF_A_DEVICE: u32 = 4;
/// When an output goes, PulseAudio moves its stream to another. Chromium keeps that stream for five
/// seconds after its last use, and would play on it again if the output were chosen in that time.
const STALE_STREAM_MILLISECONDS: f64 = 7000.0;

/// A microphone or an output that the browser offers.
#[derive(Clone, Debug, PartialEq)]
pub struct Offered {
    pub id: String,
    pub label: String,
    pub is_input: bool,
    /// Whether it is known to be the system's default output.
    is_default: bool,
}

#[derive(Clone, Copy)]
pub struct Devices {
    sound: Sound,
    /// None until the browser has been asked. It names none until it has allowed a microphone.
    pub offered: RwSignal<Option<Vec<Offered>>>,
    pub microphone: RwSignal<Microphone>,
    /// Rises whenever the microphone should be opened anew.
    pub attempt: RwSignal<u32>,
    /// What is wrong with the devices. Setting it to None dismisses that.
    pub notice: RwSignal<Option<String>>,
    pub notices: Notices,
    pub pedals: Pedals,
    /// When an output last went away, or the page first listed them.
    last_loss: StoredValue<f64>,
    /// Owns what goes on after a sign-out. It is taken when that starts.
    page: StoredValue<Option<Owner>>,
}

impl Devices {
    pub fn new(sound: Sound) -> Self {
        let notice = RwSignal::default();
        Self {
            sound,
            offered: RwSignal::default(),
            microphone: RwSignal::new(Microphone::Opening),
            attempt: RwSignal::default(),
            notice,
            notices: Notices::new(notice),
            pedals: Pedals::new(),
            last_loss: StoredValue::default(),
            page: StoredValue::new(Owner::current()),
        }
    }

    /// The chosen device if it is there; otherwise the empty ID, which is the system's default.
    pub fn present(self, id: &str) -> String {
        let is_there = self.offered.read().iter().flatten().any(|device| device.id == id);
        if is_there { id.to_owned() } else { String::new() }
    }

    /// Why Talk would send silence, or None if the microphone is live. Reactive.
    pub fn microphone_fault(self) -> Option<MicrophoneFault> {
        match (self.microphone.get(), self.sound.headset.state.get()) {
            (Microphone::Missing(why), _) => Some(MicrophoneFault::Missing(why)),
            (Microphone::Opening, _) => Some(MicrophoneFault::Opening),
            (Microphone::Ended, _) => Some(MicrophoneFault::Ended),
            (Microphone::Muted, _) => Some(MicrophoneFault::Muted),
            (Microphone::Open, State::Unused | State::HeldBack) => {
                Some(MicrophoneFault::SoundHeldBack)
            }
            (Microphone::Open, State::Stopped) => Some(MicrophoneFault::SoundStopped),
            (Microphone::Open, State::Running) => None,
        }
    }

    /// The ID of the device on which the headset's sound really plays. Reactive.
    pub fn headset(self) -> String {
        self.sound.headset.device.get().unwrap_or_default().id
    }

    /// Those of the chosen outputs that are there, and then the default.
    fn sinks(self, chosen: &[&str]) -> Vec<Sink> {
        let present = chosen.iter().map(|id| self.present(id)).filter(|id| !id.is_empty());
        let mut sinks: Vec<_> = present.map(|id| Sink { real_id: Some(id.clone()), id }).collect();
        let offered = self.offered.read();
        let default = offered.iter().flatten().find(|device| device.is_default);
        // Where the browser does not tell which device is the default, only a user who has chosen
        // the default is trusted to know that it is not the second output.
        let is_chosen = chosen.iter().all(|id| id.is_empty());
        let real_id = default.map(|device| device.id.clone()).or(is_chosen.then(String::new));
        sinks.push(Sink { id: String::new(), real_id });
        sinks
    }

    /// Says why a chosen device is not in use, if it is not offered.
    fn absence(self, role: &str, id: &str) -> Option<String> {
        if id.is_empty() || !self.present(id).is_empty() {
            return None;
        }
        let is_hidden = self.offered.read().as_ref()?.is_empty();
        Some(if is_hidden {
            format!("The browser names no devices, so the chosen {role} cannot be found.")
        } else {
            format!("The chosen {role} is not plugged in. Another device stands in until it is.")
        })
    }
}

pub(super) fn media_devices() -> Result<MediaDevices, JsValue> {
    let devices = window().navigator().media_devices()?;
    if devices.is_undefined() { Err(JsValue::UNDEFINED) } else { Ok(devices) }
}

/// A node of `assets/worklet.js`, whose port has been handed to the worker.
pub(super) async fn attach(
    desk: Desk,
    context: &AudioContext,
    device: Device,
) -> Result<AudioWorkletNode, JsValue> {
    context.audio_worklet()?.add_module("worklet.js")?.await?;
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

async fn enumerate() -> Result<Vec<Offered>, JsValue> {
    let all: Array = media_devices()?.enumerate_devices()?.await?.into();
    let all: Vec<_> = all.iter().map(MediaDeviceInfo::from).collect();
    // The default output comes first. Chromium lists it twice, and on some systems with one group.
    let default = all.iter().find(|device| device.kind() == MediaDeviceKind::Audiooutput);
    let default_group = default.map(MediaDeviceInfo::group_id);
    let mut offered: Vec<Offered> = Vec::new();
    for device in all.iter().filter(|device| device.kind() != MediaDeviceKind::Videoinput) {
        let (id, is_input) = (device.device_id(), device.kind() == MediaDeviceKind::Audioinput);
        let is_default = !is_input
            && Some(device.group_id()) == default_group
            && !offered.iter().any(|earlier| earlier.is_default);
        if !matches!(id.as_str(), "" | "default" | "communications") {
            offered.push(Offered { id, label: device.label(), is_input, is_default });
        }
    }
    let mut outputs = offered.iter_mut().filter(|device| !device.is_input);
    if let (Some(only), None) = (outputs.next(), outputs.next()) {
        only.is_default = true;
    }
    Ok(offered)
}

pub(super) async fn list_devices(desk: Desk) {
    let Ok(mut offered) = enumerate().await else { return };
    let Some(before) = desk.devices.offered.try_get_untracked() else { return };
    delay_returning_outputs(desk, before.as_deref().unwrap_or_default(), &mut offered);
    if before.as_ref() == Some(&offered) {
        return;
    }
    if let Some(before) = before {
        report_changes(desk, &before, &offered);
    }
    desk.devices.offered.set(Some(offered));
}

fn is_in(all: &[Offered], device: &Offered) -> bool {
    all.iter().any(|other| other.id == device.id)
}

/// Leaves out a chosen output that has come back too soon. A later listing finds it.
fn delay_returning_outputs(desk: Desk, before: &[Offered], offered: &mut Vec<Offered>) {
    let now = window().performance().map_or(0.0, |clock| clock.now());
    if before.is_empty() || before.iter().any(|device| !device.is_input && !is_in(offered, device))
    {
        desk.devices.last_loss.set_value(now);
    }
    if !before.is_empty() && now - desk.devices.last_loss.get_value() < STALE_STREAM_MILLISECONDS {
        let settings = desk.settings.read_untracked();
        let chosen = [&settings.headset, &settings.speaker];
        offered.retain(|device| is_in(before, device) || !chosen.contains(&&device.id));
    }
}

fn report_changes(desk: Desk, before: &[Offered], now: &[Offered]) {
    for device in before.iter().filter(|device| !is_in(now, device)) {
        desk.warn(format!("{} was unplugged.", device.label));
        let settings = desk.settings.read_untracked();
        if !device.is_input && settings.headset.is_empty() && settings.speaker != device.id {
            let notice =
                format!("{} was unplugged. Sound plays on the default device.", device.label);
            desk.devices.notices.report(Subject::DefaultOutput, Some(notice));
        }
    }
    // When the browser first names its devices, none of them is new.
    for device in now.iter().filter(|device| !before.is_empty() && !is_in(before, device)) {
        desk.note(format!("{} was plugged in.", device.label));
        if !device.is_input {
            desk.devices.notices.report(Subject::DefaultOutput, None);
        }
    }
}

/// Keeps an output on its chosen device, or else on the next that works.
fn place_output(desk: Desk, outlet: Outlet) {
    let (devices, output) = (desk.devices, desk.sound.output(outlet));
    let role = if outlet == Outlet::Headset { "headset" } else { "second output" };
    let wanted = Memo::new(move |_| {
        let settings = desk.settings.read();
        let chosen = match outlet {
            Outlet::Headset => vec![settings.headset.as_str()],
            _ => vec![settings.speaker.as_str(), settings.headset.as_str()],
        };
        (devices.sinks(&chosen), devices.absence(role, chosen[0]), !chosen[0].is_empty())
    });
    let failures = StoredValue::new(0);
    let place = move || {
        let (sinks, absence, is_chosen) = wanted.get_untracked();
        spawn_local(async move {
            let Some(place) = output.play_on(&sinks).await else { return };
            failures.set_value(if place == 0 { 0 } else { failures.get_value() + 1 });
            let failure = (is_chosen && failures.get_value() >= TRIES_OF_A_DEVICE)
                .then(|| format!("This browser cannot play on the chosen {role}."));
            devices.notices.report(Subject::Output(outlet), absence.or(failure));
        });
    };
    Effect::new(move || {
        wanted.track();
        failures.set_value(0);
        place();
    });
    let retry = move || {
        output.check_clock();
        let Some(failures) = failures.try_get_value() else { return };
        let is_stopped = output.state.get_untracked() == State::Stopped;
        if is_stopped || (1..TRIES_OF_A_DEVICE).contains(&failures) {
            place();
        }
    };
    set_interval(retry, CHECK_INTERVAL);
}

/// Plays what the worker mixes for an outlet.
fn play_speech(desk: Desk, outlet: Outlet) {
    // The speaker's context always carries the alarm, but speech only once it has a device of its own.
    let is_used = Memo::new(move |was: Option<&bool>| {
        was == Some(&true) || outlet == Outlet::Headset || desk.sound.has_speaker()
    });
    let connect = async move || {
        let graph = desk.sound.output(outlet).graph()?;
        let node = attach(desk, &graph.context, Device::Output(outlet)).await?;
        node.connect_with_audio_node(&graph.input)
    };
    Effect::new(move || {
        if is_used.get() {
            spawn_local(async move {
                let failure = connect().await.err().map(|_| {
                    "This browser cannot play speech here. It needs HTTPS, or a gateway on this machine."
                });
                desk.devices.notices.report(Subject::Speech, failure.map(str::to_owned));
            });
        }
    });
}

/// The outputs are followed for as long as the page lives, since a tone may outlast a sign-in.
fn follow_for_good(desk: Desk) {
    let devices = desk.devices;
    place_output(desk, Outlet::Headset);
    place_output(desk, Outlet::Speaker);
    Effect::new(move || {
        let settings = desk.settings.read();
        devices
            .notices
            .report(Subject::Microphone, devices.absence("microphone", &settings.microphone));
        if !settings.headset.is_empty() {
            devices.notices.report(Subject::DefaultOutput, None);
        }
    });
    let on_change = Closure::<dyn Fn()>::new(move || {
        if matches!(devices.microphone.try_get_untracked(), Some(Microphone::Missing(_))) {
            *devices.attempt.write() += 1;
        }
        spawn_local(list_devices(desk));
    });
    // Chromium on Linux hears only of sound cards. It learns of other devices, such as Bluetooth
    // ones, when it is asked for the list. The sound server itself looks after the default.
    let poll = move || {
        let Some(settings) = desk.settings.try_read_untracked() else { return };
        let chosen = [&settings.microphone, &settings.headset, &settings.speaker];
        let is_missing = matches!(devices.microphone.get_untracked(), Microphone::Missing(_));
        if is_missing || chosen.iter().any(|id| !id.is_empty()) {
            spawn_local(list_devices(desk));
        }
    };
    set_interval(poll, CHECK_INTERVAL);
    if let Ok(devices) = media_devices() {
        devices.set_ondevicechange(Some(on_change.into_js_value().unchecked_ref()));
    }
}

/// Carries speech to and from the worker for as long as the calling component lives.
pub fn follow(desk: Desk) {
    let page = desk.devices.page.write_value().take();
    if let Some(page) = page {
        page.with(|| follow_for_good(desk));
    }
    microphone::follow(desk);
    play_speech(desk, Outlet::Headset);
    play_speech(desk, Outlet::Speaker);
}
