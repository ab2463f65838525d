//! The units, and whether each can be reached.

use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::api::{Fix, Listing};
use muster_core::directory::{Directory, Presence, Role, Unit};

/// What a unit's row says under its name.
pub fn details(unit: &Unit) -> String {
    let values = unit.attributes.values().map(|values| values.join(", "));
    values.chain(unit.aliases.iter().cloned()).collect::<Vec<_>>().join(" · ")
}

#[derive(Default)]
pub struct Units {
    pub directory: Directory,
    pub simulated: Vec<bool>,
    /// When each unit last reported its position, on the wall clock.
    pub fix_times: Vec<Option<f64>>,
    /// For each unit, all that a search looks through, in lower case.
    pub search_texts: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct Roster {
    /// Notifies only when the roster is replaced. Positions in it change with `presence`.
    pub units: RwSignal<Units>,
    pub presence: RwSignal<Vec<Presence>>,
}

impl Roster {
    pub fn new() -> Self {
        Self { units: RwSignal::default(), presence: RwSignal::default() }
    }

    pub fn replace(self, listing: Listing) {
        let text = |unit: &Unit| {
            format!("{} {} {} {}", unit.name, unit.id.user(), details(unit), unit.groups.join(" "))
        };
        let search_texts = listing.units.iter().map(|unit| text(unit).to_lowercase()).collect();
        let mut simulated = vec![false; listing.units.len()];
        for index in listing.simulated {
            simulated.get_mut(index).into_iter().for_each(|flag| *flag = true);
        }
        self.presence.set(vec![Presence::OffAir; listing.units.len()]);
        let fix_times = vec![None; listing.units.len()];
        self.units.set(Units {
            fix_times,
            directory: Directory::new(listing.units),
            simulated,
            search_texts,
        });
    }

    pub fn update(self, changes: &[(usize, Presence, Option<Fix>)]) {
        if changes.is_empty() {
            return;
        }
        let (mut units, mut presences) = (self.units.write_untracked(), self.presence.write());
        let now = js_sys::Date::now();
        for &(index, presence, fix) in changes {
            let Some(held) = presences.get_mut(index) else { continue };
            *held = presence;
            if let Some(fix) = fix {
                units.directory.set_position(index, fix.position);
                units.fix_times[index] = fix.age_seconds.map(|age| now - f64::from(age) * 1000.0);
            }
        }
    }

    pub fn is_dispatcher(self, id: &McpttId) -> Option<bool> {
        let directory = &self.units.read().directory;
        directory.index_of(id).map(|index| directory.units()[index].role == Role::Dispatcher)
    }

    pub fn presence_of(self, index: usize) -> Presence {
        self.presence.read().get(index).copied().unwrap_or_default()
    }

    /// The roster's name for someone, or else their ID's user part.
    pub fn name(self, id: &McpttId) -> String {
        let directory = &self.units.read().directory;
        directory
            .index_of(id)
            .map_or_else(|| id.user(), |index| directory.units()[index].name.clone())
    }

    pub fn is_simulated(self, id: &McpttId) -> bool {
        let units = self.units.read();
        units.directory.index_of(id).is_some_and(|index| units.simulated[index])
    }

    /// A few names, and how many more there are.
    pub fn names(self, ids: &[McpttId]) -> String {
        const SHOWN: usize = 3;
        let names = ids.iter().take(SHOWN).map(|id| self.name(id)).collect::<Vec<_>>().join(", ");
        if ids.len() > SHOWN { format!("{names} and {} more", ids.len() - SHOWN) } else { names }
    }
}
