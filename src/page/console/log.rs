mod refusal;

use leptos::prelude::*;
use muster_desk::{LogEntry, Severity};

use self::refusal::Refusal;
use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::{clock, words};

fn line(entry: LogEntry) -> impl IntoView {
    let model = desk().model;
    let time = words::time_of_day(clock::on_the_wall(entry.time));
    let (severity, failure) = (entry.severity, entry.failure().cloned());
    // Names may come, or change, after the entry.
    let text = Signal::derive(move || model.roster(|_| model.peek(|view| view.words(&entry))));
    let (class, body) = match (failure, severity) {
        (Some(failure), _) => ("failure", view! { <Refusal title=text failure /> }.into_any()),
        (None, Severity::Routine) => ("", text.into_any()),
        (None, Severity::Warning) => ("warning", text.into_any()),
        (None, Severity::Emergency) => ("emergency", text.into_any()),
    };
    view! { <li class=class><time>{time}</time><div>{body}</div></li> }
}

/// What has happened, newest first.
#[component]
pub fn Log() -> impl IntoView {
    let model = desk().model;
    let newest = model.watch(|view| view.log().next().map(|entry| entry.serial));
    let entries =
        move || newest.with(|_| model.peek(|view| view.log().cloned().collect::<Vec<_>>()));
    view! {
        <section class="panel log" aria-labelledby="log-title">
            <header><h2 id="log-title">"Log"</h2></header>
            <ol tabindex="0" aria-label="Entries, newest first">
                <Rows each=entries key=|entry| entry.serial children=line />
            </ol>
        </section>
    }
}
