use leptos::prelude::*;
use muster_client::{CallId, FloorState, Turn};

use crate::page::state::desk;
use crate::page::state::voice::Switch;

/// How long the reason for a refusal stays on show.
const REFUSAL_MILLISECONDS: f64 = 5000.0;

/// Who talks in a call, and how loud they are.
#[component]
pub fn Talker(
    id: CallId,
    floor: RwSignal<FloorState>,
    refusal: RwSignal<Option<(String, f64)>>,
) -> impl IntoView {
    let desk = desk();
    let is_latched = Memo::new(move |_| {
        desk.voice.held.read().as_ref().is_some_and(|held| held.switch == Switch::Latch)
    });
    let line = Memo::new(move |_| {
        let floor = floor.read();
        let other = floor.taken.then(|| {
            let name =
                floor.talker.as_ref().map_or("Someone".into(), |talker| desk.roster.name(talker));
            let is_simulated =
                floor.talker.as_ref().is_some_and(|talker| desk.roster.is_simulated(talker));
            format!("{name}{} is talking", if is_simulated { " (simulated)" } else { "" })
        });
        let refused =
            refusal.get().filter(|(_, when)| desk.now.get() - when < REFUSAL_MILLISECONDS);
        let own = match (floor.turn, refused) {
            (Turn::Talking(_), _) if is_latched.get() => {
                Some(("own", "You are talking, latched".to_owned()))
            }
            (Turn::Talking(_), _) => Some(("own", "You are talking".into())),
            (Turn::Queued(Some(position)), _) => {
                Some(("waiting", format!("Wait: you are number {position}")))
            }
            (Turn::Queued(None), _) => Some(("waiting", "Wait for the tone, then speak".into())),
            (Turn::Requesting, _) => Some(("waiting", "Asking to talk…".into())),
            (_, refused) => refused.map(|(reason, _)| ("waiting", reason)),
        };
        match (own, other) {
            (Some((class, own)), Some(other)) => (class, format!("{own} · {other}")),
            (Some(own), None) => own,
            (None, Some(other)) => ("other", other),
            (None, None) => ("", "Nobody is talking".into()),
        }
    });
    let level = Memo::new(move |_| {
        let meters = desk.voice.meters.read();
        let heard =
            meters.calls.iter().find(|(call, _)| *call == id).map_or(0, |(_, level)| *level);
        if line.read().0 == "own" { meters.microphone } else { heard }
    });
    view! {
        <p class=move || format!("talker {}", line.read().0)>
            <span role="status">{move || line.get().1}</span>
            <meter aria-label="Level" max="100" value=level></meter>
        </p>
    }
}
