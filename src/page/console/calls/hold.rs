use leptos::prelude::*;
use muster_client::CallId;
use muster_core::McpttId;
use muster_media::Tone;
use web_sys::{Element, KeyboardEvent, MouseEvent, PointerEvent};

use crate::page::state::desk;
use crate::page::state::voice::Switch;
use crate::page::switches::keyboard::has_modifier;

/// A button that sends for as long as it is held. The window hears its release, wherever that is.
#[component]
pub fn Hold(
    /// The call; None for whichever is selected.
    call: Option<CallId>,
    /// The talkgroup to select first, if it has no call.
    #[prop(optional)]
    group: Option<McpttId>,
    /// What it sends; None for the microphone.
    tone: Option<Tone>,
    label: &'static str,
) -> impl IntoView {
    let desk = desk();
    let is_for_group = group.is_some();
    let group = StoredValue::new(group);
    let press = move |switch| {
        group.get_value().into_iter().for_each(|group| desk.select_group(group));
        desk.press(switch, call, tone);
    };
    let is_down = Memo::new(move |_| {
        let held = desk.voice.held.read();
        held.as_ref().is_some_and(|held| {
            !is_for_group
                && held.key.tone == tone
                && call.is_none_or(|call| held.key.calls.contains(&call))
        })
    });
    let is_usable = Memo::new(move |_| {
        let tile = call.or_else(|| desk.voice.selected.get()).and_then(|call| desk.tile(call));
        match tile.filter(|_| !is_for_group) {
            Some(tile) => desk.can_send(&tile, tone),
            None => {
                (is_for_group || desk.voice.selected_group.read().is_some())
                    && desk.has_source(tone)
            }
        }
    });
    let by_pointer = move |event: PointerEvent| {
        if event.button() == 0 && is_usable.get_untracked() {
            let _ = event_target::<Element>(&event).set_pointer_capture(event.pointer_id());
            press(Switch::Pointer(event.pointer_id()));
        }
    };
    let by_key = move |event: KeyboardEvent| {
        // Space on a button that was only clicked goes to the selected call, like anywhere else.
        let is_ours =
            tone.is_none() && !is_for_group && call == desk.voice.selected.get_untracked()
                || desk.voice.is_tabbing.get_value();
        if event.code() == "Enter" || event.code() == "Space" && is_ours {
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
            disabled=move || !is_usable.get()
            on:pointerdown=by_pointer
            on:keydown=by_key
            on:click=by_click
            on:contextmenu=|event| event.prevent_default()
        >
            {label}
        </button>
    }
}
