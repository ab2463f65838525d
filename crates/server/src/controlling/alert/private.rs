//! The alert that goes with an emergency private call, and outlasts it.
//!
//! It travels in the INVITE. A MESSAGE of Muster's own, with `<alert-ind>` and no group, takes it to
//! a client that has not seen that, and tells of its end.

use std::collections::BTreeMap;

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{Document, room};
use muster_sip::{Body, Method, Request, Response, Status};

use super::AlertKey;
use super::keeping::Ending;
use crate::accounts::UserKey;
use crate::controlling::{Absence, CallKey, Involvement};
use crate::server::Purpose;
use crate::{ConnectionId, Server};

#[derive(Debug)]
pub(super) struct PrivateAlert {
    pub incident: String,
    /// Whom it is to, each with the ID of their last client to have seen it in an INVITE.
    /// A first-to-answer call has several.
    pub called: BTreeMap<UserKey, Option<String>>,
}

impl PrivateAlert {
    pub fn new(incident: String, called: impl IntoIterator<Item = UserKey>) -> Self {
        Self { incident, called: called.into_iter().map(|user| (user, None)).collect() }
    }
}

impl Server {
    /// It has no group, so its sender stands for one.
    fn private_alert_key(&self, sender: UserKey) -> AlertKey {
        (sender, self.accounts.id(sender))
    }

    /// Has the other party told that `sender`'s alert is raised or cancelled, or nothing of it.
    pub(in crate::controlling) fn set_private_alert(
        &mut self,
        key: CallKey,
        sender: UserKey,
        raised: Option<bool>,
    ) {
        match raised {
            Some(true) => self.open_private_alert(key, sender),
            Some(false) => self.close_private_alert(sender, sender, None),
            None => {}
        }
        let position = self.accounts.unit(sender).position;
        let Some(call) = self.calls.get_mut(key) else { return };
        if raised == Some(true) {
            call.location = position.map(|position| LocationReport::new(position, true));
        }
        for (user, member) in &mut call.members {
            member.alert_news = raised.filter(|_| *user != sender);
        }
    }

    /// Raises it again if it is to the same users, and otherwise replaces any that `sender` has.
    fn open_private_alert(&mut self, key: CallKey, sender: UserKey) {
        let Some(call) = self.calls.get(key) else { return };
        let mut called: Vec<_> = match call.callee() {
            Some(callee) => vec![call.initiator, callee],
            None => call.members.keys().copied().collect(),
        };
        called.retain(|user| *user != sender);
        let Some(first) = called.first().map(|user| self.accounts.id(*user)) else { return };

        let mut former = self.alerts.private.remove(&sender);
        let same = former.take_if(|former| former.called.keys().eq(&called));
        let incident = same.map_or_else(|| self.entropy.tag(), |same| same.incident);
        let alert = self.private_alert_key(sender);
        let audience = room::Audience::User(first);
        let mut kept = self.describe_raising(&incident, sender, alert.1.clone(), audience);
        kept.called = called.iter().map(|user| self.accounts.id(*user)).collect();
        self.note_alert_raised(sender, kept);
        for user in called.iter().chain([&sender]) {
            self.alerts.settle(*user, &alert);
        }
        if let Some(former) = former {
            self.note_alert_over(&former.incident, sender, Ending::Replaced);
            let mut over = McpttInfo::default();
            over.alert_ind = Some(false.into());
            over.originated_by = Some(alert.1.clone().into());
            over.adhoc_additional_information = Some("Its sender has raised another.".into());
            for user in former.called.into_keys().filter(|user| !called.contains(user)) {
                self.announce_private_alert_over(sender, user, over.clone());
            }
        }
        self.alerts.private.insert(sender, PrivateAlert::new(incident, called));
    }

    /// Ends `sender`'s private alert, if there is one.
    pub(super) fn close_private_alert(
        &mut self,
        by: UserKey,
        sender: UserKey,
        reason: Option<String>,
    ) {
        let Some(alert) = self.alerts.private.remove(&sender) else { return };
        self.note_alert_over(&alert.incident, sender, Ending::Cancelled(by, reason));
        let mut over = McpttInfo::default();
        over.alert_ind = Some(false.into());
        over.calling_user_id = Some(self.accounts.id(by).into());
        over.originated_by = (sender != by).then(|| self.accounts.id(sender).into());
        for user in alert.called.into_keys().chain([sender]) {
            self.announce_private_alert_over(sender, user, over.clone());
        }
    }

    fn announce_private_alert_over(&mut self, sender: UserKey, user: UserKey, over: McpttInfo) {
        // A later re-INVITE in a call between the two must not raise it again.
        for (key, kind) in &self.accounts[sender].calls {
            if let Some(call) = self.calls.get_mut(*key).filter(|_| kind.is_private())
                && let Some(member) = call.members.get_mut(&user).filter(|_| user != sender)
            {
                member.alert_news = None;
            }
        }
        self.announce_over(user, self.private_alert_key(sender), over);
    }

    /// A client that rings for an INVITE, or accepts it, has seen any alert in it.
    pub(crate) fn note_private_alert_seen(
        &mut self,
        id: ConnectionId,
        request: &Request,
        response: &Response,
    ) {
        let has_seen = request.method == Method::Invite
            && (response.status == Status::RINGING || response.status.is_success());
        let is_called = |user: &UserKey| {
            has_seen && self.alerts.private.values().any(|alert| alert.called.contains_key(user))
        };
        let Some(user) =
            self.connections.get(&id).and_then(|connection| connection.user).filter(is_called)
        else {
            return;
        };
        let info = request
            .body()
            .ok()
            .and_then(|body| McpttInfo::find_in(&body).ok()?)
            .unwrap_or_default();
        let client = self.binding(id).map(|binding| binding.client_id.clone());
        let parties = [&info.calling_user_id, &info.called_party_id]
            .into_iter()
            .filter_map(|party| self.accounts.with_id(clear(party)?));
        for sender in parties.filter(|_| clear(&info.alert_ind) == Some(&true)) {
            if let Some(alert) = self.alerts.private.get_mut(&sender)
                && let Some(seen_on) = alert.called.get_mut(&user)
            {
                seen_on.clone_from(&client);
            }
        }
    }

    /// The call is ending. A user whose profile barred it is not alerted, though dispatchers still
    /// have the alert in the room.
    pub(in crate::controlling) fn send_unseen_private_alerts(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key).filter(|call| call.kind.is_private()) else { return };
        let mut unseen = Vec::new();
        for sender in call.members.keys() {
            let called =
                self.alerts.private.get(sender).into_iter().flat_map(|alert| &alert.called);
            for (user, _) in called.filter(|(_, seen_on)| seen_on.is_none()) {
                let Some(member) = call.member(*user) else { continue };
                let is_barred = matches!(
                    &member.involvement,
                    Involvement::Absent(Absence::Refused(refusal))
                        if refusal.status == Status::FORBIDDEN
                );
                unseen.push((*sender, *user, is_barred));
            }
        }
        for (sender, user, is_barred) in unseen {
            if is_barred {
                self.bar_private_alert(sender, user);
                continue;
            }
            for id in self.accounts[user].devices.clone() {
                self.deliver_private_alert(sender, user, id);
            }
        }
    }

    fn bar_private_alert(&mut self, sender: UserKey, user: UserKey) {
        let Some(alert) = self.alerts.private.get_mut(&sender) else { return };
        alert.called.remove(&user);
        let incident = alert.incident.clone();
        self.room.bar(&incident, self.accounts.id(user));
        self.keep_alert(&incident);
    }

    /// Gives a device the private alerts to its user, but for those that its client has seen.
    pub(super) fn resend_private_alerts(&mut self, id: ConnectionId, user: UserKey) {
        let client = self.binding(id).map(|binding| &binding.client_id);
        let unseen = self.alerts.private.iter().filter(|(_, alert)| {
            alert.called.get(&user).is_some_and(|seen_on| seen_on.as_ref() != client)
        });
        for sender in unseen.map(|(sender, _)| *sender).collect::<Vec<_>>() {
            self.deliver_private_alert(sender, user, id);
        }
    }

    fn deliver_private_alert(&mut self, sender: UserKey, user: UserKey, id: ConnectionId) {
        let alert = self.alerts.private.get(&sender);
        let Some(open) = alert.and_then(|alert| self.room.alert(&alert.incident)) else { return };
        let mut info = McpttInfo::default();
        info.request_uri = Some(self.accounts.id(user).into());
        info.calling_user_id = Some(self.accounts.id(sender).into());
        info.alert_ind = Some(true.into());
        let position = self.accounts.unit(sender).position;
        let location = position.map(|position| LocationReport::new(position, true).to_part());
        let age = open.since.age(self.now).as_secs();
        self.send_message(id, Body::from(info.to_part()).and(location), Some(age), Purpose::Alert);
    }
}
