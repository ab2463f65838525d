//! A key for every frequent act. Each needs Alt, so that text which is typed outside a text box
//! can neither silence an alert nor end a call.

use leptos::ev;
use leptos::prelude::*;
use muster_desk::{Act, PickAct, Shortcut};
use web_sys::KeyboardEvent;

use super::keyboard::{TEXT_BOXES, is_aimed_at};
use super::on_window;
use crate::page::focus;
use crate::page::state::{Desk, View};

/// What a shortcut does.
pub enum Does {
    /// The model knows what it stands for.
    Model(Shortcut),
    SilenceAll,
    Call,
    /// Moves the focus to what this selector finds.
    Focus(&'static str),
    Toggle(View),
}

/// Each one's letter, what it does in words, and what it does. Chromium keeps Alt with D, E and F
/// for itself.
pub const SHORTCUTS: &[(char, &str, Does)] = &[
    ('G', "Call the group of the alert", Does::Model(Shortcut::CallGroup)),
    ('A', "Acknowledge the alert", Does::Model(Shortcut::Acknowledge)),
    ('S', "Silence every alert", Does::SilenceAll),
    ('X', "Clear the alert, after giving a reason", Does::Model(Shortcut::Clear)),
    ('U', "Go to the search for units", Does::Focus("#search")),
    ('I', "Go to Criteria", Does::Focus("#criteria")),
    ('C', "Call the ticked units or the criteria", Does::Call),
    ('N', "Answer the call that rings", Does::Model(Shortcut::Answer)),
    ('B', "Return the first call-back", Does::Model(Shortcut::ReturnCallBack)),
    ('J', "Select the next tile", Does::Model(Shortcut::Next)),
    ('K', "Select the one before", Does::Model(Shortcut::Previous)),
    ('O', "Go to the selected tile's panel", Does::Focus(".selected-panel")),
    ('M', "Mute or unmute the selected tile", Does::Model(Shortcut::Mute)),
    ('R', "Replay the selected tile", Does::Model(Shortcut::Replay)),
    ('L', "Leave the selected call", Does::Model(Shortcut::Leave)),
    ('Q', "End the selected call", Does::Model(Shortcut::End)),
    ('T', "Choose talkgroups", Does::Toggle(View::Talkgroups)),
    ('P', "Show or hide the map", Does::Toggle(View::Map)),
    ('H', "Show or hide the history", Does::Toggle(View::History)),
];

fn carry_out(desk: Desk, effect: &Does) {
    match effect {
        Does::Model(shortcut) => desk.act(Act::Shortcut(*shortcut)),
        Does::SilenceAll => desk.act(Act::SilenceAll),
        Does::Call => desk.act(Act::Pick(PickAct::Call)),
        Does::Focus(selector) => focus::move_to(selector).unwrap_or_default(),
        Does::Toggle(View::History) if !desk.has_history() => {}
        Does::Toggle(view) => desk.toggle(*view),
    }
}

/// In a text box Space would type, and not talk.
fn leave_text_box() -> Option<()> {
    document().active_element().filter(|element| element.matches(TEXT_BOXES) == Ok(true))?;
    focus::move_to(".transmit")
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
        Some((.., effect)) => carry_out(desk, effect),
        None => desk.act(Act::Shortcut(Shortcut::Key(letter))),
    }
    Some(())
}

pub fn follow(desk: Desk) {
    on_window(ev::keydown, move |event| untrack(|| handle(desk, &event).unwrap_or_default()));
}
