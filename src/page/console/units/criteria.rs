use leptos::html::Input;
use leptos::prelude::*;
use muster_core::directory::{CriteriaError, Presence, Suggestion};
use muster_desk::{Act, PickAct, Roster};

use crate::page::state::{Desk, desk};
use crate::page::words;

const SUGGESTIONS: usize = 5;

/// The terms that are finished, with their last comma, and the one that is being typed.
fn split_last_term(text: &str) -> (&str, &str) {
    text.split_at(text.rfind(',').map_or(0, |comma| comma + 1))
}

fn preview(desk: Desk, roster: &Roster) -> String {
    let (directory, presence) = (roster.directory(), roster.presence());
    let me = desk.me.read().as_ref().and_then(|me| directory.index_of(me));
    match &*desk.model.matches.read() {
        Err(CriteriaError::Empty) => String::new(),
        // Another maker's server has criteria of its own, and gets them as they are typed.
        _ if presence.contains(&Presence::Unknown) => "The server decides who matches".into(),
        Err(error) => words::sentence(&error.to_string()),
        Ok(matches) => {
            let others = matches.iter().filter(|index| Some(**index) != me);
            let is_on_air =
                |index: &&usize| presence.get(**index).is_some_and(|one| one.is_on_air());
            let reachable = others.clone().filter(is_on_air).count();
            let criteria = desk.model.criteria.read().parse().ok();
            let slip = criteria.as_ref().and_then(|criteria| directory.unknown_key(criteria));
            let hint = slip.map(|key| format!(": no unit has “{key}”")).unwrap_or_default();
            format!("{} match, {reachable} reachable{hint}", others.count())
        }
    }
}

/// The criteria, with completion, correction and a live count of whom they stand for.
#[component]
pub fn CriteriaBox() -> impl IntoView {
    let desk = desk();
    let (model, input) = (desk.model, NodeRef::<Input>::new());
    let set = move |text: String| desk.act(Act::Pick(PickAct::Type(text)));
    let take = move |text: String| {
        set(text);
        input.get().inspect(|input| drop(input.focus()));
    };
    let suggestions = Memo::new(move |_| {
        let text = model.criteria.read();
        let (finished, partial) = split_last_term(&text);
        let mut found = model.roster(|roster| roster.directory().suggest(partial, 2 * SUGGESTIONS));
        found.retain(|suggestion| {
            !finished.split(',').any(|term| term.trim().eq_ignore_ascii_case(&suggestion.term))
        });
        found.truncate(SUGGESTIONS);
        found
    });
    let correction = Memo::new(move |_| {
        let text = model.criteria.read();
        model.roster(|roster| roster.directory().correct(&text)).filter(|_| desk.has_room())
    });
    // The first correction builds an index, which must not hold up a keystroke.
    Effect::new(move || model.roster(|roster| drop(roster.directory().correct("?"))));
    let is_set_aside = model
        .watch(|view| !view.picked().uses_criteria && !view.picked().criteria.trim().is_empty());
    let offer = move |text: String| {
        let label = format!("Did you mean {text}?");
        view! { <button type="button" class="chip correction" on:click=move |_| take(text.clone())>{label}</button> }
    };
    let chip = move |Suggestion { term, units }| {
        let label = term.clone();
        let complete = move |_| {
            take(
                format!("{} {term}, ", split_last_term(&model.criteria.get()).0)
                    .trim_start()
                    .to_owned(),
            );
        };
        view! { <button type="button" class="chip" on:click=complete>{label} " " <span class="quiet">{units}</span></button> }
    };
    // Enter here means the criteria, even if a unit was ticked after they were typed.
    let mean_criteria = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Enter" && !model.peek(|view| view.picked().uses_criteria) {
            set(model.criteria.get());
        }
    };
    view! {
        <div class="criteria" class:set-aside=is_set_aside>
            <label for="criteria">"Criteria"</label>
            <output id="preview">{move || model.presence(|roster| preview(desk, roster))}</output>
            <input
                id="criteria"
                node_ref=input
                placeholder="agency=fire, skill=hazmat"
                autocomplete="off"
                autocapitalize="off"
                spellcheck="false"
                aria-describedby="preview"
                prop:value=model.criteria
                on:input=move |event| set(event_target_value(&event))
                on:keydown=mean_criteria
            />
            <div class="suggestions" role="group" aria-label="Completions">
                <button type="button" class="chip" hidden=move || !is_set_aside.get() on:click=move |_| take(model.criteria.get())>
                    "Not in use. Use these criteria"
                </button>
                {move || correction.get().map(offer)}
                {move || suggestions.get().into_iter().map(chip).collect_view()}
            </div>
        </div>
    }
}
