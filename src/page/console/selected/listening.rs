use leptos::prelude::*;
use muster_desk::{Act, Panel};

use crate::page::console::controls::tick;
use crate::page::state::desk;

/// How a tile is heard, and whether it is talked to together with others.
#[component]
pub fn Listening(panel: Memo<Panel>) -> impl IntoView {
    let desk = desk();
    let listening = Memo::new(move |_| panel.read().listening);
    let changed = move |change: &dyn Fn(&mut muster_desk::Listening)| {
        let mut listening = listening.get();
        change(&mut listening);
        Act::Listen(panel.get().tile, listening)
    };
    let change = move |change: &dyn Fn(&mut muster_desk::Listening)| desk.act(changed(change));
    let set_together = move |event| {
        let act = |is_ticked| Some(changed(&|all| all.together = is_ticked));
        tick(desk, &event, act, || listening.read().together);
    };
    view! {
        <div class="listening">
            <button class="mute" aria-pressed=move || listening.read().muted.to_string() on:click=move |_| change(&|all| all.muted = !all.muted)>
                "Mute"
            </button>
            <input
                type="range"
                aria-label="Volume"
                min="10"
                max="200"
                step="10"
                prop:value=move || listening.read().volume_percent
                on:input=move |event| change(&|all| all.volume_percent = event_target_value(&event).parse().unwrap_or(100))
            />
            <label class="flag" title="Talk on one of the tiles that have this ticked goes to all of them">
                <input
                    type="checkbox"
                    prop:checked=move || listening.read().together
                    on:change=set_together
                />
                "Together"
            </label>
        </div>
    }
}
