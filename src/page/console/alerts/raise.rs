use leptos::prelude::*;
use muster_client::{Command, OwnAlert};
use muster_core::profile::Right;

use crate::page::state::desk;

/// Raises the desk's own alert. It takes two presses, in different places.
#[component]
pub fn Raise() -> impl IntoView {
    let desk = desk();
    let is_armed = RwSignal::new(false);
    let criteria = move || {
        if desk.picker.uses_criteria() {
            desk.picker.criteria.get()
        } else {
            "role=dispatcher".into()
        }
    };
    let raise = move |_| {
        is_armed.set(false);
        desk.command(Command::RaiseAlert { criteria: criteria(), note: None });
    };
    let on_talkgroup = move || {
        let group = desk.voice.selected_group.get().filter(|_| desk.may(Right::RaiseAlert))?;
        let label = format!("Send to {}", desk.group_name(&group));
        let raise = move |_| {
            is_armed.set(false);
            desk.command(Command::RaiseGroupAlert(group.clone()));
        };
        Some(view! { <button class="urgent" on:click=raise>{label}</button> })
    };
    let withdraw = move |text: &'static str| {
        view! {
            <span role="status">{text}</span>
            <button class="plain" on:click=move |_| desk.command(Command::WithdrawAlert)>"Withdraw"</button>
        }
    };
    move || {
        match desk.own_alert.get() {
        OwnAlert::None if is_armed.get() => view! {
            <button class="urgent" on:click=raise>{move || format!("Send to {}", criteria())}</button>
            {on_talkgroup}
            <button class="plain" on:click=move |_| is_armed.set(false)>"Do not send"</button>
        }.into_any(),
        OwnAlert::None => view! {
            <button class="plain" disabled=!desk.may(Right::RaiseAdhocAlert) on:click=move |_| is_armed.set(true)>"Raise alert"</button>
        }.into_any(),
        OwnAlert::ConfirmPending => withdraw("Sending your alert…").into_any(),
        OwnAlert::Initiated => withdraw("Your alert is raised").into_any(),
        OwnAlert::CancelPending => view! { <span role="status">"Withdrawing your alert…"</span> }.into_any(),
    }
    }
}
