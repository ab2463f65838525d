use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_client::{CallId, Change, Command};
use muster_core::McpttId;
use muster_core::conference::{Participant, Standing};

use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

const SHOWN_AT_FIRST: usize = 18;

/// Who is invited, has joined or has refused, and the means to take them out.
#[component]
pub fn Participants(call: CallId, may_remove: Signal<bool>) -> impl IntoView {
    let desk = desk();
    let (shows_all, is_editing) = (RwSignal::new(false), RwSignal::new(false));
    let all = Memo::new(move |_| {
        desk.model.read(|view| view.participants(call).cloned().collect::<Vec<_>>())
    });
    let counts = move || {
        let mut counts = BTreeMap::<Standing, usize>::new();
        for user in all.read().iter() {
            *counts.entry(user.standing).or_default() += 1;
        }
        let count = |(standing, count): (&Standing, &usize)| {
            format!("{count} {}", words::standing(*standing).1)
        };
        counts.iter().map(count).collect::<Vec<_>>().join(" · ")
    };
    // Whoever is on show keeps their place, so that nobody moves as others join.
    let order = Memo::new(move |before: Option<&Vec<McpttId>>| {
        let mut order = before.cloned().unwrap_or_default();
        let all = all.read();
        order.retain(|id| all.binary_search_by(|user| user.id.cmp(id)).is_ok());
        let known: std::collections::HashSet<_> = order.iter().cloned().collect();
        let mut new: Vec<_> =
            all.iter().map(|user| user.id.clone()).filter(|id| !known.contains(id)).collect();
        desk.model.roster(|roster| new.sort_by_cached_key(|id| roster.directory().index_of(id)));
        order.extend(new);
        order
    });
    let shown = move || {
        let (all, limit) = (all.read(), if shows_all.get() { usize::MAX } else { SHOWN_AT_FIRST });
        let find =
            |id: &McpttId| Some(all[all.binary_search_by(|user| user.id.cmp(id)).ok()?].clone());
        order.read().iter().take(limit).filter_map(find).collect::<Vec<_>>()
    };
    let chip = move |Participant { id, standing, reason, .. }| {
        let (sign, word) = words::standing(standing);
        let is_removable =
            standing <= Standing::Invited && desk.me.get_untracked().as_ref() != Some(&id);
        let id = StoredValue::new(id);
        let name = move || desk.model.name(&id.read_value());
        let why = reason.map_or(word.to_owned(), |reason| format!("{word}: {reason}"));
        let remove =
            move |_| desk.command(Command::Modify(call, Change::Remove(vec![id.get_value()])));
        view! {
            <li class=word title=why.clone()>
                <span aria-hidden="true">{sign}</span>
                <span class="name">{name}</span>
                <span class="unseen">{format!(", {why}")}</span>
                <Show when=move || is_removable && is_editing.get() && may_remove.get()>
                    <button aria-label=move || format!("Remove {}", name()) on:click=remove>"Remove"</button>
                </Show>
            </li>
        }
    };
    view! {
        <div class="participants">
            <div class="heading">
                <p class="counts">{counts}</p>
                <button class="plain" hidden=move || !may_remove.get() aria-pressed=move || is_editing.get().to_string() on:click=move |_| *is_editing.write() ^= true>
                    "Edit"
                </button>
            </div>
            <ul aria-label="Participants" class:editing=is_editing>
                <Rows each=shown key=|user| (user.id.clone(), user.standing, user.reason.clone()) children=chip />
            </ul>
            <button class="plain" hidden=move || { all.read().len() <= SHOWN_AT_FIRST } on:click=move |_| *shows_all.write() ^= true>
                {move || if shows_all.get() { "Show fewer".into() } else { format!("Show all {}", all.read().len()) }}
            </button>
        </div>
    }
}
