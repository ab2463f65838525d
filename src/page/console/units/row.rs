use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::directory::Presence;
use web_sys::{Element, MouseEvent};

use crate::page::state::{desk, roster};
use crate::page::words;

/// What sets some of the rows on show apart, by their units' indexes.
#[derive(Clone, Default, PartialEq)]
pub struct Marks {
    pub tab_stop: Option<usize>,
    pub matching: Vec<usize>,
}

/// One unit, with its tick box, its state, and the way to its actions.
#[component]
pub fn Row(index: usize, id: McpttId, marks: RwSignal<Marks>) -> impl IntoView {
    let desk = desk();
    let id = StoredValue::new(id);
    let name = move || desk.roster.name(&id.read_value());
    let details =
        move || desk.roster.units.read().directory.units().get(index).map(roster::details);
    let presence = Memo::new(move |_| desk.roster.presence_of(index));
    let matches = Memo::new(move |_| marks.read().matching.contains(&index));
    let is_open = Memo::new(move |_| {
        desk.picker.opened.read().as_ref().is_some_and(|(unit, _)| *unit == *id.read_value())
    });
    let toggle = move |event: MouseEvent| {
        let top = event_target::<Element>(&event).get_bounding_client_rect().bottom();
        desk.picker.opened.set((!is_open.get()).then(|| (id.get_value(), top)));
    };
    view! {
        <li class:matches=matches class:open=is_open>
            <label>
                <input
                    type="checkbox"
                    aria-label=name
                    aria-describedby=format!("unit-{index}")
                    tabindex=move || if marks.read().tab_stop == Some(index) { 0 } else { -1 }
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
            <button class="plain" tabindex="-1" aria-label="Actions" aria-expanded=move || is_open.get().to_string() on:click=toggle>"⋯"</button>
        </li>
    }
}
