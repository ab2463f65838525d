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
    let errand = move |(number, label): (usize, String)| {
        view! { <button on:click=move |_| desk.send(ToWorker::DemoErrand(number))>{label}</button> }
    };
    move || {
        desk.demo.get().map(|(scenarios, errands)| view! {
            <section class="panel demo" aria-labelledby="demo-title">
                <header>
                    <h2 id="demo-title">"Demo"</h2>
                    <button on:click=move |_| desk.send(ToWorker::DemoAlert)>"Simulate an alert"</button>
                </header>
                <details name="demo" hidden=errands.is_empty()>
                    <summary>"Have a simulated radio act"</summary>
                    <div class="scenarios">{errands.iter().cloned().enumerate().map(errand).collect_view()}</div>
                </details>
                <details name="demo">
                    <summary>"Try a refusal"</summary>
                    <div class="scenarios">{scenarios.into_iter().map(button).collect_view()}</div>
                </details>
            </section>
        })
    }
}

/// For a view that names too many units to mark each one.
#[component]
pub fn SimulatedTag() -> impl IntoView {
    let units = desk().roster.units;
    move || {
        units
            .read()
            .simulated
            .contains(&true)
            .then(|| view! { <span class="tag">"simulated radios"</span> })
    }
}
