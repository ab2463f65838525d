mod alerts;
mod calls;
mod demo;
mod log;
mod notices;
mod top_bar;
mod units;

use leptos::prelude::*;

use self::alerts::Alerts;
use self::calls::Calls;
use self::demo::Demo;
use self::log::Log;
use self::notices::Notices;
use self::top_bar::TopBar;
use self::units::Units;

/// The one screen of a shift.
#[component]
pub fn Console() -> impl IntoView {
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
                        <Log />
                        <Demo />
                    </div>
                </div>
            </main>
        </div>
    }
}
