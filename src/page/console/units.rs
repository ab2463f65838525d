mod actions;
mod call_button;
mod criteria;
mod list;
mod options;
mod row;

use leptos::prelude::*;
use muster_core::directory::Presence;

use self::actions::UnitActions;
use self::call_button::CallButton;
use self::criteria::CriteriaBox;
use self::list::List;
use self::options::CallOptions;
use crate::page::state::desk;

/// Whom to call: by ticks or by criteria.
#[component]
pub fn Units() -> impl IntoView {
    let desk = desk();
    let search = RwSignal::new(String::new());
    let on_air = move || {
        let presence = desk.roster.presence.read();
        if presence.contains(&Presence::Unknown) {
            return format!("{} listed", presence.len());
        }
        format!(
            "{} of {} on air",
            presence.iter().filter(|one| one.is_on_air()).count(),
            presence.len()
        )
    };
    let ticks = move || desk.picker.ticked.read().len();
    let call = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.call_picked();
    };
    view! {
        <section class="panel units" aria-labelledby="units-title">
            <header>
                <h2 id="units-title">"Units"</h2>
                <span class="quiet">{on_air}</span>
                <span class="spacer"></span>
                <Show when=move || { ticks() > 0 }>
                    <button class="plain" on:click=move |_| desk.picker.ticked.write().clear()>{move || format!("Untick {}", ticks())}</button>
                </Show>
            </header>
            <input id="search" type="search" aria-label="Search" placeholder="Search by name, skill or group" bind:value=search />
            <List search />
            {move || desk.picker.opened.get().map(|(unit, top)| view! { <UnitActions unit top /> })}
            <form class="compose" on:submit=call>
                <CriteriaBox />
                <CallOptions />
                <CallButton />
            </form>
        </section>
    }
}
