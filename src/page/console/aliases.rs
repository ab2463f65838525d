use leptos::prelude::*;
use muster_client::{CallRequest, Command, Commencement, Target};
use muster_core::McpttId;
use muster_core::profile::Right;

use crate::page::state::desk;

/// Functional aliases: to call one, and to be one.
#[component]
pub fn Aliases() -> impl IntoView {
    let desk = desk();
    let (standing, picked) = (desk.standing, RwSignal::new(None::<McpttId>));
    let all = Memo::new(move |_| {
        let mut all = standing.read().aliases.clone();
        all.sort();
        all
    });
    let chosen = Memo::new(move |_| {
        picked
            .get()
            .filter(|alias| all.read().contains(alias))
            .or_else(|| all.read().first().cloned())
    });
    let is_active = Memo::new(move |_| {
        chosen.get().is_some_and(|alias| standing.read().active.contains(&alias))
    });
    let is_taken = Memo::new(move |_| {
        chosen.get().is_some_and(|alias| standing.read().to_take_over.contains(&alias))
    });
    let change = move |label: &'static str, command: fn(McpttId) -> Command| {
        view! { <button on:click=move |_| chosen.get().into_iter().for_each(|alias| desk.command(command(alias)))>{label}</button> }
    };
    let ring = move |label: &'static str, right: Right, target: fn(McpttId) -> Target| {
        let press = move |_| {
            let Some(mut request) = chosen.get().map(target).map(CallRequest::new) else { return };
            request.commencement = Some(Commencement::Manual);
            desk.call(request);
        };
        view! { <button disabled=move || !desk.may(right) on:click=press>{label}</button> }
    };
    let is_ticked =
        move || chosen.get().is_some_and(|alias| desk.picker.ticked.read().contains(&alias));
    let option = |alias: McpttId, is_chosen: bool| view! { <option value=alias.to_string() selected=is_chosen>{alias.user()}</option> };
    let active = move || {
        standing
            .read()
            .active
            .iter()
            .map(|alias| format!(" · {}", alias.user()))
            .collect::<String>()
    };
    view! {
        <Show when=move || !all.read().is_empty()>
            <details class="panel aliases">
                <summary>"Functional aliases" <strong>{active}</strong></summary>
                <div>
                    <select aria-label="Functional alias" on:change=move |event| picked.set(event_target_value(&event).parse().ok())>
                        {move || all.get().into_iter().map(|alias| option(alias.clone(), chosen.get_untracked() == Some(alias))).collect_view()}
                    </select>
                    {ring("Ring its holder", Right::PrivateCall, Target::Alias)}
                    {ring("Ring all holders", Right::FirstToAnswer, Target::FirstOfAlias)}
                    <label class="flag">
                        <input
                            type="checkbox"
                            prop:checked=is_ticked
                            on:change=move |event| chosen.get().into_iter().for_each(|alias| desk.picker.tick(alias, event_target_checked(&event)))
                        />
                        "Tick it with the units"
                    </label>
                    {move || match (is_active.get(), is_taken.get()) {
                        (true, _) => change("Deactivate", Command::DeactivateAlias),
                        (_, true) => change("Take over", Command::TakeOverAlias),
                        _ => change("Activate", Command::ActivateAlias),
                    }}
                    <span class="quiet" role="status">{move || if is_active.get() { "You have it" } else if is_taken.get() { "Someone else has it" } else { "" }}</span>
                    <Show when=move || is_active.get()>
                        <label class="flag">
                            <input
                                type="checkbox"
                                prop:checked=move || desk.picker.alias.get() == chosen.get()
                                on:change=move |event| desk.picker.alias.set(chosen.get().filter(|_| event_target_checked(&event)))
                            />
                            "Show it to those you reach"
                        </label>
                    </Show>
                </div>
            </details>
        </Show>
    }
}
