use leptos::prelude::*;
use muster_client::Link;

use crate::page::state::desk;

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
    view! {
        {link_down}
        <Show when=move || desk.sound.blocked.get()>
            <p class="notice" role="alert">
                <strong>"Sound is blocked by the browser: you will not hear alerts."</strong>
                <button on:click=move |_| desk.sound.unblock()>"Turn sound on"</button>
            </p>
        </Show>
    }
}
