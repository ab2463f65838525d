//! What the page and the worker say to each other, as JSON.

use muster_client::{Command, Event};
use muster_core::api::{Listing, PresenceUpdate, Scenario};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use wasm_bindgen::JsValue;

/// From the page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ToWorker {
    /// Starts a client, in place of any other.
    SignIn {
        /// The user name.
        user: String,
        /// The password. The worker keeps it, to sign in again after a lost link.
        password: String,
    },
    /// For the client.
    Command(Command),
    /// Makes a simulated radio raise an alert.
    DemoAlert,
}

/// From the worker.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ToPage {
    /// The worker is listening.
    Ready,
    /// From the client.
    Event(Event),
    /// The roster, in place of any before it. Everyone in it is off air until said otherwise.
    Directory(Listing),
    /// Changes to units of the roster.
    Presence(PresenceUpdate),
    /// The gateway is a demo, and offers these.
    Demo(Vec<Scenario>),
    /// Something went wrong outside the client.
    Problem(String),
}

pub(crate) fn encode(message: &impl Serialize) -> JsValue {
    serde_json::to_string(message).unwrap_or_default().into()
}

pub(crate) fn decode<T: DeserializeOwned>(data: &JsValue) -> Option<T> {
    serde_json::from_str(&data.as_string()?).ok()
}
