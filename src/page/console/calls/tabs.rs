use leptos::prelude::*;
use muster_desk::{Act, BoardAct, Tab};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement, KeyboardEvent};

use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

/// The tabs are one tab stop, and the arrow keys change between them.
fn step(event: &KeyboardEvent) -> Option<()> {
    let tab = event_target::<Element>(event);
    let next: HtmlElement = match event.key().as_str() {
        "ArrowRight" => tab.next_element_sibling()?.unchecked_into(),
        "ArrowLeft" => tab.previous_element_sibling()?.unchecked_into(),
        _ => return None,
    };
    next.click();
    next.focus().ok()
}

#[component]
fn TabButton(tab: Tab) -> impl IntoView {
    let desk = desk();
    let agency =
        if let Tab::Agency(agency) = &tab { Some(words::agency_colour(agency)) } else { None };
    let show = Act::Board(BoardAct::Show(tab.clone()));
    let label =
        desk.model.watch(move |view| view.tabs().into_iter().find(|label| label.tab == tab));
    let is_shown = move || label.read().as_ref().is_some_and(|label| label.is_shown);
    let activity = Memo::new(move |_| match label.get() {
        Some(label) if label.has_emergency => ("emergency", "!".to_owned(), ", emergency"),
        Some(label) if label.talking > 0 => ("hearing", label.talking.to_string(), " talking"),
        _ => ("", String::new(), ""),
    });
    view! {
        <button
            role="tab"
            aria-controls="board"
            aria-selected=move || is_shown().to_string()
            tabindex=move || if is_shown() { 0 } else { -1 }
            data-agency=agency
            on:click=move |_| desk.act(show.clone())
        >
            {move || label.get().map(|label| label.name)}
            " "
            <span class=move || format!("activity {}", activity.read().0)>
                {move || activity.get().1}
                <span class="unseen">{move || activity.read().2}</span>
            </span>
        </button>
    }
}

/// The board's tabs, each with what goes on under it.
#[component]
pub fn Tabs() -> impl IntoView {
    let tabs = desk()
        .model
        .watch(|view| view.tabs().into_iter().map(|label| label.tab).collect::<Vec<_>>());
    view! {
        <div class="tabs" role="tablist" aria-label="Tabs" on:keydown=|event| step(&event).unwrap_or_default()>
            <Rows each=move || tabs.get() key=Clone::clone let:tab>
                <TabButton tab />
            </Rows>
        </div>
    }
}
