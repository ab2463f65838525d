use leptos::prelude::*;
use muster_client::{Command, OwnCallBack};
use muster_core::McpttId;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_core::profile::Right;

use crate::page::state::desk;
use crate::page::words;

/// Asks a unit to call back, or takes that back.
#[component]
pub fn CallBack(unit: StoredValue<McpttId>) -> impl IntoView {
    let desk = desk();
    let state = desk.model.watch(move |view| view.own_call_back(&unit.read_value()));
    let ask = move |urgency: CallBackUrgency| {
        let label = words::sentence(&urgency.to_string());
        let press = move |_| {
            let unix_time = (js_sys::Date::now() / 1000.0) as u32;
            desk.command(Command::RequestCallBack {
                user: unit.get_value(),
                urgency: urgency.clone(),
                unix_time,
            });
        };
        view! { <button disabled=move || state.read().is_some() || !desk.may(Right::RequestCallBack) on:click=press>{label}</button> }
    };
    let status = move || match state.get() {
        None => "Ask for a call-back, with urgency",
        Some(OwnCallBack::ConfirmPending) => "Asking for a call-back…",
        Some(OwnCallBack::Confirmed) => "They have your request for a call-back",
        Some(OwnCallBack::CancelPending) => "Taking your request back…",
    };
    let cancel = move |_| desk.command(Command::CancelCallBack(unit.get_value()));
    view! {
        <p class="quiet" role="status">{status}</p>
        <div class="choices">
            {[CallBackUrgency::Low, CallBackUrgency::Normal, CallBackUrgency::High].map(ask)}
            <button disabled=move || state.read().is_none() || !desk.may(Right::CancelCallBack) on:click=cancel>"Take it back"</button>
        </div>
    }
}
