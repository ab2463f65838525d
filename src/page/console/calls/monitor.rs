use leptos::prelude::*;
use muster_client::Command;
use web_sys::HtmlSelectElement;

use crate::page::console::rows::Rows;
use crate::page::state::desk;

/// Affiliates to a talkgroup, which gives it a standing tile.
#[component]
pub fn Monitor() -> impl IntoView {
    let desk = desk();
    let others = Memo::new(move |_| {
        let standing = desk.standing.read();
        standing
            .talkgroups
            .iter()
            .filter(|group| !standing.affiliated.contains(&group.id))
            .cloned()
            .collect::<Vec<_>>()
    });
    let choose = move |event| {
        let list = event_target::<HtmlSelectElement>(&event);
        list.value().parse().into_iter().for_each(|group| desk.command(Command::Affiliate(group)));
        list.set_value("");
    };
    view! {
        <Show when=move || !others.read().is_empty()>
            <select class="monitor" aria-label="Monitor a group" on:change=choose>
                <option value="">"Monitor…"</option>
                <Rows each=move || others.get() key=|group| group.id.clone() let:group>
                    <option value=group.id.to_string()>{group.name}</option>
                </Rows>
            </select>
        </Show>
    }
}
