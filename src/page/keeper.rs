//! Carries the sign-in across a reload, in the memory of `assets/keeper.js`. Nothing secret is
//! stored: the tab keeps only the random name under which it is held.

use js_sys::{Array, Reflect};
use leptos::ev;
use leptos::prelude::*;
use leptos::task::spawn_local;
use wasm_bindgen::prelude::*;
use web_sys::{
    MessageEvent, ServiceWorker, ServiceWorkerContainer, ServiceWorkerRegistration, Storage,
};

use super::state::Desk;
use super::switches::on_window;
use crate::messages;

const STORAGE_KEY: &str = "muster.reload";

fn storage() -> Option<Storage> {
    window().session_storage().ok()?
}

/// Fails where the browser allows no service worker.
async fn keeper() -> Result<(ServiceWorkerContainer, ServiceWorker), JsValue> {
    let container: ServiceWorkerContainer =
        Reflect::get(&window().navigator(), &"serviceWorker".into())?.dyn_into()?;
    let registered = container.register("keeper.js");
    // A reload must not wait for the network, which registering may use.
    spawn_local(async { drop(registered.await) });
    let registration: ServiceWorkerRegistration = container.ready()?.await?.unchecked_into();
    Ok((container, registration.active().ok_or(JsValue::NULL)?))
}

fn deposit(desk: Desk, keeper: &ServiceWorker) -> Option<()> {
    let credentials =
        desk.credentials.get_value().filter(|_| desk.me.read_untracked().is_some())?;
    let name = window().crypto().ok()?.random_uuid();
    storage()?.set_item(STORAGE_KEY, &name).ok()?;
    keeper.post_message(&Array::of2(&name.into(), &messages::encode(&credentials))).ok()
}

fn take_name() -> Option<String> {
    let name = storage()?.get_item(STORAGE_KEY).ok()??;
    storage()?.remove_item(STORAGE_KEY).ok()?;
    Some(name)
}

pub fn follow(desk: Desk) {
    let (found, name) = (StoredValue::new_local(None), take_name());
    on_window(ev::pagehide, move |_| {
        found.get_value().and_then(|keeper| deposit(desk, &keeper));
    });
    spawn_local(async move {
        let Ok((container, keeper)) = keeper().await else { return };
        let on_message = Closure::<dyn Fn(MessageEvent)>::new(move |event: MessageEvent| {
            if let Some(credentials) =
                messages::decode(&event.data()).filter(|_| desk.link.read_untracked().is_none())
            {
                desk.sign_in(credentials);
            }
        });
        container.set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
        name.inspect(|name| drop(keeper.post_message(&Array::of1(&name.into()))));
        found.set_value(Some(keeper));
    });
}
