//! No confirmed alert is lost.

use std::collections::{BTreeMap, BTreeSet};

use muster_client::{Command, OwnAlert};
use muster_core::journal::Open;

use super::{DISPATCHERS, Shift, USERS, Verdict, ensure};

/// What users have done about alerts, and what their own screens told them.
#[derive(Default)]
pub struct Ledger {
    /// Who has raised one, with how many states their own alert had been through before.
    raised: BTreeMap<usize, usize>,
    confirmed: BTreeSet<usize>,
    /// Whose alert a dispatcher has tried to clear. A slow request may meet a later alert.
    cleared: BTreeSet<String>,
}

impl Shift {
    pub(super) fn note_alert_act(&mut self, user: usize, command: &Command) {
        let desk = &self.world[self.devices[user]];
        match command {
            Command::RaiseAlert { .. } | Command::RaiseGroupAlert(_) => {
                self.alerts.raised.entry(user).or_insert(desk.own_alert().len());
            }
            Command::WithdrawAlert => {
                self.alerts.raised.remove(&user);
                self.alerts.confirmed.remove(&user);
            }
            Command::ClearAlert(id) => {
                let meant = desk.alerts().into_iter().filter(|alert| alert.id() == *id);
                let senders = meant.filter_map(|alert| Some(alert.sender.as_ref()?.user()));
                self.alerts.cleared.extend(senders);
            }
            _ => {}
        }
    }

    /// Reads the screens, as must be done before a device forgets.
    pub(super) fn note_confirmations(&mut self) {
        for (user, seen) in std::mem::take(&mut self.alerts.raised) {
            let states = self.world[self.devices[user]].own_alert();
            if states[seen..].contains(&OwnAlert::Initiated) {
                self.alerts.confirmed.insert(user);
            }
        }
    }

    /// The senders of the alerts that a user is shown as standing.
    fn alerts_shown_to(&self, user: usize) -> BTreeSet<String> {
        let shown = self.world[self.devices[user]].alerts().into_iter();
        let standing = shown.filter(|alert| alert.confirmed);
        standing.filter_map(|alert| Some(alert.sender.as_ref()?.user())).collect()
    }

    pub(super) fn check_alerts(&mut self) -> Verdict {
        self.note_confirmations();
        let kept = self.world.still_open().into_iter().filter_map(|open| match open {
            Open::RoomAlert(kept) => Some(kept.alert.sender.user()),
            _ => None,
        });
        let kept: BTreeSet<_> = kept.collect();
        for name in self.alerts.confirmed.iter().map(|user| USERS[*user]) {
            if !self.alerts.cleared.contains(name) {
                ensure!(kept.contains(name), "the confirmed alert of {name} is lost");
                self.tally.alerts += 1;
            }
        }
        for (user, name) in self.users().zip(USERS) {
            let shown = self.alerts_shown_to(user);
            let agrees = if user < DISPATCHERS { shown == kept } else { shown.is_subset(&kept) };
            ensure!(agrees, "{name} is shown alerts of {shown:?}, and the journal has {kept:?}");
            let own = self.world[self.devices[user]].own_alert().pop().unwrap_or_default();
            let due = if kept.contains(name) { OwnAlert::Initiated } else { OwnAlert::None };
            ensure!(own == due, "the own alert of {name} is {own:?}, and not {due:?}");
        }
        Ok(())
    }

    pub(super) fn clear_alerts(&mut self) -> Verdict {
        let desk = self.devices[0];
        let shown: Vec<_> = self.world[desk].alerts().iter().map(|alert| alert.id()).collect();
        shown.into_iter().for_each(|alert| self.world.press(desk, Command::ClearAlert(alert)));
        self.world.wait(1);
        for user in self.users() {
            let shown = self.alerts_shown_to(user);
            ensure!(shown.is_empty(), "{} still has the cleared alerts of {shown:?}", USERS[user]);
        }
        Ok(())
    }
}
