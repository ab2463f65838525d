//! A key for every frequent act. Each needs Alt, so that text which is typed outside a text box
//! can neither silence an alert nor end a call.

use leptos::ev;
use leptos::prelude::*;
use muster_client::{Call, CallState, Command};
use wasm_bindgen::JsCast;
use web_sys::{HtmlElement, KeyboardEvent};

use super::keyboard::{TEXT_BOXES, is_aimed_at};
use super::on_window;
use crate::messages::AudioOrder;
use crate::page::state::alerts::{AlertCard, Attention};
use crate::page::state::{Desk, View};

/// Its letter, what it does in words, and what it does. The act gives None if there is nothing to act on.
pub type Shortcut = (char, &'static str, fn(Desk) -> Option<()>);

/// Chromium keeps Alt with D, E and F for itself.
pub const SHORTCUTS: &[Shortcut] = &[
    ('G', "Call the group of the alert", call_alert),
    ('A', "Acknowledge the alert", |desk| {
        alert(desk).map(|card| desk.attend(&card.id, Attention::Acknowledged))
    }),
    ('S', "Silence every alert", silence),
    ('X', "Clear the alert, if it is the only one and is acknowledged", clear_alert),
    ('U', "Go to the search for units", |_| focus("search")),
    ('I', "Go to Criteria", |_| focus("criteria")),
    ('C', "Call the ticked units or the criteria", call),
    ('N', "Answer the call that rings", answer),
    ('B', "Return the first call-back", return_call_back),
    ('J', "Select the next call or talkgroup", |_| select(1)),
    ('K', "Select the one before", |_| select(-1)),
    ('M', "Mute or unmute the selected call", mute),
    ('R', "Replay the selected call", replay),
    ('L', "Leave the selected call", |desk| {
        selected(desk).map(|call| desk.command(Command::Leave(call.id)))
    }),
    ('Q', "End the selected call", |desk| selected(desk).map(|call| desk.end(&call))),
    ('P', "Show or hide the map", show_map),
    ('H', "Show or hide the history", |desk| {
        desk.has_history().then(|| desk.toggle(View::History))
    }),
];

/// The topmost alert that nobody has acknowledged, or else the topmost.
fn alert(desk: Desk) -> Option<AlertCard> {
    let cards = desk.alerts.read();
    cards
        .iter()
        .find(|card| card.attention.get() != Attention::Acknowledged)
        .or(cards.first())
        .cloned()
}

fn call_alert(desk: Desk) -> Option<()> {
    let alert = alert(desk)?.alert.get();
    desk.rights_over(&alert).0.then(|| desk.call_alert(&alert))
}

fn silence(desk: Desk) -> Option<()> {
    desk.alerts.get().iter().for_each(|card| desk.attend(&card.id, Attention::Silenced));
    Some(())
}

/// Among several, a key could clear the wrong one.
fn clear_alert(desk: Desk) -> Option<()> {
    let [card] = &desk.alerts.get()[..] else { return None };
    (card.attention.get() == Attention::Acknowledged && desk.rights_over(&card.alert.read()).1)
        .then(|| desk.command(Command::ClearAlert(card.id.clone())))
}

fn focus(id: &str) -> Option<()> {
    document().get_element_by_id(id)?.unchecked_into::<HtmlElement>().focus().ok()
}

/// In a text box Space would type, and not talk.
fn leave_text_box() -> Option<()> {
    document()
        .active_element()
        .filter(|element| element.matches(TEXT_BOXES) == Ok(true))?
        .unchecked_into::<HtmlElement>()
        .blur()
        .ok()
}

fn call(desk: Desk) -> Option<()> {
    desk.call_picked();
    Some(())
}

fn answer(desk: Desk) -> Option<()> {
    let id = desk.calls.read().iter().find(|tile| tile.call.read().state == CallState::Ringing)?.id;
    desk.select(id);
    desk.command(Command::Answer(id));
    Some(())
}

fn return_call_back(desk: Desk) -> Option<()> {
    let user = desk.call_backs.waiting.read().first()?.0.user.clone();
    desk.command(Command::ReturnCallBack(user));
    Some(())
}

/// Steps through the tiles in the order in which they are on the screen.
fn select(step: i32) -> Option<()> {
    let tiles = document().query_selector_all(".tile").ok()?;
    let tiles: Vec<HtmlElement> =
        (0..tiles.length()).filter_map(|at| tiles.get(at)?.dyn_into().ok()).collect();
    let at = tiles.iter().position(|tile| tile.matches(".selected") == Ok(true));
    let next = &tiles
        [at.map_or(0, |at| at as i32 + step).checked_rem_euclid(tiles.len() as i32)? as usize];
    next.scroll_into_view_with_bool(false);
    next.first_element_child()?.unchecked_into::<HtmlElement>().click();
    Some(())
}

fn selected(desk: Desk) -> Option<Call> {
    Some(desk.tile(desk.voice.selected.get()?)?.call.get())
}

fn mute(desk: Desk) -> Option<()> {
    desk.tile(desk.voice.selected.get()?)?.listening.write().muted ^= true;
    Some(())
}

fn replay(desk: Desk) -> Option<()> {
    desk.order(AudioOrder::Replay(desk.voice.selected.get()));
    Some(())
}

fn show_map(desk: Desk) -> Option<()> {
    desk.toggle(View::Map);
    Some(())
}

/// The letter or digit on the key. Where Alt changes what a key types, as on a Mac, its place
/// tells; but in a text box that character is wanted.
fn letter(event: &KeyboardEvent) -> Option<char> {
    let typed = event.key().parse::<char>().ok().filter(char::is_ascii_alphanumeric);
    let by_place = || {
        event
            .code()
            .trim_start_matches("Key")
            .trim_start_matches("Digit")
            .parse()
            .ok()
            .filter(|_| !is_aimed_at(event, TEXT_BOXES))
    };
    typed.map(|letter| letter.to_ascii_uppercase()).or_else(by_place)
}

fn handle(desk: Desk, event: &KeyboardEvent) -> Option<()> {
    if event.ctrl_key() || event.meta_key() || event.repeat() || event.default_prevented() {
        return None;
    }
    if !event.alt_key() {
        return match event.key().as_str() {
            "Escape" => leave_text_box(),
            "?" => (!is_aimed_at(event, TEXT_BOXES)).then(|| desk.toggle(View::Help)),
            _ => None,
        };
    }
    let letter = letter(event)?;
    let shortcut = SHORTCUTS.iter().find(|(known, ..)| *known == letter);
    if shortcut.is_none() && !letter.is_ascii_digit() {
        return None;
    }
    event.prevent_default();
    leave_text_box();
    // Whoever uses a shortcut means Space to talk, and not to press what they last tabbed to.
    desk.voice.is_tabbing.set_value(false);
    match shortcut {
        Some((.., act)) => act(desk)?,
        None => desk.press_key(&letter.to_string()),
    }
    Some(())
}

pub fn follow(desk: Desk) {
    on_window(ev::keydown, move |event| untrack(|| handle(desk, &event).unwrap_or_default()));
}
