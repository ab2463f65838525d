//! Where speech goes. That changes only by the dispatcher's own act, or becomes nothing.

use muster_client::{Call, CallId, CallRequest, CallState, Target, Transfer};
use muster_core::McpttId;
use muster_media::Tone;
use serde::{Deserialize, Serialize};

use crate::calls::{Making, TIME_TO_RETURN};
use crate::context::Context;
use crate::log::Note;
use crate::talk::{Destination, Obstacle, Talk};
use crate::tiles::Tiles;
use crate::{Microphone, Output, Switch, TileId, Time};

/// What the dispatcher has pointed Transmit at.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Selection {
    #[default]
    Nothing,
    Tile(TileId),
    /// The call that this request is about to make.
    Starting(Box<CallRequest>),
    /// The call of this group, which was selected before a reload and has not come back yet.
    Returning(McpttId, Time),
}

/// The selection as it is stored. A call is named by its group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum SavedSelection {
    Talkgroup(McpttId),
    Call(McpttId),
}

/// Where a press would go.
#[derive(Debug, Default)]
pub(crate) struct Reach {
    /// The selected tile, and then those that are marked Together with it.
    pub tiles: Vec<TileId>,
    /// Marked Together, but in clear while the selected call is encrypted.
    pub left_out: Vec<TileId>,
    pub is_encrypted: bool,
}

/// Why speech, or a tone if `is_tone`, cannot go to a tile.
pub(crate) fn obstacle(
    tile: &TileId,
    is_tone: bool,
    tiles: &Tiles,
    context: &Context,
) -> Option<Obstacle> {
    let in_call = |call: &Call| match call.state {
        CallState::Calling | CallState::Joined => {
            let is_others = call.broadcast && !context.is_me(call.caller.as_ref());
            is_others.then_some(Obstacle::OthersBroadcast)
        }
        CallState::Ringing => Some(Obstacle::NotAnswered),
        CallState::Rejoining => Some(Obstacle::Rejoining),
        // Talk on a talkgroup joins whichever call it has.
        _ if call.kind.is_talkgroup() => None,
        _ => Some(Obstacle::NotInCall),
    };
    if !context.is_online {
        return Some(Obstacle::Offline);
    }
    let in_call = tiles.calls.of_tile(tile).and_then(|record| in_call(&record.call));
    in_call.or_else(|| microphone_obstacle(context).filter(|_| !is_tone))
}

fn microphone_obstacle(context: &Context) -> Option<Obstacle> {
    match &context.equipment.microphone {
        Microphone::Live => None,
        Microphone::Opening => Some(Obstacle::MicrophoneOpening),
        Microphone::Dead(cause) => Some(Obstacle::MicrophoneDead(cause.clone())),
    }
}

#[derive(Debug, Default)]
pub(crate) struct Transmitter {
    selection: Selection,
    talk: Talk,
    /// The dispatcher has asked for a call that announces this one's transfer.
    announcing: Option<CallId>,
    /// Whether the dispatcher has chosen anything since signing in.
    has_chosen: bool,
}

impl Transmitter {
    pub fn selection(&self) -> &Selection {
        &self.selection
    }

    pub fn tile(&self) -> Option<&TileId> {
        if let Selection::Tile(tile) = &self.selection { Some(tile) } else { None }
    }

    pub fn talk(&self) -> &Talk {
        &self.talk
    }

    pub fn reach(&self, tiles: &Tiles) -> Reach {
        let Some(selected) = self.tile() else { return Reach::default() };
        let is_protected =
            |tile: &TileId| tiles.calls.of_tile(tile).is_some_and(|record| record.call.protected);
        let is_encrypted = is_protected(selected);
        let mut reach = Reach { tiles: vec![selected.clone()], left_out: Vec::new(), is_encrypted };
        if tiles.listening(selected).together {
            for tile in
                tiles.all().filter(|tile| tile != selected && tiles.listening(tile).together)
            {
                if is_encrypted && !is_protected(&tile) {
                    reach.left_out.push(tile);
                } else {
                    reach.tiles.push(tile);
                }
            }
        }
        reach
    }

    /// The dispatcher's own choice. Talk never follows it to other people.
    pub fn choose(&mut self, selection: Selection, context: &mut Context) {
        if selection != self.selection {
            self.talk.unkey(context);
            self.talk.forget_refusal();
            self.selection = selection;
        }
        self.announcing = None;
        self.has_chosen = true;
    }

    /// Chooses a tile, and has the page bring it into sight.
    pub fn select(&mut self, tile: TileId, tiles: &mut Tiles, context: &mut Context) {
        if matches!(tile, TileId::Call(id) if tiles.calls.get(id).is_none()) {
            self.choose(Selection::Nothing, context);
            return self.talk.refuse(Obstacle::CallEnded, None, context.now);
        }
        tiles.reveal(&tile, context);
        self.choose(Selection::Tile(tile), context);
        context.output(Output::Selected);
    }

    pub fn expect_announcement(&mut self, of: CallId) {
        self.announcing = Some(of);
    }

    /// `alias` is the one that a talkgroup's call is made under, if the press starts one.
    pub fn press(
        &mut self,
        switch: Switch,
        tone: Option<Tone>,
        alias: Option<McpttId>,
        tiles: &Tiles,
        context: &mut Context,
    ) {
        let is_tone = tone.is_some();
        let found = match &self.selection {
            Selection::Nothing | Selection::Returning(..) => Some(Obstacle::NothingSelected),
            Selection::Starting(_) => microphone_obstacle(context).filter(|_| !is_tone),
            Selection::Tile(tile) => obstacle(tile, is_tone, tiles, context),
        };
        if let Some(found) = found {
            return self.refuse(found, self.tile().cloned(), tiles, context);
        }
        let mut destinations = Vec::new();
        if let Selection::Starting(request) = &self.selection {
            destinations.push(Destination::Starting(request.clone()));
        }
        let reach = self.reach(tiles).tiles;
        for tile in &reach {
            match obstacle(tile, is_tone, tiles, context) {
                Some(found) => context.note(Note::NotTalking(Some(tiles.name(tile)), found)),
                None => destinations.extend(destination(tile, alias.clone(), tiles, context)),
            }
        }
        let is_duplex =
            |tile: &TileId| tiles.calls.of_tile(tile).is_some_and(|one| one.call.duplex);
        let is_duplex = !reach.is_empty() && reach.iter().all(is_duplex);
        self.talk.press(switch, tone, destinations, is_duplex, context);
    }

    fn refuse(
        &mut self,
        found: Obstacle,
        tile: Option<TileId>,
        tiles: &Tiles,
        context: &mut Context,
    ) {
        context.play(Tone::Deny);
        context.note(Note::NotTalking(tile.as_ref().map(|tile| tiles.name(tile)), found.clone()));
        self.talk.refuse(found, tile, context.now);
    }

    pub fn release(&mut self, switch: &Switch, context: &mut Context) {
        self.talk.release(switch, context);
    }

    pub fn unkey(&mut self, context: &mut Context) {
        self.talk.unkey(context);
    }

    pub fn floor_refused(
        &mut self,
        call: CallId,
        reason: String,
        tiles: &Tiles,
        context: &mut Context,
    ) {
        self.talk.drop_call(call, context);
        if let Some(record) = tiles.calls.get(call) {
            let found = Obstacle::FloorRefused(reason);
            context.note(Note::NotTalking(Some(record.name.clone()), found.clone()));
            self.talk.refuse(found, Some(record.tile()), context.now);
        }
    }

    /// The client has dealt with a request for a call.
    pub fn made(&mut self, making: &Making, tiles: &mut Tiles, context: &mut Context) {
        let request = &making.request;
        let ongoing = match &request.target {
            Target::Alert(group) | Target::Talkgroup(group) => tiles.calls.of_group(group),
            _ => None,
        };
        let call = making.made.and_then(|id| tiles.calls.get(id)).or(ongoing);
        let (call, tile) = call.map(|record| (record.call.id, record.tile())).unzip();
        self.talk.made(request, call, context);
        if !matches!(&self.selection, Selection::Starting(asked) if **asked == *request) {
            return;
        }
        self.selection = tile.map_or(Selection::Nothing, Selection::Tile);
        if call.is_some() && request.talk_first && self.talk.held().is_none() {
            self.press(Switch::Latch, None, None, tiles, context);
        }
    }

    pub fn call_changed(&mut self, call: &Call, tiles: &mut Tiles, context: &mut Context) {
        if matches!(call.transfer, Some(Transfer::Announcing(of)) if self.announcing == Some(of)) {
            self.select(TileId::Call(call.id), tiles, context);
        }
        if !matches!(call.state, CallState::Calling | CallState::Joined) {
            self.talk.drop_call(call.id, context);
        }
    }

    /// Lets go of whatever has gone away.
    pub fn watch(&mut self, tiles: &Tiles, context: &mut Context) {
        match &self.selection {
            Selection::Tile(TileId::Call(id)) if tiles.calls.get(*id).is_none() => {
                self.selection = Selection::Nothing;
                self.talk.refuse(Obstacle::CallEnded, None, context.now);
            }
            Selection::Tile(TileId::Talkgroup(group)) => {
                let has_lost_it = tiles.standing.affiliations_settled
                    && context.is_dispatcher() == Some(false)
                    && context.roster.talkgroup(group).is_none();
                if has_lost_it && tiles.calls.of_group(group).is_none() {
                    self.selection = Selection::Nothing;
                }
            }
            Selection::Returning(group, since) => match tiles.calls.of_group(group) {
                Some(record) => self.selection = Selection::Tile(record.tile()),
                None if context.now - *since > TIME_TO_RETURN => {
                    self.selection = Selection::Nothing
                }
                None => {}
            },
            Selection::Nothing | Selection::Starting(_) | Selection::Tile(_) => {}
        }
        self.watch_key(tiles, context);
    }

    fn watch_key(&mut self, tiles: &Tiles, context: &mut Context) {
        let Some(held) = self.talk.held() else { return };
        let reach = self.reach(tiles).tiles;
        let is_named =
            |id| tiles.calls.get(id).is_some_and(|record| reach.contains(&record.tile()));
        let microphone = microphone_obstacle(context).filter(|_| held.tone.is_none());
        if !context.is_online || self.selection == Selection::Nothing || !held.calls().all(is_named)
        {
            self.talk.unkey(context);
        } else if let Some(found) = microphone {
            self.talk.unkey(context);
            self.refuse(found, self.tile().cloned(), tiles, context);
        }
    }

    pub fn restore(&mut self, stored: Option<SavedSelection>, now: Time) {
        self.selection = match stored {
            _ if self.has_chosen => return,
            Some(SavedSelection::Talkgroup(group)) => Selection::Tile(TileId::Talkgroup(group)),
            Some(SavedSelection::Call(group)) => Selection::Returning(group, now),
            None => Selection::Nothing,
        };
    }

    pub fn saved(&self, tiles: &Tiles) -> Option<SavedSelection> {
        match &self.selection {
            Selection::Nothing | Selection::Starting(_) => None,
            Selection::Tile(TileId::Talkgroup(group)) => {
                Some(SavedSelection::Talkgroup(group.clone()))
            }
            Selection::Tile(TileId::Call(id)) => {
                tiles.calls.get(*id)?.call.group.clone().map(SavedSelection::Call)
            }
            Selection::Returning(group, _) => Some(SavedSelection::Call(group.clone())),
        }
    }
}

/// On a talkgroup whose call the user is not in, Talk makes the call.
fn destination(
    tile: &TileId,
    alias: Option<McpttId>,
    tiles: &Tiles,
    context: &mut Context,
) -> Option<Destination> {
    let call = tiles.calls.of_tile(tile).map(|record| &record.call);
    match (call, tile) {
        (Some(Call { id, state: CallState::Calling | CallState::Joined, .. }), _) => {
            Some(Destination::Call(*id))
        }
        (_, TileId::Talkgroup(group)) => {
            let mut request = CallRequest::new(Target::Talkgroup(group.clone()));
            request.talk_first = true;
            request.alias = alias;
            context.output(Output::Call(request.clone(), None));
            Some(Destination::Starting(request.into()))
        }
        (_, TileId::Call(_)) => None,
    }
}
