use leptos::prelude::*;
use muster_client::{AlertKind, Command};
use muster_core::profile::Right;

use crate::page::state::alerts::{AlertCard, Attention};
use crate::page::state::desk;
use crate::page::words;

/// One alert: who, where, how long, and the four things to do about it.
#[component]
pub fn Card(card: AlertCard) -> impl IntoView {
    let desk = desk();
    let (alert, attention) = (RwSignal::from(card.alert), RwSignal::from(card.attention));
    let id = StoredValue::new(card.id);
    let (label, may_call, may_clear) = match alert.read_untracked().kind {
        AlertKind::Adhoc => {
            ("Call group", Some(Right::AdhocCallOnAlert), Some(Right::CancelAdhocAlert))
        }
        AlertKind::Private => ("Call sender", None, None),
        _ => ("Call group", None, Some(Right::CancelAlert)),
    };
    let lacks = move |right: Option<Right>| right.is_some_and(|right| !desk.may(right));
    let age = Memo::new(move |_| words::elapsed(desk.now.get() - card.since));
    let sender = move || desk.sender_name(&alert.read());
    let is_simulated =
        move || alert.read().sender.as_ref().is_some_and(|sender| desk.roster.is_simulated(sender));
    let has_call = move || {
        let whom = Some(alert.read().group.clone());
        desk.calls
            .read()
            .iter()
            .any(|tile| tile.call.with(|call| call.group == whom || call.peer == whom))
    };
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
    let status = move || match attention.get() {
        _ if !alert.read().confirmed => "Not confirmed by the server",
        Attention::Sounding => "New",
        Attention::Silenced => "Silenced",
        Attention::Acknowledged if has_call() => "Being handled",
        Attention::Acknowledged => "Acknowledged",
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
                <p>{place}</p>
            </div>
            <div class="age" aria-live="off"><time>{age}</time><span>{status}</span></div>
            <div class="acts">
                <button class="urgent" disabled=move || lacks(may_call) on:click=move |_| desk.call_alert(&alert.get())>
                    {label}
                </button>
                {attend("Silence", Attention::Silenced)}
                {attend("Acknowledge", Attention::Acknowledged)}
                <button disabled=move || lacks(may_clear) on:click=move |_| desk.command(Command::ClearAlert(id.get_value()))>
                    "Clear"
                </button>
            </div>
        </article>
    }
}
