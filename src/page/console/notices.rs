use leptos::prelude::*;
use muster_client::Command;
use muster_core::McpttId;
use muster_core::profile::Right;
use muster_desk::Status;

use crate::page::sound::microphone::MicrophoneFault;
use crate::page::state::desk;
use crate::page::{clock, words};

/// What a desk lacks with another maker's server.
pub const NO_ROOM: &str = "This server shares nothing between desks. There is no History and no \
    presence, acknowledgements and call-backs stay at this desk, and this browser keeps your board.";

fn notice(title: impl IntoView + 'static, rest: impl IntoView + 'static) -> AnyView {
    view! { <p class="notice" role="alert"><strong>{title}</strong> " " {rest}</p> }.into_any()
}

fn button(label: &'static str, press: impl Fn() + 'static) -> AnyView {
    view! { <button on:click=move |_| press()>{label}</button> }.into_any()
}

/// Says so whenever the desk could miss something, or is not as the user left it.
#[component]
pub fn Notices() -> impl IntoView {
    let desk = desk();
    Effect::new(move || {
        if !untrack(|| desk.has_room()) {
            desk.note(NO_ROOM);
        }
    });
    let status = desk.model.watch(|view| view.status());
    let link = move || match status.get() {
        Status::Offline(cause) if !cause.is_empty() => Some(notice(
            "The link is down: no calls or alerts can arrive.",
            format!("{cause} Reconnecting…"),
        )),
        Status::Stale(since) => Some(notice(
            format!("Not up to date since {}.", words::time_of_day(clock::on_the_wall(since))),
            "Calls and new alerts still arrive. Acknowledgements, units and call-backs may be out of date.",
        )),
        _ => None,
    };
    let fault = Memo::new(move |_| desk.devices.microphone_fault());
    let microphone = move || {
        let cause = match fault.get()? {
            MicrophoneFault::Missing(why) => why.to_owned(),
            muted @ MicrophoneFault::Muted => muted.to_string(),
            _ => return None,
        };
        let again = button("Try again", move || *desk.devices.attempt.write() += 1);
        Some(notice("No microphone: you can listen, but not talk.", (cause, again)))
    };
    let blocked = move || {
        let turn_on = || button("Turn sound on", move || desk.sound.unblock());
        let title = "Sound is blocked by the browser: you will not hear alerts.";
        desk.sound.blocked.get().then(|| notice(title, turn_on()))
    };
    let device = move || {
        let dismiss = button("Dismiss", move || desk.devices.notice.set(None));
        desk.devices.notice.get().map(|text| notice(text, dismiss))
    };
    let journal_fault = desk.model.watch(|view| view.journal_fault().map(words::sentence));
    let journal = move || {
        let title = "The journal is failing: calls and alerts work, but are not being stored.";
        journal_fault.get().map(|cause| notice(title, format!("{cause}. Tell an administrator.")))
    };
    let offered =
        desk.model.watch(|view| (view.offered_aliases().clone(), view.may(Right::TakeOverAlias)));
    let offer = move |alias: McpttId, may_take: bool| {
        let choice = |label, command: Command| button(label, move || desk.command(command.clone()));
        let take = may_take.then(|| choice("Take it over", Command::TakeOverAlias(alias.clone())));
        let leave = choice("Leave it", Command::DeactivateAlias(alias.clone()));
        notice(format!("You were {}, and someone else is now.", alias.user()), (take, leave))
    };
    let aliases = move || {
        let (aliases, may_take) = offered.get();
        aliases.into_iter().map(|alias| offer(alias, may_take)).collect_view()
    };
    let is_demoted = RwSignal::new(false);
    let is_dispatcher = desk.model.watch(|view| view.is_dispatcher());
    Effect::new(move |before: Option<Option<bool>>| {
        is_demoted.set(before == Some(Some(true)) && is_dispatcher.get() == Some(false));
        is_dispatcher.get()
    });
    let demoted = move || {
        let rest = || {
            (
                "History, positions and others' alerts are closed.",
                button("Dismiss", move || is_demoted.set(false)),
            )
        };
        is_demoted.get().then(|| notice("You are no longer a dispatcher.", rest()))
    };
    // Any press ends `blocked` on its way down, so it stands last, where its going moves no button.
    view! { <div class="notices" tabindex="-1">{link} {microphone} {demoted} {journal} {device} {aliases} {blocked}</div> }
}
