use leptos::prelude::*;
use muster_client::Link;
use muster_desk::Act;
use wasm_bindgen::JsValue;

use super::host;
use super::state::{Desk, desk};
use super::switches::on_window;
use crate::messages::{Credentials, ToWorker};

/// Finishes a sign-in from which the identity provider has just sent the browser back.
pub fn resume(desk: Desk) {
    if location().hash().is_ok_and(|hash| hash == "#oidc") {
        let here = location().pathname().ok();
        let _ = window().history().and_then(|history| {
            history.replace_state_with_url(&JsValue::NULL, "", here.as_deref())
        });
        desk.link.set(Some(Link::Connecting));
        desk.send(ToWorker::CollectCredentials);
    }
}

/// The form that a shift starts with. What was typed stays after a refusal.
#[component]
pub fn SignIn() -> impl IntoView {
    let desk = desk();
    let (user, password) = (RwSignal::new(String::new()), RwSignal::new(String::new()));
    let submit = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.sign_in(Credentials { user: user.get().trim().to_owned(), password: password.get() });
    };
    // A desk that was signed out against its will sounds until someone is there to read why.
    on_window(leptos::ev::pointerdown, move |_| desk.act(Act::Hush));
    on_window(leptos::ev::keydown, move |_| desk.act(Act::Hush));
    let problem = move || match desk.link.get() {
        Some(Link::SignedOut(cause)) => cause,
        Some(Link::Offline(cause)) => Some(format!("{cause} Trying again…")),
        _ => None,
    };
    let is_busy = move || desk.link.get() == Some(Link::Connecting);
    let provider = move || desk.site.read().as_ref()?.oidc_url.clone();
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
                {move || provider().map(|url| view! { <a class="provider" href=format!("{url}/start")>"Use your organisation's account"</a> })}
                <p class="complaint" role="alert">{problem}</p>
            </form>
        </main>
    }
}
