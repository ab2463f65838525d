use leptos::prelude::*;
use muster_core::mcpttinfo::CallBackUrgency;
use muster_desk::{Act, Area, CallBackRow};

use crate::page::console::places::Places;
use crate::page::state::desk;
use crate::page::words;

#[component]
fn Request(id: String) -> impl IntoView {
    let desk = desk();
    let id = StoredValue::new(id);
    let row = desk.model.watch(move |view| {
        view.call_backs().into_iter().flatten().find(|row| row.id == *id.read_value())
    });
    let age = desk.model.age(move || Some(row.read().as_ref()?.asked));
    let describe = move |CallBackRow { from, asked_for, urgency, .. }| {
        let is_simulated = desk.model.roster(|roster| roster.is_simulated(&from));
        view! {
            <strong>{desk.model.name(&from)}</strong>
            {is_simulated.then(|| view! { " " <span class="tag">"simulated"</span> })}
            <p class="quiet" class:high={urgency == CallBackUrgency::High}>
                {words::sentence(&urgency.to_string())} " · " <time>{age}</time> " · for " {asked_for}
            </p>
        }
    };
    view! {
        <div class="request" role="listitem">
            <div>{move || row.get().map(describe)}</div>
            <button class="primary" on:click=move |_| desk.act(Act::ReturnCallBack(id.get_value()))>"Return"</button>
            <button class="plain" on:click=move |_| desk.act(Act::DismissCallBack(id.get_value()))>"Dismiss"</button>
        </div>
    }
}

/// Who waits to be called back by any dispatcher: the most urgent first, and then the oldest.
#[component]
pub fn CallBacks() -> impl IntoView {
    let places = desk().model.watch(|view| {
        view.call_backs().into_iter().map(|row| row.map(|row| row.id)).collect::<Vec<_>>()
    });
    let count = Memo::new(move |_| places.read().iter().flatten().count());
    view! {
        <Show when=move || !places.read().is_empty()>
            <section class="panel call-backs" tabindex="-1" aria-labelledby="call-backs-title">
                <header>
                    <h2 id="call-backs-title">"Call-backs"</h2>
                    <span class="quiet">{count} " waiting"</span>
                </header>
                <Places area=Area::CallBacks places class="requests" attr:role="list" children=|id| view! { <Request id /> } />
            </section>
        </Show>
    }
}
