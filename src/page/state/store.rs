//! Where the user's desk is stored: at the gateway, or else in this browser.
//!
//! Whatever the gateway has not confirmed is in the browser too, so a reload loses nothing.

use muster_core::McpttId;
use muster_desk::Parts;
use serde::{Deserialize, Serialize};

use super::settings::storage;

const VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
struct Kept {
    version: u32,
    parts: Parts,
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
    has_gateway: bool,
    /// The parts that only this browser has.
    kept: Parts,
    last_upload: u32,
    has_complained: bool,
}

impl Store {
    pub fn signed_in(&mut self, user: &McpttId) -> Step {
        self.key = Some(format!("muster.desk.{user}"));
        self.early.take().map(|parts| self.loaded(parts)).unwrap_or_default()
    }

    /// The numbers go on, so that an answer to the last user is not taken for the next one's.
    pub fn signed_out(&mut self) {
        *self = Self { last_upload: self.last_upload, ..Self::default() };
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
        self.has_gateway = at_gateway.is_some();
        let mut parts = at_gateway.unwrap_or_default();
        parts.extend(self.kept.clone());
        step.restore = Some(parts);
        step.upload = self.upload(self.kept.clone());
        step
    }

    pub fn save(&mut self, parts: Parts) -> Step {
        self.kept.extend(parts.clone());
        let is_lost = self.write().is_none() && !self.has_gateway;
        let problem = (is_lost && !std::mem::replace(&mut self.has_complained, true)).then_some(
            "This browser does not store your desk, so it lasts until the page is closed.",
        );
        Step { restore: None, upload: self.upload(parts), problem }
    }

    pub fn uploaded(&mut self, number: u32) {
        if number == self.last_upload && self.has_gateway {
            self.kept.clear();
            self.write();
        }
    }

    fn upload(&mut self, parts: Parts) -> Option<(u32, Parts)> {
        if !self.has_gateway || parts.is_empty() {
            return None;
        }
        self.last_upload += 1;
        Some((self.last_upload, parts))
    }

    fn write(&self) -> Option<()> {
        let key = self.key.as_ref()?;
        if self.kept.is_empty() {
            return storage()?.remove_item(key).ok();
        }
        let kept = Kept { version: VERSION, parts: self.kept.clone() };
        storage()?.set_item(key, &serde_json::to_string(&kept).ok()?).ok()
    }
}

/// None if it cannot be read. It is then copied aside, since the next change would overwrite it.
fn read(key: &str) -> Option<Parts> {
    let Some(text) = storage().and_then(|storage| storage.get_item(key).ok()?) else {
        return Some(Parts::new());
    };
    let kept = serde_json::from_str::<Kept>(&text);
    if kept.is_err() {
        let _ = storage()?.set_item(&format!("{key}.unreadable"), &text);
    }
    kept.ok().map(|kept| kept.parts)
}
