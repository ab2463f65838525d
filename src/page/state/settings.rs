//! What this browser remembers about the desk.

use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_desk::SavedKey;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Desk;

use crate::page::switches::footswitch::Learnt;
use crate::page::switches::on_window;

const STORAGE_KEY: &str = "muster.settings";
const UNREADABLE_KEY: &str = "muster.settings.unreadable";
const VERSION: u32 = 1;

/// Devices are named by the browser's IDs; an empty one means the default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Settings {
    version: u32,
    pub microphone: String,
    /// Whether the browser cancels echo and noise, and levels the gain.
    pub clean_up_microphone: bool,
    pub headset: String,
    /// The second output; empty for none.
    pub speaker: String,
    /// How loud calls that are not selected are in the headset, in percent.
    pub others_percent: u8,
    /// The `code` of a key that talks, besides Space; empty for none.
    pub talk_key: String,
    /// How long a tap latches Talk for; zero for no latching.
    pub latch_seconds: u16,
    /// `dark` or `light`.
    pub theme: String,
    /// By their digits.
    pub keys: BTreeMap<String, SavedKey>,
    /// The reports of each paired WebHID pedal, by its vendor and product IDs.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub footswitches: BTreeMap<String, Learnt>,
    /// What a later version has stored.
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            version: VERSION,
            microphone: String::new(),
            clean_up_microphone: true,
            headset: String::new(),
            speaker: String::new(),
            others_percent: 40,
            talk_key: String::new(),
            latch_seconds: 0,
            theme: "dark".into(),
            keys: BTreeMap::new(),
            footswitches: BTreeMap::new(),
            unknown: Map::new(),
        }
    }
}

pub fn storage() -> Option<web_sys::Storage> {
    window().local_storage().ok()?
}

impl Desk {
    fn load_settings(self) {
        let Some((storage, text)) = storage()
            .and_then(|storage| Some((storage.clone(), storage.get_item(STORAGE_KEY).ok()??)))
        else {
            return;
        };
        match serde_json::from_str(&text) {
            Ok(settings) => self.settings.set(settings),
            Err(cause) => {
                // The next change would overwrite them.
                let _ = storage.set_item(UNREADABLE_KEY, &text);
                self.warn(format!(
                    "The stored settings cannot be read, so the defaults are in use: {cause}"
                ));
            }
        }
    }

    /// Takes up what another tab stores too, so that neither undoes the other's changes.
    pub(super) fn follow_settings(self) {
        self.load_settings();
        on_window(leptos::ev::storage, move |event| {
            if event.key().as_deref() == Some(STORAGE_KEY) {
                self.load_settings();
            }
        });
    }

    pub(in crate::page) fn change_settings(self, change: impl FnOnce(&mut Settings)) {
        self.settings.update(change);
        let stored = storage().zip(serde_json::to_string(&*self.settings.read_untracked()).ok());
        if stored.is_none_or(|(storage, text)| storage.set_item(STORAGE_KEY, &text).is_err()) {
            self.warn(
                "This browser does not store the settings, so they last until the page is closed.",
            );
        }
    }
}
