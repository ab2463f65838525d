use leptos::prelude::*;
use muster_client::AlertId;
use muster_desk::AlertCard;

use super::reason::Reason;
use crate::page::console::controls::Controls;
use crate::page::state::{View, desk};

/// One alert: who, where they are now, how long, and what to do about it.
#[component]
pub fn Card(id: AlertId) -> impl IntoView {
    let desk = desk();
    let first = desk.model.peek(|view| view.alert(&id))?;
    // An alert that is over is drawn as it last was, until its place is.
    let card = Memo::new(move |last: Option<&AlertCard>| {
        desk.model.read(|view| view.alert(&id)).unwrap_or_else(|| last.unwrap_or(&first).clone())
    });
    let title = move || format!("Emergency: {}", card.read().name);
    let age = desk.model.age(move || Some(card.read().raised));
    let position_age = desk.model.age(move || card.read().position?.1);
    let is_simulated = move || {
        let sender = card.read().alert.sender.clone();
        desk.model.roster(|roster| sender.is_some_and(|sender| roster.is_simulated(&sender)))
    };
    let place = move || match (card.read().position, position_age.get()) {
        (None, _) => "Position unknown".to_owned(),
        (Some((position, None)), _) => format!("{position}, age unknown"),
        (Some((position, Some(_))), age) => format!("{position}, {age} ago"),
    };
    let about = move || {
        let card = card.read();
        let facts =
            [card.alert.note.clone(), Some(card.audience.clone()), card.alert.organisation.clone()];
        let facts = facts.into_iter().flatten().filter(|fact| !fact.is_empty());
        facts.map(|fact| format!(" · {fact}")).collect::<String>()
    };
    let show_on_map = move |_| {
        desk.map_focus.set(card.read().position.map(|(position, _)| position));
        desk.show(View::Map);
    };
    let question =
        Memo::new(move |_| card.with(|card| card.asks_reason.then(|| card.raising.clone())));
    Some(view! {
        <article class="alert" class:unattended=move || card.read().is_unanswered tabindex="-1" aria-label=title>
            <div class="top">
                <h3 title=title>{title}</h3>
                <span class="tag" hidden=move || !is_simulated()>"simulated"</span>
                <time>{age}</time>
            </div>
            <div class="about" hidden=move || question.read().is_some()>
                <p title=about><strong class="status">{move || card.get().status}</strong> {about}</p>
                <p><strong hidden=move || !card.read().is_off_air>"Off air · "</strong>{place}</p>
                <button class="plain" hidden=move || card.read().position.is_none() on:click=show_on_map>"Show on map"</button>
            </div>
            {move || question.get().map(|raising| view! { <Reason raising /> })}
            <Controls controls=move || card.get().controls class="answers" />
        </article>
    })
}
