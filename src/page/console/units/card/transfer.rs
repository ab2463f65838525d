use leptos::prelude::*;
use muster_client::{CallState, Command};
use muster_core::McpttId;
use muster_core::profile::Right;

use crate::page::state::desk;

/// Transfers the selected private call to a unit.
#[component]
pub fn TransferHere(unit: StoredValue<McpttId>) -> impl IntoView {
    let desk = desk();
    let selected = desk.model.watch(move |view| {
        let call = view.panel()?.call?;
        let peer = call.peer.filter(|peer| *peer != *unit.read_value())?;
        (call.state == CallState::Joined && view.may(Right::Transfer))
            .then(|| (call.id, view.roster().name(&peer)))
    });
    move || {
        let (call, name) = selected.get()?;
        let button = |label: &'static str, announce: bool| {
            let press = move |_| {
                desk.command(Command::Transfer { call, to: unit.get_value(), announce });
                desk.opened_unit.set(None);
            };
            view! { <button on:click=press>{label}</button> }
        };
        Some(view! {
            <p class="quiet">"Transfer " {name} " to this unit"</p>
            <div class="choices">{button("Transfer now", false)} {button("Announce first", true)}</div>
        })
    }
}
