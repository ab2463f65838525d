use leptos::prelude::*;
use muster_client::{Call, CallId, CallState, Command};
use muster_core::CallKind;
use muster_core::profile::Right;

use super::hold::Hold;
use crate::page::state::desk;

/// The buttons of a call, which depend on how it stands.
#[component]
pub fn Actions(call: RwSignal<Call>) -> impl IntoView {
    let desk = desk();
    let id = call.read_untracked().id;
    let state = Memo::new(move |_| call.read().state.clone());
    let kind = Memo::new(move |_| call.read().kind);
    let may_end = move || {
        kind.get() != CallKind::Adhoc
            || desk.may(Right::ModifyAdhocParticipants)
            || desk.is_me(call.read().caller.as_ref())
    };
    let button = move |label: &'static str, class: &'static str, command: fn(CallId) -> Command| {
        view! {
            <button
                class=class
                disabled=move || state.get() == CallState::Leaving || label == "End" && !may_end()
                on:click=move |_| {
                    if label == "Answer" {
                        desk.select(id);
                    }
                    desk.command(command(id));
                }
            >
                {label}
            </button>
        }
    };
    let has_talk = move || !matches!(state.get(), CallState::Ringing | CallState::Left);
    let buttons = move || match state.get() {
        CallState::Calling => button("Cancel", "", Command::Leave).into_any(),
        CallState::Ringing => {
            (button("Answer", "primary", Command::Answer), button("Decline", "", Command::Leave))
                .into_any()
        }
        CallState::Left if kind.get().is_talkgroup() => {
            button("Rejoin", "primary", Command::Rejoin).into_any()
        }
        CallState::Left => (
            button("Rejoin", "primary", Command::Rejoin),
            button("Hide", "", Command::Forget),
            button("End", "", Command::Release),
        )
            .into_any(),
        _ if kind.get().is_private() => button("End", "", Command::Leave).into_any(),
        _ if kind.get() == CallKind::Chat => button("Leave", "", Command::Leave).into_any(),
        _ => (button("Leave", "", Command::Leave), button("End", "", Command::Release)).into_any(),
    };
    view! {
        <div class="acts">
            // Apart from the others, so that it stays under a finger as the call connects.
            <Show when=has_talk><Hold call=Some(id) tone=None label="Talk" /></Show>
            {buttons}
        </div>
    }
}
