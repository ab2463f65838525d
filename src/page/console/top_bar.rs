use leptos::prelude::*;
use muster_client::Command;
use muster_desk::Status;

use super::notices::NO_ROOM;
use crate::messages::ToWorker;
use crate::page::state::{View, desk};
use crate::page::words;

/// Who is signed in, whether the desk is current, the microphone, the views, and the clock.
#[component]
pub fn TopBar() -> impl IntoView {
    let desk = desk();
    let status = desk.model.watch(|view| view.status());
    let status_word = move || match status.get() {
        Status::Online => "Online",
        Status::CatchingUp => "Catching up",
        Status::Stale(_) => "Not up to date",
        _ => "Offline",
    };
    // The notices say more, but this cannot be covered or scrolled away.
    let danger = Memo::new(move |_| match status.get() {
        Status::Offline(cause) if !cause.is_empty() => Some("No calls or alerts can arrive"),
        _ if desk.sound.blocked.get() => Some("No sound: press anywhere"),
        Status::Stale(_) => Some("What you see may be old"),
        _ => None,
    });
    let clock = desk.model.watch(|_| words::time_of_day(js_sys::Date::now()));
    let level = Memo::new(move |_| desk.voice.meters.read().microphone);
    let has_history = Memo::new(move |_| desk.has_history());
    let alias = desk.model.watch(|view| view.alias());
    let toggle = move |label: &'static str, view: View| {
        view! { <button class="plain" aria-pressed=move || desk.is_showing(view).to_string() on:click=move |_| desk.toggle(view)>{label}</button> }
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
        <header class="top-bar" class:danger=move || danger.read().is_some()>
            <h1 class="brand"><img src="icon.svg" alt="" />"Muster"</h1>
            <span class="link" class:down=move || status.get() != Status::Online role="status">{status_word}</span>
            <span class="tag" hidden=move || desk.has_room() title=NO_ROOM>"Not shared"</span>
            <span class="quiet microphone">
                "Mic" <meter aria-label="Input level" max="100" value=level></meter>
            </span>
            <strong class="spacer">{danger}</strong>
            <nav aria-label="Views">
                <Show when=move || desk.demo.read().is_some()>
                    <button class="plain" on:click=move |_| desk.send(ToWorker::DemoAlert)>"Simulate an alert"</button>
                </Show>
                {toggle("Map", View::Map)}
                <Show when=move || has_history.get()>{toggle("History", View::History)}</Show>
                {toggle("Shortcuts", View::Help)}
                <button class="plain" on:click=change_theme>{move || words::sentence(other_theme())} " theme"</button>
            </nav>
            <span class="who">
                {move || desk.me.get().map(|me| desk.model.name(&me))}
                {move || alias.get().map(|alias| view! { <span class="quiet">" as " {alias.user()}</span> })}
            </span>
            <button class="plain" hidden=is_position on:click=move |_| desk.command(Command::SignOut)>"Sign out"</button>
            <time class="clock">{clock}</time>
        </header>
    }
}
