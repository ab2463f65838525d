use leptos::html::Input;
use leptos::prelude::*;
use muster_client::CallId;
use muster_desk::Act;

use crate::page::focus;
use crate::page::state::desk;

/// Gives a call a name. With none, its name follows its members again.
#[component]
pub fn Rename(call: CallId, is_open: RwSignal<bool>) -> impl IntoView {
    let desk = desk();
    let name = RwSignal::new(String::new());
    let rename = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        desk.act(Act::Rename(call, name.get()));
        focus::make_ready_to_talk(desk);
        is_open.set(false);
    };
    let close_on_escape = move |event: web_sys::KeyboardEvent| {
        if event.key() == "Escape" {
            is_open.set(false);
        }
    };
    let input = NodeRef::<Input>::new();
    input.on_load(|input| request_animation_frame(move || drop(input.focus())));
    view! {
        <form class="inline spacer" on:submit=rename on:keydown=close_on_escape>
            <input node_ref=input aria-label="New name" placeholder="New name" maxlength="80" autocomplete="off" bind:value=name />
            <button>"Save"</button>
        </form>
    }
}
