use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::directory::Presence;

use crate::page::state::{desk, roster};
use crate::page::words;

/// One unit, with its tick box and its state.
#[component]
pub fn Row(index: usize, id: McpttId, tab_stop: Memo<Option<usize>>) -> impl IntoView {
    let desk = desk();
    let id = StoredValue::new(id);
    let name = move || desk.roster.name(&id.read_value());
    let details =
        move || desk.roster.units.read().directory.units().get(index).map(roster::details);
    let presence = Memo::new(move |_| desk.roster.presence_of(index));
    let matches = Memo::new(move |_| {
        desk.picker.matches.read().as_ref().is_ok_and(|all| all.binary_search(&index).is_ok())
    });
    view! {
        <li class:matches=matches>
            <label>
                <input
                    type="checkbox"
                    aria-label=name
                    aria-describedby=format!("unit-{index}")
                    tabindex=move || if tab_stop.get() == Some(index) { 0 } else { -1 }
                    prop:checked=move || desk.picker.ticked.read().contains(&id.read_value())
                    on:change=move |event| desk.picker.tick(id.get_value(), event_target_checked(&event))
                />
                <span class="name">
                    {name}
                    {move || desk.roster.is_simulated(&id.read_value()).then(|| view! { <span class="tag">"simulated"</span> })}
                    {move || matches.get().then(|| view! { <span class="tag match">"match"</span> })}
                </span>
                <span class="details">{details}</span>
                <span
                    id=format!("unit-{index}")
                    class="presence"
                    class:available=move || presence.get() == Presence::Available
                    class:busy=move || presence.get() == Presence::InCall
                >
                    {move || words::presence(presence.get())}
                </span>
            </label>
        </li>
    }
}
