use std::collections::BTreeSet;

use leptos::html::Input;
use leptos::prelude::*;
use muster_core::McpttId;
use muster_desk::{Act, BoardAct};

use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::{focus, words};

/// More than this are found by searching.
const MOST_SHOWN: usize = 200;

/// Finds talkgroups that are not on the board, and monitors several at once.
#[component]
pub fn Picker() -> impl IntoView {
    let desk = desk();
    let (search, ticked) =
        (RwSignal::new(String::new()), RwSignal::new(BTreeSet::<McpttId>::new()));
    let others = desk.model.watch(|view| view.unmonitored());
    let found = Memo::new(move |_| {
        let search = search.read().to_lowercase();
        desk.model.roster(|roster| {
            let is_found = |group: &&McpttId| {
                let text =
                    format!("{} {}", roster.name(group), roster.agency(group).unwrap_or_default());
                search.split_whitespace().all(|word| text.to_lowercase().contains(word))
            };
            others.read().iter().filter(is_found).take(MOST_SHOWN).cloned().collect::<Vec<_>>()
        })
    });
    let monitor = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.act(Act::Board(BoardAct::Monitor(ticked.get().into_iter().collect())));
        desk.view.set(None);
        focus::move_to(".calls");
    };
    let row = move |group: McpttId| {
        let agency = desk.model.roster(|roster| roster.agency(&group).map(words::agency_colour));
        let (name, group) = (desk.model.name(&group), StoredValue::new(group));
        let tick = move |event| {
            if event_target_checked(&event) {
                ticked.write().insert(group.get_value());
            } else {
                ticked.write().remove(&group.read_value());
            }
        };
        view! {
            <li data-agency=agency>
                <label class="flag"><input type="checkbox" prop:checked=move || ticked.read().contains(&group.read_value()) on:change=tick />{name}</label>
            </li>
        }
    };
    let input = NodeRef::<Input>::new();
    input.on_load(|input| request_animation_frame(move || drop(input.focus())));
    view! {
        <form class="picker" on:submit=monitor>
            <div class="inline">
                <input type="search" node_ref=input aria-label="Find talkgroups" placeholder="Find talkgroups" bind:value=search />
                <button type="button" disabled=move || found.read().is_empty() on:click=move |_| ticked.write().extend(found.get())>"Tick all"</button>
                <button class="primary" disabled=move || ticked.read().is_empty()>
                    {move || match ticked.read().len() { 0 => "Monitor".to_owned(), count => format!("Monitor {count}") }}
                </button>
            </div>
            <ul><Rows each=move || found.get() key=Clone::clone children=row /></ul>
            <p class="empty" hidden=move || !found.read().is_empty()>
                {move || if others.read().is_empty() { "Every talkgroup of yours is on the board." } else { "No other talkgroup has that name." }}
            </p>
        </form>
    }
}
