use leptos::prelude::*;
use muster_client::{Command, Commencement, Target};
use muster_core::McpttId;
use muster_core::profile::Right;
use muster_desk::{Act, PickAct};

use crate::page::state::desk;

/// Functional aliases: to call one, and to be one.
#[component]
pub fn Aliases() -> impl IntoView {
    let desk = desk();
    let standing = desk.model.watch(|view| view.standing().clone());
    let shown = desk.model.watch(|view| view.alias());
    let picked = RwSignal::new(None::<McpttId>);
    let all = Memo::new(move |_| {
        let mut all = standing.read().aliases.clone();
        all.sort();
        all
    });
    let chosen = Memo::new(move |_| {
        picked
            .get()
            .or_else(|| shown.get())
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
            if let Some(alias) = chosen.get() {
                desk.act(Act::Pick(PickAct::CallPrivately(target(alias), Commencement::Manual)));
            }
        };
        view! { <button disabled=move || !desk.may(right) on:click=press>{label}</button> }
    };
    let is_ticked = desk
        .model
        .watch(move |view| chosen.get().is_some_and(|alias| view.picked().ticked.contains(&alias)));
    let tick = move |event| {
        if let Some(alias) = chosen.get() {
            desk.act(Act::Pick(PickAct::Tick(alias, event_target_checked(&event))));
        }
    };
    let show = move |event| {
        let act = |is_ticked: bool| Some(Act::ShowAlias(chosen.get().filter(|_| is_ticked)));
        super::controls::tick(desk, &event, act, || shown.get() == chosen.get());
    };
    let option = move |alias: McpttId| {
        let (value, name) = (alias.to_string(), alias.user());
        view! { <option value=value prop:selected=move || chosen.read().as_ref() == Some(&alias)>{name}</option> }
    };
    let active = move || {
        let names: Vec<_> = standing.read().active.iter().map(McpttId::user).collect();
        (!names.is_empty()).then(|| format!("You are {}", names.join(", ")))
    };
    view! {
        <Show when=move || !all.read().is_empty()>
            <details class="aliases" name="drawer">
                <summary>"Functional aliases"</summary>
                <div>
                    <strong>{active}</strong>
                    <select aria-label="Functional alias" on:change=move |event| picked.set(event_target_value(&event).parse().ok())>
                        {move || all.get().into_iter().map(option).collect_view()}
                    </select>
                    {ring("Ring its holder", Right::PrivateCall, Target::Alias)}
                    {ring("Ring all holders", Right::FirstToAnswer, Target::FirstOfAlias)}
                    <label class="flag">
                        <input
                            type="checkbox"
                            prop:checked=is_ticked
                            on:change=tick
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
                                prop:checked=move || shown.get() == chosen.get()
                                on:change=show
                            />
                            "Show it to those you reach"
                        </label>
                    </Show>
                </div>
            </details>
        </Show>
    }
}
