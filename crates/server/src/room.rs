//! The room: the alerts and call-backs as desks see them, with the server's identifiers and times.
//!
//! It knows nothing of SIP. The procedures for alerts and call-backs tell it what has happened.

mod feed;
mod requests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use muster_core::McpttId;
use muster_core::journal::{EndedAlert, KeptAlert};
use muster_core::room::{
    AlertEnd, CallBack, CallBackEnd, Cursor, Event, ServerTime, UnitState, Update,
};
use muster_sip::{Entropy, Instant};

use self::feed::{Change, Feed};
pub use self::requests::RoomRefusal;
use crate::accounts::{Accounts, UserKey};
use crate::journal::Since;

/// Whom an update is for.
struct Viewer {
    id: McpttId,
    is_dispatcher: bool,
}

impl Viewer {
    fn new(accounts: &Accounts, user: UserKey) -> Self {
        Self { id: accounts.id(user), is_dispatcher: accounts.is_dispatcher(user) }
    }

    fn sees(&self, parties: &[McpttId]) -> bool {
        self.is_dispatcher || parties.contains(&self.id)
    }
}

#[derive(Debug)]
pub(crate) struct OpenAlert {
    pub kept: KeptAlert,
    /// When it was last raised, for the ages that SIP gives.
    pub since: Since,
    /// Everyone who has acknowledged the last raising.
    acknowledgers: BTreeSet<McpttId>,
    /// Called users whose profiles bar its sender. They are told only of its end.
    barred: Vec<McpttId>,
}

impl OpenAlert {
    fn parties(&self) -> Vec<McpttId> {
        self.kept.called.iter().chain([&self.kept.alert.sender]).cloned().collect()
    }
}

fn parties_to(ended: &EndedAlert) -> Vec<McpttId> {
    ended.called.iter().chain([&ended.end.sender]).cloned().collect()
}

#[derive(Debug)]
pub(crate) struct Room {
    feed: Feed,
    /// The wall clock at [`Instant::ZERO`].
    origin: ServerTime,
    /// By incident.
    alerts: BTreeMap<String, OpenAlert>,
    /// The oldest first.
    ends: VecDeque<EndedAlert>,
    /// By incident.
    call_backs: BTreeMap<String, CallBack>,
    journal_fault: Option<String>,
}

fn milliseconds(at: Instant) -> i64 {
    (at - Instant::ZERO).as_millis() as i64
}

impl Room {
    pub fn new(entropy: &mut Entropy) -> Self {
        Self {
            // The default cursor belongs to no epoch.
            feed: Feed::new(entropy.number().max(1)),
            origin: ServerTime::default(),
            alerts: BTreeMap::new(),
            ends: VecDeque::new(),
            call_backs: BTreeMap::new(),
            journal_fault: None,
        }
    }

    /// Gives every desk a complete update next.
    pub fn start_epoch(&mut self) {
        self.feed = Feed::new(self.feed.cursor().epoch.wrapping_add(1).max(1));
    }

    pub fn last_event(&self) -> Cursor {
        self.feed.last_event()
    }

    pub fn set_clock(&mut self, time: ServerTime, now: Instant) {
        self.origin = ServerTime(time.0.saturating_sub(milliseconds(now)));
    }

    pub fn time(&self, at: Instant) -> ServerTime {
        ServerTime(self.origin.0.saturating_add(milliseconds(at)))
    }

    pub fn time_of(&self, since: Since) -> ServerTime {
        ServerTime(self.time(since.at).0.saturating_sub(since.already.as_millis() as i64))
    }

    pub fn alert(&self, incident: &str) -> Option<&OpenAlert> {
        self.alerts.get(incident)
    }

    pub fn alerts(&self) -> impl Iterator<Item = &OpenAlert> {
        self.alerts.values()
    }

    /// Opens an alert, or takes it as raised again if its incident is open.
    pub fn raise(&mut self, mut kept: KeptAlert, since: Since) {
        let alert = &mut kept.alert;
        if let Some(earlier) = self.alerts.get(&alert.id).map(|open| &open.kept.alert) {
            alert.raised = earlier.raised;
            alert.last_raised = alert.last_raised.max(ServerTime(earlier.last_raised.0 + 1));
        }
        let acknowledgers = alert.acknowledged_by.iter().cloned().collect();
        let open = OpenAlert { kept, since, acknowledgers, barred: Vec::new() };
        self.feed.push(Event::Alert(open.kept.alert.clone()), open.parties());
        self.alerts.insert(open.kept.alert.id.clone(), open);
    }

    /// False if there is no such alert, or `by` has already acknowledged its last raising.
    pub fn acknowledge(&mut self, incident: &str, by: McpttId) -> bool {
        let Some(open) = self.alerts.get_mut(incident) else { return false };
        if open.kept.alert.acknowledged_by.is_none() {
            open.kept.alert.acknowledged_by = Some(by.clone());
            self.feed.push(Event::Alert(open.kept.alert.clone()), open.parties());
        }
        open.acknowledgers.insert(by)
    }

    /// Stops showing a private call's alert to a called user who may not be called by its sender.
    pub fn bar(&mut self, incident: &str, user: McpttId) {
        let Some(open) = self.alerts.get_mut(incident) else { return };
        open.kept.called.retain(|called| *called != user);
        self.feed.withhold(incident, &user);
        open.barred.push(user);
    }

    pub fn end_alert(
        &mut self,
        incident: &str,
        by: Option<McpttId>,
        reason: Option<String>,
        now: Instant,
    ) -> Option<EndedAlert> {
        let OpenAlert { kept, barred, .. } = self.alerts.remove(incident)?;
        let alert = kept.alert;
        let mut end = AlertEnd::new(alert.id, alert.sender, alert.group, self.time(now));
        end.by = by;
        end.reason = reason;
        let ended = EndedAlert::new(end, [kept.called, barred].concat());
        self.add_end(ended.clone());
        Some(ended)
    }

    pub fn add_end(&mut self, ended: EndedAlert) {
        if self.ends.len() == EndedAlert::KEPT {
            self.ends.pop_front();
        }
        self.feed.push(Event::AlertEnd(ended.end.clone()), parties_to(&ended));
        self.ends.push_back(ended);
    }

    pub fn call_back(&self, incident: &str) -> Option<&CallBack> {
        self.call_backs.get(incident)
    }

    pub fn put_call_back(&mut self, request: CallBack) {
        if self.call_backs.insert(request.id.clone(), request.clone()).as_ref() != Some(&request) {
            self.feed.push(Event::CallBack(request), Vec::new());
        }
    }

    pub fn end_call_back(&mut self, end: CallBackEnd) {
        if self.call_backs.remove(&end.id).is_some() {
            self.feed.push(Event::CallBackEnd(end), Vec::new());
        }
    }

    pub fn set_journal_fault(&mut self, fault: Option<String>) {
        if self.journal_fault != fault {
            self.journal_fault.clone_from(&fault);
            self.feed.push(Event::JournalFault(fault), Vec::new());
        }
    }

    /// What `user` may know of the changes after `cursor`, or else of the whole room.
    pub fn update(
        &mut self,
        accounts: &mut Accounts,
        user: UserKey,
        cursor: Option<Cursor>,
        now: Instant,
    ) -> Update {
        for changed in accounts.take_touched() {
            self.feed.push_unit(changed);
        }
        let viewer = Viewer::new(accounts, user);
        let describe = |change| match change {
            Change::Event(event) => Some(Event::clone(event)),
            Change::Unit(unit) => self.unit_state(accounts, unit, &viewer).map(Event::Unit),
        };
        let changes = cursor.and_then(|cursor| self.feed.after(cursor, &viewer));
        let mut update = Update::default();
        update.cursor = self.feed.cursor();
        update.now = self.time(now);
        update.edition = accounts.edition();
        update.complete = changes.is_none();
        update.events = match changes {
            Some(changes) => changes.into_iter().filter_map(describe).collect(),
            None => self.describe_all(accounts, &viewer),
        };
        update
    }

    /// None for a user who is no longer in the listing.
    fn unit_state(&self, accounts: &Accounts, user: UserKey, viewer: &Viewer) -> Option<UnitState> {
        let mut state = UnitState::new(accounts[user].listing_index?, accounts[user].presence());
        if viewer.is_dispatcher {
            state.position = accounts.unit(user).position;
            state.reported = accounts[user].fixed.map(|at| self.time(at));
        }
        Some(state)
    }

    fn describe_all(&self, accounts: &Accounts, viewer: &Viewer) -> Vec<Event> {
        let ends = self.ends.iter().filter(|ended| viewer.sees(&parties_to(ended)));
        let mut events: Vec<_> = ends.map(|ended| Event::AlertEnd(ended.end.clone())).collect();

        let alerts = self.alerts().filter(|open| viewer.sees(&open.parties()));
        let mut alerts: Vec<_> = alerts.map(|open| open.kept.alert.clone()).collect();
        alerts.sort_by_key(|alert| alert.last_raised);
        events.extend(alerts.into_iter().map(Event::Alert));

        if viewer.is_dispatcher {
            let mut call_backs: Vec<_> = self.call_backs.values().cloned().collect();
            call_backs.sort_by_key(|request| request.asked);
            events.extend(call_backs.into_iter().map(Event::CallBack));
            events.extend(self.journal_fault.clone().map(|fault| Event::JournalFault(Some(fault))));
        }

        let units = accounts.everyone().filter_map(|user| self.unit_state(accounts, user, viewer));
        let is_news =
            |unit: &UnitState| unit.presence != Default::default() || unit.reported.is_some();
        events.extend(units.filter(is_news).map(Event::Unit));
        events
    }
}

#[cfg(test)]
mod tests {
    use muster_core::room::{Alert, Audience};

    use super::*;

    fn raise(room: &mut Room, incident: &str, time: i64) {
        let id: McpttId = "sip:a@h".parse().unwrap();
        let alert =
            Alert::new(incident.into(), id.clone(), id, Audience::Talkgroup, ServerTime(time));
        room.raise(KeptAlert::new(alert), Since::now(Instant::ZERO));
    }

    #[test]
    fn each_raising_is_later_than_the_last_though_the_clock_stands_or_goes_back() {
        let mut room = Room::new(&mut Entropy::new([0; 32]));
        let times = [50, 50, 10, 90].map(|time| {
            raise(&mut room, "i", time);
            let alert = &room.alerts["i"].kept.alert;
            (alert.raised.0, alert.last_raised.0)
        });
        assert_eq!(times, [(50, 50), (50, 51), (50, 52), (50, 90)]);
    }

    #[test]
    fn only_the_latest_ends_are_kept() {
        let mut room = Room::new(&mut Entropy::new([0; 32]));
        for number in 0..=EndedAlert::KEPT {
            raise(&mut room, &number.to_string(), 0);
            room.end_alert(&number.to_string(), None, None, Instant::ZERO);
        }
        assert_eq!((room.ends.len(), &*room.ends[0].end.id), (EndedAlert::KEPT, "1"));
    }
}
