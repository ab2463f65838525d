use leptos::prelude::*;
use muster_core::Urgency;

use crate::page::state::desk;
use crate::page::words;

/// Calls the ticked units or the criteria, and says which it will be.
#[component]
pub fn CallButton() -> impl IntoView {
    let model = desk().model;
    let whom = model.watch(|view| {
        let picked = view.picked();
        match picked.ticked.len() {
            _ if picked.uses_criteria => "everyone who matches".to_owned(),
            0 => "tick or type first".to_owned(),
            ticks if picked.options.first_to_answer => format!("the first of {ticks} to answer"),
            ticks => words::count(ticks, "ticked unit"),
        }
    });
    let is_emergency = model.watch(|view| view.picked().options.urgency == Urgency::Emergency);
    let complaint = model.watch(|view| view.complaint());
    view! {
        <button class="primary call" class:urgent=is_emergency aria-describedby="whom">"Call"</button>
        <p id="whom" class="whom">{whom}</p>
        <p class="complaint" role="alert">{complaint}</p>
    }
}
