mod form;
mod player;
mod row;

use leptos::prelude::*;
use muster_core::WarningCode;

use self::form::Form;
use self::player::Player;
use self::row::Row;
use super::demo::SimulatedTag;
use super::own_window::OwnWindowButton;
use crate::page::console::rows::Rows;
use crate::page::state::{View, desk};

/// The journal: a search of it, or the timeline of one incident.
#[component]
pub fn History() -> impl IntoView {
    let desk = desk();
    let history = desk.history;
    desk.search_history(history.incident.get_untracked());
    on_cleanup(move || history.stop_playing());
    let is_timeline = Memo::new(move |_| history.incident.read().is_some());
    let records = Memo::new(move |_| {
        let mut records = history.found.get().unwrap_or_default().records;
        if is_timeline.get() {
            records.reverse();
        }
        records
    });
    let start = Memo::new(move |_| {
        records
            .read()
            .first()
            .filter(|_| is_timeline.get())
            .map(|first| js_sys::Date::parse(&first.time))
    });
    let failure = move |(code, count): (Option<WarningCode>, u32)| {
        let narrow = move |_| {
            history.filter.update(|filter| {
                (filter.kind, filter.code) =
                    ("refusal".into(), code.map(|code| code.0.to_string()).unwrap_or_default())
            });
            desk.search_history(None);
        };
        let name = code.map_or("No code".into(), |code| code.0.to_string());
        view! { <button class="chip" title=code.and_then(WarningCode::meaning) on:click=narrow>{name} " × " {count}</button> }
    };
    let failures = move || {
        let all = history
            .found
            .read()
            .as_ref()
            .map(|found| found.failures.clone())
            .filter(|all| !all.is_empty())?;
        Some(
            view! { <div class="failures" role="group" aria-label="Failures by code"><span class="quiet">"Failures by code"</span>{all.into_iter().map(failure).collect_view()}</div> },
        )
    };
    let older = move || {
        view! {
            <button class="plain" hidden=move || history.found.read().as_ref().is_none_or(|found| !found.more) on:click=move |_| desk.search_further()>"Show older"</button>
        }
    };
    view! {
        <section class="panel view history" tabindex="-1" aria-labelledby="history-title">
            <header>
                <h2 id="history-title">"History"</h2>
                <SimulatedTag />
                <span class="quiet">{move || if is_timeline.get() { "One incident, from its start" } else { "Newest first" }}</span>
                <span class="spacer"></span>
                <button class="plain" hidden=move || !is_timeline.get() on:click=move |_| desk.search_history(None)>"Back to the search"</button>
                <button class="plain" disabled=move || records.read().is_empty() on:click=move |_| desk.export_history()>"Export CSV"</button>
                <OwnWindowButton view=View::History title="History" />
            </header>
            <div class="body" tabindex="0" role="group" aria-label="Found">
                <Show when=move || !is_timeline.get()><Form /></Show>
                <p class="complaint" role="alert">{move || history.complaint.get()}</p>
                {failures}
                {move || is_timeline.get().then(older)}
                <table hidden=move || records.read().is_empty()>
                    <thead><tr><th>"Time"</th><th>"Kind"</th><th>"Who"</th><th>"Details"</th><th><span class="unseen">"Acts"</span></th></tr></thead>
                    <tbody>
                        <Rows each=move || records.get() key=|record| record.id let:record>
                            <Row record start />
                        </Rows>
                    </tbody>
                </table>
                {move || history.found.read().as_ref().is_some_and(|found| found.records.is_empty()).then(|| view! { <p class="empty">"Nothing in the journal matches."</p> })}
                {move || (!is_timeline.get()).then(older)}
            </div>
            {move || history.playing.get().map(|(_, url)| view! { <Player url /> })}
        </section>
    }
}
