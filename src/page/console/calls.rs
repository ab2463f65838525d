mod actions;
mod extras;
mod hold;
mod listening;
mod monitor;
mod participants;
mod quiet_group;
mod replay;
mod talker;
mod tile;
mod urgencies;

use leptos::prelude::*;
use muster_core::McpttId;
use muster_media::Tone;

use self::hold::Hold;
use self::monitor::Monitor;
use self::quiet_group::QuietGroup;
use self::replay::Replay;
use self::tile::CallTile;
use crate::page::console::rows::Rows;
use crate::page::state::calls::Tile;
use crate::page::state::desk;

/// A standing tile for each talkgroup that is monitored, and then one for each other call.
#[component]
pub fn Calls() -> impl IntoView {
    let desk = desk();
    let open = Memo::new(move |_| desk.calls.read().len());
    let monitored = Memo::new(move |_| desk.standing.read().affiliated.clone());
    let tiles_of = move |group: Option<&McpttId>| {
        let is_its = |tile: &&Tile| {
            tile.call.read().group.as_ref().filter(|group| monitored.read().contains(group))
                == group
        };
        desk.calls.read().iter().filter(is_its).cloned().collect::<Vec<_>>()
    };
    let standing = move |group: McpttId| {
        let group = StoredValue::new(group);
        let tiles = move || tiles_of(Some(&group.read_value()));
        view! {
            <Rows each=tiles key=|tile| tile.id let:tile>
                <CallTile tile />
            </Rows>
            <Show when=move || tiles().is_empty()><QuietGroup group=group.get_value() /></Show>
        }
    };
    view! {
        <section class="panel calls" aria-labelledby="calls-title">
            <header>
                <h2 id="calls-title">"Calls"</h2>
                <span class="quiet">{move || (open.get() > 0).then(|| format!("{} open", open.get()))}</span>
                <Monitor />
                <Replay call=None />
                <span class="spacer"></span>
                <Hold call=None tone=Some(Tone::Steady) label="Steady tone" />
                <Hold call=None tone=Some(Tone::Warble) label="Warble" />
                <Hold call=None tone=Some(Tone::Pulsed) label="Pulses" />
            </header>
            <div class="tiles">
                <Rows each=move || monitored.get() key=Clone::clone children=standing />
                <Rows each=move || tiles_of(None) key=|tile| tile.id let:tile>
                    <CallTile tile />
                </Rows>
                <Show when=move || open.get() == 0 && monitored.read().is_empty()>
                    <p class="empty">"Nothing is under way. Tick units or type criteria to start."</p>
                </Show>
            </div>
        </section>
    }
}
