use leptos::prelude::*;
use muster_desk::{Act, BoardAct, Mood};
use muster_media::Tone;

use super::hold::Hold;
use crate::messages::AudioOrder;
use crate::page::state::{Desk, desk};
use crate::page::{clock, words};

/// How many milliseconds what Replay said stays on show, at least.
const REPLAY_SHOWN: i64 = 2000;

fn replay_status(desk: Desk) -> Option<String> {
    let (found, when) = desk.voice.replay.get()?;
    let is_recent = desk.model.read(|_| clock::now() - when < REPLAY_SHOWN);
    (desk.voice.meters.read().replaying || is_recent).then_some(())?;
    Some(found.map_or("Nothing earlier to replay".into(), |replay| {
        let talker = replay.talker.map_or("someone".into(), |talker| desk.model.name(&talker));
        format!("Replaying {talker}, from {} ago", words::elapsed(replay.seconds_ago as i64 * 1000))
    }))
}

/// Where Space and the pedal go, what comes of holding them, and all that is being heard.
#[component]
pub fn Transmit() -> impl IntoView {
    let desk = desk();
    let transmit = desk.model.watch(|view| view.transmit());
    let heard = desk.model.watch(|view| view.heard());
    let replay = Memo::new(move |_| replay_status(desk));
    let latch_left = desk.model.watch(move |view| {
        let ends = view.transmit().latch_ends?;
        Some(format!("Latched, {} left", words::elapsed(ends - clock::now() + 999)))
    });
    let remarks = move || {
        latch_left.get().into_iter().chain(transmit.get().remarks).collect::<Vec<_>>().join(" · ")
    };
    let level = Memo::new(move |_| {
        let (meters, transmit) = (desk.voice.meters.read(), transmit.read());
        let heard = meters.calls.iter().find(|(call, _)| Some(*call) == transmit.call);
        if transmit.mood == Mood::Talking {
            meters.microphone
        } else {
            heard.map_or(0, |(_, level)| *level)
        }
    });
    let tone = move |tone: Tone, label: &'static str| {
        let is_down = Signal::derive(move || transmit.read().tone == Some(tone));
        view! { <Hold tile=None tone=Some(tone) label is_down is_usable=Signal::derive(move || transmit.read().can_send_tone) /> }
    };
    let stop = move |_| {
        desk.order(AudioOrder::StopReplay);
        desk.voice.replay.set(None);
    };
    let heard_line =
        |(mood, text): (Mood, String)| view! { <li class=words::mood_class(mood)>{text}</li> };
    view! {
        <section
            class=move || format!("transmit {}", words::mood_class(transmit.read().mood))
            tabindex="-1"
            aria-labelledby="transmit-title"
        >
            <Hold
                tile=None
                tone=None
                label="Talk"
                is_down=Signal::derive(move || transmit.read().is_keyed)
                is_usable=Signal::derive(move || transmit.read().can_talk)
            />
            <div class="target" class:several=move || { transmit.read().tiles.len() > 2 }>
                <div>
                    <h2 id="transmit-title">"Transmit"</h2>
                    <span class="tag urgency" hidden=move || !transmit.read().is_emergency>"Emergency"</span>
                    {move || transmit.read().is_encrypted.map(|is_encrypted| view! {
                        <span class="tag" class:protected=is_encrypted>{if is_encrypted { "Encrypted" } else { "Not encrypted" }}</span>
                    })}
                    <span class="remarks" title=remarks>{remarks}</span>
                    <button class="plain" hidden=move || transmit.read().tiles.len() < 2 on:click=move |_| desk.act(Act::Board(BoardAct::ClearTogether))>
                        "Just one"
                    </button>
                </div>
                <strong aria-live="polite" title=move || transmit.get().name>{move || transmit.get().name}</strong>
                <p class="line">
                    <meter aria-label="Level" max="100" value=level></meter>
                    <span role="status" title=move || transmit.get().line>{move || transmit.get().line}</span>
                </p>
            </div>
            <ul class="heard" class:many=move || { heard.read().len() > 8 } aria-label="Being heard">
                {move || replay.get().map(|text| heard_line((Mood::Waiting, text)))}
                {move || heard.get().into_iter().map(heard_line).collect_view()}
            </ul>
            <div class="tools">
                {tone(Tone::Steady, "Steady tone")}
                {tone(Tone::Warble, "Warble")}
                {tone(Tone::Pulsed, "Pulses")}
                <button
                    class="plain"
                    data-repeats
                    disabled=move || transmit.read().tiles.is_empty()
                    on:click=move |_| desk.act(Act::Replay(transmit.read().tiles.first().cloned()))
                >
                    "Replay"
                </button>
                <button class="plain" data-repeats on:click=move |_| desk.act(Act::Replay(None))>"Replay any"</button>
                <button class="plain" disabled=move || replay.read().is_none() on:click=stop>"Stop"</button>
            </div>
        </section>
    }
}
