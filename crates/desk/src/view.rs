//! What a desk shows. Nothing here changes it.

mod alerts;
mod panel;
mod tile;
mod transmit;

use std::collections::BTreeSet;

use muster_client::{CallId, CallState, Link, OwnCallBack, Standing};
use muster_core::conference::Participant;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::profile::Right;
use muster_core::{McpttId, Urgency};
use muster_media::Tone;

pub use self::alerts::{AlertCard, AlertCount};
pub use self::panel::{Control, Panel};
pub use self::tile::{Mood, TabLabel, Tile};
pub use self::transmit::Transmit;
use crate::alerts::Attention;
use crate::room::Feed;
use crate::{Desk, LogEntry, Options, Roster, SavedKey, Switch, TileId, Time, words};

/// For how many milliseconds a desk sounds after it has been signed out against its will.
const PUT_OUT_TIME: i64 = 30_000;

/// Whether what the desk shows can be trusted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It is current.
    Online,
    /// The link is up, and the room has yet to tell how things stand.
    CatchingUp,
    /// The link is up, but nothing has come from the room since this time.
    Stale(Time),
    /// The link is down, for this cause.
    Offline(String),
}

/// Whom the next call is for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picked<'a> {
    /// The ticked units and aliases.
    pub ticked: &'a BTreeSet<McpttId>,
    /// The criteria, as typed.
    pub criteria: &'a str,
    /// Whether Call goes by the criteria, and not by the ticks.
    pub uses_criteria: bool,
    /// The options.
    pub options: &'a Options,
}

/// A request for a call-back.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CallBackRow {
    /// Its name in acts.
    pub id: String,
    /// Who asks.
    pub from: McpttId,
    /// Whom they asked for, by name, or `you`.
    pub asked_for: String,
    /// How soon.
    pub urgency: CallBackUrgency,
    /// When they asked.
    pub asked: Time,
}

/// A saved key.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyButton {
    /// Its digit.
    pub digit: String,
    /// Whether it is the browser's, and not the user's.
    pub is_browsers: bool,
    /// Whether Alt and its digit press it. Of two keys with one digit, the user's has the shortcut.
    pub has_shortcut: bool,
    /// Its name.
    pub label: String,
    /// Whom it calls, by their present names.
    pub whom: String,
    /// How urgent its call is.
    pub urgency: Urgency,
    /// Whether it opens the microphone.
    pub opens_microphone: bool,
    /// Whether its call is encrypted.
    pub is_encrypted: bool,
}

/// A desk, to read.
#[derive(Clone, Copy, Debug)]
pub struct View<'a>(pub(crate) &'a Desk);

impl<'a> View<'a> {
    /// Who is signed in.
    pub fn me(self) -> Option<&'a McpttId> {
        self.0.context.me.as_ref()
    }

    /// None until the roster has come.
    pub fn is_dispatcher(self) -> Option<bool> {
        self.0.context.is_dispatcher()
    }

    /// Whether the user has a right.
    pub fn may(self, right: Right) -> bool {
        self.0.context.may(right)
    }

    /// The units and the talkgroups.
    pub fn roster(self) -> &'a Roster {
        &self.0.context.roster
    }

    /// Whether what is shown is current.
    pub fn status(self) -> Status {
        match (&self.0.link, self.0.room.feed()) {
            (Some(Link::Online), Feed::Absent | Feed::Current { .. }) => Status::Online,
            (Some(Link::Online), Feed::Stale { heard, is_logged: true }) => Status::Stale(heard),
            (Some(Link::Online), Feed::Awaited | Feed::Stale { .. }) => Status::CatchingUp,
            (Some(Link::Offline(cause)), _) => Status::Offline(cause.clone()),
            _ => Status::Offline(String::new()),
        }
    }

    /// Why the journal cannot be written, while it cannot.
    pub fn journal_fault(self) -> Option<&'a str> {
        self.0.room.journal_fault()
    }

    /// The tone to repeat. An alert is heard before a call that rings.
    pub fn sounding(self) -> Option<Tone> {
        let Desk { alerts, tiles, put_out, context, .. } = self.0;
        if alerts.all().any(|card| card.attention == Attention::Sounding) {
            Some(Tone::Alarm)
        } else if tiles.calls.all().any(|record| record.call.state == CallState::Ringing) {
            Some(Tone::Ring)
        } else {
            put_out.filter(|since| context.now - *since < PUT_OUT_TIME).map(|_| Tone::Pulsed)
        }
    }

    /// Log, the newest entry first.
    pub fn log(self) -> impl Iterator<Item = &'a LogEntry> {
        self.0.context.log.entries()
    }

    /// An entry's text, with the names that the roster has now.
    pub fn words(self, entry: &LogEntry) -> String {
        words::note(&entry.note, &self.0.context)
    }

    /// The places of the talkgroups on the tab that is shown. Some may be empty for a moment.
    pub fn talkgroup_places(self) -> &'a [Option<TileId>] {
        self.0.tiles.talkgroup_places.all()
    }

    /// The places of the other calls.
    pub fn call_places(self) -> &'a [Option<TileId>] {
        self.0.tiles.call_places.all()
    }

    /// A tile.
    pub fn tile(self, id: &TileId) -> Tile {
        Tile::of(id, self.0)
    }

    /// The board's tabs.
    pub fn tabs(self) -> Vec<TabLabel> {
        TabLabel::all(self.0)
    }

    /// The names of the saved sets of talkgroups.
    pub fn sets(self) -> Vec<String> {
        self.0.tiles.board.sets().iter().map(|set| set.name.clone()).collect()
    }

    /// The tiles that are marked Together.
    pub fn together(self) -> Vec<TileId> {
        let tiles = &self.0.tiles;
        tiles.all().filter(|tile| tiles.listening(tile).together).collect()
    }

    /// The talkgroups that the user could monitor and does not, in natural order.
    pub fn unmonitored(self) -> Vec<McpttId> {
        let Standing { talkgroups, affiliated, .. } = self.standing();
        let mut groups: Vec<_> =
            talkgroups.iter().filter(|one| !affiliated.contains(&one.id)).collect();
        groups.sort_by(|a, b| natord::compare_ignore_case(&a.name, &b.name));
        groups.into_iter().map(|group| group.id.clone()).collect()
    }

    /// Where speech goes.
    pub fn transmit(self) -> Transmit {
        Transmit::of(self.0)
    }

    /// Each call that rings or is being heard, in words.
    pub fn heard(self) -> Vec<(Mood, String)> {
        transmit::heard(self.0)
    }

    /// What holds Talk down.
    pub fn held_by(self) -> Option<&'a Switch> {
        self.0.transmitter.talk().held().map(|held| &held.switch)
    }

    /// The selected tile's panel.
    pub fn panel(self) -> Option<Panel> {
        Panel::of(self.0)
    }

    /// Who is in a call, or has been called to it.
    pub fn participants(self, call: CallId) -> impl Iterator<Item = &'a Participant> {
        self.0.tiles.calls.get(call).into_iter().flat_map(|record| record.participants.values())
    }

    /// Every call, with its name and a host page's name for it.
    pub fn calls(self) -> impl Iterator<Item = (&'a muster_client::Call, String, Option<String>)> {
        let calls = self.0.tiles.calls.all();
        calls
            .map(move |record| (&record.call, record.name.words(self.roster()), record.tag.clone()))
    }

    /// A host page's name for the call that the client is making.
    pub fn making_for_host(self) -> Option<String> {
        self.0.tiles.calls.making()?.tag.clone()
    }

    /// The places of the alerts. Some may be empty for a moment.
    pub fn alert_places(self) -> &'a [Option<muster_client::AlertId>] {
        self.0.alert_places.all()
    }

    /// An alert's card.
    pub fn alert(self, id: &muster_client::AlertId) -> Option<AlertCard> {
        self.0.alerts.get(id).map(|card| AlertCard::of(card, self.0))
    }

    /// Whether this user has an alert open.
    pub fn is_in_emergency(self, user: &McpttId) -> bool {
        self.0.alerts.all().any(|card| card.alert.sender.as_ref() == Some(user))
    }

    /// How many alerts there are, and who is unanswered.
    pub fn alert_count(self) -> AlertCount {
        AlertCount::of(self.0)
    }

    /// How the user's own alert stands, in words; None if there is none.
    pub fn own_alert(self) -> Option<String> {
        alerts::own_status(self.0)
    }

    /// The places of the requests for a call-back. Some may be empty for a moment.
    pub fn call_backs(self) -> Vec<Option<CallBackRow>> {
        let Desk { call_backs, call_back_places, room, context, .. } = self.0;
        let queue = call_backs.queue(room, context);
        let row = |id: &String| {
            let request = queue.iter().find(|request| request.id == *id)?.clone();
            let other = request.to.filter(|to| !context.is_me(Some(to)));
            Some(CallBackRow {
                id: request.id,
                from: request.from,
                asked_for: other.map_or("you".into(), |to| context.roster.name(&to)),
                urgency: request.urgency,
                asked: request.asked,
            })
        };
        call_back_places.all().iter().map(|id| row(id.as_ref()?)).collect()
    }

    /// How the user's own request to this user for a call-back stands.
    pub fn own_call_back(self, user: &McpttId) -> Option<OwnCallBack> {
        self.0.call_backs.own(user)
    }

    /// Whom the next call is for.
    pub fn picked(self) -> Picked<'a> {
        let picker = &self.0.picker;
        Picked {
            ticked: picker.ticked(),
            criteria: picker.criteria(),
            uses_criteria: picker.uses_criteria(),
            options: picker.options(),
        }
    }

    /// Why the last call or key came to nothing.
    pub fn complaint(self) -> Option<String> {
        self.0.picker.complaint().map(|complaint| complaint.words())
    }

    /// The user's keys, and then the browser's.
    pub fn keys(self) -> Vec<KeyButton> {
        let button = |digit: &String, key: &SavedKey, is_browsers: bool| {
            let whom = match key.criteria.as_str() {
                "" => words::names(&key.units, self.roster()),
                criteria => criteria.to_owned(),
            };
            KeyButton {
                digit: digit.clone(),
                is_browsers,
                has_shortcut: !is_browsers || !self.0.keys.contains_key(digit),
                label: if key.label.is_empty() { whom.clone() } else { key.label.clone() },
                whom,
                urgency: key.options.urgency,
                opens_microphone: key.options.talk_first,
                is_encrypted: key.options.protect,
            }
        };
        let own = self.0.keys.iter().map(|(digit, key)| button(digit, key, false));
        let browsers = self.0.context.equipment.keys.iter();
        own.chain(browsers.map(|(digit, key)| button(digit, key, true))).collect()
    }

    /// The user's talkgroups and aliases.
    pub fn standing(self) -> &'a Standing {
        &self.0.tiles.standing
    }

    /// The alias that calls are made under.
    pub fn alias(self) -> Option<McpttId> {
        self.0.aliases.shown(self.standing())
    }

    /// The aliases that the user had, and that someone else has now.
    pub fn offered_aliases(self) -> &'a BTreeSet<McpttId> {
        self.0.aliases.offered()
    }
}
