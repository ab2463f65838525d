use std::sync::Arc;

use leptos::prelude::*;
use muster_client::Failure;
use muster_core::Warning;
use muster_desk::words;

/// A failure: the SIP status, each warning, what it means, what to do next, and the exchange.
#[component]
pub fn Refusal(title: Signal<String>, failure: Arc<Failure>) -> impl IntoView {
    let warning = |warning: &Warning| {
        view! {
            <p class="warning-text">
                {warning.code.map(|code| view! { <span class="code">{code.0}</span> " " })}
                {warning.text.clone()}
            </p>
        }
    };
    let advice = words::failure_advice(&failure).map(|(meaning, next_step)| {
        view! {
            <p>{meaning}</p>
            <p class="next"><strong>"Next: "</strong>{next_step}</p>
        }
    });
    let status = failure
        .status
        .map_or(failure.reason.clone(), |status| format!("SIP {status} {}", failure.reason));
    view! {
        <h3>{title}</h3>
        {advice}
        <p class="quiet">{status}</p>
        {failure.warnings.iter().map(warning).collect_view()}
        {failure.exchange.clone().map(|exchange| view! {
            <details>
                <summary>"SIP exchange"</summary>
                <pre tabindex="0">{exchange}</pre>
            </details>
        })}
    }
}
