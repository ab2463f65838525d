//! "Did you mean …": turns what a dispatcher typed into criteria that the grammar takes.

mod reader;

use std::collections::{BTreeMap, BTreeSet};

pub(super) use self::reader::Vocabulary;
use self::reader::{Joint, Reader, Reading};
use super::{Criteria, Directory};

impl Directory {
    /// The criteria that were probably meant, for text that cannot be parsed, matches nobody, or
    /// has a term that no unit has. They match at least one unit.
    ///
    /// Gives `None` if nothing is wrong or there is no confident guess. No term is dropped, and no
    /// number is changed.
    pub fn correct(&self, text: &str) -> Option<String> {
        if text.parse().is_ok_and(|criteria| is_sound(self, &criteria)) {
            return None;
        }
        let vocabulary = self.vocabulary.get_or_init(|| Vocabulary::new(self));
        let readings = Reader::new(self, vocabulary, text).read()?;
        // The grammar has alternatives only within one key.
        if readings.windows(2).any(|pair| pair[1].joint == Joint::Or && pair[0].key != pair[1].key)
        {
            return None;
        }
        let shared = keys_with_shared_units(self, &readings);
        [List::AllOf, List::AnyOf]
            .into_iter()
            .map(|list| write(&readings, &shared, list))
            .find(|text| text.parse().is_ok_and(|criteria| !self.matching(&criteria).is_empty()))
    }
}

/// Whether every term is known, and no bare word may be a misplaced alternative.
fn is_sound(directory: &Directory, criteria: &Criteria) -> bool {
    let is_known = |key: &String, value: &String| {
        directory.terms.get(key).is_some_and(|values| values.contains_key(value))
    };
    criteria.keyed.iter().all(|(key, values)| values.iter().all(|value| is_known(key, value)))
        && directory.conditions(criteria).all(|alternatives| !alternatives.is_empty())
        && (criteria.words.is_empty() || !directory.matching(criteria).is_empty())
}

/// The keys that are read more than once and of which one unit can have several values. Two skills
/// may both be wanted of each unit, but two agencies can only be alternatives.
fn keys_with_shared_units<'a>(
    directory: &Directory,
    readings: &[Reading<'a>],
) -> BTreeSet<&'a str> {
    let mut counts = BTreeMap::<&str, usize>::new();
    for reading in readings.iter().filter(|reading| reading.is_attribute) {
        *counts.entry(reading.key).or_default() += 1;
    }
    let is_shared = |key: &str| {
        let mut seen = vec![false; directory.units.len()];
        let mut units = directory.terms[key].values().flat_map(|term| &term.units);
        units.any(|&unit| std::mem::replace(&mut seen[unit], true))
    };
    counts
        .into_iter()
        .filter(|(key, count)| *count > 1 && is_shared(key))
        .map(|(key, _)| key)
        .collect()
}

/// How to take a list of values after one key, as in `skill=hazmat, rope`.
#[derive(Clone, Copy, PartialEq)]
enum List {
    AllOf,
    AnyOf,
}

/// Writes each term with its key, unless that would make an alternative of what must be met.
fn write(readings: &[Reading], shared: &BTreeSet<&str>, list: List) -> String {
    let mut terms: Vec<String> = Vec::new();
    let mut listed_key = None;
    for (index, reading) in readings.iter().enumerate() {
        let is_listed = listed_key == Some(reading.key);
        let is_alternative = readings[index..].iter().take(2).any(|next| next.joint == Joint::Or)
            || list == List::AnyOf && is_listed && reading.joint != Joint::And;
        let is_required = !reading.has_key || is_listed && reading.joint == Joint::And;
        let needs_no_key = reading.fits_several_keys || shared.contains(reading.key);
        let term = if needs_no_key && is_required && !is_alternative {
            reading.value.to_owned()
        } else {
            format!("{}={}", reading.shown_key, reading.value)
        };
        if !terms.contains(&term) {
            terms.push(term);
        }
        listed_key = (reading.has_key || is_listed).then_some(reading.key);
    }
    terms.join(", ")
}
