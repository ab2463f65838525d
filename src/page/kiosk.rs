//! `?kiosk`: a screen that stays in service with nobody at it.

mod position;
mod service;
mod trial;

use std::time::Duration;

use gloo_timers::future::sleep;
use js_sys::{Promise, Reflect};
use leptos::ev;
use leptos::prelude::*;
use leptos::task::spawn_local;
use wasm_bindgen::prelude::*;
use web_sys::UrlSearchParams;

use super::state::Desk;
use super::switches::on_window;

const GATEWAY_CHECK: Duration = Duration::from_secs(2);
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

/// A new link differs only in its fragment, which by itself loads nothing. Without a gateway, a
/// reload would end on the browser's error page.
fn reload_for_new_links() {
    on_window(ev::hashchange, |_| {
        spawn_local(async {
            while trial::site().await.is_none() {
                sleep(GATEWAY_CHECK).await;
            }
            let _ = location().reload();
        });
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
    reload_for_new_links();
    service::start(desk);
}
