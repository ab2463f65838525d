use leptos::prelude::*;
use muster_desk::{Switch, TileId};
use muster_media::Tone;
use web_sys::{Element, KeyboardEvent, MouseEvent, PointerEvent};

use crate::page::state::desk;
use crate::page::switches::keyboard::has_modifier;

/// A button that sends for as long as it is held. The window hears its release, wherever that is.
#[component]
pub fn Hold(
    /// The tile that it selects; None for wherever Transmit goes.
    tile: Option<TileId>,
    /// What it sends; None for the microphone.
    tone: Option<Tone>,
    label: &'static str,
    #[prop(into)] is_down: Signal<bool>,
    /// It can be pressed all the same, and the model then says why nothing is sent.
    #[prop(into)]
    is_usable: Signal<bool>,
) -> impl IntoView {
    let desk = desk();
    let tile = StoredValue::new(tile);
    let press = move |switch| desk.press(switch, tile.get_value(), tone);
    let by_pointer = move |event: PointerEvent| {
        if event.button() == 0 {
            let _ = event_target::<Element>(&event).set_pointer_capture(event.pointer_id());
            press(Switch::Pointer(event.pointer_id()));
        }
    };
    let by_key = move |event: KeyboardEvent| {
        // Space on a button that was only clicked goes where Transmit says, like anywhere else.
        if event.code() == "Enter" || event.code() == "Space" && desk.voice.is_tabbing.get_value() {
            event.prevent_default();
            if !event.repeat() && !has_modifier(&event) {
                press(Switch::Keyboard(event.code()));
            }
        }
    };
    // A screen reader or a voice command can only click, so that latches.
    let by_click = move |event: MouseEvent| {
        let is_modified =
            event.alt_key() || event.ctrl_key() || event.meta_key() || event.shift_key();
        if event.detail() == 0 && !is_modified {
            press(Switch::Latch);
        }
    };
    view! {
        <button
            class=if tone.is_some() { "hold plain" } else { "hold talk" }
            aria-pressed=move || is_down.get().to_string()
            aria-disabled=move || (!is_usable.get()).to_string()
            on:pointerdown=by_pointer
            on:keydown=by_key
            on:click=by_click
            on:contextmenu=|event| event.prevent_default()
        >
            {label}
        </button>
    }
}
