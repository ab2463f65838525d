use std::sync::Arc;

use leptos::prelude::*;
use muster_client::Failure;
use muster_core::Warning;

use crate::page::words;

fn explanation(meaning: &'static str, next_step: String) -> impl IntoView {
    view! {
        <p>{meaning}</p>
        <p class="next"><strong>"Next: "</strong>{next_step}</p>
    }
}

/// A failure: the SIP status, each warning with its meaning and next step, and the exchange.
#[component]
pub fn Refusal(failure: Arc<Failure>) -> impl IntoView {
    let known =
        |warning: &Warning| warning.code.and_then(|code| code.meaning().zip(code.next_step()));
    let warning = |warning: &Warning| {
        view! {
            <p class="warning-text">
                {warning.code.map(|code| view! { <span class="code">{code.0}</span> " " })}
                {warning.text.clone()}
            </p>
            {known(warning).map(|(meaning, next_step)| explanation(meaning, next_step.to_owned()))}
        }
    };
    let advice = words::advice(&failure)
        .filter(|_| !failure.warnings.iter().any(|warning| known(warning).is_some()));
    let status = failure
        .status
        .map_or(failure.reason.clone(), |status| format!("SIP {status} {}", failure.reason));
    view! {
        <h3>{words::failure_title(&failure)}</h3>
        <p class="quiet">{status}</p>
        {failure.warnings.iter().map(warning).collect_view()}
        {advice.map(|(meaning, next_step)| explanation(meaning, next_step))}
        {failure.exchange.clone().map(|exchange| view! {
            <details>
                <summary>"SIP exchange"</summary>
                <pre tabindex="0">{exchange}</pre>
            </details>
        })}
    }
}
