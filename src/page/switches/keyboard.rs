//! Talk by a held Space, or by a chosen key.

use leptos::ev;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::{Element, KeyboardEvent};

use super::on_window;
use crate::page::state::Desk;
use crate::page::state::voice::Switch;

pub const TEXT_BOXES: &str = "textarea, input:not([type=checkbox], [type=radio], [type=range])";
/// Where Space ticks, however the focus came there.
const LISTS: &str = ".units .list *, .picker li *";
/// Characters that are less than this many milliseconds apart are of one sentence.
const TYPING_PAUSE: f64 = 700.0;
const CONTROLS: &str = "button, input, select, summary";

pub fn is_aimed_at(event: &web_sys::Event, selector: &str) -> bool {
    let target = event.target().and_then(|target| target.dyn_into::<Element>().ok());
    target.is_some_and(|target| target.matches(selector).unwrap_or_default())
}

pub fn has_modifier(event: &KeyboardEvent) -> bool {
    event.alt_key() || event.ctrl_key() || event.meta_key() || event.shift_key()
}

pub fn follow(desk: Desk) {
    let is_tabbing = desk.voice.is_tabbing;
    // The key whose repeats and release are ours, even after Talk has been let go of.
    let claimed = StoredValue::new(None::<String>);
    on_window(ev::pointerdown, move |_| is_tabbing.set_value(false));
    // When a character was last typed. A text box can go away in the middle of a sentence.
    let typed = StoredValue::new(None::<f64>);
    on_window(ev::pointerdown, move |_| typed.set_value(None));

    on_window(ev::keydown, move |event| {
        let code = event.code();
        if claimed.read_value().as_ref() == Some(&code) && event.repeat() {
            return event.prevent_default();
        }
        if has_modifier(&event) || code == "Escape" {
            // The system may take the keys that follow, their release included.
            desk.unkey_if(|switch| {
                matches!(switch, Switch::Keyboard(_) | Switch::Pointer(_)) || code == "Escape"
            });
        }
        if code == "Tab" {
            is_tabbing.set_value(true);
        }
        let is_typing = typed.get_value().is_some_and(|at| event.time_stamp() - at < TYPING_PAUSE);
        let is_character = event.key().chars().count() == 1 && !event.alt_key();
        let goes_on = is_character && (is_typing || is_aimed_at(&event, TEXT_BOXES));
        if event.key() != "Shift" && event.key() != "Backspace" {
            typed.set_value(goes_on.then(|| event.time_stamp()));
        }
        let is_taken = if code == "Space" {
            is_aimed_at(&event, TEXT_BOXES)
                || is_typing
                || is_aimed_at(&event, LISTS)
                || is_tabbing.get_value() && is_aimed_at(&event, CONTROLS)
        } else {
            code.is_empty()
                || code != desk.settings.read_untracked().talk_key
                || event.key().chars().count() == 1 && is_aimed_at(&event, TEXT_BOXES)
        };
        let is_press = !has_modifier(&event) && !event.repeat();
        if event.default_prevented() {
            claimed.set_value(Some(code));
        } else if !is_taken && (is_press || code == "Space") {
            // A Space that does not talk must not click the button that was last clicked either.
            event.prevent_default();
            claimed.set_value(Some(code.clone()));
            if is_press {
                desk.press(Switch::Keyboard(code), None, None);
            }
        }
    });
    on_window(ev::keyup, move |event| {
        if claimed.write_value().take_if(|code| *code == event.code()).is_some() {
            event.prevent_default();
        }
        desk.release(&Switch::Keyboard(event.code()));
    });
    on_window(ev::focusin, move |event| {
        desk.unkey_if(|switch| {
            is_aimed_at(&event, TEXT_BOXES)
                && matches!(switch, Switch::Keyboard(_) | Switch::Pointer(_))
        });
    });
}
