use std::ops::Range;

use leptos::html::Div;
use leptos::prelude::*;
use muster_core::McpttId;
use wasm_bindgen::JsCast;
use web_sys::{HtmlElement, KeyboardEvent};

use super::row::{Marks, Row};
use crate::page::console::rows::{Rows, periodically, sweep};
use crate::page::state::desk;
use crate::page::switches::on_window;

/// Must agree with `--row` in the style sheets.
const ROW_PIXELS: usize = 44;
/// A list this short is drawn whole, so that the browser's own search finds any unit.
const DRAWN_WHOLE: usize = 100;
const SPARE_ROWS: usize = 2;
/// Less of the window than this is never taken by what stands above and below the list.
const OTHER_PIXELS: usize = 400;

fn window_height() -> usize {
    window().inner_height().ok().and_then(|height| height.as_f64()).unwrap_or_default() as usize
}

fn rows_to_draw(total: usize, scrolled: usize, window_height: usize) -> Range<usize> {
    if total <= DRAWN_WHOLE {
        return 0..total;
    }
    let length = window_height.saturating_sub(OTHER_PIXELS).max(window_height / 2) / ROW_PIXELS
        + 2 * SPARE_ROWS;
    let first =
        (scrolled / ROW_PIXELS).saturating_sub(SPARE_ROWS).min(total.saturating_sub(length));
    first..total.min(first + length)
}

/// The list is one tab stop. Up and down move within it, and right opens a unit's card.
fn step(event: &KeyboardEvent) -> Option<()> {
    let row = event_target::<HtmlElement>(event).closest("li").ok()??;
    let next = match event.key().as_str() {
        "ArrowDown" => row.next_element_sibling(),
        "ArrowUp" => row.previous_element_sibling(),
        "ArrowRight" => {
            row.query_selector("button").ok()??.unchecked_into::<HtmlElement>().click();
            return None;
        }
        _ => return None,
    };
    event.prevent_default();
    next?.query_selector("input").ok()??.unchecked_into::<HtmlElement>().focus().ok()
}

/// The units that the search finds, those that match the criteria first. Only what shows is drawn.
#[component]
pub fn List(search: RwSignal<String>, on_air_only: RwSignal<bool>) -> impl IntoView {
    let desk = desk();
    let (viewport, scrolled) = (NodeRef::<Div>::new(), RwSignal::new(0));
    let height = RwSignal::new(window_height());
    on_window(leptos::ev::resize, move |_| height.set(window_height()));
    let model = desk.model;
    let found = Memo::new(move |_| {
        model.roster(|roster| {
            let me = desk.me.read().as_ref().and_then(|me| roster.directory().index_of(me));
            let mut found = roster.search(&search.read());
            found.retain(|index| Some(*index) != me);
            found
        })
    });
    // Units that move or go off air do not change places while the pointer is among them.
    let is_pointed_at = RwSignal::new(false);
    let changes = Memo::new(move |last: Option<&u64>| match last {
        Some(last) if is_pointed_at.get() => *last,
        _ => {
            is_pointed_at.track();
            model.presence(|roster| roster.changes())
        }
    });
    let order: Memo<Vec<usize>> = Memo::new(move |_| {
        // A memo runs only if it is read.
        changes.with(|_| model.criteria.with(|_| ()));
        let (found, matches) = (found.read(), model.matches.read_untracked());
        // A search is for one unit, which criteria must not push down the list.
        let matches = matches.as_deref().ok().filter(|_| search.read().trim().is_empty());
        let is_filtered = on_air_only.get();
        let (mut first, rest): (Vec<_>, Vec<_>) = model.roster(|roster| {
            let is_listed = |index: &&usize| !is_filtered || roster.presence()[**index].is_on_air();
            let is_match =
                |index: &&usize| matches.is_some_and(|all| all.binary_search(index).is_ok());
            found.iter().filter(is_listed).partition(is_match)
        });
        first.extend(rest);
        first
    });
    let drawn: Memo<Range<usize>> =
        Memo::new(move |_| rows_to_draw(order.read().len(), scrolled.get(), height.get()));
    let rows: Memo<Vec<(usize, McpttId)>> = Memo::new(move |_| {
        let order = order.read();
        let indexes = order.get(drawn.get()).unwrap_or_default().iter();
        model.roster(|roster| {
            let units = roster.directory().units();
            indexes.filter_map(|index| Some((*index, units.get(*index)?.id.clone()))).collect()
        })
    });
    let focused = RwSignal::new(None);
    let marks = RwSignal::new(Marks::default());
    let wanted_marks = Memo::new(move |_| {
        let (indexes, matches) =
            (rows.read().iter().map(|row| row.0).collect::<Vec<_>>(), model.matches.read());
        let is_match =
            |index: &usize| matches.as_ref().is_ok_and(|all| all.binary_search(index).is_ok());
        Marks {
            tab_stop: focused
                .get()
                .filter(|index| indexes.contains(index))
                .or(indexes.first().copied()),
            matching: indexes.into_iter().filter(is_match).collect(),
        }
    });
    Effect::new(move || marks.set(wanted_marks.get()));
    periodically(move || sweep(marks));
    Effect::new(move || {
        search.track();
        on_air_only.track();
        model.criteria.with(|_| ());
        if scrolled.get_untracked() > 0 {
            viewport.get_untracked().inspect(|viewport| viewport.set_scroll_top(0));
        }
    });
    let pixels = |rows: usize| format!("{}px", rows * ROW_PIXELS);
    view! {
        <div
            class="list"
            node_ref=viewport
            on:scroll=move |event| scrolled.set(event_target::<HtmlElement>(&event).scroll_top().max(0) as usize)
            on:pointerenter=move |_| is_pointed_at.set(true)
            on:pointerleave=move |_| is_pointed_at.set(false)
        >
            <ul
                style:padding-top=move || pixels(drawn.get().start)
                style:height=move || pixels(order.read().len())
                on:keydown=|event| step(&event).unwrap_or_default()
            >
                <Rows each=move || rows.get() key=Clone::clone let:((index, id))>
                    <Row index id marks on:focusin=move |_| focused.set(Some(index)) />
                </Rows>
            </ul>
            <Show when=move || order.read().is_empty() && !search.read().is_empty()>
                <p class="empty">{move || if on_air_only.get() { "No unit on air has that name, skill or group." } else { "No unit has that name, skill or group." }}</p>
            </Show>
        </div>
    }
}
