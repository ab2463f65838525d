//! The open alerts, and what the dispatcher has done about each.

use leptos::prelude::*;
use muster_client::{Alert, AlertId, AlertKind, CallRequest, CallState, Command, Target};
use muster_core::api::Acknowledgement;
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId, Urgency};
use muster_media::Tone;

use super::Desk;
use crate::messages::ToWorker;

/// An alert that is only being repeated seems no younger than this.
const AGE_TOLERANCE_MILLISECONDS: f64 = 3000.0;

/// ```text
/// Sounding ─Silence─► Silenced ─Acknowledge or a call, at any desk─► Acknowledged
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Attention {
    Sounding,
    /// Quiet, but still flashing.
    Silenced,
    Acknowledged,
}

#[derive(Clone)]
pub struct AlertCard {
    pub id: AlertId,
    pub alert: ArcRwSignal<Alert>,
    pub attention: ArcRwSignal<Attention>,
    /// Who acknowledged it first, as the server has it.
    pub acknowledged_by: ArcRwSignal<Option<McpttId>>,
    /// When it was first and last raised, on this desk's wall clock.
    pub since: f64,
    pub last_raised: ArcRwSignal<f64>,
}

impl Desk {
    fn alert_card(self, id: &AlertId) -> Option<AlertCard> {
        self.alerts.read().iter().find(|card| card.id == *id).cloned()
    }

    pub(in crate::page) fn sender_name(self, alert: &Alert) -> String {
        alert.sender.as_ref().map_or("An unknown user".into(), |sender| self.roster.name(sender))
    }

    pub(super) fn apply_alert(self, alert: Alert) {
        let raised = js_sys::Date::now() - f64::from(alert.age_seconds) * 1000.0;
        if let Some(card) = self.alert_card(&alert.id()) {
            let is_again = raised - card.last_raised.get() > AGE_TOLERANCE_MILLISECONDS
                || alert.note != card.alert.read().note;
            if is_again && alert.confirmed {
                card.last_raised.set(raised);
                card.acknowledged_by.set(None);
                if !self.is_me(alert.sender.as_ref()) {
                    self.log.emergency(format!(
                        "Emergency alert from {}, again",
                        self.sender_name(&alert)
                    ));
                    card.attention.set(Attention::Sounding);
                }
            }
            let is_back = alert.age_seconds != card.alert.read().age_seconds;
            card.alert.set(alert);
            // It may have been acknowledged while the link was down.
            if is_back && card.attention.get() == Attention::Acknowledged {
                self.share_acknowledgement(&card);
            }
            return self.report_alert(&card, false);
        }
        self.log.emergency(format!("Emergency alert from {}", self.sender_name(&alert)));
        // Whoever raises an alert at a desk may not want it heard there.
        let is_own = self.is_me(alert.sender.as_ref());
        let card = AlertCard {
            id: alert.id(),
            attention: ArcRwSignal::new(if is_own {
                Attention::Acknowledged
            } else {
                Attention::Sounding
            }),
            acknowledged_by: ArcRwSignal::default(),
            since: raised,
            last_raised: ArcRwSignal::new(raised),
            alert: ArcRwSignal::new(alert),
        };
        self.report_alert(&card, false);
        self.alerts.write().insert(0, card);
    }

    pub(super) fn apply_acknowledgements(self, all: Vec<Acknowledgement>) {
        for Acknowledgement { sender, group, age_seconds, by, .. } in all {
            let raised = js_sys::Date::now() - f64::from(age_seconds) * 1000.0;
            // One that was given before the alert was raised again must not silence it.
            let is_meant = |card: &AlertCard| {
                card.alert
                    .with(|alert| alert.group == group && alert.sender.as_ref() == Some(&sender))
                    && card.acknowledged_by.read().is_none()
                    && (raised - card.last_raised.get()).abs() <= AGE_TOLERANCE_MILLISECONDS
            };
            let Some(card) = self.alerts.get().into_iter().find(is_meant) else { continue };
            if !self.is_me(Some(&by)) {
                self.log.note(format!(
                    "{} acknowledged the alert from {}.",
                    self.roster.name(&by),
                    self.roster.name(&sender)
                ));
            }
            card.attention.set(Attention::Acknowledged);
            card.acknowledged_by.set(Some(by));
            self.report_alert(&card, false);
        }
    }

    fn share_acknowledgement(self, card: &AlertCard) {
        let alert = card.alert.get();
        let is_shared = alert.kind != AlertKind::Private
            && alert.confirmed
            && self.is_dispatcher() != Some(false);
        if let Some(sender) = alert.sender.filter(|sender| {
            is_shared && !self.is_me(Some(sender)) && card.acknowledged_by.read().is_none()
        }) {
            self.send(ToWorker::Acknowledge { sender, group: alert.group });
        }
    }

    /// Whether this desk may call about an alert, and whether it may clear it.
    pub(in crate::page) fn rights_over(self, alert: &Alert) -> (bool, bool) {
        match alert.kind {
            AlertKind::Adhoc => {
                (self.may(Right::AdhocCallOnAlert), self.may(Right::CancelAdhocAlert))
            }
            AlertKind::Private => (true, true),
            _ => (true, self.may(Right::CancelAlert)),
        }
    }

    pub(super) fn apply_alert_over(self, id: &AlertId, by: Option<&McpttId>, note: Option<String>) {
        let Some(card) = self.alert_card(id) else { return };
        let how =
            by.map_or("is over".into(), |by| format!("was cleared by {}", self.roster.name(by)));
        let text = format!(
            "The alert from {} {how}. {}",
            self.sender_name(&card.alert.read()),
            note.unwrap_or_default()
        );
        self.log.note(text.trim_end());
        self.report_alert(&card, true);
        self.alerts.write().retain(|held| held.id != *id);
    }

    pub(in crate::page) fn attend(self, id: &AlertId, attention: Attention) {
        let Some(card) = self.alert_card(id).filter(|card| card.attention.get() < attention) else {
            return;
        };
        card.attention.set(attention);
        if attention == Attention::Acknowledged {
            self.share_acknowledgement(&card);
            self.report_alert(&card, false);
        }
        let act = if attention == Attention::Silenced { "silenced" } else { "acknowledged" };
        self.log
            .note(format!("You {act} the alert from {}.", self.sender_name(&card.alert.read())));
    }

    pub(in crate::page) fn call_alert(self, alert: &Alert) {
        self.attend(&alert.id(), Attention::Acknowledged);
        let whom = alert.group.clone();
        let (target, kind) = match alert.kind {
            AlertKind::Talkgroup => (Target::Talkgroup(whom), CallKind::Prearranged),
            AlertKind::Private => match self.private_tile(&whom) {
                Some(tile) => {
                    self.select(tile.id);
                    return self.command(Command::Answer(tile.id));
                }
                None => (Target::User(whom), CallKind::Private),
            },
            _ => (Target::Alert(whom), CallKind::Adhoc),
        };
        let mut request = CallRequest::new(target);
        // A call of any kind is better than a refusal.
        if self.may_change(kind, Urgency::Normal, Urgency::Emergency) {
            request.urgency = Urgency::Emergency;
        } else if let Target::Talkgroup(group) = &request.target {
            self.command(Command::Affiliate(group.clone()));
        }
        self.call(request);
    }

    /// An alert is heard before a call that rings.
    pub(super) fn sound_the_alarm_when_due(self) {
        Effect::new(move || {
            let alerts = self.alerts.read();
            let sounds = alerts.iter().any(|card| card.attention.get() == Attention::Sounding);
            let rings =
                self.calls.read().iter().any(|tile| tile.call.read().state == CallState::Ringing);
            self.sound.set_loop(if sounds {
                Some(Tone::Alarm)
            } else {
                rings.then_some(Tone::Ring)
            });
            // The tab's title is all that shows of a hidden console.
            document().set_title(&match alerts.len() {
                0 => "Muster".to_owned(),
                open => format!("({open}) EMERGENCY · Muster"),
            });
        });
    }
}
