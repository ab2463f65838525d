use leptos::prelude::*;
use muster_client::{CallBack, Command};
use muster_core::mcpttinfo::CallBackUrgency;

use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

/// Who waits to be called back: the most urgent first, and then the oldest.
#[component]
pub fn CallBacks() -> impl IntoView {
    let desk = desk();
    let waiting = desk.call_backs.waiting;
    let row = move |(CallBack { user, urgency, .. }, since): (CallBack, f64)| {
        let user = StoredValue::new(user);
        let name = move || desk.roster.name(&user.read_value());
        let is_calling = move || desk.private_tile(&user.read_value()).is_some();
        view! {
            <li>
                <div>
                    <strong>{name}</strong>
                    <p class="quiet" class:high={urgency == CallBackUrgency::High}>
                        {words::sentence(&urgency.to_string())} " · "
                        <time>{move || words::elapsed(desk.now.get() - since)}</time>
                        {move || desk.roster.is_simulated(&user.read_value()).then_some(" · simulated")}
                    </p>
                </div>
                <button class="primary" disabled=is_calling on:click=move |_| desk.command(Command::ReturnCallBack(user.get_value()))>"Return"</button>
                <button class="plain" on:click=move |_| desk.command(Command::DismissCallBack(user.get_value()))>"Dismiss"</button>
            </li>
        }
    };
    view! {
        <Show when=move || !waiting.read().is_empty()>
            <section class="panel call-backs" aria-labelledby="call-backs-title">
                <header>
                    <h2 id="call-backs-title">"Waiting for you"</h2>
                    <span class="quiet">{move || words::count(waiting.read().len(), "call-back")}</span>
                </header>
                <ol>
                    <Rows each=move || waiting.get() key=|(request, _)| (request.user.clone(), request.urgency.to_string()) children=row />
                </ol>
            </section>
        </Show>
    }
}
