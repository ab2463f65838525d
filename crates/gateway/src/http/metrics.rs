//! `/metrics`, in Prometheus's text format.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use muster_server::Histogram;

use super::Shared;
use crate::ports::Relay;

fn family(name: &str, help: &str, samples: impl IntoIterator<Item = (String, u64)>) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let samples: String = samples
        .into_iter()
        .map(|(labels, value)| format!("muster_{name}{labels} {value}\n"))
        .collect();
    format!("# HELP muster_{name} {help}\n# TYPE muster_{name} {kind}\n{samples}")
}

fn histogram(name: &str, help: &str, times: &Histogram) -> String {
    let bounds = times.buckets().map(|(bound, count)| (bound.as_secs_f64().to_string(), count));
    let buckets: String = bounds
        .chain([("+Inf".into(), times.count)])
        .map(|(bound, count)| format!("muster_{name}_bucket{{le=\"{bound}\"}} {count}\n"))
        .collect();
    let (sum, count) = (times.sum.as_secs_f64(), times.count);
    format!(
        "# HELP muster_{name} {help}\n# TYPE muster_{name} histogram\n{buckets}muster_{name}_sum {sum}\nmuster_{name}_count {count}\n"
    )
}

pub fn of_relay(relay: &Relay) -> String {
    family(
        "relay_clients",
        "Consoles whose media this gateway relays.",
        [(String::new(), relay.clients())],
    )
}

pub fn respond(text: String) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], text)
}

pub async fn report(
    State(gateway): State<Shared>,
    Extension(relay): Extension<Arc<Relay>>,
) -> impl IntoResponse {
    let now = gateway.hub.with(|server, _| server.statistics());
    let plain = [
        ("connections", "Open SIP connections.", now.connections as u64),
        ("registrations", "Clients that are registered.", now.registrations as u64),
        (
            "authorisations",
            "Clients that are authorised for the service.",
            now.authorisations as u64,
        ),
        ("failed_sign_ins_total", "Wrong passwords.", now.failed_sign_ins),
        ("calls_started_total", "Calls that have been started.", now.calls_started),
        ("sessions", "Pre-established and on-demand sessions.", now.sessions as u64),
        ("calls", "Ongoing calls.", now.calls as u64),
        ("subscriptions", "Conference subscriptions.", now.subscriptions as u64),
        ("alerts", "Open emergency alerts.", now.alerts as u64),
        (
            "journal_failing",
            "1 while the journal cannot be written.",
            gateway.hub.journal.fault().is_some().into(),
        ),
        ("speech_forwarded_total", "Packets of speech sent to listeners.", now.speech_forwarded),
        (
            "datagrams_dropped_total",
            "Datagrams that there was no time to send.",
            gateway.hub.senders.dropped(),
        ),
        (
            "media_refused_total",
            "Datagrams from a wrong address or without the floor.",
            now.media_refused,
        ),
        ("malformed_total", "Frames and datagrams that could not be read.", now.malformed),
    ];
    let mut text =
        plain.map(|(name, help, value)| family(name, help, [(String::new(), value)])).concat();
    let refusals =
        now.refusals.iter().map(|(code, count)| (format!("{{warning=\"{}\"}}", code.0), *count));
    text += &family("refusals_total", "Refusals, by MCPTT warning code.", refusals);
    text += &histogram(
        "floor_wait_seconds",
        "From a floor request's arrival to its grant.",
        &now.floor_waits,
    );
    text += &histogram("floor_hold_seconds", "How long the floor was held.", &now.floor_holds);
    respond(text + &of_relay(&relay))
}
