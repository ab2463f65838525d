use leptos::html::Audio;
use leptos::prelude::*;
use leptos::task::spawn_local;

use crate::page::sound::notices::Subject;
use crate::page::sound::output;
use crate::page::state::desk;

/// Plays a recording in the headset, and follows that to another device.
#[component]
pub fn Player(url: String) -> impl IntoView {
    let desk = desk();
    let notices = desk.devices.notices;
    let element = NodeRef::<Audio>::new();
    let headset = Memo::new(move |_| desk.devices.headset());
    Effect::new(move |has_started: Option<bool>| {
        let (Some(audio), headset) = (element.get(), headset.get()) else { return false };
        spawn_local(async move {
            let has_failed = output::redirect(&audio, &headset).await.is_err();
            let notice = (has_failed && !headset.is_empty())
                .then(|| "This browser cannot play a recording in the headset.".to_owned());
            notices.report(Subject::Recording, notice.filter(|_| audio.is_connected()));
            if has_started != Some(true) && audio.is_connected() {
                let _ = async { audio.play()?.await }.await;
            }
        });
        true
    });
    on_cleanup(move || notices.report(Subject::Recording, None));
    view! {
        <div class="player">
            <audio node_ref=element controls aria-label="Recording" src=url></audio>
            <button class="plain" on:click=move |_| desk.history.stop_playing()>"Close the player"</button>
        </div>
    }
}
