//! The WebHID pedals that are plugged in, and the lesson that pairs one.

use std::collections::BTreeMap;
use std::time::Duration;

use leptos::prelude::*;

use super::reports::{Guess, Lesson, Report};
use super::{milliseconds, pass_on};
use crate::page::sound::notices::Subject;
use crate::page::state::Desk;
use crate::page::state::voice::Switch;

/// How long a pedal that has had no lesson may hold Talk. It is just over the usual talk limit.
const LONGEST_GUESSED_PRESS: Duration = Duration::from_secs(35);

/// A make of pedal. WebHID gives no serial number.
#[derive(Clone, PartialEq)]
pub struct Model {
    /// The vendor and product IDs, as `05f3:00ff`.
    pub id: String,
    pub name: String,
}

/// How far pairing has come.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairing {
    NotStarted,
    /// The user is to hold the pedal down, or to let go of it. Rounds count from 1.
    Step {
        round: usize,
        is_pressed: bool,
    },
    Learnt,
    /// The reports did not tell a press from a release.
    Failed,
    Unplugged,
}

#[derive(Default)]
struct Pedal {
    guess: Guess,
    is_down: bool,
    /// Ends a guessed press that lasts too long.
    limit: Option<TimeoutHandle>,
}

#[derive(Clone, Copy)]
pub struct Pedals {
    /// By their models' IDs.
    all: StoredValue<BTreeMap<String, Pedal>>,
    lesson: StoredValue<Option<(Model, Lesson)>>,
    pub pairing: RwSignal<Pairing>,
}

impl Pedals {
    pub fn new() -> Self {
        Self {
            all: StoredValue::default(),
            lesson: StoredValue::new(None),
            pairing: RwSignal::new(Pairing::NotStarted),
        }
    }

    /// A pedal does not talk during its lesson.
    pub(super) fn hear(self, desk: Desk, model: &Model, report: Report) {
        if let Some((pupil, lesson)) = &mut *self.lesson.write_value()
            && pupil.id == model.id
        {
            return lesson.hear(report, milliseconds());
        }
        let learnt = desk.settings.read_untracked().footswitches.get(&model.id).cloned();
        match learnt.map(|learnt| learnt.is_down(&report)) {
            Some(Some(is_down)) => self.set_down(desk, model, is_down),
            Some(None) => {}
            None => self.guess(desk, model, |guess| guess.hear(&report)),
        }
    }

    fn with_pedal<T>(self, model: &Model, act: impl FnOnce(&mut Pedal) -> T) -> T {
        act(self.all.write_value().entry(model.id.clone()).or_default())
    }

    fn guess(self, desk: Desk, model: &Model, change: impl FnOnce(&mut Guess)) {
        let (is_down, needs_lesson) = self.with_pedal(model, |pedal| {
            change(&mut pedal.guess);
            if pedal.guess.is_down() && pedal.limit.is_none() {
                let model = model.clone();
                let give_up = move || {
                    desk.unkey_if(|switch| *switch == Switch::Hid);
                    self.guess(desk, &model, Guess::give_up);
                };
                pedal.limit = set_timeout_with_handle(give_up, LONGEST_GUESSED_PRESS).ok();
            }
            (pedal.guess.is_down(), pedal.guess.needs_lesson())
        });
        let notice = needs_lesson.then(|| {
            format!("The footswitch {} cannot talk yet. Pair it under Audio and keys.", model.name)
        });
        desk.devices.notices.report(Subject::Pedal(model.id.clone()), notice);
        if needs_lesson {
            // A release would be taken for a tap, which may latch.
            self.let_go(desk, model);
        } else {
            self.set_down(desk, model, is_down);
        }
    }

    /// Records whether the pedal is down, and says whether that is a change.
    fn record(self, model: &Model, is_down: bool) -> bool {
        self.with_pedal(model, |pedal| {
            if let Some(limit) = pedal.limit.take_if(|_| !is_down) {
                limit.clear();
            }
            std::mem::replace(&mut pedal.is_down, is_down) != is_down
        })
    }

    fn set_down(self, desk: Desk, model: &Model, is_down: bool) {
        let has_changed = self.record(model, is_down);
        let down = self.all.read_value().values().filter(|pedal| pedal.is_down).count();
        // Of several pedals, the first that goes down and the last that comes up count.
        if has_changed && down == usize::from(is_down) {
            pass_on(desk, Switch::Hid, is_down);
        }
    }

    fn let_go(self, desk: Desk, model: &Model) {
        if self.record(model, false) {
            desk.unkey_if(|switch| *switch == Switch::Hid);
        }
    }

    fn forget(self, desk: Desk, model: &Model) {
        self.let_go(desk, model);
        self.all.write_value().remove(&model.id);
        desk.devices.notices.report(Subject::Pedal(model.id.clone()), None);
    }

    pub(super) fn unplug(self, desk: Desk, model: &Model) {
        self.forget(desk, model);
        if self.lesson.write_value().take_if(|(pupil, _)| pupil.id == model.id).is_some() {
            self.pairing.set(Pairing::Unplugged);
        }
        desk.warn(format!("The footswitch {} was unplugged.", model.name));
    }

    pub(super) fn start_lesson(self, desk: Desk, model: Model) {
        self.forget(desk, &model);
        self.lesson.set_value(Some((model, Lesson::default())));
        self.pairing.set(Pairing::Step { round: 1, is_pressed: true });
    }

    /// The user has done what the step asks. After the last, what was learnt is stored.
    pub fn confirm_step(self, desk: Desk) {
        let Some((model, mut lesson)) = self.lesson.write_value().take() else { return };
        lesson.confirm(milliseconds());
        if !lesson.is_complete() {
            let done = lesson.progress();
            self.lesson.set_value(Some((model, lesson)));
            let step = Pairing::Step { round: done / 2 + 1, is_pressed: done.is_multiple_of(2) };
            self.pairing.set(step);
        } else if let Some(learnt) = lesson.result() {
            desk.change_settings(|all| drop(all.footswitches.insert(model.id, learnt)));
            self.pairing.set(Pairing::Learnt);
        } else {
            self.pairing.set(Pairing::Failed);
        }
    }

    /// Leaves the pedal as it was before the lesson.
    pub fn cancel_lesson(self) {
        self.lesson.try_set_value(None);
        self.pairing.try_set(Pairing::NotStarted);
    }
}
