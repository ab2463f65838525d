//! What each shortcut stands for, given what the screen shows.

use muster_client::{CallState, Command};

use crate::act::TIME_TO_READ;
use crate::alerts::Card;
use crate::{Act, AlertAct, Desk, Listening, Shortcut};

/// The first unanswered alert, or else the first. One that has only just appeared does not take
/// the place of the one that the dispatcher was reaching for, and nor does the desk's own.
fn first_alert(desk: &Desk) -> Option<&Card> {
    let cards = desk.alert_places.items().filter_map(|id| desk.alerts.get(id));
    cards.min_by_key(|card| {
        let is_unread = desk.context.now - card.shown < TIME_TO_READ;
        (is_unread, card.is_own(&desk.context), !card.is_unanswered())
    })
}

fn step(desk: &Desk, forwards: bool) -> Option<Act> {
    let mut tiles: Vec<_> = desk.tiles.on_screen().collect();
    if !forwards {
        tiles.reverse();
    }
    let at = tiles.iter().position(|tile| Some(*tile) == desk.transmitter.tile());
    let next = at.and_then(|at| tiles.get(at + 1)).or(tiles.first())?;
    Some(Act::Select((*next).clone()))
}

/// None if there is nothing to act on.
pub(crate) fn meaning(shortcut: Shortcut, desk: &Desk) -> Option<Act> {
    let on_alert = |act| first_alert(desk).map(|card| Act::Alert(card.raising(), act));
    let tile = desk.transmitter.tile();
    let call = tile.and_then(|tile| desk.tiles.calls.of_tile(tile)).map(|record| record.call.id);
    match shortcut {
        Shortcut::CallGroup => on_alert(AlertAct::CallGroup),
        Shortcut::Acknowledge => on_alert(AlertAct::Acknowledge),
        Shortcut::Clear => on_alert(AlertAct::AskToClear),
        Shortcut::Answer => {
            let mut calls = desk.tiles.calls.all().map(|record| &record.call);
            let ringing = calls.find(|call| call.state == CallState::Ringing)?;
            Some(Act::Command(Command::Answer(ringing.id)))
        }
        Shortcut::ReturnCallBack => {
            desk.call_back_places.items().next().cloned().map(Act::ReturnCallBack)
        }
        Shortcut::Next => step(desk, true),
        Shortcut::Previous => step(desk, false),
        Shortcut::Mute => {
            let listening = desk.tiles.listening(tile?);
            Some(Act::Listen(tile?.clone(), Listening { muted: !listening.muted, ..listening }))
        }
        Shortcut::Replay => Some(Act::Replay(tile.cloned())),
        Shortcut::Leave => Some(Act::Command(Command::Leave(call?))),
        Shortcut::End => call.map(Act::End),
        Shortcut::Key(digit) => {
            let digit = digit.to_string();
            let is_browsers = !desk.keys.contains_key(&digit);
            Some(Act::PressKey(digit, is_browsers))
        }
    }
}
