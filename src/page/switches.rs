//! The things that hold Talk down, and every way in which their release could go unheard.

pub mod footswitch;
pub mod keyboard;
pub mod shortcuts;

use leptos::ev::{self, EventDescriptor};
use leptos::prelude::*;

use super::state::Desk;
use super::state::voice::Switch;

/// Listens on the window for as long as the calling component lives.
pub fn on_window<E: EventDescriptor<EventType: wasm_bindgen::JsCast> + 'static>(
    event: E,
    handle: impl Fn(E::EventType) + 'static,
) {
    let listener = window_event_listener(event, handle);
    on_cleanup(move || listener.remove());
}

/// Follows every switch for as long as the calling component lives.
pub fn follow(desk: Desk) {
    keyboard::follow(desk);
    footswitch::follow(desk);
    shortcuts::follow(desk);
    on_window(ev::pointerup, move |event| desk.release(&Switch::Pointer(event.pointer_id())));
    on_window(ev::pointercancel, move |event| {
        desk.unkey_if(|switch| *switch == Switch::Pointer(event.pointer_id()))
    });
    on_window(ev::pointermove, move |event| {
        desk.unkey_if(|switch| {
            event.buttons() == 0 && *switch == Switch::Pointer(event.pointer_id())
        });
    });
    // Without the focus no release would be seen, except from a WebHID device.
    let out_of_sight = move || desk.unkey_if(|switch| *switch != Switch::Hid);
    on_window(ev::blur, move |_| out_of_sight());
    on_window(ev::Custom::<web_sys::Event>::new("visibilitychange"), move |_| out_of_sight());
    on_window(ev::pagehide, move |_| desk.unkey());
}
