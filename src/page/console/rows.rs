//! Lists whose rows come and go all shift.
//!
//! Leptos 0.8 keeps a trace of every row that has gone, both in the list's owner and in each signal
//! that the row read. A screen that is never reloaded would grow and slow down without end.

use std::hash::Hash;
use std::time::Duration;

use leptos::prelude::*;
use leptos::reactive::graph::{Source, ToAnySource};
use leptos::tachys::reactive_graph::OwnedView;
use leptos::tachys::view::keyed::{SerializableKey, keyed};

use crate::page::state::{Desk, desk};

const SWEEP_INTERVAL: Duration = Duration::from_secs(20);

/// Makes a signal forget its readers. Those that are alive run again, and so sign up again.
pub fn sweep<T: Send + Sync + 'static>(signal: RwSignal<T>) {
    signal.notify();
    signal.to_any_source().clear_subscribers();
}

/// Runs `act` now and then, for as long as the calling component is shown.
pub fn periodically(act: impl Fn() + 'static) {
    let timer = set_interval_with_handle(act, SWEEP_INTERVAL).ok();
    on_cleanup(move || timer.into_iter().for_each(|timer| timer.clear()));
}

pub fn keep_tidy(desk: Desk) {
    periodically(move || sweep_desk(desk));
}

/// Sweeps what rows read of the desk. A row must not read a memo that outlives it.
fn sweep_desk(desk: Desk) {
    desk.model.sweep();
    sweep(desk.me);
    sweep(desk.opened_unit);
}

/// An owner that no other knows of. It lasts for as long as it is held.
pub fn orphan(desk: Desk) -> Owner {
    let current = Owner::current().unwrap_or_default();
    let owner = current.with(|| {
        current.clone().unset();
        Owner::new()
    });
    owner.with(|| provide_context(desk));
    owner
}

/// Takes the place of `For`.
#[component]
pub fn Rows<E, I, T, C, V, F, K>(each: E, key: F, children: C) -> impl IntoView
where
    E: Fn() -> I + Send + 'static,
    I: IntoIterator<Item = T> + Send + 'static,
    T: Send + 'static,
    C: Fn(T) -> V + Send + Clone + 'static,
    V: IntoView + 'static,
    F: Fn(&T) -> K + Send + Clone + 'static,
    K: Eq + Hash + SerializableKey + 'static,
{
    let desk = desk();
    let row = move |_, item| {
        let owner = orphan(desk);
        (drop, OwnedView::new_with_owner(owner.with(|| children(item)), owner))
    };
    move || keyed(each(), key.clone(), row.clone())
}
