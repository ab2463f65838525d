mod call_button;
mod card;
mod criteria;
mod list;
mod options;
mod row;

use leptos::prelude::*;
use muster_core::directory::Presence;
use muster_desk::{Act, PickAct, Status};

use self::call_button::CallButton;
use self::card::UnitCard;
use self::criteria::CriteriaBox;
use self::list::List;
use self::options::CallOptions;
use crate::page::state::desk;

/// Whom to call: by ticks or by criteria.
#[component]
pub fn Units() -> impl IntoView {
    let desk = desk();
    let (search, on_air_only) = (RwSignal::new(String::new()), RwSignal::new(false));
    let is_current = desk.model.watch(|view| view.status() == Status::Online);
    let on_air = move || {
        desk.model.presence(|roster| match roster.presence() {
            all if all.contains(&Presence::Unknown) => format!("{} listed", all.len()),
            all if !is_current.get() => format!("{}, not up to date", all.len()),
            all => format!(
                "{} of {} on air",
                all.iter().filter(|one| one.is_on_air()).count(),
                all.len()
            ),
        })
    };
    let ticks = desk.model.watch(|view| view.picked().ticked.len());
    let opened = Memo::new(move |_| desk.opened_unit.get());
    let call = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.act(Act::Pick(PickAct::Call));
    };
    view! {
        <section class="panel units" class:stale=move || !is_current.get() tabindex="-1" aria-labelledby="units-title">
            <header>
                <h2 id="units-title">"Units"</h2>
                <span class="quiet spacer">{on_air}</span>
                <Show when=move || { ticks.get() > 0 }>
                    <button class="plain" on:click=move |_| desk.act(Act::Pick(PickAct::UntickAll))>"Untick " {ticks}</button>
                </Show>
            </header>
            <div class="finding">
                <input id="search" type="search" aria-label="Search" placeholder="Find a unit" bind:value=search />
                <button
                    class="plain"
                    hidden=move || !desk.has_room()
                    aria-pressed=move || on_air_only.get().to_string()
                    on:click=move |_| *on_air_only.write() ^= true
                >
                    "On air only"
                </button>
            </div>
            <List search on_air_only />
            {move || opened.get().map(|unit| view! { <UnitCard unit /> })}
            <form class="compose" on:submit=call>
                <CriteriaBox />
                <CallOptions />
                <CallButton />
            </form>
        </section>
    }
}
