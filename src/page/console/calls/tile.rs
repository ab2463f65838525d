use leptos::html::Article;
use leptos::prelude::*;
use muster_client::CallState;
use muster_core::Urgency;

use super::actions::Actions;
use super::listening::Listening;
use super::participants::Participants;
use super::talker::Talker;
use crate::page::state::calls::Tile;
use crate::page::state::desk;
use crate::page::words;

/// One call: what it is, how it stands, who is in it, and what can be done with it.
#[component]
pub fn CallTile(tile: Tile) -> impl IntoView {
    let desk = desk();
    let (call, participants, since) =
        (RwSignal::from(tile.call.clone()), RwSignal::from(tile.participants.clone()), tile.since);
    let (id, floor, refusal) =
        (tile.id, RwSignal::from(tile.floor.clone()), RwSignal::from(tile.refusal.clone()));
    let is_selected = Memo::new(move |_| desk.voice.selected.get() == Some(id));
    let title = Memo::new({
        let tile = tile.clone();
        move |_| desk.title(&tile)
    });
    let age = Memo::new(move |_| words::elapsed(desk.now.get() - since));
    let urgency = Memo::new(move |_| call.read().urgency);
    let origin = move || {
        let call = call.read();
        let caller = call.caller.as_ref().filter(|caller| !desk.is_me(Some(caller)))?;
        let place = call.position.map(|position| format!(" at {position}")).unwrap_or_default();
        Some(format!("from {}{place}", desk.roster.name(caller)))
    };
    // On a small screen the dispatcher's own new call, or an emergency, could appear out of sight.
    let element = NodeRef::<Article>::new();
    element.on_load(move |element| {
        if is_selected.get_untracked() || urgency.get_untracked() == Urgency::Emergency {
            element.scroll_into_view_with_bool(false);
        }
    });
    view! {
        <article
            node_ref=element
            class="tile"
            class:emergency=move || urgency.get() == Urgency::Emergency
            class:peril=move || urgency.get() == Urgency::ImminentPeril
            class:joined=move || call.read().state == CallState::Joined
            class:selected=is_selected
            aria-label=title
        >
            <header on:click=move |_| desk.select(id)>
                <h3 title=title>{title}</h3>
                <time>{age}</time>
            </header>
            <p class="facts">
                <span class="state" role="status">{move || words::call_state(&call.read().state)}</span>
                {move || (urgency.get() != Urgency::Normal).then(|| view! { <span class="tag urgency">{words::urgency(urgency.get())}</span> })}
                {move || call.read().broadcast.then(|| view! { <span class="tag">"Broadcast"</span> })}
                <span class="quiet spacer">{origin}</span>
                <button class="plain" aria-pressed=move || is_selected.get().to_string() on:click=move |_| desk.select(id)>
                    {move || if is_selected.get() { "Selected" } else { "Select" }}
                </button>
            </p>
            <Talker id floor refusal />
            <Actions call />
            <Listening tile />
            <Participants call participants />
        </article>
    }
}
