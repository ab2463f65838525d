//! Where the user's desk is stored: at the gateway, or else in this browser.
//!
//! Whatever the gateway has not confirmed is in the browser too, so a reload loses nothing.

use muster_core::McpttId;
use muster_desk::Parts;
use serde::{Deserialize, Serialize};

use super::settings::storage;

const VERSION: u32 = 1;
/// Within this time, a part that has changed at the gateway has most likely been changed from here.
const RECENT_MILLISECONDS: f64 = 600_000.0;

/// The parts that only this browser has.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Kept {
    version: u32,
    parts: Parts,
    /// What the gateway was last known to have of each.
    replaces: Parts,
    /// When they last changed, in milliseconds since 1970.
    time: f64,
}

impl Kept {
    /// Drops the parts that the user has since changed at another desk.
    fn give_way_to(&mut self, at_gateway: &Parts, now: f64) {
        if now - self.time > RECENT_MILLISECONDS {
            self.parts.retain(|name, _| at_gateway.get(name) == self.replaces.get(name));
        }
    }
}

/// What the caller is to do.
#[derive(Default)]
pub struct Step {
    /// Give this to the model.
    pub restore: Option<Parts>,
    /// Send this to the gateway, under this number.
    pub upload: Option<(u32, Parts)>,
    pub problem: Option<&'static str>,
}

#[derive(Default)]
pub struct Store {
    /// The user's name in local storage.
    key: Option<String>,
    /// What the gateway has, if it has answered before the user was known.
    early: Option<Option<Parts>>,
    /// What the gateway has; None if there is none that stores desks.
    at_gateway: Option<Parts>,
    kept: Kept,
    /// The number of the last upload, and whose it is. Its answer may come after a sign-out.
    last_upload: (u32, String),
    has_complained: bool,
}

impl Store {
    pub fn signed_in(&mut self, user: &McpttId) -> Step {
        self.key = Some(format!("muster.desk.{user}"));
        self.early.take().map(|parts| self.loaded(parts)).unwrap_or_default()
    }

    pub fn signed_out(&mut self) {
        *self = Self { last_upload: std::mem::take(&mut self.last_upload), ..Self::default() };
    }

    /// `at_gateway` is None if the server stores no desks.
    pub fn loaded(&mut self, at_gateway: Option<Parts>) -> Step {
        let Some(key) = &self.key else {
            self.early = Some(at_gateway);
            return Step::default();
        };
        let mut step = Step::default();
        match read(key) {
            Some(kept) => self.kept = kept,
            None => step.problem = Some("The desk that this browser kept for you cannot be read."),
        }
        if let Some(at_gateway) = &at_gateway {
            self.kept.give_way_to(at_gateway, js_sys::Date::now());
        }
        let mut parts = at_gateway.clone().unwrap_or_default();
        parts.extend(self.kept.parts.clone());
        self.at_gateway = at_gateway;
        self.write();
        step.restore = Some(parts);
        step.upload = self.upload();
        step
    }

    pub fn save(&mut self, parts: Parts) -> Step {
        self.kept.parts.extend(parts);
        self.kept.time = js_sys::Date::now();
        let is_lost = self.write().is_none() && self.at_gateway.is_none();
        let problem = (is_lost && !std::mem::replace(&mut self.has_complained, true)).then_some(
            "This browser does not store your desk, so it lasts until the page is closed.",
        );
        Step { restore: None, upload: self.upload(), problem }
    }

    pub fn uploaded(&mut self, number: u32) {
        let (last, key) = &self.last_upload;
        if number != *last {
            return;
        }
        if let Some(at_gateway) =
            self.at_gateway.as_mut().filter(|_| self.key.as_ref() == Some(key))
        {
            at_gateway.extend(std::mem::take(&mut self.kept.parts));
        }
        storage().map(|storage| storage.remove_item(key));
    }

    /// Each upload has all that is unconfirmed, so that its answer also covers one that was refused.
    fn upload(&mut self) -> Option<(u32, Parts)> {
        if self.at_gateway.is_none() || self.kept.parts.is_empty() {
            return None;
        }
        self.last_upload = (self.last_upload.0 + 1, self.key.clone()?);
        Some((self.last_upload.0, self.kept.parts.clone()))
    }

    fn write(&mut self) -> Option<()> {
        let key = self.key.as_ref()?;
        if self.kept.parts.is_empty() {
            return storage()?.remove_item(key).ok();
        }
        self.kept.version = VERSION;
        self.kept.replaces = self.at_gateway.clone().unwrap_or_default();
        self.kept.replaces.retain(|name, _| self.kept.parts.contains_key(name));
        storage()?.set_item(key, &serde_json::to_string(&self.kept).ok()?).ok()
    }
}

/// None if it cannot be read. It is then copied aside, since the next change would overwrite it.
fn read(key: &str) -> Option<Kept> {
    let Some(text) = storage().and_then(|storage| storage.get_item(key).ok()?) else {
        return Some(Kept::default());
    };
    let kept = serde_json::from_str(&text);
    if kept.is_err() {
        let _ = storage()?.set_item(&format!("{key}.unreadable"), &text);
    }
    kept.ok()
}
