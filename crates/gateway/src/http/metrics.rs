//! `/metrics`, in Prometheus's text format.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::Shared;

fn family(name: &str, help: &str, samples: impl IntoIterator<Item = (String, u64)>) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    let samples: String = samples
        .into_iter()
        .map(|(labels, value)| format!("muster_{name}{labels} {value}\n"))
        .collect();
    format!("# HELP muster_{name} {help}\n# TYPE muster_{name} {kind}\n{samples}")
}

pub async fn report(State(gateway): State<Shared>) -> impl IntoResponse {
    let now = gateway.hub.with(|server, _| server.statistics());
    let plain = [
        ("connections", "Open SIP connections.", now.connections as u64),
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
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], text)
}
