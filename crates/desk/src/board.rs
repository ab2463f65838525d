//! How the user has arranged the talkgroups: tabs, pins, order, sets, and how each is heard.

use std::collections::{BTreeMap, BTreeSet};

use muster_client::CallId;
use muster_core::McpttId;
use serde::{Deserialize, Serialize};

use crate::Roster;

/// Names a tile.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TileId {
    /// A talkgroup, with or without a call.
    Talkgroup(McpttId),
    /// Any other call.
    Call(CallId),
}

/// A choice of the board's talkgroups. Pinned ones are on every tab.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tab {
    /// Every one.
    #[default]
    All,
    /// Those of this agency.
    Agency(String),
    /// Those that the user has put on the tab with this name.
    Own(String),
}

/// How a tile is heard, and whether it is talked to together with others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Listening {
    /// 100 leaves it as it is.
    pub volume_percent: u8,
    /// Whether it is silent.
    pub muted: bool,
    /// Whether Talk on it goes to the other tiles that are marked so.
    pub together: bool,
}

impl Default for Listening {
    fn default() -> Self {
        Self { volume_percent: 100, muted: false, together: false }
    }
}

/// Talkgroups under a name of the user's.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Named {
    pub name: String,
    pub groups: BTreeSet<McpttId>,
}

/// All of it is stored. It may name talkgroups that are not monitored at the moment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Board {
    tab: Tab,
    tabs: Vec<Named>,
    sets: Vec<Named>,
    pinned: BTreeSet<McpttId>,
    /// The order that the user has given. Other talkgroups follow, in natural order.
    order: Vec<McpttId>,
    listening: BTreeMap<McpttId, Listening>,
}

impl Board {
    /// Takes in the stored board, under whatever the user has done to this one in the meantime.
    pub fn restore(&mut self, stored: Self) {
        let Self { tab, tabs, sets, pinned, order, listening } = std::mem::replace(self, stored);
        if tab != Tab::default() {
            self.tab = tab;
        }
        for tab in tabs {
            match self.tabs.iter_mut().find(|stored| stored.name == tab.name) {
                Some(stored) => stored.groups.extend(tab.groups),
                None => self.tabs.push(tab),
            }
        }
        for set in sets {
            self.remove_set(&set.name);
            self.sets.push(set);
        }
        self.pinned.extend(pinned);
        self.order.retain(|group| !order.contains(group));
        self.order.splice(..0, order);
        self.listening.extend(listening);
    }

    pub fn own_tabs(&self) -> &[Named] {
        &self.tabs
    }

    pub fn sets(&self) -> &[Named] {
        &self.sets
    }

    pub fn is_pinned(&self, group: &McpttId) -> bool {
        self.pinned.contains(group)
    }

    pub fn listening(&self, group: &McpttId) -> Listening {
        self.listening.get(group).copied().unwrap_or_default()
    }

    /// Pinned talkgroups first, then the user's order, then by name with 2 before 10.
    pub fn sorted(&self, groups: BTreeSet<McpttId>, roster: &Roster) -> Vec<McpttId> {
        let describe = |group: McpttId| {
            let place = self.order.iter().position(|placed| *placed == group);
            ((!self.is_pinned(&group), place.unwrap_or(usize::MAX)), roster.name(&group), group)
        };
        let mut groups: Vec<_> = groups.into_iter().map(describe).collect();
        groups.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| natord::compare_ignore_case(&a.1, &b.1)));
        groups.into_iter().map(|(.., group)| group).collect()
    }

    /// The tabs that a board with these talkgroups has.
    pub fn tabs(&self, groups: &[McpttId], roster: &Roster) -> Vec<Tab> {
        let agencies: BTreeSet<_> = groups.iter().filter_map(|id| roster.agency(id)).collect();
        let agencies = agencies.into_iter().map(|agency| Tab::Agency(agency.to_owned()));
        let own = self.tabs.iter().map(|tab| Tab::Own(tab.name.clone()));
        [Tab::All].into_iter().chain(agencies).chain(own).collect()
    }

    /// The tab that is shown. One that has gone gives way to the first.
    pub fn tab(&self, groups: &[McpttId], roster: &Roster) -> Tab {
        if self.tabs(groups, roster).contains(&self.tab) { self.tab.clone() } else { Tab::All }
    }

    /// Whether a talkgroup is on a tab in its own right, and not only by being pinned.
    pub fn belongs(&self, group: &McpttId, tab: &Tab, roster: &Roster) -> bool {
        match tab {
            Tab::All => true,
            Tab::Agency(agency) => roster.agency(group) == Some(agency),
            Tab::Own(name) => {
                self.tabs.iter().any(|tab| tab.name == *name && tab.groups.contains(group))
            }
        }
    }

    pub fn show(&mut self, tab: Tab) {
        self.tab = tab;
    }

    /// Changes to the first tab, unless the talkgroup is on the one that is shown.
    pub fn reveal(&mut self, group: &McpttId, roster: &Roster) -> bool {
        let is_hidden = !self.is_pinned(group) && !self.belongs(group, &self.tab, roster);
        if is_hidden {
            self.tab = Tab::All;
        }
        is_hidden
    }

    /// Talkgroups that the user has just chosen must be on the tab that is shown.
    pub fn take_in(&mut self, groups: &[McpttId], roster: &Roster) {
        for group in groups {
            if let Tab::Own(name) = self.tab.clone() {
                self.put_on_tab(group.clone(), &name, true);
            }
            self.reveal(group, roster);
        }
    }

    pub fn add_tab(&mut self, name: &str) {
        let name = name.trim();
        if name.is_empty() {
            return;
        }
        if !self.tabs.iter().any(|tab| tab.name == name) {
            self.tabs.push(Named { name: name.to_owned(), groups: BTreeSet::new() });
        }
        self.tab = Tab::Own(name.to_owned());
    }

    pub fn remove_tab(&mut self, name: &str) {
        self.tabs.retain(|tab| tab.name != name);
    }

    pub fn put_on_tab(&mut self, group: McpttId, name: &str, is_on: bool) {
        if let Some(tab) = self.tabs.iter_mut().find(|tab| tab.name == name) {
            set_member(&mut tab.groups, group, is_on);
        }
    }

    pub fn pin(&mut self, group: McpttId, is_pinned: bool) {
        set_member(&mut self.pinned, group, is_pinned);
    }

    /// `shown` is the board's present order.
    pub fn move_to(&mut self, group: &McpttId, to: &McpttId, shown: &[McpttId]) {
        let place = |wanted: &McpttId| shown.iter().position(|group| group == wanted);
        let (Some(from), Some(to)) = (place(group), place(to)) else { return };
        let mut order = shown.to_vec();
        let moved = order.remove(from);
        order.insert(to, moved);
        order.extend(self.order.iter().filter(|group| !shown.contains(group)).cloned());
        self.order = order;
    }

    pub fn listen(&mut self, group: McpttId, listening: Listening) {
        if listening == Listening::default() {
            self.listening.remove(&group);
        } else {
            self.listening.insert(group, listening);
        }
    }

    /// Marks these talkgroups Together, and no others.
    pub fn set_together(&mut self, groups: &BTreeSet<McpttId>) {
        let concerned: Vec<_> = self.listening.keys().chain(groups).cloned().collect();
        for group in concerned {
            let listening =
                Listening { together: groups.contains(&group), ..self.listening(&group) };
            self.listen(group, listening);
        }
    }

    /// Saves those of `shown` that are marked Together. A set of the same name is replaced.
    pub fn save_set(&mut self, name: &str, shown: &[McpttId]) {
        let groups = shown.iter().filter(|group| self.listening(group).together).cloned();
        let set = Named { name: name.trim().to_owned(), groups: groups.collect() };
        if !set.name.is_empty() && !set.groups.is_empty() {
            self.remove_set(&set.name);
            self.sets.push(set);
        }
    }

    pub fn remove_set(&mut self, name: &str) {
        self.sets.retain(|set| set.name != name);
    }
}

fn set_member(set: &mut BTreeSet<McpttId>, group: McpttId, is_member: bool) {
    if is_member {
        set.insert(group);
    } else {
        set.remove(&group);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(name: &str) -> McpttId {
        McpttId::named(name, "h")
    }

    fn sorted(board: &Board, names: &[&str]) -> Vec<McpttId> {
        board.sorted(names.iter().map(|name| id(name)).collect(), &Roster::default())
    }

    #[test]
    fn pins_go_before_the_users_order_and_that_before_natural_order() {
        let mut board = Board::default();
        let names = ["ops 10", "ops 2", "north"];
        let shown = sorted(&board, &names);
        assert_eq!(shown, ["north", "ops 2", "ops 10"].map(id));

        board.move_to(&id("north"), &id("ops 2"), &shown);
        assert_eq!(sorted(&board, &names), ["ops 2", "north", "ops 10"].map(id));
        board.pin(id("ops 10"), true);
        let with_another = sorted(&board, &["ops 10", "ops 2", "north", "air"]);
        assert_eq!(with_another, ["ops 10", "ops 2", "north", "air"].map(id));
    }

    #[test]
    fn a_set_brings_back_its_talkgroups_and_leaves_their_volumes() {
        let mut board = Board::default();
        let quiet = Listening { volume_percent: 40, together: true, ..Listening::default() };
        board.listen(id("a"), quiet);
        board.save_set(" North ", &[id("a"), id("b")]);
        board.set_together(&[id("b")].into());
        assert!(!board.listening(&id("a")).together);

        board.set_together(&board.sets()[0].groups.clone());
        assert_eq!((board.listening(&id("a")), board.listening(&id("b")).together), (quiet, false));
    }
}
