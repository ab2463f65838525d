//! The open alerts, and what has been done about each.
//!
//! An alert comes by two ways, either of which may be late or down: by SIP through the client, and
//! from the room. Whichever is first shows it. While the room is current its word counts, since it
//! has the server's identifiers and times. Otherwise the client's does.

mod card;

use std::collections::{BTreeMap, VecDeque};

use muster_client::{Alert, AlertId, AlertKind, Command};
use muster_core::McpttId;
use muster_core::room::{self, AlertEnd, Audience, Request};

pub use self::card::Raising;
pub(crate) use self::card::{Attention, Card, Clearing, Sharing};
use self::card::{ClientNews, Shared};
use crate::context::Context;
use crate::log::{AlertNote, Note};
use crate::room::Room;
use crate::{Output, Time};

/// By SIP an alert has only an age. One that seems this many milliseconds younger than it was has
/// been raised again.
const AGE_TOLERANCE: i64 = 3000;
/// SIP may bring an alert this many milliseconds after the room says that it ended.
const LONGEST_DELAY: i64 = 30_000;
/// The room has had the news of the client once it speaks of a time this much later.
const TIME_TO_CONFIRM: i64 = 1000;
const TIME_TO_RETRY: i64 = 2000;
const MAX_ENDED: usize = 512;

/// Whether the room has spoken of a time after the client's news at `at`.
fn has_caught_up(room: &Room, at: Time) -> bool {
    room.heard().is_some_and(|heard| heard - at > TIME_TO_CONFIRM)
}

/// The room's alert, as the client would give it.
fn as_clients(shared: &room::Alert) -> Alert {
    let mut alert = Alert::new(shared.group.clone());
    match &shared.audience {
        Audience::Criteria(criteria) => alert.criteria = Some(criteria.clone()),
        Audience::User(_) => alert.kind = AlertKind::Private,
        _ => alert.kind = AlertKind::Talkgroup,
    }
    alert.sender = Some(shared.sender.clone());
    alert.note = shared.note.clone();
    alert.position = shared.position;
    alert
}

/// The client has said that an alert is over or raised again, and the room has yet to catch up.
#[derive(Debug)]
struct Overtaking {
    at: Time,
    /// What the room says of a raising before this time is out of date.
    outdates: Time,
}

#[derive(Debug, Default)]
pub(crate) struct Alerts {
    cards: BTreeMap<AlertId, Card>,
    /// What the room last said is open, by its identifiers.
    in_room: BTreeMap<String, room::Alert>,
    /// The latest alerts whose cards have closed: the group, the sender, and when.
    ended: VecDeque<(McpttId, Option<McpttId>, Time)>,
    overtaken: BTreeMap<AlertId, Overtaking>,
    /// Alerts that SIP has brought just after their like ended, and when. They are late copies
    /// unless the room has them too, and so are shown only if the room stops before it can say.
    doubted: BTreeMap<AlertId, (Alert, Time)>,
    /// The ends in the room's present update that matched no card by its identifier.
    unmatched_ends: Vec<AlertEnd>,
    last_serial: u32,
}

impl Alerts {
    pub fn all(&self) -> impl Iterator<Item = &Card> {
        self.cards.values()
    }

    pub fn get(&self, id: &AlertId) -> Option<&Card> {
        self.cards.get(id)
    }

    /// The card, if it still shows this raising.
    pub fn showing(&self, raising: &Raising) -> Option<&Card> {
        self.cards.get(&raising.alert).filter(|card| card.serial == raising.serial)
    }

    /// Unanswered ones first, and then the latest raised.
    pub fn order(&self, room: &Room) -> Vec<AlertId> {
        let mut cards: Vec<_> = self.cards.iter().collect();
        cards.sort_by_key(|(_, card)| {
            (!card.is_unanswered(), std::cmp::Reverse(card.last_raised(room)))
        });
        cards.into_iter().map(|(id, _)| id.clone()).collect()
    }

    /// Who raised the adhoc alert that this group was made for.
    pub fn sender_for(&self, group: &McpttId) -> Option<McpttId> {
        let is_its =
            |card: &&Card| card.alert.kind == AlertKind::Adhoc && card.alert.group == *group;
        self.all().find(is_its)?.alert.sender.clone()
    }

    fn open(&mut self, alert: Alert, raised: Time, context: &mut Context) {
        let mut card = Card {
            alert,
            attention: Attention::Sounding,
            clearing: Clearing::No,
            called: None,
            shown: context.now,
            shared: None,
            serial: 0,
            raised,
            last_raised: raised,
            is_by_sip: false,
            news: None,
        };
        self.last_serial += 1;
        card.sound(self.last_serial, context);
        card.note(AlertNote::Raised, context);
        self.cards.insert(card.alert.id(), card);
    }

    fn raise_again(&mut self, id: &AlertId, context: &mut Context) {
        let Some(card) = self.cards.get_mut(id) else { return };
        self.last_serial += 1;
        card.sound(self.last_serial, context);
        card.note(AlertNote::RaisedAgain, context);
    }

    fn close(
        &mut self,
        id: &AlertId,
        by: Option<McpttId>,
        reason: Option<String>,
        context: &mut Context,
    ) {
        let Some(card) = self.cards.remove(id) else { return };
        card.note(AlertNote::Over { by, reason }, context);
        self.ended.push_front((card.alert.group, card.alert.sender, context.now));
        self.ended.truncate(MAX_ENDED);
    }

    /// The client has an alert that is new or has changed.
    pub fn client_raised(&mut self, alert: Alert, room: &Room, context: &mut Context) {
        let id = alert.id();
        let raised = context.now.seconds_before(alert.age_seconds);
        let is_doubtful = room.is_current() && self.has_just_ended(&alert, context);
        match self.cards.get_mut(&id) {
            Some(card) if card.shared.is_some() && room.is_current() => {
                card.is_by_sip = true;
                card.alert.organisation = alert.organisation.clone();
                card.news = alert.confirmed.then_some((ClientNews::Raised(alert), context.now));
            }
            Some(_) => self.follow_client(alert, raised, room, context),
            None if !alert.confirmed => {}
            None if is_doubtful => {
                self.doubted.insert(id, (alert, context.now));
            }
            None => self.open_by_sip(alert, raised, context),
        }
    }

    fn open_by_sip(&mut self, alert: Alert, raised: Time, context: &mut Context) {
        let id = alert.id();
        self.open(alert, raised, context);
        self.cards.entry(id).and_modify(|card| card.is_by_sip = true);
    }

    /// Only a dispatcher can count on the room to tell of every alert.
    fn has_just_ended(&self, alert: &Alert, context: &Context) -> bool {
        let is_its = |(group, sender, at): &(McpttId, Option<McpttId>, Time)| {
            *group == alert.group && *sender == alert.sender && context.now - *at < LONGEST_DELAY
        };
        context.is_dispatcher() == Some(true) && self.ended.iter().any(is_its)
    }

    /// The client says that an alert is over, and the room cannot.
    fn close_by_sip(
        &mut self,
        id: &AlertId,
        by: Option<McpttId>,
        note: Option<String>,
        at: Time,
        room: &Room,
        context: &mut Context,
    ) {
        if let Some(card) = self.cards.get(id) {
            self.overtaken.insert(id.clone(), card.overtaken(at, room));
        }
        self.close(id, by, note, context);
    }

    fn follow_client(&mut self, alert: Alert, raised: Time, room: &Room, context: &mut Context) {
        let id = alert.id();
        let Some(card) = self.cards.get_mut(&id) else { return };
        let is_again = alert.confirmed
            && (raised - card.last_raised(room) > AGE_TOLERANCE || alert.note != card.alert.note);
        card.alert = alert;
        card.is_by_sip = true;
        if is_again {
            self.overtaken.insert(id.clone(), card.overtaken(context.now, room));
            card.raised = card.raised(room);
            card.last_raised = raised;
            card.shared = None;
            self.raise_again(&id, context);
        }
    }

    /// The client says that an alert is over.
    pub fn client_ended(
        &mut self,
        id: &AlertId,
        by: Option<McpttId>,
        note: Option<String>,
        room: &Room,
        context: &mut Context,
    ) {
        self.doubted.remove(id);
        match self.cards.get_mut(id) {
            Some(card) if card.shared.is_some() && room.is_current() => {
                card.is_by_sip = false;
                card.news = Some((ClientNews::Over(by, note), context.now));
            }
            _ => self.close_by_sip(id, by, note, context.now, room, context),
        }
    }

    /// The client never had this user's alert. The room may have shown it all the same.
    pub fn client_missed(&self, sender: McpttId, context: &mut Context) {
        let was_shown = self.ended.iter().any(|(_, ended, at)| {
            ended.as_ref() == Some(&sender) && context.now - *at < LONGEST_DELAY
        });
        if !was_shown {
            context.note(Note::Alert(Some(sender), AlertNote::Missed));
        }
    }

    pub fn forget_room(&mut self) {
        self.in_room.clear();
    }

    pub fn room_raised(&mut self, alert: room::Alert, room: &Room, context: &mut Context) {
        self.follow_room(&alert, room, context);
        self.in_room.insert(alert.id.clone(), alert);
    }

    fn follow_room(&mut self, told: &room::Alert, room: &Room, context: &mut Context) {
        let mut alert = as_clients(told);
        let id = alert.id();
        if self.overtaken.get(&id).is_some_and(|news| {
            !has_caught_up(room, news.at) && room.local(told.last_raised) < news.outdates
        }) {
            return;
        }
        let shared =
            Shared { id: told.id.clone(), raised: told.raised, last_raised: told.last_raised };
        let is_again = match self.cards.get(&id) {
            Some(Card { shared: Some(held), .. }) => *held != shared,
            Some(card) => room.local(told.last_raised) - card.last_raised > AGE_TOLERANCE,
            None => {
                self.open(alert.clone(), room.local(told.raised), context);
                false
            }
        };
        if is_again {
            self.raise_again(&id, context);
        }
        let Some(card) = self.cards.get_mut(&id) else { return };
        alert.organisation = card.alert.organisation.take();
        card.alert = alert;
        card.shared = Some(shared);
        card.called =
            if let Audience::User(user) = &told.audience { Some(user.clone()) } else { None };
        if is_again {
            card.news = None;
        }
        card.is_by_sip |= self.doubted.remove(&id).is_some();
        match (&told.acknowledged_by, &card.attention) {
            (Some(by), Attention::Acknowledged(known)) if by == known => {}
            (Some(by), _) => {
                card.attention = Attention::Acknowledged(by.clone());
                card.note(AlertNote::AcknowledgedBy(by.clone()), context);
            }
            // The server has crashed before it stored the acknowledgement.
            (None, Attention::Acknowledged(by)) if context.is_me(Some(by)) => {
                card.attention = Attention::AcknowledgedHere(Sharing::Due);
            }
            (None, Attention::Acknowledged(_)) => card.sound(card.serial, context),
            (None, _) => {}
        }
    }

    pub fn room_ended(&mut self, end: AlertEnd, context: &mut Context) {
        self.in_room.remove(&end.id);
        let is_meant = |card: &&Card| card.shared.as_ref().is_some_and(|held| held.id == end.id);
        match self.cards.values().find(is_meant).map(|card| card.alert.id()) {
            Some(id) => self.close(&id, end.by, end.reason, context),
            None => self.unmatched_ends.push(end),
        }
    }

    /// Ends the card that only SIP has brought. A talkgroup's next alert from the same sender has
    /// the same name in the client, so this waits until the room has said which alerts are open.
    fn end_unshared(&mut self, end: AlertEnd, room: &Room, context: &mut Context) {
        let is_meant = |card: &&Card| {
            let delay =
                if card.alert.kind == AlertKind::Adhoc { LONGEST_DELAY } else { AGE_TOLERANCE };
            // A room that is late may not know of the next alert yet.
            let delay = if room.is_current() { delay } else { 0 };
            card.shared.is_none()
                && card.alert.group == end.group
                && card.alert.sender.as_ref() == Some(&end.sender)
                && card.last_raised - room.local(end.ended) < delay
        };
        if let Some(id) = self.cards.values().find(is_meant).map(|card| card.alert.id()) {
            self.close(&id, end.by, end.reason, context);
        }
    }

    /// The room has said all that it had to say.
    pub fn room_done(&mut self, room: &Room, context: &mut Context) {
        for end in std::mem::take(&mut self.unmatched_ends).into_iter().rev() {
            self.end_unshared(end, room, context);
        }
        self.overtaken.retain(|_, news| !has_caught_up(room, news.at));
        self.doubted.retain(|_, (_, at)| !has_caught_up(room, *at));
        let is_shown = |alert: &&room::Alert| {
            self.all().any(|card| card.shared.as_ref().is_some_and(|shared| shared.id == alert.id))
        };
        let unshown: Vec<_> =
            self.in_room.values().filter(|alert| !is_shown(alert)).cloned().collect();
        for alert in unshown {
            self.follow_room(&alert, room, context);
        }
        let is_dispatcher = context.is_dispatcher() != Some(false);
        self.cards.retain(|_, card| {
            card.news.take_if(|(_, at)| has_caught_up(room, *at));
            if card.shared.as_ref().is_none_or(|shared| self.in_room.contains_key(&shared.id)) {
                return true;
            }
            // The server has lost it without an end, or the user may no longer see it there.
            card.raised = card.raised(room);
            card.last_raised = card.last_raised(room);
            card.shared = None;
            card.alert.confirmed = !is_dispatcher;
            is_dispatcher || card.is_by_sip
        });
    }

    /// Does what has come due: what only the client has said, and what the room has yet to be told.
    pub fn watch(&mut self, room: &Room, context: &mut Context) {
        for card in self.cards.values_mut() {
            if matches!(card.clearing, Clearing::Sent(at) if context.now - at > 5 * TIME_TO_RETRY) {
                card.clearing = Clearing::No;
            }
            if context.is_online && context.is_dispatcher() != Some(false) {
                card.share_acknowledgement(context);
            }
        }
        if !room.exists() {
            self.overtaken.clear();
        }
        if room.is_current() {
            return;
        }
        for (alert, at) in std::mem::take(&mut self.doubted).into_values() {
            let raised = at.seconds_before(alert.age_seconds);
            self.open_by_sip(alert, raised, context);
        }
        let take = |(id, card): (&AlertId, &mut Card)| Some((id.clone(), card.news.take()?));
        for (id, (news, at)) in self.cards.iter_mut().filter_map(take).collect::<Vec<_>>() {
            match news {
                ClientNews::Over(by, note) => self.close_by_sip(&id, by, note, at, room, context),
                ClientNews::Raised(alert) => {
                    let raised = at.seconds_before(alert.age_seconds);
                    self.follow_client(alert, raised, room, context);
                }
            }
        }
    }

    pub fn silence(&mut self, id: &AlertId, context: &mut Context) {
        if let Some(card) =
            self.cards.get_mut(id).filter(|card| card.attention == Attention::Sounding)
        {
            card.attention = Attention::Silenced;
            card.note(AlertNote::Silenced, context);
        }
    }

    pub fn silence_all(&mut self, context: &mut Context) {
        for id in self.cards.keys().cloned().collect::<Vec<_>>() {
            self.silence(&id, context);
        }
    }

    pub fn acknowledge(&mut self, id: &AlertId, context: &mut Context) {
        let is_due = |card: &&mut Card| card.is_unanswered() && !card.is_own(context);
        let Some(card) = self.cards.get_mut(id).filter(is_due) else { return };
        card.attention = Attention::AcknowledgedHere(Sharing::Due);
        // Otherwise Log tells of it when the room does.
        if card.shared.is_none() || !context.is_online || context.is_dispatcher() == Some(false) {
            card.note(AlertNote::AcknowledgedHere, context);
        }
    }

    /// One card at a time asks for a reason.
    pub fn ask_to_clear(&mut self, id: Option<&AlertId>, context: &Context) {
        for (held, card) in &mut self.cards {
            match card.clearing {
                Clearing::Sent(_) => {}
                _ if Some(held) == id && card.may_clear(context) => {
                    card.clearing = Clearing::Asking
                }
                Clearing::No | Clearing::Asking => card.clearing = Clearing::No,
            }
        }
    }

    pub fn clear(&mut self, id: &AlertId, reason: &str, context: &mut Context) {
        let Some(card) = self.cards.get_mut(id).filter(|card| card.clearing == Clearing::Asking)
        else {
            return;
        };
        let reason = reason.trim().to_owned();
        if reason.is_empty() {
            return;
        }
        card.clearing = Clearing::Sent(context.now);
        match &card.shared {
            Some(shared) => {
                let (alert, last_raised) = (shared.id.clone(), shared.last_raised);
                context.output(Output::Room(Request::Clear { alert, last_raised, reason }));
            }
            None if card.is_by_sip => context.command(Command::ClearAlert(id.clone())),
            // The server has lost it and the client never had it, so only this desk is left.
            None => self.close(id, context.me.clone(), Some(reason), context),
        }
    }

    /// The client could not cancel an alert, and does not say which.
    pub fn cancellation_failed(&mut self) {
        for card in self.cards.values_mut().filter(|card| card.shared.is_none()) {
            if matches!(card.clearing, Clearing::Sent(_)) {
                card.clearing = Clearing::No;
            }
        }
    }

    pub fn refused(&mut self, request: &Request, cause: String, context: &mut Context) {
        let (Request::Acknowledge { alert, .. } | Request::Clear { alert, .. }) = request else {
            return;
        };
        let is_meant =
            |card: &&mut Card| card.shared.as_ref().is_some_and(|held| held.id == *alert);
        let Some(card) = self.cards.values_mut().find(is_meant) else { return };
        if matches!(request, Request::Clear { .. }) {
            card.clearing = Clearing::No;
            card.note(AlertNote::NotCleared(cause), context);
        } else if matches!(card.attention, Attention::AcknowledgedHere(Sharing::Sent(_))) {
            card.attention = Attention::AcknowledgedHere(Sharing::Failed(context.now));
            card.note(AlertNote::NotShared(cause), context);
        }
    }
}
