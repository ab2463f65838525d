//! The alert that goes with an emergency private call.
//!
//! It travels in the INVITE. If no client is known to have seen that, a MESSAGE of Muster's own,
//! with `<alert-ind>` and no group, follows when the call ends or the called user comes back.

use muster_core::Document;
use muster_core::journal::Kind;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_sip::{Body, Method, Request, Response, Status};

use super::AlertKey;
use crate::accounts::UserKey;
use crate::controlling::{Absence, CallKey, Involvement};
use crate::server::Purpose;
use crate::{ConnectionId, Server};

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
        let alert = self.private_alert_key(sender);
        let location =
            self.accounts.unit(sender).position.map(|position| LocationReport::new(position, true));
        if let Some(raised) = raised {
            self.note_call(
                key,
                if raised { Kind::AlertRaised } else { Kind::AlertCleared },
                Some(sender),
                "in a private call",
            );
        }
        let Some(call) = self.calls.get_mut(key) else { return };
        if raised == Some(true) {
            call.location = location;
        }
        for (user, member) in &mut call.members {
            member.alert_news = raised.filter(|_| *user != sender);
            if member.alert_news.is_some() {
                self.alerts.settle(*user, &alert);
            }
            if member.alert_news == Some(true) {
                let mut info = McpttInfo::default();
                (info.calling_user_id, info.alert_ind) =
                    (Some(alert.1.clone().into()), Some(true.into()));
                info.request_uri = Some(self.accounts.id(*user).into());
                self.alerts.owe(
                    *user,
                    alert.clone(),
                    Body::from(info.to_part()).and(location.map(|report| report.to_part())),
                );
            }
        }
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
        let is_owed = |user: &UserKey| {
            has_seen && self.alerts.owed.get(user).is_some_and(|owed| !owed.is_empty())
        };
        let Some(user) =
            self.connections.get(&id).and_then(|connection| connection.user).filter(is_owed)
        else {
            return;
        };
        let info = request
            .body()
            .ok()
            .and_then(|body| McpttInfo::find_in(&body).ok()?)
            .unwrap_or_default();
        let parties = [&info.calling_user_id, &info.called_party_id]
            .into_iter()
            .filter_map(|party| self.accounts.with_id(clear(party)?));
        for sender in parties.filter(|_| clear(&info.alert_ind) == Some(&true)).collect::<Vec<_>>()
        {
            self.alerts.settle(user, &self.private_alert_key(sender));
        }
    }

    /// The call is ending. A user whose profile barred it is not alerted either.
    pub(in crate::controlling) fn send_unseen_private_alerts(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key).filter(|call| call.kind.is_private()) else { return };
        let alerts: Vec<_> =
            call.members.keys().map(|sender| self.private_alert_key(*sender)).collect();
        for user in call.members.keys().copied().collect::<Vec<_>>() {
            let is_barred = matches!(self.calls.involvement(key, user), Some(Involvement::Absent(Absence::Refused(refusal))) if refusal.status == Status::FORBIDDEN);
            let owed = self
                .alerts
                .owed
                .get(&user)
                .into_iter()
                .flatten()
                .filter(|(alert, _)| alerts.contains(alert));
            for (alert, body) in owed.cloned().collect::<Vec<_>>() {
                if is_barred {
                    self.alerts.settle(user, &alert);
                    continue;
                }
                for id in self.accounts[user].devices.clone() {
                    self.send_message(id, body.clone(), None, Purpose::Owed(user, alert.clone()));
                }
            }
        }
    }
}
