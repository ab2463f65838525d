use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_client::{Call, CallState, Change, Command};
use muster_core::conference::{Participant, Standing};
use muster_core::profile::Right;
use muster_core::{CallKind, McpttId};

use super::urgencies::Urgencies;
use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

const SHOWN_AT_FIRST: usize = 18;

/// Who is invited, has joined or has refused, and the means to change that.
#[component]
pub fn Participants(
    call: RwSignal<Call>,
    participants: RwSignal<BTreeMap<McpttId, Participant>>,
) -> impl IntoView {
    let desk = desk();
    let (picker, shows_all, is_editing) = (desk.picker, RwSignal::new(false), RwSignal::new(false));
    let may_change = Memo::new(move |_| {
        desk.may(Right::ModifyAdhocParticipants)
            && call.with(|call| call.kind == CallKind::Adhoc && call.state == CallState::Joined)
    });
    let change = move |change| desk.command(Command::Modify(call.read_untracked().id, change));
    let counts = move || {
        let mut counts = BTreeMap::<Standing, usize>::new();
        participants
            .read()
            .values()
            .for_each(|user| *counts.entry(user.standing).or_default() += 1);
        counts
            .iter()
            .map(|(standing, count)| format!("{count} {}", words::standing(*standing).1))
            .collect::<Vec<_>>()
            .join(" · ")
    };
    let shown = move || {
        let mut users: Vec<_> = participants.read().values().cloned().collect();
        // Roster order, so that nobody moves as others join.
        users.sort_by_cached_key(|user| {
            desk.roster.units.read().directory.index_of(&user.id).unwrap_or(usize::MAX)
        });
        users.truncate(if shows_all.get() { usize::MAX } else { SHOWN_AT_FIRST });
        users
    };
    let chip = move |Participant { id, standing, reason, .. }| {
        let (sign, word) = words::standing(standing);
        let name = Memo::new({
            let id = id.clone();
            move |_| desk.roster.name(&id)
        });
        let is_removable = standing <= Standing::Invited && !desk.is_me(Some(&id));
        let id = StoredValue::new(id);
        let why = reason.map_or(word.to_owned(), |reason| format!("{word}: {reason}"));
        view! {
            <li class=word title=why.clone()>
                <span aria-hidden="true">{sign}</span>
                {name}
                <span class="unseen">{format!(", {why}")}</span>
                <Show when=move || is_removable && is_editing.get() && may_change.get()>
                    <button aria-label=move || format!("Remove {}", name.get()) on:click=move |_| change(Change::Remove(vec![id.get_value()]))>
                        "Remove"
                    </button>
                </Show>
            </li>
        }
    };
    let add_ticked = move |_| {
        change(Change::Add(std::mem::take(&mut *picker.ticked.write()).into_iter().collect()))
    };
    let has_new_criteria = move || {
        picker.uses_criteria()
            && call
                .read()
                .criteria
                .as_ref()
                .is_some_and(|held| held != picker.criteria.read().trim())
    };
    view! {
        <div class="participants">
            <p class="counts">{counts}</p>
            <ul aria-label="Participants">
                <Rows each=shown key=|user| (user.id.clone(), user.standing, user.reason.clone()) children=chip />
            </ul>
            <div class="more">
                <Show when=move || { participants.read().len() > SHOWN_AT_FIRST }>
                    <button class="plain" on:click=move |_| shows_all.update(|all| *all = !*all)>
                        {move || if shows_all.get() { "Show fewer".into() } else { format!("Show all {}", participants.read().len()) }}
                    </button>
                </Show>
                <Show when=move || may_change.get()>
                    <button class="plain" aria-pressed=move || is_editing.get().to_string() on:click=move |_| is_editing.update(|on| *on = !*on)>
                        "Edit"
                    </button>
                    <Show when=move || is_editing.get()><Urgencies call /></Show>
                    <Show when=move || !picker.ticked.read().is_empty()>
                        <button class="plain" on:click=add_ticked>{move || format!("Add {} ticked", picker.ticked.read().len())}</button>
                    </Show>
                    <Show when=has_new_criteria>
                        <button class="plain" on:click=move |_| change(Change::Criteria(picker.criteria.read().trim().to_owned()))>
                            "Use typed criteria"
                        </button>
                    </Show>
                </Show>
            </div>
        </div>
    }
}
