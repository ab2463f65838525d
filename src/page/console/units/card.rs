mod call_back;
mod transfer;

use leptos::html::Div;
use leptos::prelude::*;
use muster_client::{Commencement, Target};
use muster_core::directory::{Role, Unit};
use muster_core::profile::Right;
use muster_core::{McpttId, Urgency};
use muster_desk::{Act, Options, PickAct};
use web_sys::Element;

use self::call_back::CallBack;
use self::transfer::TransferHere;
use super::options::{flag, summary};
use crate::page::state::desk;
use crate::page::switches::on_window;
use crate::page::{focus, words};

/// What the roster says of a unit, as terms and their values.
fn details(unit: &Unit) -> Vec<(String, String)> {
    let role = if unit.role == Role::Dispatcher { "dispatcher" } else { "radio" };
    let own = [("ID".to_owned(), unit.id.to_string()), ("Role".into(), role.into())];
    let attributes =
        unit.attributes.iter().map(|(name, values)| (words::sentence(name), values.join(", ")));
    let lists = [
        ("Talkgroups".to_owned(), unit.groups.join(", ")),
        ("Aliases".into(), unit.aliases.join(", ")),
    ];
    own.into_iter().chain(attributes).chain(lists).filter(|(_, value)| !value.is_empty()).collect()
}

/// One unit: what can be done with it, and all that is known of it. It covers only Units.
#[component]
pub fn UnitCard(unit: McpttId) -> impl IntoView {
    let desk = desk();
    let (unit, card) = (StoredValue::new(unit), NodeRef::<Div>::new());
    let close = move || {
        focus::move_to(".units li.open input");
        desk.opened_unit.set(None);
    };
    card.on_load(|_| request_animation_frame(|| focus::move_to(".unit-card").unwrap_or_default()));
    on_window(leptos::ev::keydown, move |event| {
        if event.key() == "Escape" {
            close()
        }
    });
    on_window(leptos::ev::pointerdown, move |event| {
        if event_target::<Element>(&event)
            .closest(".unit-card, .units li > button")
            .ok()
            .flatten()
            .is_none()
        {
            desk.opened_unit.set(None);
        }
    });

    let index = Memo::new(move |_| {
        desk.model.roster(|roster| roster.directory().index_of(&unit.read_value()))
    });
    let presence = move || {
        desk.model.presence(|roster| Some(words::presence(*roster.presence().get(index.get()?)?)))
    };
    let position = Memo::new(move |_| {
        desk.model.presence(|roster| {
            let index = index.get()?;
            Some((roster.directory().units().get(index)?.position?, roster.reported(index)))
        })
    });
    let position_age = desk.model.age(move || position.get()?.1);
    let place = move || match position.get() {
        None => "unknown".to_owned(),
        Some((position, None)) => format!("{position}, age unknown"),
        Some((position, Some(_))) => format!("{position}, {} ago", position_age.get()),
    };
    let terms = move || {
        let all = desk
            .model
            .roster(|roster| Some(details(roster.directory().units().get(index.get()?)?)));
        all.into_iter()
            .flatten()
            .map(|(term, value)| view! { <dt>{term}</dt><dd>{value}</dd> })
            .collect_view()
    };

    let options = desk.model.watch(|view| view.picked().options.clone());
    let is_emergency = Memo::new(move |_| options.read().urgency == Urgency::Emergency);
    let set_emergency = move |event| {
        let mut options: Options = options.get();
        options.urgency =
            if event_target_checked(&event) { Urgency::Emergency } else { Urgency::Normal };
        desk.act(Act::Pick(PickAct::SetOptions(options)));
    };
    let ring = move |label: &'static str, hint: &'static str, right: Right, how: Commencement| {
        let press = move |_| {
            let call = PickAct::CallPrivately(Target::User(unit.get_value()), how);
            close();
            desk.act(Act::Pick(call));
        };
        let may = move || desk.may(Right::PrivateCall) && desk.may(right);
        view! { <button class="primary" class:urgent=is_emergency title=hint disabled=move || !may() on:click=press>{label}</button> }
    };
    view! {
        <div class="unit-card" node_ref=card role="group" tabindex="-1" aria-labelledby="unit-card-title">
            <header>
                <h3 id="unit-card-title">{move || desk.model.name(&unit.read_value())}</h3>
                <span class="quiet spacer">{presence}</span>
                <button class="plain" aria-label="Close the card" on:click=move |_| close()>"✕"</button>
            </header>
            <p class="quiet">"Talk in private" <strong>{move || summary(&options.read())}</strong></p>
            <div class="choices">
                {ring("Ring", "It rings until they answer", Right::ManualCommencement, Commencement::Manual)}
                {ring("Connect", "Their radio answers, unless it is set to ring", Right::AutomaticCommencement, Commencement::Automatic)}
                {ring("Force", "Their radio answers, however it is set", Right::ForceAutoAnswer, Commencement::Forced)}
            </div>
            <div class="flags">
                {desk.has_keys().then(|| flag("Encrypted", |options| &mut options.protect))}
                {flag("Full duplex", |options| &mut options.duplex)}
                {flag("On demand", |options| &mut options.on_demand)}
                <Show when=move || desk.may(Right::EmergencyPrivateCall)>
                    <label class="flag"><input type="checkbox" prop:checked=is_emergency on:change=set_emergency />"As an emergency"</label>
                </Show>
                <Show when=move || is_emergency.get() && desk.may(Right::RaiseAlert)>
                    {flag("With an alert", |options| &mut options.alert)}
                </Show>
            </div>
            <CallBack unit />
            <TransferHere unit />
            <dl>{terms} <dt>"Position"</dt><dd>{place}</dd></dl>
        </div>
    }
}
