use leptos::prelude::*;
use muster_core::Urgency;
use muster_core::profile::Right;
use muster_desk::{Act, Options, PickAct};

use crate::page::state::{Desk, desk};
use crate::page::words;

fn change(desk: Desk, change: impl FnOnce(&mut Options)) {
    let mut options = desk.model.peek(|view| view.picked().options.clone());
    change(&mut options);
    desk.act(Act::Pick(PickAct::SetOptions(options)));
}

/// A tick box for one of the options.
pub fn flag(label: &'static str, field: fn(&mut Options) -> &mut bool) -> impl IntoView {
    let desk = desk();
    let is_set = desk.model.watch(move |view| *field(&mut view.picked().options.clone()));
    let set = move |event| change(desk, |options| *field(options) = event_target_checked(&event));
    view! { <label class="flag"><input type="checkbox" prop:checked=is_set on:change=set />{label}</label> }
}

/// The options that are set. Those that are folded away must not be forgotten.
pub fn summary(options: &Options) -> String {
    let all = [
        (options.protect, "encrypted"),
        (options.broadcast, "broadcast"),
        (options.first_to_answer, "first to answer"),
        (options.talk_first, "opens the microphone"),
        (options.duplex, "full duplex"),
        (options.on_demand, "on demand"),
        (options.alert && options.urgency == Urgency::Emergency, "with an alert"),
        (!options.priority.is_empty(), "priority"),
        (!options.group.is_empty(), "group"),
    ];
    all.iter().filter(|(is_set, _)| *is_set).map(|(_, name)| format!(" · {name}")).collect()
}

/// How the next call is to be made, whether by Call or from a unit's card.
#[component]
pub fn CallOptions() -> impl IntoView {
    let desk = desk();
    let options = desk.model.watch(|view| view.picked().options.clone());
    let urgency = move |(urgency, right): (Urgency, Right)| {
        view! {
            <label class:emergency={urgency == Urgency::Emergency}>
                <input
                    type="radio"
                    name="urgency"
                    disabled=move || !desk.may(right)
                    prop:checked=move || options.read().urgency == urgency
                    on:change=move |_| change(desk, |options| options.urgency = urgency)
                />
                {words::urgency(urgency)}
            </label>
        }
    };
    let text = move |label: &'static str,
                     hint: &'static str,
                     field: fn(&mut Options) -> &mut String| {
        view! {
            <label class="field">
                {label}
                <input
                    placeholder=hint
                    autocomplete="off"
                    prop:value=move || field(&mut options.get()).clone()
                    on:input=move |event| change(desk, |options| *field(options) = event_target_value(&event))
                />
            </label>
        }
    };
    let key_name = RwSignal::new(String::new());
    let save = move || {
        desk.act(Act::Pick(PickAct::SaveKey(key_name.get())));
    };
    let key_count = desk.model.watch(|view| view.keys().len());
    Effect::new(move || {
        key_count.with(|_| key_name.set(String::new()));
    });
    // Anywhere else in the form, Enter calls.
    let save_on_enter = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Enter" {
            event.prevent_default();
            if !event.repeat() {
                save();
            }
        }
    };
    let urgencies = [
        (Urgency::Normal, Right::AdhocCall),
        (Urgency::ImminentPeril, Right::AdhocImminentPerilCall),
        (Urgency::Emergency, Right::AdhocEmergencyCall),
    ];
    view! {
        <div class="segments" role="radiogroup" aria-label="Urgency">{urgencies.map(urgency)}</div>
        <details class="options">
            <summary>"Options" <strong>{move || summary(&options.read())}</strong></summary>
            <div>
                {desk.has_keys().then(|| flag("Encrypt end to end", |options| &mut options.protect))}
                {flag("Broadcast: only you speak", |options| &mut options.broadcast)}
                {flag("First to answer: ring all, talk to one", |options| &mut options.first_to_answer)}
                {flag("Start talking at once, and share your location", |options| &mut options.talk_first)}
                {flag("Both talk at once, in a private call", |options| &mut options.duplex)}
                {flag("Set up by INVITE", |options| &mut options.on_demand)}
                {text("Priority", "0 to 255", |options| &mut options.priority)}
                {text("Group identity", "Made for you", |options| &mut options.group)}
                <button type="button" on:click=move |_| save()>"Save as key"</button>
                <input aria-label="Name of the key" placeholder="Name of the key" autocomplete="off" bind:value=key_name on:keydown=save_on_enter />
            </div>
        </details>
    }
}
