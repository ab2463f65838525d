use leptos::prelude::*;
use muster_core::Urgency;

use crate::page::state::desk;
use crate::page::state::keys::SavedKey;
use crate::page::words;

/// The saved keys. One press makes the call.
#[component]
pub fn Keys() -> impl IntoView {
    let desk = desk();
    let keys = Memo::new(move |_| desk.settings.read().keys.clone());
    let is_editing = RwSignal::new(false);
    let button = move |(digit, key): (String, SavedKey)| {
        let (shown, urgency, label) = (digit.clone(), key.options.urgency, key.label.clone());
        let press = move |_| {
            if is_editing.get() {
                desk.change_settings(|all| drop(all.keys.remove(&digit)));
                is_editing.set(false);
            } else {
                desk.press_key(&digit);
            }
        };
        view! {
            <button class:urgent={urgency == Urgency::Emergency} title=move || desk.whom(&key) aria-keyshortcuts=format!("Alt+{shown}") on:click=press>
                <kbd aria-hidden="true">{shown.clone()}</kbd>
                <span>{move || is_editing.get().then_some("Remove ")} {label}</span>
                {(urgency != Urgency::Normal).then(|| view! { <span class="tag">{words::urgency(urgency)}</span> })}
            </button>
        }
    };
    view! {
        <Show when=move || !keys.read().is_empty()>
            <section class="keys" aria-label="Saved keys">
                {move || keys.get().into_iter().map(button).collect_view()}
                <button class="plain" aria-pressed=move || is_editing.get().to_string() on:click=move |_| *is_editing.write() ^= true>"Remove a key"</button>
            </section>
        </Show>
    }
}
