//! Selections and criteria that are saved on one-press keys.

use std::ops::RangeInclusive;

use leptos::prelude::*;
use muster_client::Target;
use muster_core::McpttId;
use serde::{Deserialize, Serialize};

use super::Desk;
use super::picker::Options;

const DIGITS: RangeInclusive<char> = '1'..='9';

/// It goes by its criteria, or by its units if it has none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedKey {
    pub label: String,
    units: Vec<McpttId>,
    criteria: String,
    pub options: Options,
}

impl Desk {
    /// Who a key calls, in words.
    pub(in crate::page) fn whom(self, key: &SavedKey) -> String {
        if key.criteria.is_empty() { self.roster.names(&key.units) } else { key.criteria.clone() }
    }

    /// Saves what Call would do on the lowest free digit.
    pub(in crate::page) fn save_key(self, label: &str) -> Result<(), String> {
        let mut key = SavedKey { options: self.picker.options.get(), ..SavedKey::default() };
        match key.options.request(self.picker.target()?, &self.domain())?.target {
            Target::Criteria(text) => key.criteria = text,
            _ => key.units = self.picker.ticked.read().iter().cloned().collect(),
        }
        key.label = if label.trim().is_empty() { self.whom(&key) } else { label.trim().to_owned() };
        let free =
            DIGITS.map(String::from).find(|digit| !self.settings.read().keys.contains_key(digit));
        let digit = free.ok_or("All nine keys are in use. Remove one first.")?;
        self.change_settings(|all| drop(all.keys.insert(digit, key)));
        // They were for the key, and the next call must not inherit them.
        self.picker.options.set(Options::default());
        Ok(())
    }

    pub(in crate::page) fn press_key(self, digit: &str) {
        let Some(key) = self.settings.read().keys.get(digit).cloned() else { return };
        let target = if key.criteria.is_empty() {
            Target::List(key.units)
        } else {
            Target::Criteria(key.criteria)
        };
        self.call_with(Ok(target), &key.options);
    }
}
