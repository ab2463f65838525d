//! The user's own alert, which is sent until the server confirms it.

use std::time::Duration;

use muster_core::headers::ALERT_RAISING;
use muster_core::location::LocationReport;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Method, Request, Response};

use crate::client::{Purpose, Timer};
use crate::link::is_forgotten;
use crate::{Action, Alert, AlertId, AlertKind, Client, Event, OwnAlert};

const TIME_TO_CONFIRM: Duration = Duration::from_secs(5);

/// Whom the user's alert is raised to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Criteria(String),
    Talkgroup(McpttId),
}

#[derive(Debug)]
pub(super) struct Own {
    state: OwnAlert,
    scope: Scope,
    note: Option<String>,
    /// Names this raising, so that the server does not take a repeat for another.
    raising: String,
    /// What still stands if the server refuses this.
    earlier: Option<(Scope, Option<String>)>,
    /// Known once the server has confirmed it.
    id: Option<AlertId>,
}

impl Own {
    pub fn talkgroup(&self) -> Option<&McpttId> {
        if let Scope::Talkgroup(group) = &self.scope { Some(group) } else { None }
    }

    fn criteria(&self) -> Option<String> {
        if let Scope::Criteria(text) = &self.scope { Some(text.clone()) } else { None }
    }
}

impl Client {
    /// The MCPTT emergency state.
    pub(crate) fn is_in_emergency(&self) -> bool {
        self.alerts.own.as_ref().is_some_and(|own| own.state != OwnAlert::CancelPending)
    }

    pub(crate) fn raise_alert(&mut self, scope: Scope, note: Option<String>) {
        let confirmed = self
            .alerts
            .own
            .take()
            .and_then(|own| Some((own.id?, own.earlier.unwrap_or((own.scope, own.note)))));
        let (id, earlier) = confirmed.unzip();
        let raising = self.entropy.tag();
        self.alerts.own = Some(Own { state: OwnAlert::None, scope, note, raising, earlier, id });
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
        self.alerts.former = self.alerts.own.take_if(|own| own.state == OwnAlert::None);
        self.timers.stop(&Timer::OwnAlert);
        self.emit(Event::OwnAlert(state));
    }

    pub(super) fn is_own_alert(&self, id: &AlertId) -> bool {
        self.alerts.own.as_ref().is_some_and(|own| own.id.as_ref() == Some(id))
    }

    /// Sends whatever the server has yet to confirm.
    pub(crate) fn send_own_alert(&mut self) {
        let Some(own) = self.alerts.own.as_ref().filter(|_| self.link.is_online()) else { return };
        match (own.state, own.id.clone()) {
            (OwnAlert::CancelPending, Some(id)) => self.send_cancellation(id),
            // The alert may have arrived although its receipt did not. Only that names its group.
            (OwnAlert::ConfirmPending | OwnAlert::CancelPending, _) => {
                let mut info = self.alert_info(own.talkgroup().is_none(), true);
                (info.criteria, info.request_uri) =
                    (own.criteria(), own.talkgroup().cloned().map(Into::into));
                info.adhoc_additional_information = own.note.clone();
                let location = self.position.map(|at| LocationReport::new(at, true).to_part());
                let raising = own.raising.clone();
                let message = self.request_to_psi(Method::Message).with(ALERT_RAISING, raising);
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
        let is_refused =
            !matches!(response.status.0, 200..=299 | 408 | 500..=599) && !is_forgotten(response);
        if let Some(own) = self.alerts.own.as_mut().filter(|_| is_refused) {
            own.earlier.take().into_iter().for_each(|earlier| (own.scope, own.note) = earlier);
            let state = if own.id.is_some() { OwnAlert::Initiated } else { OwnAlert::None };
            self.set_own_alert(state);
            self.emit(Event::Failure(self.refusal(Action::RaiseAlert, request, response)));
        }
    }

    pub(super) fn own_alert_confirmed(&mut self, id: AlertId) {
        self.alerts.own = self.alerts.own.take().or(self.alerts.former.take());
        let Some(own) = &mut self.alerts.own else { return };
        (own.id, own.earlier) = (Some(id.clone()), None);
        if own.state == OwnAlert::CancelPending {
            return self.send_own_alert();
        }
        let alert = Alert {
            kind: if id.sender.is_some() { AlertKind::Talkgroup } else { AlertKind::Adhoc },
            sender: Some(self.access.profile.id.clone()),
            organisation: self.access.profile.organisation.clone(),
            criteria: own.criteria(),
            note: own.note.clone(),
            position: self.position,
            ..Alert::new(id.group)
        };
        self.set_own_alert(OwnAlert::Initiated);
        self.show_alert(alert);
    }

    /// The server tells of an alert that this user raised earlier, or on another device.
    pub(super) fn adopt_own_alert(&mut self, alert: &Alert) {
        if self.alerts.own.is_none() {
            self.alerts.own = Some(Own {
                state: OwnAlert::None,
                scope: match alert.kind {
                    AlertKind::Adhoc => Scope::Criteria(alert.criteria.clone().unwrap_or_default()),
                    _ => Scope::Talkgroup(alert.group.clone()),
                },
                note: alert.note.clone(),
                raising: self.entropy.tag(),
                earlier: None,
                id: Some(alert.id()),
            });
            self.set_own_alert(OwnAlert::Initiated);
        }
    }

    pub(super) fn own_alert_over(&mut self, id: &AlertId) {
        match &mut self.alerts.own {
            // The end of the last alert says nothing of one that has been raised since.
            Some(own) if own.state == OwnAlert::ConfirmPending => {
                drop(own.id.take_if(|held| held == id))
            }
            Some(own) if own.id.as_ref() == Some(id) => self.set_own_alert(OwnAlert::None),
            _ => {}
        }
    }

    pub(super) fn own_cancellation_refused(&mut self, id: &AlertId) {
        if self.is_own_alert(id) {
            self.set_own_alert(OwnAlert::Initiated);
        }
    }

    pub(super) fn repeat_own_alert(&mut self, id: &AlertId) {
        let is_raised =
            self.alerts.own.as_ref().is_some_and(|own| own.state == OwnAlert::Initiated);
        if is_raised && self.is_own_alert(id) {
            self.set_own_alert(OwnAlert::ConfirmPending);
            self.send_own_alert();
        }
    }
}
