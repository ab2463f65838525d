use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::directory::{Presence, Unit};
use muster_desk::{Act, PickAct};

use crate::page::state::desk;
use crate::page::words;

/// What sets some of the rows on show apart, by their units' indexes.
#[derive(Clone, Default, PartialEq)]
pub struct Marks {
    pub tab_stop: Option<usize>,
    pub matching: Vec<usize>,
}

/// What a unit's row says under its name.
fn details(unit: &Unit) -> String {
    let values = unit.attributes.values().map(|values| values.join(", "));
    values.chain(unit.aliases.iter().cloned()).collect::<Vec<_>>().join(" · ")
}

/// One unit, with its tick box, its state, and the way to its card.
#[component]
pub fn Row(index: usize, id: McpttId, marks: RwSignal<Marks>) -> impl IntoView {
    let desk = desk();
    let (id, model) = (StoredValue::new(id), desk.model);
    let name = move || model.name(&id.read_value());
    let details = move || model.roster(|roster| roster.directory().units().get(index).map(details));
    let is_simulated = move || model.roster(|roster| roster.is_simulated(&id.read_value()));
    let state = model.watch(move |view| {
        let presence = view.roster().presence().get(index).copied().unwrap_or_default();
        (
            presence,
            view.is_in_emergency(&id.read_value()),
            view.picked().ticked.contains(&id.read_value()),
        )
    });
    let (presence, is_in_emergency) = (move || state.read().0, move || state.read().1);
    let matches = Memo::new(move |_| marks.read().matching.contains(&index));
    let is_open = Memo::new(move |_| desk.opened_unit.read().as_ref() == Some(&*id.read_value()));
    let toggle = move |_| desk.opened_unit.set((!is_open.get()).then(|| id.get_value()));
    view! {
        <li class:matches=matches class:open=is_open class:emergency=is_in_emergency>
            <label>
                <input
                    type="checkbox"
                    aria-label=name
                    aria-describedby=format!("unit-{index}")
                    tabindex=move || if marks.read().tab_stop == Some(index) { 0 } else { -1 }
                    prop:checked=move || state.read().2
                    on:change=move |event| desk.act(Act::Pick(PickAct::Tick(id.get_value(), event_target_checked(&event))))
                />
                <span class="name">{name}</span>
                <span class="details">
                    {move || matches.get().then(|| view! { <span class="tag match">"match"</span> })}
                    {move || is_simulated().then(|| view! { <span class="tag">"simulated"</span> })}
                    {details}
                </span>
                <span
                    id=format!("unit-{index}")
                    class="presence"
                    class:available=move || presence() == Presence::Available
                    class:busy=move || presence() == Presence::InCall
                >
                    {move || is_in_emergency().then(|| view! { <span class="tag urgency">"Emergency"</span> " " })}
                    {move || (!is_in_emergency() || !presence().is_on_air()).then(|| words::presence(presence()))}
                </span>
            </label>
            <button class="plain" tabindex="-1" aria-label="Actions" aria-expanded=move || is_open.get().to_string() on:click=toggle>"⋯"</button>
        </li>
    }
}
