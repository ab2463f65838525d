//! The user's own alert, which is sent until the server confirms it.

use std::time::Duration;

use muster_core::location::LocationReport;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Method, Request, Response};

use crate::client::{Purpose, Timer};
use crate::{Action, Alert, Client, Event, OwnAlert};

const TIME_TO_CONFIRM: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(super) struct Own {
    state: OwnAlert,
    criteria: String,
    note: Option<String>,
    /// Known once the server has confirmed it.
    group: Option<McpttId>,
}

impl Client {
    pub(crate) fn raise_alert(&mut self, criteria: String, note: Option<String>) {
        let group = self.alerts.own.take().and_then(|own| own.group);
        self.alerts.own = Some(Own { state: OwnAlert::None, criteria, note, group });
        self.set_own_alert(OwnAlert::ConfirmPending);
        self.send_own_alert();
    }

    pub(crate) fn withdraw_alert(&mut self) {
        self.set_own_alert(OwnAlert::CancelPending);
        self.send_own_alert();
    }

    fn set_own_alert(&mut self, state: OwnAlert) {
        let Some(own) = self.alerts.own.as_mut().filter(|own| own.state != state) else { return };
        own.state = state;
        self.alerts.own.take_if(|own| own.state == OwnAlert::None);
        self.timers.stop(&Timer::OwnAlert);
        self.emit(Event::OwnAlert(state));
    }

    pub(super) fn is_own_alert(&self, group: &McpttId) -> bool {
        self.alerts.own.as_ref().is_some_and(|own| own.group.as_ref() == Some(group))
    }

    /// Sends whatever the server has yet to confirm.
    pub(crate) fn send_own_alert(&mut self) {
        let Some(own) = self.alerts.own.as_ref().filter(|_| self.link.is_online()) else { return };
        match (own.state, own.group.clone()) {
            (OwnAlert::CancelPending, Some(group)) => self.send_cancellation(group),
            // The alert may have arrived although its receipt did not. Only that names its group.
            (OwnAlert::ConfirmPending | OwnAlert::CancelPending, _) => {
                let mut info = self.alert_info(true);
                info.criteria = Some(own.criteria.clone());
                info.adhoc_additional_information = own.note.clone();
                let location = self.position.map(|at| LocationReport::new(at, true).to_part());
                let message = self.request_to_psi(Method::Message);
                self.send(
                    message.with_body(Body::from(info.to_part()).and(location)),
                    Purpose::RaiseAlert,
                );
            }
            (OwnAlert::None | OwnAlert::Initiated, _) => return,
        }
        self.timers.set(Timer::OwnAlert, self.now + TIME_TO_CONFIRM);
    }

    pub(crate) fn raise_answered(&mut self, request: &Request, response: &Response) {
        let is_refused = !matches!(response.status.0, 200..=299 | 408 | 500..=599);
        if let Some(own) = self.alerts.own.as_ref().filter(|_| is_refused) {
            self.set_own_alert(if own.group.is_some() {
                OwnAlert::Initiated
            } else {
                OwnAlert::None
            });
            self.emit(Event::Failure(self.refusal(Action::RaiseAlert, request, response)));
        }
    }

    pub(super) fn own_alert_confirmed(&mut self, group: McpttId) {
        let Some(own) = &mut self.alerts.own else { return };
        own.group = Some(group.clone());
        if own.state == OwnAlert::CancelPending {
            return self.send_own_alert();
        }
        let alert = Alert {
            sender: Some(self.access.profile.id.clone()),
            organisation: self.access.profile.organisation.clone(),
            criteria: Some(own.criteria.clone()),
            note: own.note.clone(),
            position: self.position,
            ..Alert::new(group)
        };
        self.set_own_alert(OwnAlert::Initiated);
        self.show_alert(alert);
    }

    /// The server tells of an alert that this user raised earlier, or on another device.
    pub(super) fn adopt_own_alert(&mut self, alert: &Alert) {
        if self.alerts.own.is_none() {
            self.alerts.own = Some(Own {
                state: OwnAlert::None,
                criteria: alert.criteria.clone().unwrap_or_default(),
                note: alert.note.clone(),
                group: Some(alert.group.clone()),
            });
            self.set_own_alert(OwnAlert::Initiated);
        }
    }

    pub(super) fn own_alert_over(&mut self, group: &McpttId) {
        match &mut self.alerts.own {
            // The end of the last alert says nothing of one that has been raised since.
            Some(own) if own.state == OwnAlert::ConfirmPending => {
                drop(own.group.take_if(|held| held == group))
            }
            Some(own) if own.group.as_ref() == Some(group) => self.set_own_alert(OwnAlert::None),
            _ => {}
        }
    }

    pub(super) fn own_cancellation_refused(&mut self, group: &McpttId) {
        if self.is_own_alert(group) {
            self.set_own_alert(OwnAlert::Initiated);
        }
    }

    pub(super) fn repeat_own_alert(&mut self, group: &McpttId) {
        let is_raised =
            self.alerts.own.as_ref().is_some_and(|own| own.state == OwnAlert::Initiated);
        if is_raised && self.is_own_alert(group) {
            self.set_own_alert(OwnAlert::ConfirmPending);
            self.send_own_alert();
        }
    }
}
