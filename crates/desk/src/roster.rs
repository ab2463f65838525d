//! The units and the talkgroups: their names, who is on air, and where.

use std::collections::{BTreeMap, HashMap};

use muster_core::McpttId;
use muster_core::api::Listing;
use muster_core::directory::{Directory, Presence, Role, Unit};
use muster_core::location::Position;
use muster_core::profile::Talkgroup;

use crate::Time;

/// The attribute that says whose a unit is.
const AGENCY: &str = "agency";

/// What a search compares, in lower case.
#[derive(Debug)]
struct Searchable {
    name: String,
    user: String,
    everything: String,
}

impl Searchable {
    fn new(unit: &Unit) -> Self {
        let name = unit.name.to_lowercase();
        let user = unit.id.user().to_lowercase();
        let rest = unit.attributes.values().flatten().chain(&unit.aliases).chain(&unit.groups);
        let rest = rest.map(String::as_str).collect::<Vec<_>>().join(" ").to_lowercase();
        Self { everything: format!("{name} {user} {rest}"), name, user }
    }

    /// Lower is better; None if it does not match. `joined` is `words` without spaces.
    fn rank(&self, phrase: &str, joined: &str, words: &[&str]) -> Option<u8> {
        let leads_a_word = |word: &&str| self.name.split(' ').any(|own| own.starts_with(word));
        if self.name == phrase || self.user == joined {
            Some(0)
        } else if self.name.starts_with(phrase) || self.user.starts_with(joined) {
            Some(1)
        } else if words.iter().all(leads_a_word) {
            Some(2)
        } else {
            words.iter().all(|word| self.everything.contains(word)).then_some(3)
        }
    }
}

/// The roster, as this desk knows it. Units are named by their index in it.
#[derive(Debug, Default)]
pub struct Roster {
    directory: Directory,
    simulated: Vec<bool>,
    searchables: Vec<Searchable>,
    presence: Vec<Presence>,
    reported: Vec<Option<Time>>,
    talkgroups: BTreeMap<McpttId, Talkgroup>,
    /// For each talkgroup as the roster spells it, the agency that most of its radios are of.
    agencies_by_name: HashMap<String, String>,
    agencies: HashMap<McpttId, String>,
    edition: u64,
    changes: u64,
}

impl Roster {
    /// The units, with their last known positions.
    pub fn directory(&self) -> &Directory {
        &self.directory
    }

    /// Changes whenever a unit's or a talkgroup's name or index may have.
    pub fn edition(&self) -> u64 {
        self.edition
    }

    /// Changes whenever anything in it does, presence and positions too.
    pub fn changes(&self) -> u64 {
        self.changes
    }

    /// Each unit's presence.
    pub fn presence(&self) -> &[Presence] {
        &self.presence
    }

    /// When a unit reported its position; None if the position is the roster's.
    pub fn reported(&self, index: usize) -> Option<Time> {
        self.reported.get(index).copied().flatten()
    }

    /// The roster's name for a user or a talkgroup, or else the ID's user part.
    pub fn name(&self, id: &McpttId) -> String {
        let name = self.unit(id).map(|unit| &unit.name);
        let name = name.or_else(|| self.talkgroups.get(id).map(|group| &group.name));
        name.cloned().unwrap_or_else(|| id.user())
    }

    /// Whether a user is a simulated radio.
    pub fn is_simulated(&self, id: &McpttId) -> bool {
        self.directory.index_of(id).is_some_and(|index| self.simulated[index])
    }

    /// Whether any unit is a simulated radio.
    pub fn has_simulated(&self) -> bool {
        self.simulated.contains(&true)
    }

    /// The agency that most of a talkgroup's radios are of.
    pub fn agency(&self, group: &McpttId) -> Option<&str> {
        self.agencies.get(group).map(String::as_str)
    }

    /// The units that `text` finds: exact matches first, then leading ones, then the rest.
    pub fn search(&self, text: &str) -> Vec<usize> {
        let text = text.to_lowercase();
        let words: Vec<_> = text.split_whitespace().collect();
        let (phrase, joined) = (words.join(" "), words.concat());
        let ranked = self
            .searchables
            .iter()
            .enumerate()
            .filter_map(|(index, unit)| Some((unit.rank(&phrase, &joined, &words)?, index)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_unstable();
        ranked.into_iter().map(|(_, index)| index).collect()
    }

    pub(crate) fn unit(&self, id: &McpttId) -> Option<&Unit> {
        self.directory.index_of(id).map(|index| &self.directory.units()[index])
    }

    pub(crate) fn talkgroup(&self, id: &McpttId) -> Option<&Talkgroup> {
        self.talkgroups.get(id)
    }

    pub(crate) fn is_dispatcher(&self, id: &McpttId) -> Option<bool> {
        self.unit(id).map(|unit| unit.role == Role::Dispatcher)
    }

    /// Everyone is off air until said otherwise.
    pub(crate) fn replace(&mut self, listing: Listing) {
        let count = listing.units.len();
        self.searchables = listing.units.iter().map(Searchable::new).collect();
        self.simulated = vec![false; count];
        for index in listing.simulated.into_iter().filter(|index| *index < count) {
            self.simulated[index] = true;
        }
        self.presence = vec![Presence::OffAir; count];
        self.reported = vec![None; count];
        self.agencies_by_name = commonest_agencies(&listing.units);
        self.directory = Directory::new(listing.units);
        self.start_edition();
    }

    pub(crate) fn set_talkgroups(&mut self, talkgroups: &[Talkgroup]) {
        let talkgroups = talkgroups.iter().map(|group| (group.id.clone(), group.clone())).collect();
        if self.talkgroups != talkgroups {
            self.talkgroups = talkgroups;
            self.start_edition();
        }
    }

    fn start_edition(&mut self) {
        let domain = self.talkgroups.keys().next().map(|id| id.uri().host).unwrap_or_default();
        let by_id =
            |(name, agency): (&String, &String)| (McpttId::named(name, &domain), agency.clone());
        self.agencies = self.agencies_by_name.iter().map(by_id).collect();
        self.edition += 1;
        self.changes += 1;
    }

    pub(crate) fn forget_presence(&mut self) {
        self.presence.fill(Presence::OffAir);
        self.changes += 1;
    }

    pub(crate) fn update(
        &mut self,
        index: usize,
        presence: Presence,
        position: Option<(Position, Option<Time>)>,
    ) {
        let Some(held) = self.presence.get_mut(index) else { return };
        *held = presence;
        if let Some((position, reported)) = position {
            self.directory.set_position(index, position);
            self.reported[index] = reported;
        }
        self.changes += 1;
    }
}

fn commonest_agencies(units: &[Unit]) -> HashMap<String, String> {
    let mut counts = HashMap::<String, BTreeMap<&str, usize>>::new();
    for unit in units.iter().filter(|unit| unit.role != Role::Dispatcher) {
        let Some(agency) = unit.attributes.get(AGENCY).and_then(|values| values.first()) else {
            continue;
        };
        for group in &unit.groups {
            *counts.entry(group.clone()).or_default().entry(agency).or_default() += 1;
        }
    }
    // A talkgroup that several agencies share belongs to none of them.
    let majority = |(group, counts): (String, BTreeMap<&str, usize>)| {
        let total: usize = counts.values().sum();
        let (agency, _) = counts.into_iter().find(|(_, count)| count * 2 > total)?;
        Some((group, agency.to_lowercase()))
    };
    counts.into_iter().filter_map(majority).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit(name: &str, agency: &str, group: &str) -> Unit {
        let id = McpttId::named(&name.replace(' ', ""), "h");
        let mut unit = Unit::new(id, name.to_owned(), Role::Radio);
        unit.attributes.insert(AGENCY.into(), vec![agency.into()]);
        unit.attributes.insert("station".into(), vec!["station 7".into()]);
        unit.groups.push(group.into());
        unit
    }

    fn roster(units: Vec<Unit>) -> Roster {
        let mut roster = Roster::default();
        roster.replace(Listing::new(units, Vec::new()));
        roster
    }

    #[test]
    fn exact_and_leading_matches_come_first() {
        let names = ["Medic 1", "Air Medic 7", "Medic 70", "Medic 7", "Engine 2"];
        let roster = roster(names.map(|name| unit(name, "ems", "g")).into());
        let found = |text| roster.search(text).into_iter().map(|at| names[at]).collect::<Vec<_>>();
        assert_eq!(found(" medic  7"), ["Medic 7", "Medic 70", "Air Medic 7", "Medic 1"]);
        assert_eq!(found("MEDIC7"), ["Medic 7", "Medic 70", "Air Medic 7"]);
        assert_eq!(found(""), names);
    }

    #[test]
    fn a_talkgroup_is_of_the_agency_that_most_of_its_radios_are_of() {
        let mut roster = roster(vec![
            unit("a", "Fire", "Ops 1"),
            unit("b", "Fire", "Ops 1"),
            unit("c", "ems", "Ops 1"),
            unit("d", "ems", "Joint"),
            unit("e", "police", "Joint"),
        ]);
        let [ops, joint] = ["Ops 1", "Joint"].map(|name| McpttId::named(name, "h"));
        roster.set_talkgroups(&[Talkgroup::new(ops.clone(), "Ops 1".into())]);
        assert_eq!((roster.agency(&ops), roster.agency(&joint)), (Some("fire"), None));
    }
}
