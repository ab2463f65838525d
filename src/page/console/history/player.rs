use leptos::html::Audio;
use leptos::prelude::*;
use leptos::task::spawn_local;

use crate::page::sound::devices;
use crate::page::state::desk;

/// Plays a recording in the headset.
#[component]
pub fn Player(url: String) -> impl IntoView {
    let desk = desk();
    let element = NodeRef::<Audio>::new();
    element.on_load(move |audio| {
        let headset = untrack(|| desk.devices.present(&desk.settings.read().headset));
        spawn_local(async move {
            if !headset.is_empty() {
                devices::redirect(desk, &audio, &headset).await;
            }
            let _ = async { audio.play()?.await }.await;
        });
    });
    view! {
        <div class="player">
            <audio node_ref=element controls aria-label="Recording" src=url></audio>
            <button class="plain" on:click=move |_| desk.history.stop_playing()>"Close the player"</button>
        </div>
    }
}
