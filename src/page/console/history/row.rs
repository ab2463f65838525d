use leptos::prelude::*;
use muster_core::WarningCode;
use muster_core::journal::{Kind, Record};

use crate::messages::{JournalFile, ToWorker};
use crate::page::state::desk;
use crate::page::words;

/// One entry. In a timeline, `start` is when the incident began.
#[component]
pub fn Row(record: Record, start: Memo<Option<f64>>) -> impl IntoView {
    let desk = desk();
    let (id, entry, time) = (record.id, record.entry, js_sys::Date::parse(&record.time));
    let who = move || {
        [&entry.unit, &entry.other]
            .into_iter()
            .flatten()
            .map(|id| desk.model.name(id))
            .collect::<Vec<_>>()
            .join(" → ")
    };
    let fetch = move |label: &'static str, file: fn(i64) -> JournalFile| view! { <button class="plain" on:click=move |_| desk.send(ToWorker::Fetch(file(id)))>{label}</button> };
    let timeline = entry.incident.map(|incident| view! {
            <button class="plain" hidden=move || start.get().is_some() on:click=move |_| desk.search_history(Some(incident.clone()))>"Timeline"</button>
        });
    view! {
        <tr class:emergency={entry.kind == Kind::AlertRaised} class:playing=move || desk.history.playing.read().as_ref().is_some_and(|(playing, _)| *playing == id)>
            <td>
                <time datetime=record.time>{words::time_of_day(time)}</time> " "
                <span class="quiet">{move || start.get().map_or_else(|| words::date(time), |start| format!("+{}", words::elapsed((time - start) as i64)))}</span>
            </td>
            <td>{words::entry_kind(entry.kind)}</td>
            <td>{who}</td>
            <td title=entry.code.and_then(WarningCode::meaning)>{entry.code.map(|code| view! { <span class="code">{code.0}</span> " " })} {entry.text}</td>
            <td>{record.recorded.then(|| (fetch("Play", JournalFile::Playback), fetch("WAV", JournalFile::Speech)))} {timeline}</td>
        </tr>
    }
}
