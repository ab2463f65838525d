//! `?kiosk`: a screen that stays in service with nobody at it.

mod position;

use std::time::Duration;

use js_sys::{Promise, Reflect};
use leptos::ev;
use leptos::prelude::*;
use leptos::task::spawn_local;
use muster_client::Link;
use wasm_bindgen::prelude::*;
use web_sys::UrlSearchParams;

use super::state::Desk;
use super::switches::on_window;
use crate::messages::Credentials;

/// A revoked kiosk that tried more often would use up its user's allowance of wrong passwords.
const LONGEST_WAIT_SECONDS: u64 = 30;
const WAKE_LOCK_CHECK: Duration = Duration::from_secs(5);

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = ["navigator", "wakeLock"], js_name = request)]
    fn request_wake_lock(kind: &str) -> Result<Promise, JsValue>;
}

/// Tells `assets/watchdog.js` that both the worker and the page are running.
pub fn beat() {
    let _ = web_sys::Event::new("muster-beat").and_then(|beat| window().dispatch_event(&beat));
}

/// The browser takes the lock back whenever the page is hidden.
fn stay_awake() {
    let lock = StoredValue::new_local(JsValue::UNDEFINED);
    let ensure = move || {
        if Reflect::get(&lock.read_value(), &"released".into())
            .map_or(true, |released| released.is_truthy())
        {
            spawn_local(async move {
                lock.set_value(
                    async { request_wake_lock("screen")?.await }.await.unwrap_or_default(),
                )
            });
        }
    };
    ensure();
    set_interval(ensure, WAKE_LOCK_CHECK);
}

/// Only a press may ask for that. It waits for the press to end, so that Talk does not move.
fn fill_the_screen() {
    on_window(ev::click, |_| {
        if document().fullscreen_enabled() && document().fullscreen_element().is_none() {
            document().document_element().inspect(|root| drop(root.request_fullscreen()));
        }
    });
}

fn stay_signed_in(desk: Desk, credentials: Credentials) {
    desk.position.set(Some(credentials.clone()));
    desk.sign_in(credentials.clone());
    let is_out = move || matches!(desk.link.get(), Some(Link::SignedOut(_)));
    let (wait, timer) = (StoredValue::new(1), StoredValue::new(None::<TimeoutHandle>));
    Effect::new(move || {
        timer.write_value().take().inspect(|timer| timer.clear());
        if desk.link.get() == Some(Link::Online) {
            wait.set_value(1);
        } else if is_out() {
            let (credentials, seconds) = (credentials.clone(), wait.get_value());
            wait.set_value(LONGEST_WAIT_SECONDS.min(seconds * 2));
            timer.set_value(
                set_timeout_with_handle(
                    move || desk.sign_in(credentials),
                    Duration::from_secs(seconds),
                )
                .ok(),
            );
        }
    });
}

pub fn follow(desk: Desk) {
    if !UrlSearchParams::new_with_str(&location().search().unwrap_or_default())
        .is_ok_and(|query| query.has("kiosk"))
    {
        return;
    }
    super::mark_page("data-kiosk", "");
    stay_awake();
    fill_the_screen();
    // A new credential's address differs only in its fragment, which by itself loads nothing.
    on_window(ev::hashchange, |_| drop(location().reload()));
    match position::find() {
        Ok(credentials) => stay_signed_in(desk, credentials),
        Err(cause) => desk
            .link
            .set(Some(Link::SignedOut(Some(format!("{cause} It will not sign in by itself."))))),
    }
}
