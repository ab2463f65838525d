mod card;
mod raise;

use leptos::prelude::*;

use self::card::Card;
use self::raise::Raise;
use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

/// The open emergency alerts, above everything else.
#[component]
pub fn Alerts() -> impl IntoView {
    let desk = desk();
    let summary = move || match desk.alerts.read().len() {
        0 => "None open".to_owned(),
        open => format!("{} open", words::count(open, "alert")),
    };
    view! {
        <section class="alerts" class:open=move || !desk.alerts.read().is_empty() aria-labelledby="alerts-title">
            <header>
                <h2 id="alerts-title">"Alerts"</h2>
                <span class="quiet">{summary}</span>
                <span class="spacer"></span>
                <Raise />
            </header>
            <div class="cards" aria-live="assertive" aria-relevant="additions">
                <Rows each=move || desk.alerts.get() key=|card| card.id.clone() let:card>
                    <Card card />
                </Rows>
            </div>
        </section>
    }
}
