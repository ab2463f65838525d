//! Both sides come to agree on every call, and a call that is shown as joined carries speech.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use muster_client::{Call, CallState, Command, FloorState, Link, Turn};
use muster_core::conference::Standing;
use muster_core::journal::Kind;
use muster_server::Note;

use super::{DISPATCHERS, Shift, USERS, Verdict, ensure};
use crate::marks;

/// Each user who is shown as joined, with what they are shown.
type Views = Vec<(usize, Call)>;

fn names(views: &Views) -> Vec<String> {
    let names: BTreeSet<_> = views.iter().map(|(user, _)| USERS[*user].to_owned()).collect();
    names.into_iter().collect()
}

impl Shift {
    /// Who is in each call, by the server's journal.
    fn calls_in_journal(&self) -> Vec<Vec<String>> {
        let mut calls = BTreeMap::<_, BTreeSet<_>>::new();
        for note in &self.world.notes[self.first_note..] {
            let Note::Entry(entry) = note else { continue };
            let (joined, unit) = (calls.entry(&entry.incident).or_default(), &entry.unit);
            match (entry.kind, unit.as_ref().map(|unit| unit.user())) {
                (Kind::Joined, Some(user)) => drop(joined.insert(user)),
                (Kind::Left, Some(user)) => drop(joined.remove(&user)),
                (Kind::CallEnded, _) => joined.clear(),
                _ => {}
            }
        }
        let calls = calls.into_values().filter(|joined| !joined.is_empty());
        calls.map(|joined| joined.into_iter().collect()).collect()
    }

    /// The same, by the users' screens. Two people may have several private calls.
    fn calls_on_screens(&self) -> Verdict<Vec<Views>> {
        let mut calls = BTreeMap::<_, Views>::new();
        for (user, name) in self.users().zip(USERS) {
            let link = self.world[self.devices[user]].link();
            ensure!(*link == Link::Online, "{name} is {link:?}");
            for call in self.calls_of(user) {
                let is_settled = matches!(call.state, CallState::Joined | CallState::Left);
                ensure!(is_settled, "{name} is stuck in {call:?}");
                let parties: BTreeSet<_> = match (&call.group, &call.peer) {
                    (Some(group), _) => [group.user()].into(),
                    (None, Some(peer)) => [peer.user(), name.to_owned()].into(),
                    (None, None) => return Err(format!("{name} has nobody in {call:?}")),
                };
                if call.state == CallState::Joined {
                    calls.entry(parties).or_default().push((user, call));
                }
            }
        }
        Ok(calls.into_values().collect())
    }

    pub(super) fn check_calls(&mut self) -> Verdict {
        let calls = self.calls_on_screens()?;
        let mut shown = Vec::new();
        for views in &calls {
            shown.extend(vec![names(views); views.len().div_ceil(names(views).len())]);
        }
        let mut held = self.calls_in_journal();
        held.sort();
        shown.sort();
        ensure!(shown == held, "the screens have the calls {shown:?}, and the server {held:?}");
        for views in calls.iter().filter(|views| views.len() == names(views).len()) {
            self.check_views(views)?;
            self.check_speech(views)?;
            self.tally.calls += 1;
        }
        Ok(())
    }

    fn check_views(&self, views: &Views) -> Verdict {
        let (first, model) = &views[0];
        for (user, call) in views {
            let (desk, name) = (&self.world[self.devices[*user]], USERS[*user]);
            let is_same = (call.urgency, call.broadcast) == (model.urgency, model.broadcast);
            ensure!(is_same, "{name} has {call:?}, and {} has {model:?}", USERS[*first]);
            let floor = desk.floor_of(call.id);
            ensure!(floor == FloorState::default(), "nobody talks, and {name} has {floor:?}");
            // Only its maker may see who hears a broadcast.
            if *user < DISPATCHERS && call.group.is_some() && !call.broadcast {
                let (listed, joined) = (desk.participants(call.id, Standing::Joined), names(views));
                ensure!(listed == joined, "{name} lists {listed:?} for {joined:?} in {call:?}");
            }
        }
        Ok(())
    }

    /// Everybody presses Talk at once. One gets the floor, and all the others hear that one.
    fn check_speech(&mut self, views: &Views) -> Verdict {
        let moment = Duration::from_millis(40);
        for (user, call) in views {
            self.world[self.devices[*user]].heard.clear();
            self.world.press(self.devices[*user], Command::Talk(call.id));
        }
        self.world.run(moment);
        self.everyone_speaks();
        let screens = views.iter().map(|(user, call)| {
            let desk = &self.world[self.devices[*user]];
            let heard: Vec<_> = desk.heard.iter().map(|(_, packet)| marks(packet).0).collect();
            (*user as u8, matches!(desk.floor_of(call.id).turn, Turn::Talking(_)), heard)
        });
        let (talkers, listeners): (Vec<_>, Vec<_>) = screens.partition(|(_, talks, _)| *talks);
        let is_well = match &talkers[..] {
            [(talker, ..)] => listeners.iter().all(|(_, _, heard)| *heard == [*talker]),
            // Its originator may have left, and a user who is alone is not given the floor.
            [] => views[0].1.broadcast || views.len() == 1,
            _ => false,
        };
        ensure!(is_well, "in {:?} these talk, {talkers:?}, to {listeners:?}", views[0].1);
        for (user, call) in views {
            self.world.press(self.devices[*user], Command::StopTalking(call.id));
        }
        self.world.run(moment * 3);
        Ok(())
    }
}
