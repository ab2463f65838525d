//! Emergency alerts, to an adhoc group (12.1A) or to a talkgroup (12.1): who is told, and when.

mod keeping;
mod private;
mod requests;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::{Document, McpttId, room};
use muster_sip::Body;

use self::keeping::Ending;
use self::private::PrivateAlert;
use super::audience::Audience;
use crate::accounts::UserKey;
use crate::server::Purpose;
use crate::{ConnectionId, Server};

const MAX_OWED_PER_USER: usize = 256;

/// An alert's sender and its group. A talkgroup may have several alerts at once.
pub(crate) type AlertKey = (UserKey, McpttId);

#[derive(Debug)]
pub(crate) struct Alert {
    pub sender: UserKey,
    pub audience: Audience,
    /// Who has been sent it.
    pub told: BTreeSet<UserKey>,
    group: McpttId,
    /// Names it in the room, which has its note, its times and its acknowledgement.
    pub incident: String,
}

impl Alert {
    fn is_adhoc(&self) -> bool {
        self.audience.criteria().is_some()
    }

    fn key(&self) -> AlertKey {
        (self.sender, self.group.clone())
    }

    /// What every MESSAGE about it says.
    fn info(&self, raised: bool) -> McpttInfo {
        let mut info = McpttInfo::default();
        info.calling_group_id = Some(self.group.clone().into());
        if self.is_adhoc() {
            info.adhoc_alert_ind = Some(raised);
        } else {
            info.alert_ind = Some(raised.into());
        }
        info
    }
}

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    /// A user has one alert to a group at a time.
    open: BTreeMap<UserKey, Alert>,
    /// They may also have one that came with a private call, which must not silence the other.
    private: BTreeMap<UserKey, PrivateAlert>,
    /// Ends of alerts that a user has not confirmed. They are sent again when the user comes back.
    owed: BTreeMap<UserKey, VecDeque<(AlertKey, Body)>>,
}

impl Alerts {
    pub fn len(&self) -> usize {
        self.open.len() + self.private.len()
    }

    pub fn is_raised_by(&self, user: UserKey) -> bool {
        self.open.contains_key(&user) || self.private.contains_key(&user)
    }

    /// The adhoc alert that this group was made for.
    pub fn of_group(&self, group: &McpttId) -> Option<&Alert> {
        self.open.values().find(|alert| alert.is_adhoc() && alert.group == *group)
    }

    /// The incident of an alert that is open on this group.
    pub fn incident_on(&self, group: &McpttId) -> Option<&str> {
        self.open.values().find(|alert| alert.group == *group).map(|alert| &*alert.incident)
    }

    fn owe(&mut self, user: UserKey, alert: AlertKey, body: Body) {
        let owed = self.owed.entry(user).or_default();
        if owed.len() == MAX_OWED_PER_USER {
            owed.pop_front();
        }
        owed.push_back((alert, body));
    }

    /// `user` knows what was owed them of this alert, or no longer needs to.
    pub fn settle(&mut self, user: UserKey, alert: &AlertKey) {
        if let Some(owed) = self.owed.get_mut(&user) {
            owed.retain(|(held, _)| held != alert);
        }
    }
}

impl Server {
    /// Opens an alert, in place of any that its sender has. Raising the same one again starts its
    /// age anew, by which a desk knows to sound again. A client's repeat of the same `raising`
    /// changes nothing, so that an acknowledgement stands.
    fn open_alert(
        &mut self,
        sender: UserKey,
        group: McpttId,
        audience: Audience,
        note: Option<String>,
        raising: Option<String>,
    ) {
        let held = self.alerts.open.get(&sender).filter(|held| held.group == group);
        let held = held.and_then(|held| self.room.alert(&held.incident));
        if raising.is_some() && held.is_some_and(|held| held.kept.raising == raising) {
            return;
        }
        let mut former = self.alerts.open.remove(&sender);
        let same =
            former.take_if(|former| former.group == group).map(|same| (same.told, same.incident));
        let (told, incident) = same.unwrap_or_else(|| (BTreeSet::new(), self.entropy.tag()));
        let concerned: BTreeSet<_> = audience
            .users(&self.accounts, sender)
            .into_iter()
            .chain(told.iter().copied())
            .collect();
        self.alerts.settle(sender, &(sender, group.clone()));
        let shown_as = audience.criteria().map_or(room::Audience::Talkgroup, |criteria| {
            room::Audience::Criteria(criteria.to_owned())
        });
        let mut kept = self.describe_raising(&incident, sender, group.clone(), shown_as);
        kept.alert.note = note;
        kept.raising = raising;
        self.alerts.open.insert(sender, Alert { sender, audience, told, group, incident });
        self.note_alert_raised(sender, kept);
        for user in concerned {
            self.reconsider_alert(sender, user, true);
        }
        if let Some(former) = former {
            self.note_alert_over(&former.incident, sender, Ending::Replaced);
            for user in former.told.iter().copied().chain([sender]) {
                self.announce_over(
                    user,
                    former.key(),
                    self.ended(&former, "Its sender has raised another."),
                );
            }
        }
    }

    pub(super) fn open_group_alert(
        &mut self,
        sender: UserKey,
        group: McpttId,
        raising: Option<String>,
    ) {
        let is_new = self.affiliate_implicitly(sender, &group);
        self.open_alert(
            sender,
            group.clone(),
            Audience::affiliated(group, Some(sender)),
            None,
            raising,
        );
        if is_new {
            self.reconsider(sender);
        }
    }

    /// The sender's devices learn of the alert as others do, but for any that is to get a receipt.
    pub(super) fn show_own_alert(&mut self, sender: UserKey, asked_on: Option<ConnectionId>) {
        for id in self.accounts[sender].devices.clone() {
            if Some(id) != asked_on {
                self.deliver_alert(sender, sender, id);
            }
        }
    }

    /// Ends an alert of any kind, as a desk has asked of the room.
    pub(crate) fn clear_alert(
        &mut self,
        by: UserKey,
        sender: &McpttId,
        group: &McpttId,
        reason: Option<String>,
    ) {
        let Some(user) = self.accounts.with_id(sender) else { return };
        if group == sender && self.alerts.private.contains_key(&user) {
            self.close_private_alert(by, user, reason);
        } else {
            self.close_alert(by, user, group, None, reason);
        }
    }

    /// Ends `sender`'s alert on `group`, if there is one. `asked_on` gets the receipt.
    pub(super) fn close_alert(
        &mut self,
        by: UserKey,
        sender: UserKey,
        group: &McpttId,
        asked_on: Option<ConnectionId>,
        reason: Option<String>,
    ) -> Option<()> {
        self.alerts.open.get(&sender).filter(|alert| alert.group == *group)?;
        asked_on.into_iter().for_each(|id| self.send_receipt(id, by, sender, false));
        let alert = self.alerts.open.remove(&sender)?;
        self.note_alert_over(&alert.incident, sender, Ending::Cancelled(by, reason));
        let mut over = alert.info(false);
        over.calling_user_id = Some(self.accounts.id(by).into());
        over.originated_by = (sender != by).then(|| self.accounts.id(sender).into());
        // A dispatcher who was away for the whole of it must still learn that there was one.
        let dispatchers =
            self.accounts.everyone().filter(|user| self.accounts.is_dispatcher(*user));
        let concerned: BTreeSet<_> =
            dispatchers.chain(alert.told.iter().copied()).chain([sender]).collect();
        concerned.into_iter().for_each(|user| self.announce_over(user, alert.key(), over.clone()));
        Some(())
    }

    /// The end of an alert that nobody has cancelled.
    fn ended(&self, alert: &Alert, why: &str) -> McpttInfo {
        let mut over = alert.info(false);
        over.originated_by = (!alert.is_adhoc()).then(|| self.accounts.id(alert.sender).into());
        over.adhoc_additional_information = Some(why.to_owned());
        over
    }

    /// The 200 only says that `user`'s request arrived. This says that it took effect.
    fn send_receipt(&mut self, id: ConnectionId, user: UserKey, sender: UserKey, raised: bool) {
        let Some(alert) = self.alerts.open.get(&sender) else { return };
        let mut receipt = alert.info(raised);
        receipt.request_uri = Some(self.accounts.id(user).into());
        receipt.originated_by = (sender != user).then(|| self.accounts.id(sender).into());
        receipt.client_id = self.binding(id).map(|binding| binding.client_id.clone().into());
        if alert.is_adhoc() {
            receipt.adhoc_alert_ind_rcvd = Some(true);
        } else {
            receipt.alert_ind_rcvd = Some(true.into());
        }
        self.send_message(id, receipt.to_part().into(), None, Purpose::Courtesy);
    }

    fn deliver_alert(&mut self, sender: UserKey, user: UserKey, id: ConnectionId) {
        let Some(alert) = self.alerts.open.get(&sender) else { return };
        let Some(open) = self.room.alert(&alert.incident) else { return };
        let mut info = alert.info(true);
        info.request_uri = Some(self.accounts.id(user).into());
        info.calling_user_id = Some(self.accounts.id(sender).into());
        info.mc_org = self.accounts[sender].profile.organisation.clone();
        info.criteria = alert.audience.criteria().map(str::to_owned);
        info.adhoc_additional_information = open.kept.alert.note.clone();
        let location = self
            .accounts
            .unit(sender)
            .position
            .map(|position| LocationReport::new(position, true).to_part());
        let age = open.since.age(self.now).as_secs();
        self.send_message(id, Body::from(info.to_part()).and(location), Some(age), Purpose::Alert);
    }

    fn announce_over(&mut self, user: UserKey, alert: AlertKey, mut info: McpttInfo) {
        info.request_uri = Some(self.accounts.id(user).into());
        let body = Body::from(info.to_part());
        self.alerts.owe(user, alert.clone(), body.clone());
        for id in self.accounts[user].devices.clone() {
            self.send_message(id, body.clone(), None, Purpose::Owed(user, alert.clone()));
        }
    }

    /// Sends the alert to a user who has come to match, or takes it from one who has stopped.
    fn reconsider_alert(&mut self, sender: UserKey, user: UserKey, repeat: bool) {
        let Some(alert) = self.alerts.open.get_mut(&sender).filter(|_| user != sender) else {
            return;
        };
        let key = alert.key();
        if !alert.audience.includes(&self.accounts, user) {
            if alert.told.remove(&user) {
                let why = if alert.is_adhoc() {
                    "You no longer match its criteria."
                } else {
                    "You are no longer on its talkgroup."
                };
                self.announce_over(user, key, self.ended(&self.alerts.open[&sender], why));
            }
        } else if self.accounts.is_on_air(user) && (alert.told.insert(user) || repeat) {
            self.alerts.settle(user, &key);
            for id in self.accounts[user].devices.clone() {
                self.deliver_alert(sender, user, id);
            }
        }
    }

    pub(super) fn reconsider_alerts(&mut self, user: UserKey) {
        for sender in self.alerts.open.keys().copied().collect::<Vec<_>>() {
            self.reconsider_alert(sender, user, false);
        }
    }

    /// Gives a new device what the user was told, or was due to be told, before it came.
    pub(crate) fn resend_alerts(&mut self, id: ConnectionId, user: UserKey) {
        for (alert, body) in self.alerts.owed.get(&user).cloned().unwrap_or_default() {
            self.send_message(id, body, None, Purpose::Owed(user, alert));
        }
        let known = self
            .alerts
            .open
            .values()
            .filter(|alert| alert.sender == user || alert.told.contains(&user));
        for sender in known.map(|alert| alert.sender).collect::<Vec<_>>() {
            self.deliver_alert(sender, user, id);
        }
        self.resend_private_alerts(id, user);
    }
}
