//! The credential that a kiosk is given once in its address, and then keeps.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};
use wasm_bindgen::JsValue;
use web_sys::UrlSearchParams;

use crate::messages::Credentials;
use crate::page::state::settings::storage;

const STORAGE_KEY: &str = "muster.position";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    user: String,
    key: String,
}

fn in_address() -> Option<Stored> {
    let fragment =
        UrlSearchParams::new_with_str(location().hash().ok()?.strip_prefix('#')?).ok()?;
    Some(Stored { version: VERSION, user: fragment.get("user")?, key: fragment.get("key")? })
}

/// If the browser stores nothing, it stays in the address, where a reload finds it.
fn move_to_storage(position: &Stored) -> Option<()> {
    storage()?.set_item(STORAGE_KEY, &serde_json::to_string(position).ok()?).ok()?;
    window()
        .history()
        .ok()?
        .replace_state_with_url(&JsValue::NULL, "", Some(&location().search().ok()?))
        .ok()
}

pub fn find() -> Result<Credentials, String> {
    let position = match in_address() {
        Some(position) => {
            move_to_storage(&position);
            position
        }
        None => {
            let text = storage()
                .and_then(|storage| storage.get_item(STORAGE_KEY).ok()?)
                .ok_or("This kiosk has no position credential.")?;
            serde_json::from_str(&text).map_err(|cause| {
                format!("This kiosk's position credential cannot be read: {cause}.")
            })?
        }
    };
    Ok(Credentials { user: position.user, password: position.key })
}
