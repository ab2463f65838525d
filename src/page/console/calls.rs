mod actions;
mod hold;
mod listening;
mod participants;
mod replay;
mod talker;
mod tile;

use leptos::prelude::*;
use muster_media::Tone;

use self::hold::Hold;
use self::replay::Replay;
use self::tile::CallTile;
use crate::page::state::desk;

/// A tile for each call.
#[component]
pub fn Calls() -> impl IntoView {
    let desk = desk();
    let open = Memo::new(move |_| desk.calls.read().len());
    view! {
        <section class="panel calls" aria-labelledby="calls-title">
            <header>
                <h2 id="calls-title">"Calls"</h2>
                <span class="quiet">{move || (open.get() > 0).then(|| format!("{} open", open.get()))}</span>
                <Replay call=None />
                <span class="spacer"></span>
                <Hold call=None tone=Some(Tone::Steady) label="Steady tone" />
                <Hold call=None tone=Some(Tone::Warble) label="Warble" />
                <Hold call=None tone=Some(Tone::Pulsed) label="Pulses" />
            </header>
            <div class="tiles">
                <For each=move || desk.calls.get() key=|tile| tile.id let:tile>
                    <CallTile tile />
                </For>
                <Show when=move || open.get() == 0>
                    <p class="empty">"Nothing is under way. Tick units or type criteria to start."</p>
                </Show>
            </div>
        </section>
    }
}
