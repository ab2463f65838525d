use leptos::prelude::*;
use muster_client::Command;
use muster_core::profile::Right;
use muster_desk::TileId;

use crate::page::focus;
use crate::page::state::desk;

/// Raises the desk's own alert, and tells how it stands. It takes two presses, in different places.
#[component]
pub fn Raise() -> impl IntoView {
    let desk = desk();
    let is_armed = RwSignal::new(false);
    let status = desk.model.watch(|view| view.own_alert());
    let is_raised = Memo::new(move |_| status.read().is_some());
    let criteria = desk.model.watch(|view| {
        let picked = view.picked();
        if picked.uses_criteria { picked.criteria.to_owned() } else { "role=dispatcher".into() }
    });
    let talkgroup = desk.model.watch(|view| match view.transmit().tiles.into_iter().next()? {
        TileId::Talkgroup(group) if view.may(Right::RaiseAlert) => Some(group),
        _ => None,
    });
    let arm = move |wanted: bool| {
        is_armed.set(wanted);
        request_animation_frame(|| focus::move_to(".raise button:last-child").unwrap_or_default());
    };
    let send = move |whom: String, command: Command| {
        let raise = move |_| {
            is_armed.set(false);
            desk.command(command.clone());
        };
        view! { <button class="urgent" title=whom.clone() on:click=raise>"Send to " {whom.clone()}</button> }
    };
    let controls = move || {
        match (is_raised.get(), is_armed.get()) {
        // Withdraw lies below where Send was, so a second press of that does not take the alert back.
        (true, _) => view! {
            <p role="status">"Your alert: " {status}</p>
            <button class="plain" on:click=move |_| desk.command(Command::WithdrawAlert)>"Withdraw"</button>
        }.into_any(),
        (false, true) => view! {
            {move || send(criteria.get(), Command::RaiseAlert { criteria: criteria.get(), note: None })}
            {move || talkgroup.get().map(|group| send(desk.model.name(&group), Command::RaiseGroupAlert(group)))}
            <button class="plain" on:click=move |_| arm(false)>"Do not send"</button>
        }.into_any(),
        (false, false) => view! {
            <button class="plain" disabled=move || !desk.may(Right::RaiseAdhocAlert) on:click=move |_| arm(true)>"Raise alert"</button>
        }.into_any(),
    }
    };
    view! { <div class="raise">{controls}</div> }
}
