mod listening;
mod participants;
mod rename;

use leptos::prelude::*;
use muster_core::Urgency;
use muster_desk::{Act, BoardAct, Control, Panel, TileId};

use self::listening::Listening;
use self::participants::Participants;
use self::rename::Rename;
use super::controls::{Controls, tick};
use crate::page::state::desk;
use crate::page::words;

/// All that there is to know of one tile, and to do with it.
#[component]
fn Details(tile: TileId, first: Panel) -> impl IntoView {
    let desk = desk();
    let id = tile.clone();
    // Until this is taken off the screen, it must go on acting on the tile that it names.
    let panel = Memo::new(move |last: Option<&Panel>| {
        let now = desk.model.read(|view| view.panel()).filter(|panel| panel.tile == id);
        now.unwrap_or_else(|| last.unwrap_or(&first).clone())
    });
    let age = desk.model.age(move || panel.read().since);
    let call = Memo::new(move |_| panel.read().call.as_ref().map(|call| (call.id, call.kind)));
    let urgency = move || {
        let urgency = panel.read().call.as_ref()?.urgency;
        let is_emergency = urgency == Urgency::Emergency;
        (urgency != Urgency::Normal).then(|| view! { <span class="tag" class:urgency=is_emergency>{words::urgency(urgency)}</span> " " })
    };
    let row = move |class: &'static str, pick: fn(&Panel) -> &Vec<Control>| {
        view! { <Controls controls=move || pick(&panel.read()).clone() class /> }
    };
    let tab_names = Memo::new(move |_| {
        panel.read().tabs.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>()
    });
    let tab = move |name: String| {
        let name = StoredValue::new(name);
        let is_on = move || panel.read().tabs.contains(&(name.get_value(), true));
        let put = move |event| {
            let TileId::Talkgroup(group) = panel.get().tile else { return };
            let act = |is_ticked| {
                Some(Act::Board(BoardAct::PutOnTab(group, name.get_value(), is_ticked)))
            };
            tick(desk, &event, act, is_on);
        };
        view! { <label class="flag"><input type="checkbox" prop:checked=is_on on:change=put />"On " {name.get_value()}</label> }
    };
    let is_renaming = RwSignal::new(false);
    let renamable = if let TileId::Call(call) = tile { Some(call) } else { None };
    view! {
        <header>
            <h3 class="spacer" hidden=is_renaming title=move || panel.get().name>{move || panel.get().name}</h3>
            {move || renamable.filter(|_| is_renaming.get()).map(|call| view! { <Rename call is_open=is_renaming /> })}
            <time hidden=is_renaming>{age}</time>
            <button class="plain" aria-label="Rename" title="Rename" hidden=renamable.is_none() aria-expanded=move || is_renaming.get().to_string() on:click=move |_| *is_renaming.write() ^= true>
                "✎"
            </button>
        </header>
        <div class="body">
            {row("exits", |panel| &panel.exits)}
            <Listening panel />
            <p class="quiet about" title=move || panel.get().facts>{urgency} {move || panel.get().facts}</p>
            {row("urgencies", |panel| &panel.urgencies)}
            {row("small", |panel| &panel.others)}
            {row("small", |panel| &panel.layout)}
            <div class="on-tabs">{move || tab_names.get().into_iter().map(tab).collect_view()}</div>
            {move || call.get().filter(|(_, kind)| !kind.is_private()).map(|(call, _)| view! {
                <Participants call may_remove=Signal::derive(move || panel.read().may_remove) />
            })}
        </div>
    }
}

/// The panel of the selected tile. It keeps its size, so that nothing moves when it empties.
#[component]
pub fn Selected() -> impl IntoView {
    let model = desk().model;
    let tile = model.watch(|view| view.transmit().tiles.first().cloned());
    let details = move || {
        match tile.get().zip(model.peek(|view| view.panel())) {
        Some((tile, first)) => view! { <Details tile first /> }.into_any(),
        None => view! { <p class="empty">"Select a tile to see who is in it, and to mute, leave or end it."</p> }.into_any(),
    }
    };
    view! { <section class="panel selected-panel" tabindex="-1" aria-label="Selected">{details}</section> }
}
