//! The Transmit bar.

use muster_client::{CallId, CallState, Turn};
use muster_core::Urgency;
use muster_media::Tone;

use super::tile::{self, Mood};
use crate::room::Feed;
use crate::transmit::{self, Selection};
use crate::{Desk, TileId, Time};

/// Where Space and the pedal go, and what comes of holding them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmit {
    /// The tiles that speech goes to, the selected one first.
    pub tiles: Vec<TileId>,
    /// Their names, or that there are none.
    pub name: String,
    /// Whether all that is said is encrypted end to end; None if it goes nowhere.
    pub is_encrypted: Option<bool>,
    /// Whether the selected call is an emergency.
    pub is_emergency: bool,
    /// Who talks, or why the user cannot.
    pub line: String,
    /// What `line` tells.
    pub mood: Mood,
    /// A doubt about the link, the tiles that are left out for being in clear, and what a tap does.
    pub remarks: Vec<String>,
    /// The selected tile's call.
    pub call: Option<CallId>,
    /// Whether Talk is down.
    pub is_keyed: bool,
    /// The tone whose button is down.
    pub tone: Option<Tone>,
    /// When a latched Talk lets go.
    pub latch_ends: Option<Time>,
    /// False while a press would have to wait for the link, a call or the microphone.
    pub can_talk: bool,
    /// The same for a tone.
    pub can_send_tone: bool,
}

/// With several tiles, the user is told how many of them have given the floor.
fn line(reach: &[TileId], desk: &Desk) -> (Mood, String) {
    let Desk { tiles, transmitter, context, .. } = desk;
    let Some(selected) = reach.first() else {
        let refusal = transmitter.talk().refusal(context.now);
        return match (refusal, transmitter.selection()) {
            (_, Selection::Starting(_)) => (Mood::Waiting, "Calling…".into()),
            (Some((obstacle, _)), _) => (Mood::Waiting, obstacle.words()),
            (None, _) => (Mood::Quiet, "Select a talkgroup or a call".into()),
        };
    };
    let calls = reach.iter().filter_map(|tile| tiles.calls.of_tile(tile));
    let held = calls.filter(|record| transmitter.talk().is_held_on(record.call.id));
    let granted = held.filter(|record| matches!(record.floor.turn, Turn::Talking(_))).count();
    if granted > 0 && granted < reach.len() {
        return (Mood::Waiting, format!("You are heard on only {granted} of {}", reach.len()));
    }
    match (tile::speech(selected, desk), transmit::obstacle(selected, false, tiles, context)) {
        ((Mood::Quiet, ..), Some(obstacle)) => (Mood::Waiting, obstacle.words()),
        ((Mood::Quiet, ..), None) => (Mood::Quiet, "Nobody is talking".into()),
        ((mood, text, _), _) => (mood, text),
    }
}

impl Transmit {
    pub(super) fn of(desk: &Desk) -> Self {
        let Desk { tiles, transmitter, context, .. } = desk;
        let reach = transmitter.reach(tiles);
        let names = |ids: &[TileId]| {
            let names = ids.iter().map(|tile| tiles.name(tile).words(&context.roster));
            names.collect::<Vec<_>>().join(" + ")
        };
        let selected = reach.tiles.first();
        let call = selected.and_then(|tile| tiles.calls.of_tile(tile)).map(|record| &record.call);
        let (name, is_encrypted) = match transmitter.selection() {
            Selection::Nothing | Selection::Returning(..) => ("Nothing selected".into(), None),
            Selection::Starting(request) => ("A new call".into(), Some(request.protect)),
            Selection::Tile(_) => (names(&reach.tiles), Some(reach.is_encrypted)),
        };
        let mut remarks = Vec::new();
        // The room's silence shows a dead link some seconds before the client gives it up.
        if context.is_online && matches!(desk.room.feed(), Feed::Stale { .. }) {
            remarks.push("The link may be down".into());
        }
        if reach.tiles.len() > 1 {
            remarks.push(format!("{} together", reach.tiles.len()));
        }
        if !reach.left_out.is_empty() {
            remarks.push(format!("Not sent to {}, in clear", names(&reach.left_out)));
        }
        if context.equipment.latch_seconds > 0 || call.is_some_and(|call| call.duplex) {
            remarks.push("Latch: a tap holds Talk".into());
        }
        let (mood, line) = line(&reach.tiles, desk);
        let held = transmitter.talk().held();
        Self {
            name,
            is_encrypted,
            is_emergency: call.is_some_and(|call| call.urgency == Urgency::Emergency),
            line,
            mood,
            remarks,
            call: call.map(|call| call.id),
            is_keyed: held.is_some_and(|held| held.tone.is_none()),
            tone: held.and_then(|held| held.tone),
            latch_ends: held.and_then(|held| held.latch_ends),
            can_talk: selected.is_some_and(|tile| tile::can_talk(tile, desk)),
            can_send_tone: selected
                .is_some_and(|tile| transmit::obstacle(tile, true, tiles, context).is_none()),
            tiles: reach.tiles,
        }
    }
}

/// Calls that ring first, and then emergencies. Among many, there is no room for the talkers' names.
pub(super) fn heard(desk: &Desk) -> Vec<(Mood, String)> {
    const WITH_TALKERS: usize = 4;
    let Desk { tiles, context, .. } = desk;
    let mut calls: Vec<_> = tiles.calls.all().collect();
    calls.retain(|record| {
        record.call.state == CallState::Ringing
            || (record.floor.taken || record.call.duplex && record.call.state == CallState::Joined)
                && !tiles.listening(&record.tile()).muted
    });
    calls.sort_by_key(|record| {
        (record.call.state != CallState::Ringing, record.call.urgency != Urgency::Emergency)
    });
    let has_room = calls.len() <= WITH_TALKERS;
    let describe = |record: &crate::calls::Record| {
        let name = record.name.words(&context.roster);
        let talker =
            record.floor.talker.as_ref().filter(|_| has_room && record.call.peer.is_none());
        let (mood, text) = match talker {
            _ if record.call.state == CallState::Ringing => {
                (Mood::Waiting, format!("{name} rings"))
            }
            Some(talker) => (Mood::Hearing, format!("{name}: {}", context.roster.name(talker))),
            None => (Mood::Hearing, name),
        };
        (if record.call.urgency == Urgency::Emergency { Mood::Emergency } else { mood }, text)
    };
    calls.into_iter().map(describe).collect()
}
