//! A tile, and the tabs above the tiles.

use muster_client::{CallId, CallState, Turn};
use muster_core::{McpttId, Urgency};

use crate::calls::Record;
use crate::talk::Obstacle;
use crate::{Desk, Listening, Tab, TileId, Time, transmit, words};

/// What a line about speech tells, which sets its colour.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mood {
    /// Nobody is talking.
    #[default]
    Quiet,
    /// Someone else is.
    Hearing,
    /// The user is, and is being heard.
    Talking,
    /// The user waits for something, or has been refused.
    Waiting,
    /// An emergency is being heard, or rings.
    Emergency,
}

/// A talkgroup or a call on the board.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tile {
    /// Its name.
    pub name: String,
    /// A talkgroup's agency.
    pub agency: Option<String>,
    /// How it stands, in words.
    pub state: String,
    /// Whether the user does not hear it, or not yet.
    pub is_out: bool,
    /// Who talks or talked last, in words.
    pub talker: String,
    /// What `talker` tells.
    pub mood: Mood,
    /// When the last talker stopped, while that is what `talker` tells.
    pub last_talk: Option<Time>,
    /// When its call began, unless it is a talkgroup.
    pub since: Option<Time>,
    /// How urgent its call is.
    pub urgency: Urgency,
    /// Whether its call is encrypted end to end.
    pub is_encrypted: bool,
    /// How it is heard.
    pub listening: Listening,
    /// Whether it is on every tab.
    pub is_pinned: bool,
    /// Whether it is selected.
    pub is_selected: bool,
    /// Whether Talk on it is down.
    pub is_keyed: bool,
    /// False while a press of Talk would have to wait for the link, the call or the microphone.
    pub can_talk: bool,
    /// Its call, if that waits to be answered.
    pub ringing: Option<CallId>,
    /// Its call, if the user has left it.
    pub left: Option<CallId>,
}

/// The microphone's fault is told by a press, so it does not grey Talk out.
pub(super) fn can_talk(tile: &TileId, desk: &Desk) -> bool {
    let obstacle = transmit::obstacle(tile, false, &desk.tiles, &desk.context);
    matches!(obstacle, None | Some(Obstacle::MicrophoneDead(_)))
}

/// Who else is talking in a call, in words.
pub(super) fn other_talker(record: &Record, desk: &Desk) -> Option<String> {
    record
        .floor
        .taken
        .then(|| format!("{} is talking", talker_name(record.floor.talker.as_ref(), desk)))
}

fn talker_name(talker: Option<&McpttId>, desk: &Desk) -> String {
    let roster = &desk.context.roster;
    match talker {
        None => "Someone".into(),
        Some(_) if desk.context.is_me(talker) => "You".into(),
        Some(talker) if roster.is_simulated(talker) => {
            format!("{} (simulated)", roster.name(talker))
        }
        Some(talker) => roster.name(talker),
    }
}

/// The user's own part in a call's floor. It says nothing once Talk is no longer held on the call.
pub(super) fn own_turn(record: &Record, desk: &Desk) -> Option<(Mood, String)> {
    let talk = desk.transmitter.talk();
    let held = talk.held().filter(|_| talk.is_held_on(record.call.id))?;
    Some(match record.floor.turn {
        Turn::Talking(_) if held.tone.is_some() => (Mood::Talking, "You are sending a tone".into()),
        Turn::Talking(_) if held.latch_ends.is_some() => {
            (Mood::Talking, "You are talking, latched".into())
        }
        Turn::Talking(_) => (Mood::Talking, "You are talking".into()),
        Turn::Queued(Some(position)) => (Mood::Waiting, format!("Wait: you are number {position}")),
        Turn::Queued(None) => (Mood::Waiting, "Wait for the tone, then speak".into()),
        _ => (Mood::Waiting, "Asking to talk…".into()),
    })
}

/// Who talks on a tile, or why the user could not, or else who talked last and when they stopped.
pub(super) fn speech(id: &TileId, desk: &Desk) -> (Mood, String, Option<Time>) {
    let record = desk.tiles.calls.of_tile(id);
    let refusal = desk.transmitter.talk().refusal(desk.context.now);
    let refusal = refusal.filter(|(_, tile)| *tile == Some(id));
    let refusal = refusal.map(|(obstacle, _)| (Mood::Waiting, obstacle.words()));
    let own = record.and_then(|record| own_turn(record, desk)).or(refusal);
    match (
        own,
        record.and_then(|record| other_talker(record, desk)),
        desk.tiles.calls.last_talker(id),
    ) {
        (Some((mood, own)), Some(other), _) => (mood, format!("{own} · {other}"), None),
        (Some((mood, own)), None, _) => (mood, own, None),
        (None, Some(other), _) => (Mood::Hearing, other, None),
        (None, None, Some(last)) => {
            let name = talker_name(last.talker.as_ref(), desk);
            (Mood::Quiet, format!("Last: {name}"), Some(last.stopped))
        }
        (None, None, None) => (Mood::Quiet, "Nobody is talking".into(), None),
    }
}

/// A talkgroup without a call: its state in words, and whether the user would miss its next call.
fn between_calls(group: &McpttId, desk: &Desk) -> (&'static str, bool) {
    let standing = &desk.tiles.standing;
    let is_chat = desk.context.roster.talkgroup(group).is_some_and(|group| group.chat);
    match standing.affiliated.contains(group) {
        _ if !desk.context.is_online => ("Offline", true),
        true if is_chat => ("Not joined", true),
        true => ("Monitoring", false),
        false => ("Not monitored", true),
    }
}

impl Tile {
    pub(super) fn of(id: &TileId, desk: &Desk) -> Self {
        let Desk { tiles, transmitter, context, .. } = desk;
        let record = tiles.calls.of_tile(id);
        let call = record.map(|record| &record.call);
        let group = if let TileId::Talkgroup(group) = id { Some(group) } else { None };
        let (state, is_out) = match (call, group) {
            (Some(call), _) => (words::call_state(call), call.state != CallState::Joined),
            (None, Some(group)) => between_calls(group, desk),
            (None, None) => ("Ended", true),
        };
        let (mood, mut talker, last_talk) = speech(id, desk);
        // A desk that does not hear a tile cannot say that nobody is talking there.
        if is_out && mood == Mood::Quiet && last_talk.is_none() {
            talker.clear();
        }
        let in_state = |state| call.filter(|call| call.state == state).map(|call| call.id);
        Self {
            name: tiles.name(id).words(&context.roster),
            agency: group.and_then(|group| context.roster.agency(group)).map(str::to_owned),
            state: state.to_owned(),
            is_out,
            talker,
            mood,
            last_talk,
            since: record.filter(|_| group.is_none()).map(|record| record.since),
            urgency: call.map(|call| call.urgency).unwrap_or_default(),
            is_encrypted: call.is_some_and(|call| call.protected),
            listening: tiles.listening(id),
            is_pinned: group.is_some_and(|group| tiles.board.is_pinned(group)),
            is_selected: transmitter.tile() == Some(id),
            is_keyed: call.is_some_and(|call| transmitter.talk().is_held_on(call.id)),
            can_talk: can_talk(id, desk),
            ringing: in_state(CallState::Ringing),
            left: in_state(CallState::Left),
        }
    }
}

/// A tab, with what goes on under it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TabLabel {
    /// Its name in acts.
    pub tab: Tab,
    /// Its name.
    pub name: String,
    /// Whether it is the one that is shown.
    pub is_shown: bool,
    /// On how many of its talkgroups someone is talking.
    pub talking: usize,
    /// Whether one of its talkgroups has an emergency call or an alert.
    pub has_emergency: bool,
}

impl TabLabel {
    pub(super) fn all(desk: &Desk) -> Vec<Self> {
        let (tiles, roster) = (&desk.tiles, &desk.context.roster);
        let shown = tiles.board.tab(tiles.talkgroups(), roster);
        let label = |tab: Tab| {
            let is_its = |group: &McpttId| {
                tiles.talkgroups().contains(group) && tiles.board.belongs(group, &tab, roster)
            };
            let calls = tiles.calls.all().filter(|one| one.call.group.as_ref().is_some_and(is_its));
            let calls: Vec<_> = calls.collect();
            Self {
                name: match &tab {
                    Tab::All => "All".into(),
                    // Short names of agencies are initials.
                    Tab::Agency(agency) if agency.len() <= 3 => agency.to_uppercase(),
                    Tab::Agency(agency) => words::sentence(agency),
                    Tab::Own(name) => name.clone(),
                },
                is_shown: tab == shown,
                talking: calls.iter().filter(|record| record.floor.taken).count(),
                has_emergency: calls.iter().any(|one| one.call.urgency == Urgency::Emergency)
                    || desk.alerts.all().any(|card| is_its(&card.alert.group)),
                tab: tab.clone(),
            }
        };
        tiles.board.tabs(tiles.talkgroups(), roster).into_iter().map(label).collect()
    }
}
