use leptos::html::Details;
use leptos::prelude::*;
use muster_client::{CallRequest, Command, Target};
use muster_core::api::Scenario;

use crate::messages::ToWorker;
use crate::page::focus;
use crate::page::state::desk;

/// The demo's controls. Its refusals are real calls that the server really refuses.
#[component]
pub fn Demo() -> impl IntoView {
    let desk = desk();
    let drawer = NodeRef::<Details>::new();
    // It covers Log, where the result will be.
    let close = move || {
        if let Some(drawer) = drawer.get() {
            drawer.set_open(false);
            focus::move_to(".demo summary");
        }
    };
    let refusal = move |Scenario { label, users, criteria, .. }| {
        let target =
            if users.is_empty() { Target::Criteria(criteria) } else { Target::List(users) };
        let call = move |_| {
            desk.command(Command::Call(CallRequest::new(target.clone())));
            close();
        };
        view! { <button on:click=call>{label}</button> }
    };
    let errand = move |(number, label): (usize, String)| {
        let send = move |_| {
            desk.send(ToWorker::DemoErrand(number));
            close();
        };
        view! { <button on:click=send>{label}</button> }
    };
    let offered = Memo::new(move |_| desk.demo.get());
    move || {
        offered.get().map(|(scenarios, errands)| {
            view! {
                <details class="demo" name="drawer" node_ref=drawer>
                    <summary>"Demo"</summary>
                    <div>
                        <h3 hidden=errands.is_empty()>"Have a simulated radio act"</h3>
                        {errands.iter().cloned().enumerate().map(errand).collect_view()}
                        <h3>"Try a refusal"</h3>
                        {scenarios.into_iter().map(refusal).collect_view()}
                    </div>
                </details>
            }
        })
    }
}

/// For a view that names too many units to mark each one.
#[component]
pub fn SimulatedTag() -> impl IntoView {
    let model = desk().model;
    move || {
        model
            .roster(|roster| roster.has_simulated())
            .then(|| view! { <span class="tag">"simulated radios"</span> })
    }
}
