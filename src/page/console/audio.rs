mod pairing;

use leptos::prelude::*;
use web_sys::KeyboardEvent;

use self::pairing::PedalPairing;
use crate::page::sound::output;
use crate::page::state::desk;
use crate::page::state::settings::Settings;

/// Keys that the page or the system needs for other things.
const RESERVED_KEYS: [&str; 8] =
    ["Tab", "Enter", "Escape", "Shift", "Control", "Alt", "AltGraph", "Meta"];

/// Devices, the ways to talk, and what has happened to the speech received.
#[component]
pub fn Audio() -> impl IntoView {
    let desk = desk();
    let settings = desk.settings;
    let device = move |label: &'static str,
                       none: &'static str,
                       is_input: bool,
                       field: fn(&mut Settings) -> &mut String| {
        let chosen = Memo::new(move |_| field(&mut settings.get()).clone());
        let options = move || {
            let offered = desk
                .devices
                .offered
                .get()
                .into_iter()
                .flatten()
                .filter(|device| device.is_input == is_input);
            let absent = Some(chosen.get()).filter(|id| *id != desk.devices.present(id));
            let all = [(String::new(), none.to_owned())]
                .into_iter()
                .chain(offered.map(|device| (device.id, device.label)))
                .chain(absent.map(|id| (id, "Not plugged in".to_owned())));
            all.map(|(id, label)| view! { <option prop:selected=id == chosen.get() value=id>{label}</option> }).collect_view()
        };
        view! {
            <label for=label.replace(' ', "-")>{label}</label>
            <select id=label.replace(' ', "-") on:change=move |event| desk.change_settings(|all| *field(all) = event_target_value(&event))>
                {options}
            </select>
        }
    };
    let microphone_state = move || {
        let fault = desk.devices.microphone_fault();
        fault.map_or("The microphone is live.".into(), |fault| fault.to_string())
    };
    let is_choosing = RwSignal::new(false);
    let choose_key = move |event: KeyboardEvent| {
        if is_choosing.get() && !RESERVED_KEYS.contains(&event.key().as_str()) {
            event.prevent_default();
            is_choosing.set(false);
            desk.change_settings(|all| {
                all.talk_key = Some(event.code()).filter(|code| code != "Space").unwrap_or_default()
            });
        }
    };
    let key_text = move || match settings.read().talk_key.as_str() {
        _ if is_choosing.get() => "Press a key…".to_owned(),
        "" => "Space".into(),
        code => format!("Space or {}", code.trim_start_matches("Key")),
    };
    let latch = move |seconds: u16| {
        let text = if seconds == 0 { "Off".into() } else { format!("A tap holds for {seconds} s") };
        view! { <option value=seconds prop:selected=move || settings.read().latch_seconds == seconds>{text}</option> }
    };
    let counts = Memo::new(move |_| {
        let meters = desk.voice.meters.read();
        let quality = meters.quality;
        format!(
            "Frames: {} played, {} concealed, {} late, {} duplicate, {} reordered. {} malformed packets, {} underruns. {} ms buffered.",
            quality.played,
            quality.concealed,
            quality.late,
            quality.duplicate,
            quality.reordered,
            meters.malformed,
            meters.underruns,
            meters.buffer_milliseconds,
        )
    });
    view! {
        <details class="audio" name="drawer">
            <summary>"Audio and keys"</summary>
            <div>
                {device("Microphone", "Default", true, |all| &mut all.microphone)}
                <label class="flag">
                    <input
                        type="checkbox"
                        prop:checked=move || settings.read().clean_up_microphone
                        on:change=move |event| desk.change_settings(|all| all.clean_up_microphone = event_target_checked(&event))
                    />
                    "Reduce echo and noise"
                </label>
                <p class="quiet">{microphone_state}</p>
                <Show when=output::can_choose>
                    {device("Headset", "Default", false, |all| &mut all.headset)}
                    {device("Second output", "None", false, |all| &mut all.speaker)}
                </Show>
                <label for="others">"Unselected"</label>
                <input
                    id="others"
                    type="range"
                    min="10"
                    max="100"
                    step="10"
                    disabled=move || desk.sound.has_speaker()
                    prop:value=move || settings.read().others_percent
                    on:input=move |event| desk.change_settings(|all| all.others_percent = event_target_value(&event).parse().unwrap_or(100))
                />
                <span>"Talk key"</span>
                <button on:click=move |_| is_choosing.set(true) on:keydown=choose_key on:blur=move |_| is_choosing.set(false)>{key_text}</button>
                <label for="latch">"Latch"</label>
                <select id="latch" on:change=move |event| desk.change_settings(|all| all.latch_seconds = event_target_value(&event).parse().unwrap_or(0))>
                    {[0, 10, 25, 60].map(latch)}
                </select>
                <PedalPairing />
                <p class="quiet">{counts}</p>
            </div>
        </details>
    }
}
