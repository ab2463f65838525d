use leptos::prelude::*;

use crate::page::state::desk;
use crate::page::switches::footswitch::{self, Pairing, ROUNDS};

/// Pairs a WebHID pedal. One button leads through all the steps, so the focus stays where it is.
#[component]
pub fn PedalPairing() -> impl IntoView {
    let desk = desk();
    let pedals = desk.devices.pedals;
    let is_learning = move || matches!(pedals.pairing.get(), Pairing::Step { .. });
    let instruction = move || match pedals.pairing.get() {
        Pairing::NotStarted => String::new(),
        Pairing::Step { round, is_pressed: true } => {
            format!("Hold the pedal down, then press Next ({round} of {ROUNDS}).")
        }
        Pairing::Step { round, is_pressed: false } => {
            format!("Let go of the pedal, then press Next ({round} of {ROUNDS}).")
        }
        Pairing::Learnt => "The footswitch is paired.".into(),
        Pairing::Failed => {
            "The footswitch did not send the same for each press and each release. Pair it again."
                .into()
        }
        Pairing::Unplugged => "The footswitch was unplugged. Pair it again.".into(),
    };
    let go_on = move |event: web_sys::MouseEvent| {
        // The second click of a double click would skip a step.
        if event.detail() > 1 {
            return;
        }
        if is_learning() { pedals.confirm_step(desk) } else { footswitch::pair(desk) }
    };
    let button = NodeRef::<leptos::html::Button>::new();
    let cancel = move |_| {
        if let Some(button) = button.get() {
            let _ = button.focus();
        }
        pedals.cancel_lesson();
    };
    on_cleanup(move || pedals.cancel_lesson());
    view! {
        <span>"Footswitch"</span>
        <button node_ref=button disabled=!footswitch::can_pair() on:click=go_on>
            {move || if is_learning() { "Next" } else { "Pair by WebHID" }}
        </button>
        <p aria-live="polite">
            {instruction}
            <Show when=is_learning>
                " " <button class="plain" on:click=cancel>"Stop pairing"</button>
            </Show>
        </p>
    }
}
