use leptos::prelude::*;
use muster_core::Urgency;
use muster_core::profile::Right;

use crate::page::state::desk;
use crate::page::state::picker::Options;
use crate::page::words;

/// How the next call is to be made.
#[component]
pub fn CallOptions() -> impl IntoView {
    let desk = desk();
    let options = desk.picker.options;
    let urgency = move |(urgency, right): (Urgency, Right)| {
        view! {
            <label class:emergency={urgency == Urgency::Emergency}>
                <input
                    type="radio"
                    name="urgency"
                    disabled=move || !desk.may(right)
                    prop:checked=move || options.read().urgency == urgency
                    on:change=move |_| options.write().urgency = urgency
                />
                {words::urgency(urgency)}
            </label>
        }
    };
    let flag = move |label: &'static str, field: fn(&mut Options) -> &mut bool| {
        view! {
            <label class="flag">
                <input
                    type="checkbox"
                    prop:checked=move || *field(&mut options.get())
                    on:change=move |event| *field(&mut options.write()) = event_target_checked(&event)
                />
                {label}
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
                    on:input=move |event| *field(&mut options.write()) = event_target_value(&event)
                />
            </label>
        }
    };
    // Options that are folded away must not be forgotten.
    let in_use = move || {
        let Options { broadcast, talk_first, first_to_answer, protect, priority, group, .. } =
            options.get();
        let all = [
            (protect, "encrypted"),
            (broadcast, "broadcast"),
            (first_to_answer, "first to answer"),
            (talk_first, "floor first"),
            (!priority.is_empty(), "priority"),
            (!group.is_empty(), "group"),
        ];
        all.iter()
            .filter(|(is_set, _)| *is_set)
            .map(|(_, name)| format!(" · {name}"))
            .collect::<String>()
    };
    let key_name = RwSignal::new(String::new());
    let save = move || {
        let saved = desk.save_key(&key_name.get());
        desk.picker.complaint.set(saved.inspect(|()| key_name.set(String::new())).err());
    };
    // Anywhere else in the form, Enter calls.
    let save_on_enter = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Enter" {
            event.prevent_default();
            save();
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
            <summary>"Options" <strong>{in_use}</strong></summary>
            <div>
                {desk.has_keys().then(|| flag("Encrypt end to end", |options| &mut options.protect))}
                {flag("Broadcast: only you speak", |options| &mut options.broadcast)}
                {flag("First to answer: ring all, talk to one", |options| &mut options.first_to_answer)}
                {flag("Start talking at once, and share your location", |options| &mut options.talk_first)}
                {text("Priority", "0 to 255", |options| &mut options.priority)}
                {text("Group identity", "Made for you", |options| &mut options.group)}
                <button type="button" on:click=move |_| save()>"Save as key"</button>
                <input aria-label="Name of the key" placeholder="Name of the key" autocomplete="off" bind:value=key_name on:keydown=save_on_enter />
            </div>
        </details>
    }
}
