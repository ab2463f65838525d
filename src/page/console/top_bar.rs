use leptos::prelude::*;
use muster_client::{Command, Link};

use crate::page::state::desk;
use crate::page::words;

/// Who is signed in, the link's state, the microphone, and the clock.
#[component]
pub fn TopBar() -> impl IntoView {
    let desk = desk();
    let is_online = move || desk.link.get() == Some(Link::Online);
    let clock = Memo::new(move |_| words::time_of_day(desk.now.get()));
    let level = Memo::new(move |_| desk.voice.meters.read().microphone);
    let is_keyed = Memo::new(move |_| desk.voice.held.read().is_some());
    view! {
        <header class="top-bar">
            <h1 class="brand"><img src="icon.svg" alt="" />"Muster"</h1>
            <span class="link" class:down=move || !is_online() role="status">
                {move || if is_online() { "Online" } else { "Offline" }}
            </span>
            <span class="quiet microphone">
                "Mic" <meter aria-label="Input level" max="100" value=level></meter>
            </span>
            <Show when=move || is_keyed.get()>
                <span class="on-air">"Talk is held"</span>
            </Show>
            <span class="spacer"></span>
            <span class="who">{move || desk.me.get().map(|me| desk.roster.name(&me))}</span>
            {move || desk.picker.alias.get().map(|alias| view! { <span class="quiet">"as " {alias.user()}</span> })}
            <button class="plain" on:click=move |_| desk.command(Command::SignOut)>"Sign out"</button>
            <time class="clock">{clock}</time>
        </header>
    }
}
