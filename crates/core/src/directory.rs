//! The people who can be called, indexed so that criteria resolve quickly.
//!
//! The console's preview and the server's controlling function both use this, so they agree.

mod correction;
mod criteria;
mod spelling;

use std::collections::{BTreeMap, HashMap};
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use self::correction::Vocabulary;
use self::criteria::{Area, fold};
pub use self::criteria::{Criteria, CriteriaError};
use crate::McpttId;
use crate::location::Position;

/// What a user does, which sets their default rights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// Works a console.
    Dispatcher,
    /// Works in the field.
    Radio,
}

/// Whether a user can be reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Presence {
    /// Not authorised for the service on any device.
    #[default]
    OffAir,
    /// On air, and in no call.
    Available,
    /// On air, and in a call.
    InCall,
    /// Served by a partner system, where private calls still reach them.
    Migrated,
    /// The server does not tell.
    Unknown,
}

impl Presence {
    /// Whether a group call is known to reach the unit.
    pub fn is_on_air(self) -> bool {
        matches!(self, Self::Available | Self::InCall)
    }
}

/// One row of the roster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unit {
    /// The MCPTT ID.
    pub id: McpttId,
    /// The name to show.
    pub name: String,
    /// Dispatcher or radio.
    pub role: Role,
    /// Talkgroups, as written.
    #[serde(default)]
    pub groups: Vec<String>,
    /// Those of its talkgroups that are chat groups.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub chat_groups: Vec<String>,
    /// Functional aliases, as written.
    #[serde(default)]
    pub aliases: Vec<String>,
    /// The last known position.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// Every other column, by its lower-case name.
    #[serde(default)]
    pub attributes: BTreeMap<String, Vec<String>>,
}

impl Unit {
    /// A unit with no groups, aliases, position or attributes.
    pub fn new(id: McpttId, name: String, role: Role) -> Self {
        Self {
            id,
            name,
            role,
            groups: Vec::new(),
            chat_groups: Vec::new(),
            aliases: Vec::new(),
            position: None,
            attributes: BTreeMap::new(),
        }
    }
}

/// A `key=value` that at least one unit has.
#[derive(Debug)]
struct Term {
    /// As the roster first spells it.
    shown: String,
    /// Whether a bare word can match it, and completion offer it first.
    is_attribute: bool,
    /// Indexes of its units, ascending.
    units: Vec<usize>,
}

/// A completion for criteria.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suggestion {
    /// Such as `skill=hazmat`.
    pub term: String,
    /// How many units have it.
    pub units: usize,
}

/// Units in roster order. A unit's index never changes.
#[derive(Debug, Default)]
pub struct Directory {
    units: Vec<Unit>,
    by_id: HashMap<McpttId, usize>,
    /// By folded key, then folded value.
    terms: BTreeMap<String, BTreeMap<String, Term>>,
    /// Made when criteria first need correcting.
    vocabulary: OnceLock<Vocabulary>,
}

/// Keys that take a different value for nearly every unit, and so make poor suggestions.
const PERSONAL_KEYS: [&str; 2] = ["id", "name"];

impl Directory {
    /// Indexes the units.
    pub fn new(units: Vec<Unit>) -> Self {
        let mut directory = Self::default();
        for (index, unit) in units.iter().enumerate() {
            directory.by_id.insert(unit.id.clone(), index);
            let mut add = |key: &str, value: &str, is_attribute| {
                let new = || Term {
                    shown: format!("{key}={}", value.replace(',', "")),
                    is_attribute,
                    units: Vec::new(),
                };
                let term = directory
                    .terms
                    .entry(fold(key))
                    .or_default()
                    .entry(fold(value))
                    .or_insert_with(new);
                if term.units.last() != Some(&index) {
                    term.units.push(index);
                }
            };
            add("id", &unit.id.user(), false);
            add("id", unit.id.as_str(), false);
            add("name", &unit.name, false);
            add("role", if unit.role == Role::Dispatcher { "dispatcher" } else { "radio" }, false);
            unit.groups.iter().for_each(|group| add("group", group, false));
            unit.aliases.iter().for_each(|alias| add("alias", alias, false));
            for (key, values) in &unit.attributes {
                values.iter().for_each(|value| add(key, value, true));
            }
        }
        Self { units, ..directory }
    }

    /// Every unit.
    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    /// The index of the unit with this ID.
    pub fn index_of(&self, id: &McpttId) -> Option<usize> {
        self.by_id.get(id).copied()
    }

    /// Records where a unit is.
    pub fn set_position(&mut self, index: usize, position: Position) {
        if let Some(unit) = self.units.get_mut(index) {
            unit.position = Some(position);
        }
    }

    /// For each condition that must hold, the unit lists of which any one satisfies it.
    fn conditions<'a>(&'a self, criteria: &'a Criteria) -> impl Iterator<Item = Vec<&'a [usize]>> {
        let keyed = criteria.keyed.iter().map(|(key, values)| {
            let terms = values.iter().filter_map(|value| self.terms.get(key)?.get(value));
            terms.map(|term| &term.units[..]).collect()
        });
        let bare = criteria.words.iter().map(|word| {
            let terms = self.terms.values().filter_map(|values| values.get(word));
            terms.filter(|term| term.is_attribute).map(|term| &term.units[..]).collect()
        });
        keyed.chain(bare)
    }

    fn is_inside(&self, areas: &[Area], index: usize) -> bool {
        let position = self.units.get(index).and_then(|unit| unit.position);
        areas.is_empty()
            || position.is_some_and(|position| areas.iter().any(|area| area.contains(position)))
    }

    /// The indexes of the units that match, ascending.
    pub fn matching(&self, criteria: &Criteria) -> Vec<usize> {
        let mut met = vec![0; self.units.len()];
        let mut required = 0;
        for alternatives in self.conditions(criteria) {
            for &index in alternatives.into_iter().flatten() {
                met[index] += usize::from(met[index] == required);
            }
            required += 1;
        }
        (0..met.len())
            .filter(|&index| met[index] == required && self.is_inside(&criteria.areas, index))
            .collect()
    }

    /// Whether one unit matches.
    pub fn matches(&self, criteria: &Criteria, index: usize) -> bool {
        self.is_inside(&criteria.areas, index)
            && self
                .conditions(criteria)
                .all(|any| any.iter().any(|units| units.binary_search(&index).is_ok()))
    }

    /// A key in the criteria that no unit has, which is likely a slip.
    pub fn unknown_key<'a>(&self, criteria: &'a Criteria) -> Option<&'a str> {
        criteria.keyed.keys().find(|key| !self.terms.contains_key(*key)).map(String::as_str)
    }

    /// Up to `limit` terms that complete `partial`, the text after the last comma; commonest first.
    pub fn suggest(&self, partial: &str, limit: usize) -> Vec<Suggestion> {
        let typed = fold(partial);
        let mut found: Vec<&Term> = Vec::new();
        for (key, values) in &self.terms {
            let prefix = match typed.split_once('=') {
                Some((typed_key, value)) if typed_key == key => value,
                None if !PERSONAL_KEYS.contains(&key.as_str()) => {
                    if key.starts_with(&typed) {
                        ""
                    } else {
                        &typed
                    }
                }
                _ => continue,
            };
            let from = values
                .range(prefix.to_owned()..)
                .take_while(|(value, _)| value.starts_with(prefix));
            found.extend(
                from.filter(|(value, _)| !typed.contains('=') || *value != prefix)
                    .map(|(_, term)| term),
            );
        }
        found.sort_by_key(|term| (!term.is_attribute, std::cmp::Reverse(term.units.len())));
        found
            .iter()
            .take(limit)
            .map(|term| Suggestion { term: term.shown.clone(), units: term.units.len() })
            .collect()
    }
}
