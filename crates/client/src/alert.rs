//! Adhoc group emergency alerts (12.1A): those of others, and the user's own.

mod own;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use muster_core::headers::ALERT_AGE;
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{Document, McpttId};
use muster_sip::{Body, Method, Request, Response, Status};

use self::own::Own;
use crate::client::{Purpose, Timer};
use crate::{Action, Alert, Client, Event};

/// A server that repeats the open alerts does so as soon as it has authorised us.
const TIME_TO_REPEAT: Duration = Duration::from_secs(3);
const MAX_ENDED: usize = 256;

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    open: BTreeMap<McpttId, Alert>,
    /// Groups of the alerts that the server has not mentioned since the link came back.
    unrepeated: BTreeSet<McpttId>,
    /// Groups of the latest alerts that have ended, whose end may be told more than once.
    ended: VecDeque<McpttId>,
    own: Option<Own>,
}

impl Client {
    pub(crate) fn handle_message(&mut self, message: &Request) {
        let read = || -> Result<_, String> {
            let body = message.body().map_err(|cause| cause.to_string())?;
            Ok((McpttInfo::find_in(&body).map_err(|cause| cause.to_string())?, body))
        };
        let (info, body) = match read() {
            Ok((info, body)) => (info.unwrap_or_default(), body),
            Err(cause) => return self.refuse(message, Status::BAD_REQUEST, cause),
        };
        let (Some(raised), Some(group)) =
            (info.adhoc_alert_ind, clear(&info.calling_group_id).cloned())
        else {
            return self.refuse(message, Status::NOT_IMPLEMENTED, "only adhoc alerts are taken");
        };
        self.respond(message.reply(Status::OK));
        match (raised, info.adhoc_alert_ind_rcvd == Some(true)) {
            (true, true) => self.own_alert_confirmed(group),
            (true, false) => {
                let age = message.headers.seconds(ALERT_AGE).unwrap_or_default();
                self.alert_received(group, info, &body, age);
            }
            (false, true) => self.alert_over(&group, Some(self.access.profile.id.clone()), None),
            (false, false) => {
                let by = clear(&info.calling_user_id).cloned();
                let is_known =
                    self.alerts.open.contains_key(&group) || self.alerts.ended.contains(&group);
                if let Some(sender) =
                    clear(&info.originated_by).or(by.as_ref()).filter(|_| !is_known)
                {
                    self.emit(Event::AlertMissed(sender.clone()));
                }
                self.alert_over(&group, by, info.adhoc_additional_information);
            }
        }
    }

    fn alert_received(&mut self, group: McpttId, info: McpttInfo, body: &Body, age_seconds: u32) {
        let alert = Alert {
            sender: clear(&info.calling_user_id).cloned(),
            organisation: info.mc_org,
            criteria: info.criteria,
            note: info.adhoc_additional_information,
            // A location that cannot be read must not cost an alert.
            position: LocationReport::find_in(body)
                .ok()
                .flatten()
                .and_then(|report| report.position),
            age_seconds,
            ..Alert::new(group)
        };
        if alert.sender.as_ref() == Some(&self.access.profile.id) {
            self.adopt_own_alert(&alert);
        }
        self.show_alert(alert);
    }

    fn show_alert(&mut self, alert: Alert) {
        let is_earlier = |held: &&Alert| {
            let is_doubted = !held.confirmed || self.alerts.unrepeated.contains(&held.group);
            is_doubted
                && held.group != alert.group
                && held.sender.is_some()
                && held.sender == alert.sender
        };
        let earlier = self.alerts.open.values().find(is_earlier).map(|held| held.group.clone());
        self.alerts.unrepeated.remove(&alert.group);
        self.alerts.open.insert(alert.group.clone(), alert.clone());
        self.emit(Event::Alert(alert));
        if let Some(earlier) = earlier {
            self.alert_over(&earlier, None, Some("Its sender has raised it again.".into()));
        }
    }

    fn alert_over(&mut self, group: &McpttId, by: Option<McpttId>, note: Option<String>) {
        self.own_alert_over(group);
        self.alerts.ended.push_front(group.clone());
        self.alerts.ended.truncate(MAX_ENDED);
        self.alerts.unrepeated.remove(group);
        if self.alerts.open.remove(group).is_some() {
            self.emit(Event::AlertOver { group: group.clone(), by, note });
        }
    }

    pub(crate) fn clear_alert(&mut self, group: McpttId) {
        if self.is_own_alert(&group) {
            self.withdraw_alert();
        } else if self.link.is_online() {
            self.send_cancellation(group);
        } else {
            self.fail(Action::CancelAlert, "The link is down. Try again when it is back.");
        }
    }

    fn alert_info(&self, raised: bool) -> McpttInfo {
        let mut info = McpttInfo::default();
        info.client_id = Some(self.client_id.clone().into());
        info.adhoc_alert_ind = Some(raised);
        info
    }

    fn send_cancellation(&mut self, group: McpttId) {
        let mut info = self.alert_info(false);
        info.request_uri = Some(group.clone().into());
        let sender = self.alerts.open.get(&group).and_then(|alert| alert.sender.clone());
        info.originated_by =
            sender.filter(|sender| *sender != self.access.profile.id).map(Into::into);
        let message = self.request_to_psi(Method::Message).with_body(info.to_part());
        self.send(message, Purpose::CancelAlert(group));
    }

    /// A 200 changes nothing: the alert is over only when the receipt says so.
    pub(crate) fn cancel_answered(
        &mut self,
        group: &McpttId,
        request: &Request,
        response: &Response,
    ) {
        if response.status == Status::NOT_FOUND {
            self.alert_over(group, None, Some("The server no longer had it.".into()));
        } else if !response.status.is_success() {
            self.own_cancellation_refused(group);
            self.emit(Event::Failure(self.refusal(Action::CancelAlert, request, response)));
        }
    }

    pub(crate) fn resume_alerts(&mut self) {
        self.alerts.unrepeated = self.alerts.open.keys().cloned().collect();
        self.timers.set(Timer::AlertsRepeated, self.now + TIME_TO_REPEAT);
        self.send_own_alert();
    }

    /// A server that restarted has forgotten them. They stay on show, and our own is raised again.
    pub(crate) fn doubt_unrepeated_alerts(&mut self) {
        for group in std::mem::take(&mut self.alerts.unrepeated) {
            if let Some(alert) = self.alerts.open.get_mut(&group).filter(|alert| alert.confirmed) {
                alert.confirmed = false;
                let event = Event::Alert(alert.clone());
                self.emit(event);
            }
            self.repeat_own_alert(&group);
        }
    }
}
