use leptos::prelude::*;
use muster_core::Urgency;
use muster_desk::{Act, BoardAct, KeyButton};

use crate::page::console::rows::Rows;
use crate::page::state::desk;
use crate::page::words;

/// What sets a key apart, and whom it calls if its name does not say.
fn about(key: &KeyButton) -> String {
    let facts = [
        (key.urgency != Urgency::Normal).then(|| words::urgency(key.urgency)),
        key.opens_microphone.then_some("opens the microphone"),
        key.is_encrypted.then_some("encrypted"),
        key.is_browsers.then_some("this browser's"),
        (key.whom != key.label).then_some(&key.whom),
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(" · ")
}

/// The saved keys, each of which makes a call, and the saved sets, each of which selects talkgroups.
#[component]
pub fn Keys() -> impl IntoView {
    let desk = desk();
    let keys = desk.model.watch(|view| view.keys());
    let sets = desk.model.watch(|view| view.sets());
    let is_editing = RwSignal::new(false);
    let key_button = move |key: KeyButton| {
        let (digit, is_browsers) = (key.digit.clone(), key.is_browsers);
        let press = move |_| match (is_editing.get(), is_browsers) {
            (false, _) => desk.act(Act::PressKey(digit.clone(), is_browsers)),
            (true, false) => desk.act(Act::RemoveKey(digit.clone())),
            (true, true) => desk.change_settings(|all| drop(all.keys.remove(&digit))),
        };
        let about = about(&key);
        view! {
            <button
                class:urgent={key.urgency == Urgency::Emergency}
                title=about.clone()
                aria-keyshortcuts=key.has_shortcut.then(|| format!("Alt+{}", key.digit))
                on:click=move |event| {
                    press(event);
                    is_editing.set(false);
                }
            >
                {key.has_shortcut.then(|| view! { <kbd aria-hidden="true">{key.digit.clone()}</kbd> })}
                <span>{move || is_editing.get().then_some("Remove ")} {key.label.clone()}</span>
                <small>{about.clone()}</small>
            </button>
        }
    };
    let set_button = move |name: String| {
        let act = Act::Board(BoardAct::UseSet(name.clone()));
        view! { <button on:click=move |_| desk.act(act.clone())><span>{name}</span><small>"set of talkgroups"</small></button> }
    };
    view! {
        <Show when=move || !keys.read().is_empty() || !sets.read().is_empty()>
            <section class="keys" tabindex="-1" aria-label="Saved keys">
                <Rows each=move || keys.get() key=|key| format!("{key:?}") children=key_button />
                <Rows each=move || sets.get() key=Clone::clone children=set_button />
                <button class="plain" hidden=move || keys.read().is_empty() aria-pressed=move || is_editing.get().to_string() on:click=move |_| *is_editing.write() ^= true>
                    "Remove a key"
                </button>
            </section>
        </Show>
    }
}
