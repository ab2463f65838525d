use leptos::prelude::*;
use muster_client::{AlertKind, Command};

use crate::page::state::alerts::{AlertCard, Attention};
use crate::page::state::{View, desk};
use crate::page::words;

/// One alert: who, where, how long, and the four things to do about it.
#[component]
pub fn Card(card: AlertCard) -> impl IntoView {
    let desk = desk();
    let (alert, attention) = (RwSignal::from(card.alert), RwSignal::from(card.attention));
    let id = StoredValue::new(card.id);
    let acknowledged_by = RwSignal::from(card.acknowledged_by);
    let label = if alert.read_untracked().kind == AlertKind::Private {
        "Call sender"
    } else {
        "Call group"
    };
    let rights = Memo::new(move |_| desk.rights_over(&alert.read()));
    let show_on_map = move |_| {
        desk.map_focus.set(alert.read().position);
        desk.view.set(Some(View::Map));
    };
    let age = Memo::new(move |_| words::elapsed(desk.now.get() - card.since));
    let sender = move || desk.sender_name(&alert.read());
    let is_simulated =
        move || alert.read().sender.as_ref().is_some_and(|sender| desk.roster.is_simulated(sender));
    let place = move || {
        let alert = alert.read();
        let place =
            alert.position.map_or("Position unknown".into(), |position| position.to_string());
        [
            Some(place),
            alert.organisation.clone(),
            match alert.kind {
                AlertKind::Talkgroup => Some(format!("on {}", desk.group_name(&alert.group))),
                AlertKind::Private => Some("sent to you alone".into()),
                _ => alert.criteria.as_ref().map(|criteria| format!("sent to {criteria}")),
            },
        ]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" · ")
    };
    let status =
        move || match (attention.get(), acknowledged_by.get().map(|by| desk.roster.name(&by))) {
            _ if !alert.read().confirmed => "Not confirmed by the server".into(),
            (Attention::Sounding, _) => "New".into(),
            (Attention::Silenced, _) => "Silenced".into(),
            (_, Some(name)) => format!("Acknowledged by {name}"),
            (_, None) => "Acknowledged".into(),
        };
    let attend = move |label: &'static str, step: Attention| {
        view! {
            <button disabled=move || { attention.get() >= step } on:click=move |_| desk.attend(&id.read_value(), step)>{label}</button>
        }
    };
    view! {
        <article class="alert" class:unattended=move || attention.get() != Attention::Acknowledged aria-label=move || format!("Emergency: {}", sender())>
            <span class="sign" aria-hidden="true">"!"</span>
            <div class="about">
                <h3>
                    "Emergency: " {sender}
                    <Show when=is_simulated><span class="tag">"simulated"</span></Show>
                    <span class="note">{move || alert.read().note.clone()}</span>
                </h3>
                <p>{place} " " <button class="plain" hidden=move || alert.read().position.is_none() on:click=show_on_map>"Show on map"</button></p>
            </div>
            <div class="age" aria-live="off"><time>{age}</time><span>{status}</span></div>
            <div class="acts">
                <button class="urgent" disabled=move || !rights.get().0 on:click=move |_| desk.call_alert(&alert.get())>
                    {label}
                </button>
                {attend("Silence", Attention::Silenced)}
                {attend("Acknowledge", Attention::Acknowledged)}
                <button disabled=move || !rights.get().1 on:click=move |_| desk.command(Command::ClearAlert(id.get_value()))>
                    "Clear"
                </button>
            </div>
        </article>
    }
}
