//! Emergency alerts (12.1, 12.1A): those of others, and the user's own.

mod own;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use muster_core::headers::ALERT_AGE;
use muster_core::location::{LocationReport, Position};
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{Document, McpttId};
use muster_sip::{Body, Method, Request, Response, Status};

use self::own::Own;
pub(crate) use self::own::Scope;
use crate::client::{Purpose, Timer};
use crate::{Action, Alert, AlertId, AlertKind, Client, Event, Mpea};

/// A server that repeats the open alerts does so as soon as it has authorised us.
const TIME_TO_REPEAT: Duration = Duration::from_secs(3);
const MAX_ENDED: usize = 256;

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    open: BTreeMap<AlertId, Alert>,
    /// The alerts that the server has not mentioned since the link came back.
    unrepeated: BTreeSet<AlertId>,
    /// The latest alerts that have ended, whose end may be told more than once.
    ended: VecDeque<AlertId>,
    own: Option<Own>,
    /// The user's last alert. If two were raised at once, the first's end comes before the second's receipt.
    former: Option<Own>,
    /// Whether the user has asked for an alert with a private call, and has not heard of its end.
    pub has_own_private: bool,
}

fn private_alert(sender: McpttId, position: Option<Position>) -> Alert {
    Alert { kind: AlertKind::Private, sender: Some(sender.clone()), position, ..Alert::new(sender) }
}

impl Client {
    /// False if the MESSAGE is about no alert.
    pub(crate) fn take_alert_message(
        &mut self,
        message: &Request,
        info: McpttInfo,
        body: &Body,
    ) -> bool {
        let (kind, raised, is_receipt) = match (info.adhoc_alert_ind, clear(&info.alert_ind)) {
            (Some(raised), _) => {
                (AlertKind::Adhoc, raised, info.adhoc_alert_ind_rcvd == Some(true))
            }
            (None, Some(raised)) => {
                (AlertKind::Talkgroup, *raised, clear(&info.alert_ind_rcvd) == Some(&true))
            }
            (None, None) => return false,
        };
        // A receipt need not name the group.
        let own_group = self
            .alerts
            .own
            .as_ref()
            .or(self.alerts.former.as_ref())
            .and_then(Own::talkgroup)
            .filter(|_| is_receipt);
        // A location that cannot be read must not cost an alert.
        let position =
            LocationReport::find_in(body).ok().flatten().and_then(|report| report.position);
        let Some(group) = clear(&info.calling_group_id).or(own_group).cloned() else {
            let age_seconds = message.headers.seconds(ALERT_AGE).unwrap_or_default();
            return self.take_private_alert_message(info, raised, position, age_seconds);
        };
        let by = if is_receipt {
            Some(self.access.profile.id.clone())
        } else {
            clear(&info.calling_user_id).cloned()
        };
        let sender = clear(&info.originated_by).or(by.as_ref()).cloned();
        let id = AlertId::new(kind, group.clone(), sender.as_ref());
        match (raised, is_receipt) {
            (true, true) => self.own_alert_confirmed(id),
            (true, false) => {
                let alert = Alert {
                    kind,
                    sender,
                    organisation: info.mc_org,
                    criteria: info.criteria,
                    note: info.adhoc_additional_information,
                    position,
                    age_seconds: message.headers.seconds(ALERT_AGE).unwrap_or_default(),
                    ..Alert::new(group)
                };
                if alert.sender.as_ref() == Some(&self.access.profile.id) {
                    self.adopt_own_alert(&alert);
                }
                self.show_alert(alert);
            }
            (false, true) => self.alert_over(&id, by, None),
            (false, false) => {
                let is_known =
                    self.alerts.open.contains_key(&id) || self.alerts.ended.contains(&id);
                if let Some(sender) = sender.filter(|_| !is_known) {
                    self.emit(Event::AlertMissed(sender));
                }
                self.alert_over(&id, by, info.adhoc_additional_information);
            }
        }
        true
    }

    /// The other party of a private call has raised an alert, or cancelled it. It outlasts the call.
    pub(crate) fn take_private_alert(
        &mut self,
        peer: McpttId,
        raised: bool,
        position: Option<Position>,
    ) {
        let alert = private_alert(peer.clone(), position);
        if raised { self.show_alert(alert) } else { self.alert_over(&alert.id(), Some(peer), None) }
    }

    /// Muster's server tells of a private alert outside its call. False if it names no sender.
    fn take_private_alert_message(
        &mut self,
        info: McpttInfo,
        raised: bool,
        position: Option<Position>,
        age_seconds: u32,
    ) -> bool {
        let by = clear(&info.calling_user_id).cloned();
        let Some(sender) = clear(&info.originated_by).or(by.as_ref()).cloned() else {
            return false;
        };
        let alert = Alert { age_seconds, ..private_alert(sender, position) };
        if raised {
            self.show_alert(alert);
        } else if alert.group == self.access.profile.id {
            self.own_private_alert_over();
        } else {
            self.alert_over(&alert.id(), by, info.adhoc_additional_information);
        }
        true
    }

    fn own_private_alert_over(&mut self) {
        self.alerts.has_own_private = false;
        for call in self.calls.values_mut() {
            if call.about.emergency.alert == Mpea::Initiated {
                call.about.emergency.alert = Mpea::NoAlert;
            }
        }
    }

    /// Asks Muster's server to end `sender`'s private alert. Another maker's keeps none.
    fn cancel_private_alert(&mut self, sender: McpttId) {
        if self.link.is_online() && !self.config.site.documents_only {
            let mut info = self.alert_info(false, false);
            info.request_uri = Some(sender.into());
            let message = self.request_to_psi(Method::Message).with_body(info.to_part());
            self.send(message, Purpose::Courtesy);
        }
    }

    /// Cancels the user's alert to a group, and any that went with a private call.
    pub(crate) fn withdraw_alerts(&mut self) {
        self.withdraw_alert();
        if self.alerts.has_own_private && self.is_online_for(Action::CancelAlert) {
            self.cancel_private_alert(self.access.profile.id.clone());
        }
    }

    fn show_alert(&mut self, alert: Alert) {
        let id = alert.id();
        let is_earlier = |(held_id, held): &(&AlertId, &Alert)| {
            let is_doubted = !held.confirmed || self.alerts.unrepeated.contains(held_id);
            let is_same_sender = held.sender.is_some() && held.sender == alert.sender;
            // A private alert stands beside its sender's alert to a group.
            is_doubted && **held_id != id && is_same_sender && alert.kind != AlertKind::Private
        };
        let earlier = self.alerts.open.iter().find(is_earlier).map(|(held, _)| held.clone());
        self.alerts.unrepeated.remove(&id);
        self.alerts.open.insert(id, alert.clone());
        self.emit(Event::Alert(alert));
        if let Some(earlier) = earlier {
            self.alert_over(&earlier, None, Some("Its sender has raised it again.".into()));
        }
    }

    fn alert_over(&mut self, id: &AlertId, by: Option<McpttId>, note: Option<String>) {
        self.own_alert_over(id);
        self.alerts.ended.push_front(id.clone());
        self.alerts.ended.truncate(MAX_ENDED);
        self.alerts.unrepeated.remove(id);
        if self.alerts.open.remove(id).is_some() {
            self.emit(Event::AlertOver { alert: id.clone(), by, note });
        }
    }

    pub(crate) fn clear_alert(&mut self, id: AlertId) {
        if self.alerts.open.get(&id).is_some_and(|alert| alert.kind == AlertKind::Private) {
            self.alert_over(&id, Some(self.access.profile.id.clone()), None);
            self.cancel_private_alert(id.group);
        } else if self.is_own_alert(&id) {
            self.withdraw_alert();
        } else if self.is_online_for(Action::CancelAlert) {
            self.send_cancellation(id);
        }
    }

    fn alert_info(&self, is_adhoc: bool, raised: bool) -> McpttInfo {
        let mut info = McpttInfo::default();
        info.client_id = Some(self.client_id.clone().into());
        if is_adhoc {
            info.adhoc_alert_ind = Some(raised);
        } else {
            info.alert_ind = Some(raised.into());
        }
        info
    }

    fn send_cancellation(&mut self, id: AlertId) {
        let mut info = self.alert_info(id.sender.is_none(), false);
        info.request_uri = Some(id.group.clone().into());
        let sender = id.sender.clone().or_else(|| self.alerts.open.get(&id)?.sender.clone());
        info.originated_by =
            sender.filter(|sender| *sender != self.access.profile.id).map(Into::into);
        let message = self.request_to_psi(Method::Message).with_body(info.to_part());
        self.send(message, Purpose::CancelAlert(id));
    }

    /// A 200 changes nothing: the alert is over only when the receipt says so.
    pub(crate) fn cancel_answered(&mut self, id: &AlertId, request: &Request, response: &Response) {
        if response.status == Status::NOT_FOUND {
            self.alert_over(id, None, Some("The server no longer had it.".into()));
        } else if !response.status.is_success() {
            self.own_cancellation_refused(id);
            self.emit(Event::Failure(self.refusal(Action::CancelAlert, request, response)));
        }
    }

    pub(crate) fn resume_alerts(&mut self) {
        // A talkgroup's next alert from the same sender has the same name, and may have come and gone.
        self.alerts.ended.retain(|id| id.sender.is_none());
        // A private alert is not repeated to a client that has seen it.
        let repeated =
            self.alerts.open.iter().filter(|(_, alert)| alert.kind != AlertKind::Private);
        self.alerts.unrepeated = repeated.map(|(id, _)| id.clone()).collect();
        self.timers.set(Timer::AlertsRepeated, self.now + TIME_TO_REPEAT);
        self.send_own_alert();
    }

    /// A server that restarted has forgotten them. They stay on show, and our own is raised again.
    pub(crate) fn doubt_unrepeated_alerts(&mut self) {
        for id in std::mem::take(&mut self.alerts.unrepeated) {
            if let Some(alert) = self.alerts.open.get_mut(&id).filter(|alert| alert.confirmed) {
                alert.confirmed = false;
                let event = Event::Alert(alert.clone());
                self.emit(event);
            }
            self.repeat_own_alert(&id);
        }
    }
}
