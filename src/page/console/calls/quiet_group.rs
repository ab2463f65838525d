use leptos::prelude::*;
use muster_client::{CallRequest, Command, Target};
use muster_core::{CallKind, McpttId, Urgency};

use super::hold::Hold;
use crate::page::state::desk;
use crate::page::words;

/// A talkgroup between calls. Talk is where it will be in the call's own tile.
#[component]
pub fn QuietGroup(group: McpttId) -> impl IntoView {
    let desk = desk();
    let is_chat =
        desk.standing.read_untracked().talkgroups.iter().any(|held| held.id == group && held.chat);
    let kind = if is_chat { CallKind::Chat } else { CallKind::Prearranged };
    let group = StoredValue::new(group);
    let name = move || desk.group_name(&group.read_value());
    let is_selected =
        Memo::new(move |_| desk.voice.selected_group.get() == Some(group.get_value()));
    let select = move |_| desk.select_group(group.get_value());
    let start = move |label: &'static str, urgency: Urgency, broadcast: bool| {
        let press = move |_| {
            let mut request = CallRequest::new(Target::Talkgroup(group.get_value()));
            (request.urgency, request.broadcast) = (urgency, broadcast);
            desk.call(request);
        };
        view! { <button class="plain" hidden=move || !desk.may_change(kind, Urgency::Normal, urgency) on:click=press>{label}</button> }
    };
    view! {
        <article class="tile standing" class:selected=is_selected aria-label=name>
            <header on:click=select><h3 title=name>{name}</h3></header>
            <p class="facts">
                <span class="state" class:quiet=!is_chat>{if is_chat { "Not joined" } else { "Monitoring" }}</span>
                <span class="tag">{words::call_kind(kind)}</span>
                <span class="spacer"></span>
                <button class="plain" aria-pressed=move || is_selected.get().to_string() on:click=select>
                    {move || if is_selected.get() { "Selected" } else { "Select" }}
                </button>
            </p>
            <p class="talker"><span>{if is_chat { "You do not hear this group" } else { "Nobody is talking" }}</span></p>
            <div class="acts">
                <Hold call=None group=group.get_value() tone=None label="Talk" />
                // They keep their places, so that a call coming in cannot put them under a finger.
                <button disabled>"Leave"</button>
                <button disabled hidden=is_chat>"End"</button>
            </div>
            <div class="more">
                {if is_chat { start("Join", Urgency::Normal, false) } else { start("Broadcast", Urgency::Normal, true) }}
                {start("Declare peril", Urgency::ImminentPeril, false)}
                {start("Declare emergency", Urgency::Emergency, false)}
                <button class="plain" on:click=move |_| desk.command(Command::Deaffiliate(group.get_value()))>"Close"</button>
            </div>
        </article>
    }
}
