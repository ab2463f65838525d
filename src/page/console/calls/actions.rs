use leptos::prelude::*;
use muster_client::{Call, CallId, CallState, Command};
use muster_core::profile::Right;

use crate::page::state::desk;

/// The buttons of a call, which depend on how it stands.
#[component]
pub fn Actions(call: RwSignal<Call>) -> impl IntoView {
    let desk = desk();
    let id = call.read_untracked().id;
    let state = Memo::new(move |_| call.read().state.clone());
    let may_end =
        move || desk.may(Right::ModifyAdhocParticipants) || desk.is_me(call.read().caller.as_ref());
    let button = move |label: &'static str, class: &'static str, command: fn(CallId) -> Command| {
        view! {
            <button
                class=class
                disabled=move || state.get() == CallState::Leaving || label == "End" && !may_end()
                on:click=move |_| desk.command(command(id))
            >
                {label}
            </button>
        }
    };
    let talk = move || view! { <button class="talk" disabled title="This version carries no speech">"Talk"</button> };
    let buttons = move || match state.get() {
        CallState::Calling => (talk(), button("Cancel", "", Command::Leave)).into_any(),
        CallState::Ringing => {
            (button("Answer", "primary", Command::Answer), button("Decline", "", Command::Leave))
                .into_any()
        }
        CallState::Left => (
            button("Rejoin", "primary", Command::Rejoin),
            button("Hide", "", Command::Forget),
            button("End", "", Command::Release),
        )
            .into_any(),
        _ => (talk(), button("Leave", "", Command::Leave), button("End", "", Command::Release))
            .into_any(),
    };
    view! { <div class="acts">{buttons}</div> }
}
