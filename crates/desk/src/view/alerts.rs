//! The cards of the alerts, and their count.

use muster_client::{Alert, AlertKind, OwnAlert};
use muster_core::McpttId;
use muster_core::directory::Presence;
use muster_core::location::Position;
use muster_core::profile::Right;

use super::Control;
use crate::alerts::{Attention, Card, Clearing, Sharing};
use crate::{Act, AlertAct, Desk, Raising, Time, words};

/// An open alert.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AlertCard {
    /// Its name in acts.
    pub raising: Raising,
    /// The alert.
    pub alert: Alert,
    /// Its sender's name.
    pub name: String,
    /// Whom it was sent to, in words.
    pub audience: String,
    /// How it stands, in words.
    pub status: String,
    /// Whether the user raised it.
    pub is_own: bool,
    /// Whether nobody has acknowledged it.
    pub is_unanswered: bool,
    /// Who has, as the server has it.
    pub acknowledged_by: Option<McpttId>,
    /// When it was first raised.
    pub raised: Time,
    /// Where its sender is, as far as is known, and since when.
    pub position: Option<(Position, Option<Time>)>,
    /// Whether its sender is known to be off air.
    pub is_off_air: bool,
    /// Whether it asks for the reason to clear it.
    pub asks_reason: bool,
    /// Its buttons.
    pub controls: Vec<Control>,
}

fn status(card: &Card, desk: &Desk) -> String {
    match &card.attention {
        _ if matches!(card.clearing, Clearing::Sent(_)) => "Clearing…".into(),
        _ if !card.alert.confirmed => "Not confirmed by the server".into(),
        Attention::Acknowledged(by) => format!("Acknowledged by {}", desk.context.roster.name(by)),
        _ if card.is_own(&desk.context) => "Received".into(),
        Attention::Sounding => "New".into(),
        Attention::Silenced => "Silenced".into(),
        Attention::AcknowledgedHere(Sharing::Sent(_)) => "Acknowledging…".into(),
        Attention::AcknowledgedHere(Sharing::Due | Sharing::Failed(_)) => {
            "Acknowledged at this desk only".into()
        }
    }
}

fn audience(card: &Card, desk: &Desk) -> String {
    let (alert, context) = (&card.alert, &desk.context);
    let called = card.called.as_ref().filter(|called| !context.is_me(Some(called)));
    match (alert.kind, called, &alert.criteria) {
        (AlertKind::Talkgroup, ..) => format!("on {}", context.roster.name(&alert.group)),
        (AlertKind::Private, Some(called), _) => {
            format!("sent to {} alone", context.roster.name(called))
        }
        (AlertKind::Private, None, _) => "sent to you alone".into(),
        (.., Some(criteria)) => format!("sent to {criteria}"),
        (.., None) => String::new(),
    }
}

fn controls(card: &Card, desk: &Desk) -> Vec<Control> {
    let context = &desk.context;
    let control = |label: &str, act, applies: bool| {
        Control::new(label, applies.then(|| Act::Alert(card.raising(), act)))
    };
    let is_others = !card.is_own(context);
    let may_ring = is_others && card.alert.sender.is_some() && context.may(Right::PrivateCall);
    let may_clear = card.may_clear(context) && !matches!(card.clearing, Clearing::Sent(_));
    let call = if card.alert.kind == AlertKind::Private { "Call sender" } else { "Call group" };
    vec![
        control(call, AlertAct::CallGroup, card.may_call(context)),
        control("Ring", AlertAct::RingSender, may_ring),
        control("Acknowledge", AlertAct::Acknowledge, is_others && card.is_unanswered()),
        control("Silence", AlertAct::Silence, card.attention == Attention::Sounding),
        control("Clear", AlertAct::AskToClear, may_clear),
    ]
}

impl AlertCard {
    pub(super) fn of(card: &Card, desk: &Desk) -> Self {
        let roster = &desk.context.roster;
        let index = card.alert.sender.as_ref().and_then(|id| roster.directory().index_of(id));
        let when_raised = card.alert.position.map(|at| (at, Some(card.last_raised(&desk.room))));
        let latest = index.and_then(|index| {
            Some((roster.directory().units()[index].position?, roster.reported(index)))
        });
        Self {
            raising: card.raising(),
            alert: card.alert.clone(),
            name: words::sender(card.alert.sender.as_ref(), roster),
            audience: audience(card, desk),
            status: status(card, desk),
            is_own: card.is_own(&desk.context),
            is_unanswered: card.is_unanswered(),
            acknowledged_by: match &card.attention {
                Attention::Acknowledged(by) => Some(by.clone()),
                Attention::Sounding | Attention::Silenced | Attention::AcknowledgedHere(_) => None,
            },
            raised: card.raised(&desk.room),
            // The server sends the last position that it knows with an alert, however old that is.
            position: if card.shared.is_some() {
                latest.or(when_raised)
            } else {
                when_raised.or(latest)
            },
            is_off_air: desk.room.is_current()
                && index.is_some_and(|index| roster.presence()[index] == Presence::OffAir),
            asks_reason: card.clearing == Clearing::Asking,
            controls: controls(card, desk),
        }
    }
}

/// How many alerts there are.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlertCount {
    /// How many are open.
    pub open: usize,
    /// How many of those nobody has acknowledged.
    pub unanswered: usize,
    /// The senders of those that sound, by name, the latest first.
    pub sounding: String,
}

impl AlertCount {
    pub(super) fn of(desk: &Desk) -> Self {
        let order = desk.alerts.order(&desk.room);
        let cards = order.iter().filter_map(|id| desk.alerts.get(id));
        let sounding = cards.clone().filter(|card| card.attention == Attention::Sounding);
        let senders: Vec<_> =
            sounding.clone().filter_map(|card| card.alert.sender.clone()).collect();
        let sounding = match (sounding.count(), senders.len()) {
            (1.., 0) => words::sender(None, &desk.context.roster),
            _ => words::names(&senders, &desk.context.roster),
        };
        Self {
            open: order.len(),
            unanswered: cards.filter(|card| card.is_unanswered()).count(),
            sounding,
        }
    }
}

pub(super) fn own_status(desk: &Desk) -> Option<String> {
    let context = &desk.context;
    let is_own = |card: &&Card| card.is_own(context) && card.alert.kind != AlertKind::Private;
    Some(match (desk.own_alert, desk.alerts.all().find(is_own)) {
        (OwnAlert::None, _) => return None,
        (OwnAlert::ConfirmPending, _) if !context.is_online => "Not sent yet".into(),
        (OwnAlert::ConfirmPending, _) => "Sent".into(),
        (OwnAlert::CancelPending, _) => "Withdrawing…".into(),
        (OwnAlert::Initiated, card) => card.map_or("Received".into(), |card| status(card, desk)),
    })
}
