use leptos::prelude::*;
use muster_desk::{Act, BoardAct, Control};
use web_sys::{Event, HtmlInputElement};

use crate::page::console::rows::Rows;
use crate::page::state::{Desk, desk};

/// Passes on the change of a tick box. The model may take it for half of a double press, so the
/// box is then set to what `is_set` says.
pub fn tick(
    desk: Desk,
    event: &Event,
    act: impl FnOnce(bool) -> Option<Act>,
    is_set: impl FnOnce() -> bool,
) {
    let tick_box = event_target::<HtmlInputElement>(event);
    if let Some(act) = act(tick_box.checked()) {
        desk.act(act);
    }
    tick_box.set_checked(untrack(is_set));
}

/// A row of the model's buttons. Each keeps its place, and the focus, while its words or its act change.
#[component]
pub fn Controls(
    controls: impl Fn() -> Vec<Control> + Send + Sync + 'static,
    class: &'static str,
) -> impl IntoView {
    let desk = desk();
    let controls = Memo::new(move |_| controls());
    let count = Memo::new(move |_| controls.read().len());
    let button = move |place: usize| {
        let act = move || controls.read().get(place).and_then(|control| control.act.clone());
        let press = move |_| {
            if let Some(act) = act() {
                desk.act(act);
            }
        };
        let repeats = move || matches!(act(), Some(Act::Board(BoardAct::Move(..))));
        view! {
            <button disabled=move || act().is_none() data-repeats=repeats on:click=press>
                {move || controls.read().get(place).map(|control| control.label.clone())}
            </button>
        }
    };
    view! {
        <div class=format!("controls {class}") hidden=move || count.get() == 0>
            <Rows each=move || 0..count.get() key=|place| *place children=button />
        </div>
    }
}
