use leptos::html::Input;
use leptos::prelude::*;
use muster_desk::{Act, AlertAct, Raising};

use crate::page::focus;
use crate::page::state::desk;

const USUAL_REASONS: [&str; 4] = ["Dealt with", "False alarm", "Test", "Handed over"];

/// Asks why an alert is to be cleared. It lies above Clear, so that pressing that twice answers nothing.
#[component]
pub fn Reason(raising: Raising) -> impl IntoView {
    let desk = desk();
    let (raising, typed) = (StoredValue::new(raising), RwSignal::new(String::new()));
    let act = move |act| desk.act(Act::Alert(raising.get_value(), act));
    let clear = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        act(AlertAct::Clear(typed.get()));
    };
    let keep_on_escape = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Escape" {
            act(AlertAct::Keep);
        }
    };
    let input = NodeRef::<Input>::new();
    input.on_load(|input| {
        request_animation_frame(move || {
            let _ = input.focus();
            if let Ok(Some(card)) = input.closest("article") {
                focus::bring_into_sight(&card);
            }
        });
    });
    view! {
        <form class="inline reason" on:submit=clear on:keydown=keep_on_escape>
            <input
                node_ref=input
                aria-label="Reason"
                placeholder="Why? Type or choose"
                required
                pattern=r".*\S.*"
                list="usual-reasons"
                maxlength="200"
                autocomplete="off"
                bind:value=typed
            />
            <datalist id="usual-reasons">{USUAL_REASONS.map(|reason| view! { <option value=reason></option> })}</datalist>
            <button class="primary">"Clear for everyone"</button>
            <button type="button" on:click=move |_| act(AlertAct::Keep)>"Keep"</button>
        </form>
    }
}
