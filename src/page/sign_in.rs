use leptos::prelude::*;
use muster_client::Link;

use super::host;
use super::state::desk;
use crate::messages::Credentials;

/// The form that a shift starts with. What was typed stays after a refusal.
#[component]
pub fn SignIn() -> impl IntoView {
    let desk = desk();
    let (user, password) = (RwSignal::new(String::new()), RwSignal::new(String::new()));
    let submit = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.sign_in(Credentials { user: user.get().trim().to_owned(), password: password.get() });
    };
    let problem = move || match desk.link.get() {
        Some(Link::SignedOut(cause)) => cause,
        Some(Link::Offline(cause)) => Some(format!("{cause} Trying again…")),
        _ => None,
    };
    let is_busy = move || desk.link.get() == Some(Link::Connecting);
    view! {
        <main class="sign-in">
            {move || desk.position.get().map(|position| view! {
                <p class="notice">
                    <strong>"This position is out of service: no calls or alerts can arrive."</strong>
                    {format!("It keeps trying to sign in as {}. If its credential has been revoked, it needs a new one.", position.user)}
                </p>
            })}
            <form on:submit=submit>
                <h1 class="brand"><img src="icon.svg" alt="" />"Muster"</h1>
                <p class="quiet">"Mission-critical push-to-talk console"</p>
                <label for="user">"User"</label>
                <input id="user" autocomplete="username" autocapitalize="off" spellcheck="false" required autofocus=host::parent().is_none() bind:value=user />
                <label for="password">"Password"</label>
                <input id="password" type="password" autocomplete="current-password" required bind:value=password />
                <button class="primary" disabled=is_busy>"Sign in"</button>
                <p class="complaint" role="alert">{problem}</p>
            </form>
        </main>
    }
}
