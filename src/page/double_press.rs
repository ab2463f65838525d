//! Drops the second half of a double click or a double Enter, whatever it lands on.
//!
//! The model drops an act that comes twice. This is for the second half that would be another act:
//! on a toggle, or on whatever has taken the place of the control that the first half pressed.

use leptos::prelude::*;
use wasm_bindgen::convert::FromWasmAbi;
use wasm_bindgen::prelude::*;
use web_sys::{Element, Event, KeyboardEvent, MouseEvent};

use super::switches::keyboard::TEXT_BOXES;

/// Controls that are meant to be pressed several times in a row.
const REPEATABLE: &str = "[data-repeats], muster-map, audio";
const DOUBLE_MILLISECONDS: f64 = 350.0;
const NEAR_PIXELS: i32 = 8;

fn is_within(event: &Event, selector: &str) -> bool {
    let target = event.target().and_then(|target| target.dyn_into::<Element>().ok());
    target.is_some_and(|target| target.closest(selector).is_ok_and(|found| found.is_some()))
}

fn drop_event(event: &Event) {
    event.prevent_default();
    event.stop_propagation();
}

/// Listens before any control does.
fn intercept<E: FromWasmAbi + 'static>(name: &str, handle: impl Fn(E) + 'static) {
    let listener = Closure::<dyn Fn(E)>::new(handle).into_js_value();
    let _ =
        window().add_event_listener_with_callback_and_bool(name, listener.unchecked_ref(), true);
}

/// It lasts as long as the page.
pub fn guard() {
    // Where and when a control other than Talk was last clicked.
    let last_click = StoredValue::new(None::<(i32, i32, f64)>);
    intercept("click", move |event: MouseEvent| {
        if event.detail() > 1 && !is_within(&event, &format!("{REPEATABLE}, {TEXT_BOXES}")) {
            drop_event(&event);
        } else if event.detail() == 1 {
            let place = (event.client_x(), event.client_y(), event.time_stamp());
            last_click.set_value((!is_within(&event, ".hold")).then_some(place));
        }
    });
    // Talk acts on the way down, where the browser does not count clicks.
    intercept("pointerdown", move |event: MouseEvent| {
        let is_second = last_click.get_value().is_some_and(|(x, y, at)| {
            (event.client_x() - x).abs().max((event.client_y() - y).abs()) <= NEAR_PIXELS
                && event.time_stamp() - at < DOUBLE_MILLISECONDS
        });
        if is_second && is_within(&event, ".hold") {
            drop_event(&event);
        }
    });
    let last_enter = StoredValue::new(None::<f64>);
    for other_act in ["input", "pointerdown"] {
        intercept(other_act, move |_: Event| last_enter.set_value(None));
    }
    intercept("keydown", move |event: KeyboardEvent| {
        if event.key() != "Enter" {
            return last_enter.set_value(None);
        }
        let is_second = event.repeat()
            || last_enter
                .get_value()
                .is_some_and(|at| event.time_stamp() - at < DOUBLE_MILLISECONDS);
        if is_second && !is_within(&event, &format!("{REPEATABLE}, .hold")) {
            drop_event(&event);
        } else {
            last_enter.set_value(Some(event.time_stamp()));
        }
    });
}
