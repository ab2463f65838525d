use leptos::html::Input;
use leptos::prelude::*;
use muster_core::directory::{CriteriaError, Presence, Suggestion};

use crate::page::state::{Desk, desk};
use crate::page::words;

const SUGGESTIONS: usize = 5;

/// The terms that are finished, with their last comma, and the one that is being typed.
fn split_last_term(text: &str) -> (&str, &str) {
    text.split_at(text.rfind(',').map_or(0, |comma| comma + 1))
}

fn preview(desk: Desk) -> String {
    let (units, presence) = (desk.roster.units.read(), desk.roster.presence.read());
    let me = desk.me.read().as_ref().and_then(|me| units.directory.index_of(me));
    match &*desk.picker.matches.read() {
        Err(CriteriaError::Empty) => String::new(),
        // Another maker's server has criteria of its own, and gets them as they are typed.
        _ if presence.contains(&Presence::Unknown) => "The server decides who matches".into(),
        Err(error) => words::sentence(&error.to_string()),
        Ok(matches) => {
            let others = matches.iter().filter(|index| Some(**index) != me);
            let reachable = others.clone().filter(|index| presence[**index].is_on_air()).count();
            let criteria = desk.picker.criteria.read().parse().ok();
            let slip = criteria.as_ref().and_then(|criteria| units.directory.unknown_key(criteria));
            let hint = slip.map(|key| format!(": no unit has “{key}”")).unwrap_or_default();
            format!("{} match, {reachable} reachable{hint}", others.count())
        }
    }
}

/// The criteria, with completion and a live count of whom they stand for.
#[component]
pub fn CriteriaBox() -> impl IntoView {
    let desk = desk();
    let (picker, input) = (desk.picker, NodeRef::<Input>::new());
    let suggestions = Memo::new(move |_| {
        let text = picker.criteria.read();
        let (finished, partial) = split_last_term(&text);
        let mut found = desk.roster.units.read().directory.suggest(partial, 2 * SUGGESTIONS);
        found.retain(|suggestion| {
            !finished.split(',').any(|term| term.trim().eq_ignore_ascii_case(&suggestion.term))
        });
        found.truncate(SUGGESTIONS);
        found
    });
    let chip = move |Suggestion { term, units }| {
        let label = term.clone();
        let complete = move |_| {
            picker.type_criteria(
                format!("{} {term}, ", split_last_term(&picker.criteria.get()).0)
                    .trim_start()
                    .to_owned(),
            );
            input.get().inspect(|input| drop(input.focus()));
        };
        view! { <button type="button" class="chip" on:click=complete>{label} " " <span class="quiet">{units}</span></button> }
    };
    view! {
        <div class="criteria">
            <label for="criteria">"Criteria"</label>
            <output id="preview">{move || preview(desk)}</output>
            <input
                id="criteria"
                node_ref=input
                placeholder="agency=fire, skill=hazmat"
                autocomplete="off"
                autocapitalize="off"
                spellcheck="false"
                aria-describedby="preview"
                prop:value=picker.criteria
                on:input=move |event| picker.type_criteria(event_target_value(&event))
            />
            <div class="suggestions" role="group" aria-label="Completions">
                {move || suggestions.get().into_iter().map(chip).collect_view()}
            </div>
        </div>
    }
}
