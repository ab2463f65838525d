//! Adhoc group emergency alerts (12.1A).

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use muster_core::headers::ALERT_AGE;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::profile::Right;
use muster_core::{Document, McpttId, WarningCode};
use muster_sip::{Body, Instant, Method, Request, Status};

use super::admission::nobody_to_call;
use super::audience::Audience;
use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::Purpose;
use crate::{ConnectionId, Server};

const MAX_OWED_PER_USER: usize = 256;

#[derive(Debug)]
pub(crate) struct Alert {
    pub sender: UserKey,
    pub audience: Audience,
    /// Who has been sent it.
    pub told: BTreeSet<UserKey>,
    group: McpttId,
    note: Option<String>,
    raised: Instant,
}

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    /// A user has one alert at a time.
    open: BTreeMap<UserKey, Alert>,
    /// Ends of alerts that a user has not confirmed, to be sent again when they come back.
    owed: BTreeMap<UserKey, VecDeque<(McpttId, muster_sip::Part)>>,
}

impl Alerts {
    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn is_raised_by(&self, user: UserKey) -> bool {
        self.open.contains_key(&user)
    }

    pub fn of_group(&self, group: &McpttId) -> Option<&Alert> {
        self.open.values().find(|alert| alert.group == *group)
    }

    /// `user` knows that the alert of `group` is over, or no longer needs to.
    pub fn settle(&mut self, user: UserKey, group: &McpttId) {
        if let Some(owed) = self.owed.get_mut(&user) {
            owed.retain(|(held, _)| held != group);
        }
    }
}

/// The refusal of an alert or its cancellation restates the state that still holds.
fn unauthorised(still_raised: bool) -> Rejection {
    let mut info = McpttInfo::default();
    info.adhoc_alert_ind = Some(still_raised);
    Rejection::unauthorised().with_body(info.to_part())
}

fn about(group: &McpttId, raised: bool) -> McpttInfo {
    let mut info = McpttInfo::default();
    info.calling_group_id = Some(group.clone().into());
    info.adhoc_alert_ind = Some(raised);
    info
}

impl Server {
    pub(crate) fn raise_alert(
        &mut self,
        id: ConnectionId,
        sender: UserKey,
        request: &Request,
        info: McpttInfo,
        location: Option<LocationReport>,
    ) -> Outcome {
        ensure(self.accounts.allows(sender, Right::RaiseAdhocAlert), || unauthorised(false))?;
        let audience = Audience::new(info.criteria.as_deref().unwrap_or_default(), Some(sender))?;
        if let Some(position) = location.and_then(|report| report.position) {
            self.accounts.move_to(sender, position);
        }
        let recipients = audience.users(&self.accounts, sender);
        ensure(!recipients.is_empty(), nobody_to_call)?;

        // Raising it again keeps its group, so a client may safely repeat itself. Its age starts
        // anew, by which a desk knows to sound again.
        let (group, told) = match self.alerts.open.remove(&sender) {
            Some(held) => (held.group, held.told),
            None => (self.mint("alert"), BTreeSet::new()),
        };
        let concerned: BTreeSet<_> = recipients.into_iter().chain(told.iter().copied()).collect();
        let note = info.adhoc_additional_information;
        self.alerts.open.insert(
            sender,
            Alert { sender, audience, told, group: group.clone(), note, raised: self.now },
        );
        self.respond(id, request.reply(Status::OK).with_body(about(&group, true).to_part()));
        for user in concerned {
            self.reconsider_alert(sender, user, true);
        }
        self.send_receipt(id, sender, &group, true);
        Ok(())
    }

    pub(crate) fn cancel_alert(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        request: &Request,
        info: &McpttInfo,
    ) -> Outcome {
        ensure(self.accounts.allows(user, Right::CancelAdhocAlert), || unauthorised(true))?;
        let unknown = || Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_TEMPORARY_GROUP);
        let sender = clear(&info.request_uri)
            .and_then(|group| self.alerts.of_group(group))
            .ok_or_else(unknown)?
            .sender;
        // Local policy: only a dispatcher clears someone else's alert.
        ensure(sender == user || self.accounts.is_dispatcher(user), || unauthorised(true))?;
        let alert = self.alerts.open.remove(&sender).ok_or_else(unknown)?;
        self.respond(id, request.reply(Status::OK));
        self.send_receipt(id, user, &alert.group, false);

        let mut over = about(&alert.group, false);
        over.calling_user_id = Some(self.accounts.id(user).into());
        over.originated_by = (sender != user).then(|| self.accounts.id(sender).into());
        // A dispatcher who was away for the whole of it must still learn that there was one.
        let everyone = (0..self.accounts.directory.units().len()).map(UserKey);
        let mut concerned = alert.told;
        concerned
            .extend(everyone.filter(|user| self.accounts.is_dispatcher(*user)).chain([sender]));
        for told in concerned {
            self.announce_over(told, &alert.group, over.clone());
        }
        Ok(())
    }

    /// The 200 only says that the request arrived. This says that it took effect.
    fn send_receipt(&mut self, id: ConnectionId, user: UserKey, group: &McpttId, raised: bool) {
        let mut receipt = about(group, raised);
        receipt.request_uri = Some(self.accounts.id(user).into());
        receipt.client_id = self.binding(id).map(|binding| binding.client_id.clone().into());
        receipt.adhoc_alert_ind_rcvd = Some(true);
        self.send_message(id, receipt.to_part().into(), None, Purpose::Courtesy);
    }

    fn send_message(&mut self, id: ConnectionId, body: Body, age: Option<u64>, purpose: Purpose) {
        if let Some(message) = self.request_to(id, Method::Message) {
            let message =
                age.into_iter().fold(message, |message, age| message.with(ALERT_AGE, age));
            self.sip.send(id, message.with_body(body), purpose, self.now);
        }
    }

    fn deliver_alert(&mut self, sender: UserKey, user: UserKey, id: ConnectionId) {
        let Some(alert) = self.alerts.open.get(&sender) else { return };
        let mut info = about(&alert.group, true);
        info.request_uri = Some(self.accounts.id(user).into());
        info.calling_user_id = Some(self.accounts.id(sender).into());
        info.mc_org = self.accounts[sender].profile.organisation.clone();
        info.criteria = Some(alert.audience.text.clone());
        info.adhoc_additional_information = alert.note.clone();
        let location = self
            .accounts
            .unit(sender)
            .position
            .map(|position| LocationReport::new(position, true).to_part());
        let age = (self.now - alert.raised).as_secs();
        self.send_message(
            id,
            Body::from(info.to_part()).and(location),
            Some(age),
            Purpose::Courtesy,
        );
    }

    fn announce_over(&mut self, user: UserKey, group: &McpttId, mut info: McpttInfo) {
        info.request_uri = Some(self.accounts.id(user).into());
        let (part, owed) = (info.to_part(), self.alerts.owed.entry(user).or_default());
        if owed.len() == MAX_OWED_PER_USER {
            owed.pop_front();
        }
        owed.push_back((group.clone(), part.clone()));
        for id in self.accounts[user].devices.clone() {
            self.send_message(
                id,
                part.clone().into(),
                None,
                Purpose::AlertOver(user, group.clone()),
            );
        }
    }

    /// Sends the alert to a user who has come to match, or takes it from one who has stopped.
    fn reconsider_alert(&mut self, sender: UserKey, user: UserKey, repeat: bool) {
        let Some(alert) = self.alerts.open.get_mut(&sender).filter(|_| user != sender) else {
            return;
        };
        let group = alert.group.clone();
        if !alert.audience.includes(&self.accounts, user) {
            if alert.told.remove(&user) {
                let mut over = about(&group, false);
                over.adhoc_additional_information =
                    Some("You no longer match its criteria.".into());
                self.announce_over(user, &group, over);
            }
        } else if self.accounts.is_on_air(user) && (alert.told.insert(user) || repeat) {
            self.alerts.settle(user, &group);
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
    pub(super) fn resend_alerts(&mut self, id: ConnectionId, user: UserKey) {
        for (group, part) in self.alerts.owed.get(&user).cloned().unwrap_or_default() {
            self.send_message(id, part.into(), None, Purpose::AlertOver(user, group));
        }
        let known = self
            .alerts
            .open
            .values()
            .filter(|alert| alert.sender == user || alert.told.contains(&user));
        for sender in known.map(|alert| alert.sender).collect::<Vec<_>>() {
            self.deliver_alert(sender, user, id);
        }
    }
}
