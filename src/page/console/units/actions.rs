mod call_back;
mod transfer;

use leptos::html::Div;
use leptos::prelude::*;
use muster_client::{CallRequest, Commencement, Target};
use muster_core::profile::Right;
use muster_core::{McpttId, Urgency};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement};

use self::call_back::CallBack;
use self::transfer::TransferHere;
use crate::page::state::desk;
use crate::page::switches::on_window;

fn focus_first(within: &Element, selector: &str) -> Option<()> {
    within.query_selector(selector).ok()??.unchecked_into::<HtmlElement>().focus().ok()
}

/// What can be done with one unit. It opens at the unit's row, and covers only the list.
#[component]
pub fn UnitActions(unit: McpttId, top: f64) -> impl IntoView {
    let desk = desk();
    let name = untrack(|| desk.roster.name(&unit));
    let (unit, card) = (StoredValue::new(unit), NodeRef::<Div>::new());
    let close = move || {
        document().document_element().and_then(|page| focus_first(&page, ".units li.open input"));
        desk.picker.opened.set(None);
    };
    card.on_load(|card| {
        request_animation_frame(move || focus_first(&card, "button:enabled").unwrap_or_default())
    });
    on_window(leptos::ev::keydown, move |event| {
        if event.key() == "Escape" {
            close()
        }
    });
    on_window(leptos::ev::pointerdown, move |event| {
        if event_target::<Element>(&event)
            .closest(".unit-actions, .units li > button")
            .ok()
            .flatten()
            .is_none()
        {
            desk.picker.opened.set(None);
        }
    });

    let [emergency, alert, duplex, on_demand, protect] = [(); 5].map(|()| RwSignal::new(false));
    let ring = move |label: &'static str,
                     hint: &'static str,
                     right: Right,
                     commencement: Commencement| {
        let press = move |_| {
            let mut request = CallRequest::new(Target::User(unit.get_value()));
            (request.commencement, request.duplex, request.on_demand) =
                (Some(commencement), duplex.get(), on_demand.get());
            request.protect = protect.get();
            if emergency.get() {
                (request.urgency, request.alert) = (Urgency::Emergency, alert.get());
            }
            desk.call(request);
            close();
        };
        let may = move || desk.may(Right::PrivateCall) && desk.may(right);
        view! { <button class="primary" class:urgent=emergency title=hint disabled=move || !may() on:click=press>{label}</button> }
    };
    let flag = |label: &'static str, is_set: RwSignal<bool>| view! { <label class="flag"><input type="checkbox" bind:checked=is_set />{label}</label> };
    view! {
        <div class="unit-actions" node_ref=card role="group" aria-labelledby="unit-actions-title" style=("--row-end", format!("{top}px"))>
            <h3 id="unit-actions-title">{name}</h3>
            <p class="quiet">"Talk in private"</p>
            <div class="choices">
                {ring("Ring", "It rings until they answer", Right::ManualCommencement, Commencement::Manual)}
                {ring("Connect", "Their radio answers, unless it is set to ring", Right::AutomaticCommencement, Commencement::Automatic)}
                {ring("Force", "Their radio answers, however it is set", Right::ForceAutoAnswer, Commencement::Forced)}
            </div>
            <div class="flags">
                {desk.has_keys().then(|| flag("Encrypted", protect))}
                {flag("Full duplex", duplex)}
                {flag("On demand", on_demand)}
                <Show when=move || desk.may(Right::EmergencyPrivateCall)>{flag("As an emergency", emergency)}</Show>
                <Show when=move || emergency.get() && desk.may(Right::RaiseAlert)>{flag("With an alert", alert)}</Show>
            </div>
            <CallBack unit />
            <TransferHere unit />
        </div>
    }
}
