use leptos::prelude::*;
use muster_desk::{Act, BoardAct};

use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

/// The user's own tabs, or their sets: a form that makes one, and a way to remove each.
#[component]
pub fn Named(
    noun: &'static str,
    verb: &'static str,
    names: Memo<Vec<String>>,
    #[prop(into)] hint: Signal<String>,
    #[prop(into)] can_add: Signal<bool>,
    add: fn(String) -> BoardAct,
    remove: fn(String) -> BoardAct,
) -> impl IntoView {
    let desk = desk();
    let typed = RwSignal::new(String::new());
    let submit = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.act(Act::Board(add(typed.get())));
        typed.set(String::new());
    };
    let row = move |name: String| {
        let act = Act::Board(remove(name.clone()));
        let label = format!("Remove the {noun} {name}");
        view! { <li><span>{name}</span><button class="plain" aria-label=label on:click=move |_| desk.act(act.clone())>"Remove"</button></li> }
    };
    let label = format!("Name of the {noun}");
    view! {
        <h3>{words::sentence(noun)} "s"</h3>
        <form class="inline" on:submit=submit>
            <input aria-label=label.clone() placeholder=label maxlength="40" autocomplete="off" bind:value=typed />
            <button disabled=move || !can_add.get() || typed.read().trim().is_empty()>{format!("{verb} {noun}")}</button>
        </form>
        <p class="quiet">{hint}</p>
        <ul><Rows each=move || names.get() key=Clone::clone children=row /></ul>
    }
}
