use leptos::prelude::*;

use super::replay::Replay;
use crate::messages::AudioOrder;
use crate::page::state::calls::Tile;
use crate::page::state::desk;

/// How a call is heard, and whether it is talked to together with others.
#[component]
pub fn Listening(tile: Tile) -> impl IntoView {
    let desk = desk();
    let (id, listening) = (tile.id, RwSignal::from(tile.listening.clone()));
    let route = Memo::new(move |_| desk.route(&tile));
    Effect::new(move || desk.order(AudioOrder::Route(id, route.get())));
    view! {
        <div class="listening">
            <button class="plain mute" aria-pressed=move || listening.read().muted.to_string() on:click=move |_| listening.write().muted ^= true>
                "Mute"
            </button>
            <input
                type="range"
                aria-label="Volume"
                min="10"
                max="200"
                step="10"
                prop:value=move || listening.read().volume_percent
                on:input=move |event| listening.write().volume_percent = event_target_value(&event).parse().unwrap_or(100)
            />
            <label class="flag" title="Talk on one of the calls that have this ticked goes to all of them">
                <input
                    type="checkbox"
                    prop:checked=move || listening.read().together
                    on:change=move |event| listening.write().together = event_target_checked(&event)
                />
                "Together"
            </label>
            <Replay call=Some(id) />
        </div>
    }
}
