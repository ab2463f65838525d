//! The credential that a kiosk is given once in its address, and then keeps.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};
use wasm_bindgen::JsValue;
use web_sys::UrlSearchParams;

use crate::messages::Credentials;
use crate::page::state::settings::storage;

const STORAGE_KEY: &str = "muster.position";
const UNREADABLE_KEY: &str = "muster.position.unreadable";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    user: String,
    key: String,
}

/// The credential in the page's address. None if the address has no fragment.
pub fn in_address() -> Option<Result<Credentials, String>> {
    let hash = location().hash().ok()?;
    let fragment = UrlSearchParams::new_with_str(hash.strip_prefix('#')?).ok()?;
    let part = |name: &str| {
        fragment
            .get(name)
            .filter(|value| !value.is_empty())
            .ok_or_else(|| format!("The link has no \"{name}=\"."))
    };
    Some(part("user").and_then(|user| Ok(Credentials { user, password: part("key")? })))
}

pub fn take_out_of_address() {
    if let (Ok(history), Ok(query)) = (window().history(), location().search()) {
        let _ = history.replace_state_with_url(&JsValue::NULL, "", Some(&query));
    }
}

fn stored_text() -> Option<String> {
    storage()?.get_item(STORAGE_KEY).ok()?
}

pub fn stored() -> Result<Credentials, String> {
    let text = stored_text().ok_or("This kiosk has no position credential.")?;
    let position: Stored = serde_json::from_str(&text)
        .map_err(|cause| format!("This kiosk's position credential cannot be read: {cause}."))?;
    Ok(Credentials { user: position.user, password: position.key })
}

/// Replaces the stored credential. None if the browser stores nothing.
pub fn store(credentials: &Credentials) -> Option<()> {
    if let Some(unreadable) = stored_text().filter(|_| stored().is_err()) {
        storage()?.set_item(UNREADABLE_KEY, &unreadable).ok()?;
    }
    let Credentials { user, password: key } = credentials.clone();
    let text = serde_json::to_string(&Stored { version: VERSION, user, key }).ok()?;
    storage()?.set_item(STORAGE_KEY, &text).ok()
}
