use leptos::prelude::*;
use muster_core::Urgency;

use crate::page::state::desk;
use crate::page::words;

/// Calls the ticked units or the criteria, and says which it will be.
#[component]
pub fn CallButton() -> impl IntoView {
    let picker = desk().picker;
    let whom = move || match picker.ticked.read().len() {
        _ if picker.uses_criteria() => "everyone who matches".to_owned(),
        0 => "tick or type first".to_owned(),
        ticks if picker.options.read().first_to_answer => format!("the first of {ticks} to answer"),
        ticks => words::count(ticks, "ticked unit"),
    };
    view! {
        <button
            class="primary call"
            class:urgent=move || picker.options.read().urgency == Urgency::Emergency
            aria-describedby="whom"
        >
            "Call"
        </button>
        <p id="whom" class="whom">{whom}</p>
        <p class="complaint" role="alert">{move || picker.complaint.get()}</p>
    }
}
