//! What this browser remembers about the desk.

use leptos::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const STORAGE_KEY: &str = "muster.settings";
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
            unknown: Map::new(),
        }
    }
}

fn storage() -> Option<web_sys::Storage> {
    window().local_storage().ok()?
}

impl Settings {
    /// The stored settings, or why they cannot be read. Nothing is overwritten until a change.
    pub fn load() -> Result<Self, serde_json::Error> {
        let stored = storage().and_then(|storage| storage.get_item(STORAGE_KEY).ok()?);
        stored.map_or_else(|| Ok(Self::default()), |text| serde_json::from_str(&text))
    }

    /// False if the browser will not store them.
    pub fn save(&self) -> bool {
        let stored = storage().zip(serde_json::to_string(self).ok());
        stored.is_some_and(|(storage, text)| storage.set_item(STORAGE_KEY, &text).is_ok())
    }
}
