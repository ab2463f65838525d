//! Selections and criteria that are saved on one-press keys.

use std::collections::BTreeMap;

use muster_client::Target;
use muster_core::McpttId;
use serde::{Deserialize, Serialize};

use crate::Options;

/// A saved call. It goes by its criteria, or by its units if it has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct SavedKey {
    /// Empty if the key is named for whom it calls, and so follows their names.
    pub(crate) label: String,
    pub(crate) units: Vec<McpttId>,
    pub(crate) criteria: String,
    pub(crate) options: Options,
}

impl SavedKey {
    pub(crate) fn new(label: &str, target: Target, options: Options) -> Self {
        let mut key = Self { label: label.trim().to_owned(), options, ..Self::default() };
        match target {
            Target::Criteria(text) => key.criteria = text,
            Target::List(units) => key.units = units,
            _ => {}
        }
        key
    }

    pub(crate) fn target(&self) -> Target {
        if self.criteria.is_empty() {
            Target::List(self.units.clone())
        } else {
            Target::Criteria(self.criteria.clone())
        }
    }
}

/// Keys by their digits.
pub(crate) type Keys = BTreeMap<String, SavedKey>;

/// The lowest digit that is free, or else one that only the browser's keys have.
pub(crate) fn free_digit(own: &Keys, browsers: &Keys) -> Option<String> {
    let free = ('1'..='9').map(String::from).filter(|digit| !own.contains_key(digit));
    free.min_by_key(|digit| browsers.contains_key(digit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_key_avoids_the_digits_of_the_browsers_keys() {
        let keys = |digits: &str| {
            digits.chars().map(|digit| (digit.into(), SavedKey::default())).collect()
        };
        assert_eq!(free_digit(&keys("2"), &keys("1")).as_deref(), Some("3"));
        assert_eq!(free_digit(&keys("2"), &keys("13456789")).as_deref(), Some("1"));
        assert_eq!(free_digit(&keys("123456789"), &keys("")), None);
    }
}
