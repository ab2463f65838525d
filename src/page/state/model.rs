//! Holds the desk's model, and tells the components when to read it again.

use std::time::Duration;

use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::directory::{Criteria, CriteriaError};
use muster_desk::{Desk, Output, Roster, Time, View};

use crate::page::clock;
use crate::page::console::rows::sweep;

/// A grant usually comes within this time.
const TIME_TO_GRANT: Duration = Duration::from_millis(40);

#[derive(Clone, Copy)]
pub struct Model {
    desk: StoredValue<Desk>,
    /// Notifies whenever anything may have changed.
    changed: RwSignal<()>,
    /// These two spare whatever goes through every unit from doing so at every change.
    roster_edition: RwSignal<u64>,
    roster_changes: RwSignal<u64>,
    /// The criteria, as typed.
    pub criteria: Memo<String>,
    /// Indexes of the units that match the criteria, ascending.
    pub matches: Memo<Result<Vec<usize>, CriteriaError>>,
}

fn set_if_changed(signal: RwSignal<u64>, value: u64) {
    if signal.get_untracked() != value {
        signal.set(value);
    }
}

impl Model {
    pub fn new() -> Self {
        let (desk, changed) = (StoredValue::new(Desk::default()), RwSignal::new(()));
        let roster_changes = RwSignal::new(0);
        let criteria = Memo::new(move |_| {
            changed.track();
            desk.read_value().view().picked().criteria.to_owned()
        });
        let matches = Memo::new(move |_| {
            let criteria: Criteria = criteria.read().parse()?;
            roster_changes.track();
            Ok(desk.read_value().view().roster().directory().matching(&criteria))
        });
        Self { desk, changed, roster_edition: RwSignal::new(0), roster_changes, criteria, matches }
    }

    /// Nothing is drawn anew until [`Model::redraw`].
    pub fn change(self, change: impl FnOnce(&mut Desk)) -> Vec<Output> {
        let outputs = self.desk.try_update_value(|desk| {
            change(desk);
            std::iter::from_fn(|| desk.poll_output()).collect()
        });
        outputs.unwrap_or_default()
    }

    pub fn redraw(self) {
        let roster = |desk: &Desk| (desk.view().roster().edition(), desk.view().roster().changes());
        let Some((edition, changes)) = self.desk.try_with_value(roster) else { return };
        set_if_changed(self.roster_edition, edition);
        set_if_changed(self.roster_changes, changes);
        self.changed.notify();
    }

    /// A press is not drawn until the grant comes or a moment has passed. Drawing it sooner would
    /// only flicker, and on a small machine it holds the request up.
    pub fn redraw_soon(self) {
        set_timeout(move || self.redraw(), TIME_TO_GRANT);
    }

    /// Reads it once.
    pub fn peek<T>(self, read: impl FnOnce(View) -> T) -> T {
        read(self.desk.read_value().view())
    }

    /// Reads it, and again after every change.
    pub fn read<T>(self, read: impl FnOnce(View) -> T) -> T {
        self.changed.track();
        self.peek(read)
    }

    /// A part of it, whose readers run only when that part has changed.
    pub fn watch<T: PartialEq + Send + Sync + 'static>(
        self,
        read: impl Fn(View) -> T + Send + Sync + 'static,
    ) -> Memo<T> {
        Memo::new(move |_| self.read(&read))
    }

    /// Reads the roster, and again when a name or an index may have changed.
    pub fn roster<T>(self, read: impl FnOnce(&Roster) -> T) -> T {
        self.roster_edition.track();
        self.peek(|view| read(view.roster()))
    }

    /// Reads the roster, and again when presence or a position has changed too.
    pub fn presence<T>(self, read: impl FnOnce(&Roster) -> T) -> T {
        self.roster_changes.track();
        self.peek(|view| read(view.roster()))
    }

    pub fn name(self, id: &McpttId) -> String {
        self.roster(|roster| roster.name(id))
    }

    /// The time since `since`, such as `1:07`, as it runs.
    pub fn age(self, since: impl Fn() -> Option<Time> + Send + Sync + 'static) -> Memo<String> {
        Memo::new(move |_| {
            let Some(since) = since() else { return String::new() };
            self.changed.track();
            muster_desk::words::elapsed(clock::now() - since)
        })
    }

    /// See [`sweep`].
    pub fn sweep(self) {
        sweep(self.changed);
        sweep(self.roster_edition);
        sweep(self.roster_changes);
    }
}
