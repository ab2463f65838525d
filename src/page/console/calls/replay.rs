use leptos::prelude::*;
use muster_client::CallId;

use crate::messages::AudioOrder;
use crate::page::state::desk;

/// How long what Replay said stays on show, at least.
const SHOWN_MILLISECONDS: f64 = 2000.0;

/// Instant recall of one call, or of all. Each press goes one transmission further back.
#[component]
pub fn Replay(call: Option<CallId>) -> impl IntoView {
    let desk = desk();
    let status = Memo::new(move |_| {
        let (_, text, when) = desk.voice.replay.get().filter(|(asked, ..)| *asked == call)?;
        (desk.voice.meters.read().replaying || desk.now.get() - when < SHOWN_MILLISECONDS)
            .then_some(text)
    });
    let stop = move |_| {
        desk.order(AudioOrder::StopReplay);
        desk.voice.replay.set(None);
    };
    view! {
        <button class="plain" on:click=move |_| desk.order(AudioOrder::Replay(call))>
            {if call.is_some() { "Replay" } else { "Replay any" }}
        </button>
        <Show when=move || status.read().is_some()>
            <span class="replaying">
                <span role="status">{status}</span>
                <button class="plain" on:click=stop>"Stop"</button>
            </span>
        </Show>
    }
}
