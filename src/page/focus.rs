//! Moves the keyboard's focus, and keeps it from being lost when its control goes away.

use leptos::ev;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement, ScrollIntoViewOptions, ScrollLogicalPosition};

use super::state::Desk;
use super::switches::keyboard::TEXT_BOXES;
use super::switches::on_window;

/// What can take the focus for the controls within it.
const HOLDERS: &str = "[tabindex='-1']:not(button, input)";

fn find(selector: &str) -> Option<HtmlElement> {
    document().query_selector(selector).ok()??.dyn_into().ok()
}

/// None if nothing matches.
pub fn move_to(selector: &str) -> Option<()> {
    find(selector)?.focus().ok()
}

pub fn bring_into_sight(element: &Element) {
    let options = ScrollIntoViewOptions::new();
    options.set_block(ScrollLogicalPosition::Nearest);
    options.set_inline(ScrollLogicalPosition::Nearest);
    element.scroll_into_view_with_scroll_into_view_options(&options);
}

/// The dispatcher has chosen where speech goes, and means Space to talk: not to type, to tick, or
/// to press a button again.
pub fn make_ready_to_talk(desk: Desk) {
    desk.voice.is_tabbing.set_value(false);
    let holds_space = format!("{TEXT_BOXES}, .units *");
    if document().active_element().is_some_and(|active| active.matches(&holds_space) == Ok(true)) {
        move_to(".transmit");
    }
    request_animation_frame(|| {
        if let Some(tile) = find(".tile.selected") {
            bring_into_sight(&tile);
        }
    });
}

/// The element, and each holder around it from the inside out.
fn with_holders(element: Element) -> Vec<HtmlElement> {
    let outer = |inner: &Element| inner.parent_element()?.closest(HOLDERS).ok()?;
    std::iter::successors(Some(element), outer).filter_map(|one| one.dyn_into().ok()).collect()
}

/// While the calling component lives, the focus goes to the nearest holder when its control is
/// removed or disabled, and back to the control when that has only been moved.
pub fn keep(desk: Desk) {
    let last = StoredValue::new_local(Vec::<HtmlElement>::new());
    on_window(ev::focusin, move |event| last.set_value(with_holders(event_target(&event))));
    let recover = move || {
        let active = document().active_element();
        if !active.is_none_or(|active| active.matches("body, :disabled") == Ok(true))
            || document().has_focus() != Ok(true)
        {
            return;
        }
        let options = web_sys::FocusOptions::new();
        options.set_prevent_scroll(true);
        // A text box is moved only with its card. Any other was left on purpose.
        let is_left = |one: &HtmlElement| {
            one.matches(TEXT_BOXES) == Ok(true) && one.matches("article *") == Ok(false)
        };
        for candidate in last.try_get_value().iter().flatten().filter(|one| !is_left(one)) {
            let _ = candidate.focus_with_options(&options);
            if candidate.matches(":focus:not(:disabled)") == Ok(true) {
                return;
            }
        }
    };
    // The components' own effects have to run first.
    Effect::new(move || {
        desk.model.read(|_| ());
        desk.view.track();
        set_timeout(recover, std::time::Duration::ZERO);
    });
}
