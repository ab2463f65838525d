use leptos::prelude::*;
use muster_client::Link;

use crate::page::sound::devices::Microphone;
use crate::page::state::desk;
use crate::page::words;

/// Says so, across the screen, whenever the desk could miss something.
#[component]
pub fn Notices() -> impl IntoView {
    let desk = desk();
    let link_down = move || match desk.link.get() {
        Some(Link::Offline(cause)) => Some(view! {
            <p class="notice" role="alert">
                <strong>"The link is down: no calls or alerts can arrive."</strong>
                {format!("{cause} Reconnecting…")}
            </p>
        }),
        _ => None,
    };
    let no_microphone = move || match desk.devices.microphone.get() {
        Microphone::Missing(why) => Some(view! {
            <p class="notice" role="alert">
                <strong>"No microphone: you can listen, but not talk."</strong>
                {why}
                <button on:click=move |_| *desk.devices.attempt.write() += 1>"Try again"</button>
            </p>
        }),
        _ => None,
    };
    let journal = move || {
        desk.journal_fault.get().map(|cause| view! {
            <p class="notice" role="alert">
                <strong>"The journal is failing: calls and alerts work, but are not being stored."</strong>
                {format!("{}. Tell an administrator.", words::sentence(&cause))}
            </p>
        })
    };
    let device = move || {
        desk.devices.notice.get().map(|notice| {
            view! {
                <p class="notice" role="alert">
                    <strong>{notice}</strong>
                    <button on:click=move |_| desk.devices.notice.set(None)>"Dismiss"</button>
                </p>
            }
        })
    };
    view! {
        {link_down}
        {no_microphone}
        {journal}
        {device}
        <Show when=move || desk.sound.blocked.get()>
            <p class="notice" role="alert">
                <strong>"Sound is blocked by the browser: you will not hear alerts."</strong>
                <button on:click=move |_| desk.sound.unblock()>"Turn sound on"</button>
            </p>
        </Show>
    }
}
