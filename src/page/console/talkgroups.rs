mod named;
mod picker;

use leptos::prelude::*;
use muster_desk::{BoardAct, Tab};

use self::named::Named;
use self::picker::Picker;
use crate::page::state::desk;
use crate::page::words;

/// Which talkgroups are on the board, and the user's own tabs and sets of them.
#[component]
pub fn Talkgroups() -> impl IntoView {
    let desk = desk();
    let own_name = |tab| if let Tab::Own(name) = tab { Some(name) } else { None };
    let tabs = desk.model.watch(move |view| {
        view.tabs().into_iter().filter_map(|label| own_name(label.tab)).collect()
    });
    let sets = desk.model.watch(|view| view.sets());
    let is_talkgroup = |tile: &&_| matches!(tile, muster_desk::TileId::Talkgroup(_));
    let together =
        desk.model.watch(move |view| view.together().iter().filter(is_talkgroup).count());
    let set_hint = Signal::derive(move || match together.get() {
        0 => "Tick Together on some talkgroups first.".to_owned(),
        count => format!("Saves the {} marked Together.", words::count(count, "talkgroup")),
    });
    view! {
        <section class="panel view talkgroup-view" tabindex="-1" aria-labelledby="talkgroups-title">
            <header>
                <h2 id="talkgroups-title">"Talkgroups"</h2>
                <span class="spacer"></span>
                <button class="plain" on:click=move |_| desk.view.set(None)>"Done"</button>
            </header>
            <div class="body">
                <Picker />
                <div class="own">
                    <Named
                        noun="tab"
                        verb="Add"
                        names=tabs
                        hint="A selected talkgroup's panel puts it on a tab.".to_owned()
                        can_add=true
                        add=BoardAct::AddTab
                        remove=BoardAct::RemoveTab
                    />
                    <Named
                        noun="set"
                        verb="Save"
                        names=sets
                        hint=set_hint
                        can_add=Signal::derive(move || together.get() > 0)
                        add=BoardAct::SaveSet
                        remove=BoardAct::RemoveSet
                    />
                </div>
            </div>
        </section>
    }
}
