//! Numbers the room's events, and keeps the latest so that a desk can resume.

use std::collections::{BTreeMap, HashMap, VecDeque};

use muster_core::McpttId;
use muster_core::room::{Cursor, Event};

use super::Viewer;
use crate::accounts::UserKey;

/// How many events are kept, besides the last change of each unit.
const MAX_BACKLOG: usize = 4096;

#[derive(Debug)]
struct Numbered {
    number: u64,
    event: Event,
    /// Who is told besides the dispatchers.
    parties: Vec<McpttId>,
}

/// Something that a desk has yet to be told.
#[derive(Debug, PartialEq)]
pub(super) enum Change<'a> {
    Event(&'a Event),
    /// Only a unit's present state matters, so the caller looks that up.
    Unit(UserKey),
}

#[derive(Debug)]
pub(super) struct Feed {
    cursor: Cursor,
    backlog: VecDeque<Numbered>,
    /// The number of the last event that has been dropped from the backlog.
    dropped: u64,
    /// Each unit that has changed, by the number of its last change; and the reverse.
    units: BTreeMap<u64, UserKey>,
    unit_numbers: HashMap<UserKey, u64>,
}

impl Feed {
    pub fn new(epoch: u32) -> Self {
        Self {
            cursor: Cursor { epoch, number: 0 },
            backlog: VecDeque::new(),
            dropped: 0,
            units: BTreeMap::new(),
            unit_numbers: HashMap::new(),
        }
    }

    pub fn cursor(&self) -> Cursor {
        self.cursor
    }

    /// The cursor at the last event that is not a unit's.
    pub fn last_event(&self) -> Cursor {
        Cursor { number: self.backlog.back().map_or(0, |last| last.number), ..self.cursor }
    }

    pub fn push(&mut self, event: Event, parties: Vec<McpttId>) {
        if self.backlog.len() == MAX_BACKLOG
            && let Some(oldest) = self.backlog.pop_front()
        {
            self.dropped = oldest.number;
        }
        self.cursor.number += 1;
        self.backlog.push_back(Numbered { number: self.cursor.number, event, parties });
    }

    /// A unit has one place, so units never push other events out.
    pub fn push_unit(&mut self, user: UserKey) {
        self.cursor.number += 1;
        if let Some(earlier) = self.unit_numbers.insert(user, self.cursor.number) {
            self.units.remove(&earlier);
        }
        self.units.insert(self.cursor.number, user);
    }

    /// Keeps the events of an open alert from a party who has not fetched them yet.
    pub fn withhold(&mut self, incident: &str, party: &McpttId) {
        for held in &mut self.backlog {
            if matches!(&held.event, Event::Alert(alert) if alert.id == incident) {
                held.parties.retain(|told| told != party);
            }
        }
    }

    /// What has changed after `cursor`, in order. None if that can no longer be told.
    pub fn after(&self, cursor: Cursor, viewer: &Viewer) -> Option<Vec<Change<'_>>> {
        let is_in_reach = (self.dropped..=self.cursor.number).contains(&cursor.number);
        if cursor.epoch != self.cursor.epoch || !is_in_reach {
            return None;
        }
        let first = self.backlog.partition_point(|held| held.number <= cursor.number);
        let events = self.backlog.range(first..).filter(|held| viewer.sees(&held.parties));
        let units = self.units.range(cursor.number + 1..);
        let mut changes: Vec<_> = events
            .map(|held| (held.number, Change::Event(&held.event)))
            .chain(units.map(|(number, user)| (*number, Change::Unit(*user))))
            .collect();
        changes.sort_by_key(|(number, _)| *number);
        Some(changes.into_iter().map(|(_, change)| change).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAULT: Event = Event::JournalFault(None);

    fn dispatcher() -> Viewer {
        Viewer { id: "sip:desk@h".parse().unwrap(), is_dispatcher: true }
    }

    #[test]
    fn a_unit_has_one_place_and_pushes_no_event_out() {
        let mut feed = Feed::new(1);
        let start = feed.cursor();
        feed.push_unit(UserKey(0));
        feed.push(FAULT, Vec::new());
        for change in 0..3 * MAX_BACKLOG {
            feed.push_unit(UserKey(1 - change % 2));
        }
        assert_eq!(
            feed.after(start, &dispatcher()).unwrap(),
            [Change::Event(&FAULT), Change::Unit(UserKey(1)), Change::Unit(UserKey(0))]
        );
        assert_eq!(feed.after(feed.cursor(), &dispatcher()).unwrap(), []);
        assert_eq!(feed.last_event().number, 2);
    }

    #[test]
    fn a_cursor_resumes_only_in_its_epoch_and_within_the_backlog() {
        let mut feed = Feed::new(1);
        for _ in 0..=MAX_BACKLOG {
            feed.push(FAULT, Vec::new());
        }
        let count = |epoch, number| {
            feed.after(Cursor { epoch, number }, &dispatcher()).map(|changes| changes.len())
        };
        assert_eq!(count(1, 1), Some(MAX_BACKLOG));
        assert_eq!([count(1, 0), count(2, 1), count(1, u64::MAX)], [None; 3]);
    }
}
