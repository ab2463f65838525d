mod refusal;

use leptos::prelude::*;

use self::refusal::Refusal;
use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::state::log::{Content, Entry};
use crate::page::words;

fn entry(Entry { time, content, .. }: Entry) -> impl IntoView {
    let (class, body) = match content {
        Content::Note(text) => ("", text.into_any()),
        Content::Warning(text) => ("warning", text.into_any()),
        Content::Emergency(text) => ("emergency", text.into_any()),
        Content::Failure(failure) => ("failure", view! { <Refusal failure /> }.into_any()),
    };
    view! { <li class=class><time>{words::time_of_day(time)}</time><div>{body}</div></li> }
}

/// What has happened, newest first.
#[component]
pub fn Log() -> impl IntoView {
    let entries = desk().log.entries;
    view! {
        <section class="panel log" aria-labelledby="log-title">
            <header><h2 id="log-title">"Log"</h2></header>
            <ol tabindex="0" aria-label="Entries, newest first">
                <Rows each=move || entries.get() key=|entry| entry.serial children=entry />
            </ol>
        </section>
    }
}
