mod tabs;
mod tile;

use leptos::prelude::*;
use muster_core::McpttId;
use muster_desk::Area;

use self::tabs::Tabs;
use self::tile::Tile;
use crate::page::console::places::Places;
use crate::page::state::{View, desk};

/// The board: a standing tile for each talkgroup, and under them one for each other call.
#[component]
pub fn Calls() -> impl IntoView {
    let desk = desk();
    let talkgroups = desk.model.watch(|view| view.talkgroup_places().to_vec());
    let calls = desk.model.watch(|view| view.call_places().to_vec());
    let dragged = StoredValue::new(None::<McpttId>);
    let tile = move |id| view! { <Tile id dragged /> };
    let is_choosing = move || (desk.view.get() == Some(View::Talkgroups)).to_string();
    view! {
        <section class="panel calls" tabindex="-1" aria-labelledby="calls-title">
            <header>
                <h2 id="calls-title">"Calls"</h2>
                <Tabs />
                <button class="plain" aria-pressed=is_choosing on:click=move |_| desk.toggle(View::Talkgroups)>"Talkgroups…"</button>
            </header>
            <div class="board" id="board" role="tabpanel" aria-label="Tiles">
                <Places area=Area::Talkgroups places=talkgroups class="tiles talkgroups" children=tile />
                <div class="others">
                    <Places area=Area::Calls places=calls class="tiles" children=tile />
                    <p class="empty" hidden=move || calls.read().iter().any(Option::is_some)>
                        "Other calls appear here. Tick units or type criteria to start one."
                    </p>
                </div>
            </div>
        </section>
    }
}
