use leptos::html::Article;
use leptos::prelude::*;
use muster_client::{Call, CallState, Transfer};
use muster_core::{CallKind, Urgency};

use super::actions::Actions;
use super::extras::Extras;
use super::listening::Listening;
use super::participants::Participants;
use super::talker::Talker;
use crate::page::state::calls::Tile;
use crate::page::state::{Desk, desk};
use crate::page::words;

/// Who calls whom, under which alias, from where and how.
fn circumstances(desk: Desk, call: &Call) -> String {
    let is_incoming = !desk.is_me(call.caller.as_ref());
    let caller = call
        .caller
        .as_ref()
        .filter(|_| is_incoming && !call.kind.is_private() && call.kind != CallKind::Chat);
    let facts = [
        caller.map(|caller| format!("from {}", desk.roster.name(caller))),
        call.peer
            .as_ref()
            .filter(|peer| desk.roster.is_simulated(peer))
            .map(|_| "simulated".into()),
        call.caller_alias
            .as_ref()
            .filter(|_| is_incoming)
            .map(|alias| format!("as {}", alias.user())),
        call.called_alias.as_ref().map(|alias| format!("for {}", alias.user())),
        call.position.filter(|_| is_incoming).map(|position| format!("at {position}")),
        call.duplex.then(|| "full duplex: a tap on Talk latches it".into()),
        (call.accepted_by_hand && !is_incoming).then(|| "answered by hand".into()),
        match call.transfer {
            Some(Transfer::Transferred) => Some("transferred".into()),
            Some(Transfer::Announced) => Some("announces a transfer".into()),
            _ => None,
        },
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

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
    let kind = Memo::new(move |_| call.read().kind);
    let origin = Memo::new(move |_| circumstances(desk, &call.read()));
    // On a small screen the dispatcher's own new call, or an emergency, could appear out of sight.
    let element = NodeRef::<Article>::new();
    element.on_load(move |element| {
        // A talkgroup's tile was there before its call, and may have a finger on it.
        let is_new = is_selected.get_untracked() && !kind.get_untracked().is_talkgroup();
        if is_new
            || urgency.get_untracked() == Urgency::Emergency
            || call.read_untracked().state == CallState::Ringing
        {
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
            class:standing=move || kind.get().is_talkgroup()
            class:ringing=move || call.read().state == CallState::Ringing
            class:selected=is_selected
            aria-label=title
        >
            <header on:click=move |_| desk.select(id)>
                <h3 title=title>{title}</h3>
                <span class="protection" class:protected=move || call.read().protected>
                    {move || if call.read().protected { "Encrypted" } else { "Not encrypted" }}
                </span>
                <time>{age}</time>
            </header>
            <p class="facts">
                <span class="state" role="status">{move || words::call_state(&call.read())}</span>
                {move || words::call_kind(kind.get()).map(|kind| view! { <span class="tag">{kind}</span> })}
                {move || (urgency.get() != Urgency::Normal).then(|| view! { <span class="tag urgency">{words::urgency(urgency.get())}</span> })}
                {move || call.read().broadcast.then(|| view! { <span class="tag">"Broadcast"</span> })}
                <span class="quiet spacer" title=origin>{move || (kind.get() == CallKind::Adhoc).then(|| origin.get())}</span>
                <button class="plain" aria-pressed=move || is_selected.get().to_string() on:click=move |_| desk.select(id)>
                    {move || if is_selected.get() { "Selected" } else { "Select" }}
                </button>
            </p>
            <Talker id floor refusal />
            <Actions call />
            <Listening tile />
            <Show when=move || kind.get() != CallKind::Adhoc>
                <p class="quiet">{origin}</p>
                <Extras call />
            </Show>
            <Show when=move || !kind.get().is_private()><Participants call participants /></Show>
        </article>
    }
}
