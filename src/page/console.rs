mod alerts;
mod aliases;
mod audio;
mod call_backs;
mod calls;
mod controls;
mod demo;
mod help;
mod history;
mod hold;
mod keys;
mod log;
mod map;
mod notices;
pub mod own_window;
mod places;
pub mod rows;
mod selected;
mod talkgroups;
mod top_bar;
mod transmit;
mod units;

use leptos::prelude::*;

use self::alerts::Alerts;
use self::aliases::Aliases;
use self::audio::Audio;
use self::call_backs::CallBacks;
use self::calls::Calls;
use self::demo::Demo;
use self::help::Help;
use self::history::History;
use self::keys::Keys;
use self::log::Log;
use self::map::Map;
use self::notices::Notices;
use self::selected::Selected;
use self::talkgroups::Talkgroups;
use self::top_bar::TopBar;
use self::transmit::Transmit;
use self::units::Units;
use super::sound::devices;
use super::state::{View, desk};
use super::{focus, switches};

fn draw(view: View) -> AnyView {
    match view {
        View::Map => Map().into_any(),
        View::History => History().into_any(),
        View::Talkgroups => Talkgroups().into_any(),
        View::Help => Help().into_any(),
    }
}

/// The one screen of a shift.
#[component]
pub fn Console() -> impl IntoView {
    devices::follow(desk());
    switches::follow(desk());
    focus::keep(desk());
    rows::keep_tidy(desk());
    desk().own_windows.follow(desk());
    let shown = desk().view;
    let shown = Memo::new(move |_| shown.get());
    let open_view = move || shown.get().map(draw);
    view! {
        <div class="console" tabindex="-1">
            <TopBar />
            <main tabindex="-1">
                <Alerts />
                <div class="columns">
                    <Units />
                    <div class="middle" class:shared=move || shown.read().is_some()>
                        <Calls />
                        {open_view}
                        <Keys />
                    </div>
                    <div class="side">
                        <Selected />
                        <div class="lower">
                            <CallBacks />
                            <Notices />
                            <Log />
                            <div class="drawers">
                                <Aliases />
                                <Audio />
                                <Demo />
                            </div>
                        </div>
                    </div>
                </div>
                <Transmit />
            </main>
        </div>
    }
}
