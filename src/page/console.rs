mod alerts;
mod aliases;
mod audio;
mod call_backs;
mod calls;
mod demo;
mod log;
mod notices;
mod top_bar;
mod units;

use leptos::prelude::*;

use self::alerts::Alerts;
use self::aliases::Aliases;
use self::audio::Audio;
use self::call_backs::CallBacks;
use self::calls::Calls;
use self::demo::Demo;
use self::log::Log;
use self::notices::Notices;
use self::top_bar::TopBar;
use self::units::Units;
use super::sound::devices;
use super::state::desk;
use super::switches;

/// The one screen of a shift.
#[component]
pub fn Console() -> impl IntoView {
    devices::follow(desk());
    switches::follow(desk());
    view! {
        <div class="console">
            <TopBar />
            <main>
                <Notices />
                <Alerts />
                <div class="columns">
                    <Units />
                    <Calls />
                    <div class="side">
                        <CallBacks />
                        <Log />
                        <Aliases />
                        <Audio />
                        <Demo />
                    </div>
                </div>
            </main>
        </div>
    }
}
