mod element;
mod scene;

use leptos::html::Div;
use leptos::prelude::*;
use muster_core::directory::Criteria;
use muster_core::location::Position;
use muster_desk::{Act, PickAct};
use wasm_bindgen::prelude::*;
use web_sys::CustomEvent;

use self::element::{Loading, MapElement};
use super::demo::SimulatedTag;
use super::own_window::OwnWindowButton;
use crate::page::state::{Desk, View, desk};

/// The event's detail is a latitude, a longitude and a radius in metres.
fn take_circle(desk: Desk, event: &CustomEvent) -> Option<()> {
    let [lat, lon, metres] = crate::messages::decode(&event.detail())?;
    let text = Criteria::with_circle(
        &desk.model.criteria.get_untracked(),
        Position::new(lat, lon)?,
        metres,
    );
    desk.act(Act::Pick(PickAct::Type(text)));
    Some(())
}

/// The event's detail is the index of a unit.
fn toggle_unit(desk: Desk, event: &CustomEvent) -> Option<()> {
    let index = event.detail().as_f64()? as usize;
    let (id, is_ticked) = desk.model.peek(|view| {
        let id = &view.roster().directory().units().get(index)?.id;
        (view.me() != Some(id)).then(|| (id.clone(), view.picked().ticked.contains(id)))
    })?;
    desk.act(Act::Pick(PickAct::Tick(id, !is_ticked)));
    Some(())
}

/// Units and alerts where they are. A circle drawn on it becomes criteria.
#[component]
pub fn Map() -> impl IntoView {
    let desk = desk();
    let (loading, holder) = (RwSignal::new(Loading::UnderWay), NodeRef::<Div>::new());
    holder.on_load(move |holder| element::load(&holder, loading));
    let (map, draws) = (RwSignal::new_local(None::<MapElement>), RwSignal::new(true));
    Effect::new(move || {
        if let (Loading::Done, Some(holder)) = (loading.get(), holder.get()) {
            let tiles = desk.site.read_untracked().as_ref().and_then(|site| site.tiles.clone());
            map.set(
                MapElement::open(&holder, tiles.as_ref()).inspect(|map| scene::follow(desk, map)),
            );
        }
    });
    Effect::new(move || map.get().iter().for_each(|map| map.set_draws(draws.get())));
    let mode = move |label: &'static str, value: bool| {
        view! {
            <label><input type="radio" name="map-mode" prop:checked=move || draws.get() == value on:change=move |_| draws.set(value) />{label}</label>
        }
    };
    let act = move |label: &'static str, act: fn(&MapElement)| view! { <button class="plain" on:click=move |_| map.get().iter().for_each(act)>{label}</button> };
    view! {
        <section class="panel view map" tabindex="-1" aria-labelledby="map-title">
            <header>
                <h2 id="map-title">"Map"</h2>
                <SimulatedTag />
                <div class="segments" role="radiogroup" aria-label="A drag on the map">{mode("Draw", true)} {mode("Move", false)}</div>
                {act("Circle the middle", MapElement::circle_the_middle)}
                {act("Show all", MapElement::show_all)}
                <span class="spacer"></span>
                <span class="quiet legend">"● available  ■ busy  ○ off air  ◎ picked"</span>
                <OwnWindowButton view=View::Map title="Map" />
            </header>
            <div
                class="holder"
                node_ref=holder
                on:circle=move |event: web_sys::Event| take_circle(desk, event.unchecked_ref()).unwrap_or_default()
                on:unit=move |event: web_sys::Event| toggle_unit(desk, event.unchecked_ref()).unwrap_or_default()
            ></div>
            <Show when=move || loading.get() == Loading::Failed>
                <p class="empty" role="alert">"The map could not be fetched from the gateway. Close it and open it again."</p>
            </Show>
        </section>
    }
}
