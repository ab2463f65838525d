use leptos::prelude::*;
use muster_client::{Command, Link};

use crate::page::state::{View, desk};
use crate::page::words;

/// Who is signed in, the link's state, the microphone, the views, and the clock.
#[component]
pub fn TopBar() -> impl IntoView {
    let desk = desk();
    let is_online = move || desk.link.get() == Some(Link::Online);
    let clock = Memo::new(move |_| words::time_of_day(desk.now.get()));
    let level = Memo::new(move |_| desk.voice.meters.read().microphone);
    let is_keyed = Memo::new(move |_| desk.voice.held.read().is_some());
    let toggle = move |label: &'static str, view: View| {
        view! { <button class="plain" aria-pressed=move || (desk.view.get() == Some(view)).to_string() on:click=move |_| desk.toggle(view)>{label}</button> }
    };
    let other_theme = move || if desk.settings.read().theme == "light" { "dark" } else { "light" };
    let change_theme = move |_| {
        let theme = other_theme();
        desk.change_settings(|all| all.theme = theme.into());
    };
    // A position would only sign in again.
    let is_position = move || {
        desk.position.get() == desk.credentials.get_value() && desk.position.read().is_some()
    };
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
            <nav aria-label="Views">
                {toggle("Map", View::Map)}
                <Show when=move || desk.has_history()>{toggle("History", View::History)}</Show>
                {toggle("Shortcuts", View::Help)}
                <button class="plain" on:click=change_theme>{move || words::sentence(other_theme())} " theme"</button>
            </nav>
            <span class="who">{move || desk.me.get().map(|me| desk.roster.name(&me))}</span>
            {move || desk.picker.alias.get().map(|alias| view! { <span class="quiet">"as " {alias.user()}</span> })}
            <button class="plain" hidden=is_position on:click=move |_| desk.command(Command::SignOut)>"Sign out"</button>
            <time class="clock">{clock}</time>
        </header>
    }
}
