use leptos::prelude::*;
use muster_client::{Call, CallState, Command, Transfer};

use super::urgencies::Urgencies;
use crate::page::state::desk;

/// What can be done with a private or a talkgroup call besides talking.
#[component]
pub fn Extras(call: RwSignal<Call>) -> impl IntoView {
    let desk = desk();
    let id = call.read_untracked().id;
    let announced = Memo::new(move |_| match call.read().transfer {
        Some(Transfer::Announcing(first)) if call.read().state == CallState::Joined => {
            desk.tile(first).map(|tile| desk.title(&tile))
        }
        _ => None,
    });
    let monitored = Memo::new(move |_| {
        call.read().group.clone().filter(|group| desk.standing.read().affiliated.contains(group))
    });
    view! {
        <div class="more">
            {move || announced.get().map(|name| view! {
                <button class="primary" on:click=move |_| desk.command(Command::CompleteTransfer(id))>"Put " {name} " through"</button>
            })}
            <Urgencies call />
            {move || monitored.get().map(|group| view! {
                <button class="plain" on:click=move |_| desk.command(Command::Deaffiliate(group.clone()))>"Close"</button>
            })}
        </div>
    }
}
