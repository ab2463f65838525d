use leptos::prelude::*;
use muster_client::{Call, CallState, Change, Command, Mpea};
use muster_core::Urgency;

use crate::page::state::desk;

/// Declares and cancels an emergency or imminent peril, as far as the call and the profile allow.
#[component]
pub fn Urgencies(call: RwSignal<Call>) -> impl IntoView {
    let desk = desk();
    let id = call.read_untracked().id;
    let current = Memo::new(move |_| {
        call.with(|call| {
            (call.state == CallState::Joined).then_some((
                call.kind,
                call.urgency,
                call.emergency.alert,
            ))
        })
    });
    move || {
        let (kind, from, alert) = current.get()?;
        let steps: &[_] = match from {
            Urgency::Normal if alert == Mpea::Initiated => {
                &[("Withdraw alert", Urgency::Normal), ("Declare emergency", Urgency::Emergency)]
            }
            Urgency::Normal => &[
                ("Declare peril", Urgency::ImminentPeril),
                ("Declare emergency", Urgency::Emergency),
            ],
            Urgency::ImminentPeril => {
                &[("Cancel peril", Urgency::Normal), ("Declare emergency", Urgency::Emergency)]
            }
            Urgency::Emergency => &[("Cancel emergency", Urgency::Normal)],
        };
        let button = |&(label, to): &(&'static str, Urgency)| {
            view! { <button class="plain" on:click=move |_| desk.command(Command::Modify(id, Change::Urgency(to)))>{label}</button> }
        };
        Some(
            steps
                .iter()
                .filter(|(_, to)| desk.may_change(kind, from, *to))
                .map(button)
                .collect_view(),
        )
    }
}
