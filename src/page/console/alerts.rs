mod card;
mod raise;
mod reason;

use leptos::html::Div;
use leptos::prelude::*;
use muster_desk::{Act, Area};

use self::card::Card;
use self::raise::Raise;
use crate::page::console::places::Places;
use crate::page::state::desk;

/// The open emergency alerts, in a strip that never changes its height.
#[component]
pub fn Alerts() -> impl IntoView {
    let desk = desk();
    let places = desk.model.watch(|view| view.alert_places().to_vec());
    let count = desk.model.watch(|view| view.alert_count());
    let summary = move || match count.with(|count| (count.unanswered, count.open)) {
        (_, 0) => "None open".to_owned(),
        (unanswered, open) => format!("{unanswered} unanswered of {open}"),
    };
    let sounding = Memo::new(move |_| count.get().sounding);
    // A new alert is first in the strip, which may have been scrolled away from there.
    let list = NodeRef::<Div>::new();
    Effect::new(move || {
        let is_idle =
            |list: &web_sys::HtmlDivElement| list.matches(":hover, :has(input:focus)") == Ok(false);
        if !sounding.read().is_empty()
            && let Some(list) = list.get_untracked().filter(is_idle)
        {
            list.set_scroll_top(0);
        }
    });
    view! {
        <section class="alerts" class:open=move || { count.read().open > 0 } tabindex="-1" aria-labelledby="alerts-title">
            <header>
                <h2 id="alerts-title">"Alerts"</h2>
                <button class="plain" hidden=move || count.read().open < 2 disabled=move || sounding.read().is_empty() on:click=move |_| desk.act(Act::SilenceAll)>
                    "Silence all"
                </button>
                <strong>{summary}</strong>
                <p aria-live="assertive">{move || Some(sounding.get()).filter(|names| !names.is_empty()).map(|names| format!("Sounding: {names}"))}</p>
            </header>
            <Places area=Area::Alerts places class="cards" list children=|id| view! { <Card id /> } />
            <Raise />
        </section>
    }
}
