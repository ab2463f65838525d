use leptos::prelude::*;
use muster_client::{CallRequest, Target};
use muster_core::api::Scenario;

use crate::messages::ToWorker;
use crate::page::state::desk;

/// The demo's controls. Its refusals are real calls that the server really refuses.
#[component]
pub fn Demo() -> impl IntoView {
    let desk = desk();
    let button = move |Scenario { label, users, criteria, .. }| {
        let target =
            if users.is_empty() { Target::Criteria(criteria) } else { Target::List(users) };
        view! { <button on:click=move |_| desk.call(CallRequest::new(target.clone()))>{label}</button> }
    };
    move || {
        desk.demo.get().map(|scenarios| view! {
            <section class="panel demo" aria-labelledby="demo-title">
                <header>
                    <h2 id="demo-title">"Demo"</h2>
                    <button on:click=move |_| desk.send(ToWorker::DemoAlert)>"Simulate an alert"</button>
                </header>
                <details>
                    <summary>"Try a refusal"</summary>
                    <div class="scenarios">{scenarios.into_iter().map(button).collect_view()}</div>
                </details>
            </section>
        })
    }
}
