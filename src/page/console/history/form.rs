use leptos::prelude::*;
use muster_core::journal::Kind;

use crate::page::state::desk;
use crate::page::state::history::Filter;
use crate::page::words;

const SUGGESTIONS: usize = 20;

/// What to look for in the journal.
#[component]
pub fn Form() -> impl IntoView {
    let desk = desk();
    let filter = desk.history.filter;
    let input = move |label: &'static str,
                      kind: &'static str,
                      field: fn(&mut Filter) -> &mut String| {
        view! {
            <label>
                {label}
                <input
                    type=kind
                    list=(label == "Unit").then_some("history-units")
                    autocomplete="off"
                    prop:value=field(&mut filter.get_untracked()).clone()
                    on:input=move |event| *field(&mut filter.write()) = event_target_value(&event)
                />
            </label>
        }
    };
    let units = move || {
        desk.model.roster(|roster| {
            let found = roster.search(&filter.read().unit).into_iter().take(SUGGESTIONS);
            let names = found.map(|index| roster.directory().units()[index].name.clone());
            names.map(|name| view! { <option value=name></option> }).collect_view()
        })
    };
    let kind = move |kind: &'static Kind| view! { <option value=kind.name() prop:selected=move || filter.read().kind == kind.name()>{words::entry_kind(*kind)}</option> };
    let search = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.search_history(None);
    };
    view! {
        <form on:submit=search>
            {input("From", "datetime-local", |filter| &mut filter.from)}
            {input("To", "datetime-local", |filter| &mut filter.to)}
            {input("Unit", "text", |filter| &mut filter.unit)}
            <datalist id="history-units">{units}</datalist>
            <div>
                <label for="history-kind">"Kind"</label>
                <select id="history-kind" on:change=move |event| filter.write().kind = event_target_value(&event)>
                    <option value="">"Any"</option>
                    {Kind::ALL.iter().map(kind).collect_view()}
                </select>
            </div>
            <label class="short">
                "Code"
                <input inputmode="numeric" autocomplete="off" prop:value=move || filter.read().code.clone() on:input=move |event| filter.write().code = event_target_value(&event) />
            </label>
            <button class="primary">"Find"</button>
        </form>
    }
}
