use leptos::html::Article;
use leptos::prelude::*;
use muster_client::{CallId, Command};
use muster_core::{McpttId, Urgency};
use muster_desk::{Act, BoardAct, TileId};
use web_sys::{DragEvent, Element, KeyboardEvent, MouseEvent};

use crate::page::console::hold::Hold;
use crate::page::state::{Desk, desk};
use crate::page::{focus, words};

/// Marks or unmarks a tile Together, and marks the selected one with it.
fn toggle_together(desk: Desk, id: TileId) {
    let selected = desk.model.peek(|view| view.transmit().tiles.first().cloned());
    let set = |tile: TileId, together: Option<bool>| {
        let mut listening = desk.model.peek(|view| view.tile(&tile).listening);
        listening.together = together.unwrap_or(!listening.together);
        desk.act(Act::Listen(tile, listening));
    };
    if let Some(selected) = selected.filter(|selected| *selected != id) {
        set(selected, Some(true));
    }
    set(id, None);
}

/// Shift and an arrow key move a talkgroup to its neighbour's place.
fn move_by_key(desk: Desk, group: McpttId, event: &KeyboardEvent) -> Option<()> {
    let step = match event.key().as_str() {
        "ArrowLeft" | "ArrowUp" if event.shift_key() => -1,
        "ArrowRight" | "ArrowDown" if event.shift_key() => 1,
        _ => return None,
    };
    event.prevent_default();
    let shown: Vec<_> =
        desk.model.peek(|view| view.talkgroup_places().iter().flatten().cloned().collect());
    let at = shown.iter().position(|tile| *tile == TileId::Talkgroup(group.clone()))?;
    let TileId::Talkgroup(to) = shown.get(at.checked_add_signed(step)?)? else { return None };
    desk.act(Act::Board(BoardAct::Move(group, to.clone())));
    Some(())
}

fn flags(tile: &muster_desk::Tile) -> String {
    let all = [
        (tile.listening.muted, "Muted"),
        (tile.listening.together, "Together"),
        (tile.is_encrypted, "Encrypted"),
        (tile.is_pinned, "Pinned"),
    ];
    all.iter().filter(|(is_set, _)| *is_set).map(|(_, name)| *name).collect::<Vec<_>>().join(" · ")
}

/// A talkgroup or a call: its name, how it stands, who talks, and its own Talk.
#[component]
pub fn Tile(
    id: TileId,
    /// The talkgroup that is being dragged.
    dragged: StoredValue<Option<McpttId>>,
) -> impl IntoView {
    let desk = desk();
    let group = if let TileId::Talkgroup(group) = &id { Some(group.clone()) } else { None };
    let is_talkgroup = group.is_some();
    let (id, group) = (StoredValue::new(id), StoredValue::new(group));
    let tile = desk.model.watch(move |view| view.tile(&id.read_value()));
    let name = move || tile.read().name.clone();
    let call_age = desk.model.age(move || tile.read().since);
    let quiet_time = desk.model.age(move || tile.read().last_talk);
    let class = move || {
        let tile = tile.read();
        let all = [
            (is_talkgroup, "standing"),
            (tile.is_selected, "selected"),
            (tile.is_out, "out"),
            (tile.listening.together, "together"),
            (tile.listening.muted, "muted"),
            (tile.ringing.is_some(), "ringing"),
            (tile.urgency == Urgency::Emergency, "emergency"),
            (tile.urgency == Urgency::ImminentPeril, "peril"),
        ];
        let set = all.iter().filter(|(is_set, _)| *is_set).map(|(_, class)| *class);
        ["tile", words::mood_class(tile.mood)].into_iter().chain(set).collect::<Vec<_>>().join(" ")
    };
    let select = move |event: MouseEvent| {
        if event_target::<Element>(&event).closest(".hold, .offer").ok().flatten().is_some() {
            return;
        }
        if event.ctrl_key() || event.meta_key() {
            toggle_together(desk, id.get_value());
        } else {
            desk.act(Act::Select(id.get_value()));
        }
    };
    let by_key = move |event| {
        group.get_value().and_then(|group| move_by_key(desk, group, &event));
    };
    let start_drag = move |event: DragEvent| {
        dragged.set_value(group.get_value());
        // Firefox starts no drag without data.
        event.data_transfer().map(|data| data.set_data("application/x-muster-tile", "tile"));
    };
    let allow_drop = move |event: DragEvent| {
        if is_talkgroup && dragged.read_value().is_some() {
            event.prevent_default();
        }
    };
    let take_drop = move |event: DragEvent| {
        event.prevent_default();
        if let Some((moved, to)) = dragged.get_value().zip(group.get_value()) {
            desk.act(Act::Board(BoardAct::Move(moved, to)));
        }
    };
    let offer = move |label: &'static str,
                      class: &'static str,
                      command: fn(CallId) -> Command,
                      call| {
        view! { <button class=class on:click=move |_| desk.command(command(call))>{label}</button> }
    };
    let offers = Memo::new(move |_| (tile.read().ringing, tile.read().left));
    let offers = move || {
        match offers.get() {
        (Some(call), _) => Some(view! {
            <div class="offer">{offer("Answer", "primary", Command::Answer, call)} {offer("Decline", "", Command::Leave, call)}</div>
        }.into_any()),
        (_, Some(call)) => Some(view! { <div class="offer">{offer("Rejoin", "primary", Command::Rejoin, call)}</div> }.into_any()),
        (None, None) => None,
    }
    };
    // A new tile that matters must be in sight. Only the dispatcher's own act may move what is
    // under the pointer.
    let element = NodeRef::<Article>::new();
    element.on_load(move |element| {
        request_animation_frame(move || {
            let Some(tile) = tile.try_get_untracked() else { return };
            let is_urgent = tile.ringing.is_some() || tile.urgency == Urgency::Emergency;
            let is_pointed_at = element.matches(".tiles:hover *") == Ok(true);
            if tile.is_selected || is_urgent && !is_talkgroup && !is_pointed_at {
                focus::bring_into_sight(&element);
            }
        });
    });
    view! {
        <article
            node_ref=element
            class=class
            tabindex="-1"
            aria-label=name
            data-agency=move || tile.read().agency.as_deref().map(words::agency_colour)
            on:click=select
            on:dragover=allow_drop
            on:drop=take_drop
        >
            <h3 draggable=is_talkgroup.to_string() on:dragstart=start_drag on:dragend=move |_| dragged.set_value(None)>
                <button class="name" title=name aria-pressed=move || tile.read().is_selected.to_string() on:keydown=by_key>{name}</button>
                <time>{call_age}</time>
            </h3>
            <p class="facts">
                <span class="urgency">{move || Some(tile.read().urgency).filter(|urgency| *urgency != Urgency::Normal).map(words::urgency)}</span>
                <span class="state">{move || tile.read().state.clone()}</span>
                <span class="flags">{move || flags(&tile.read())}</span>
            </p>
            <p class="talker"><span>{move || tile.read().talker.clone()}</span><time>{quiet_time}</time></p>
            {offers}
            <Hold
                tile=Some(id.get_value())
                tone=None
                label="Talk"
                is_down=Signal::derive(move || tile.read().is_keyed)
                is_usable=Signal::derive(move || tile.read().can_talk)
            />
        </article>
    }
}
