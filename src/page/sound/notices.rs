//! What is wrong with the devices. Each notice stays until it is dismissed or is no longer true.

use std::collections::BTreeMap;

use leptos::prelude::*;
use muster_media::Outlet;

/// What a notice is about. A subject has one notice at most.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Microphone,
    Output(Outlet),
    /// The system's default output, while no headset is chosen.
    DefaultOutput,
    Speech,
    Recording,
    Gamepad,
    /// By its model's ID.
    Pedal(String),
    KioskLink,
}

struct Notice {
    text: String,
    is_dismissed: bool,
}

#[derive(Clone, Copy)]
pub struct Notices {
    all: StoredValue<BTreeMap<Subject, Notice>>,
    /// The notices as one text. The screen dismisses them by setting it to None.
    shown: RwSignal<Option<String>>,
}

impl Notices {
    pub fn new(shown: RwSignal<Option<String>>) -> Self {
        Self { all: StoredValue::default(), shown }
    }

    /// Says what is now true of the subject; None if all is well.
    pub fn report(self, subject: Subject, text: Option<String>) {
        let Some(mut all) = self.all.try_write_value() else { return };
        if all.get(&subject).map(|notice| &notice.text) == text.as_ref() {
            return;
        }
        if self.shown.read_untracked().is_none() {
            for notice in all.values_mut() {
                notice.is_dismissed = true;
            }
        }
        match text {
            Some(text) => all.insert(subject, Notice { text, is_dismissed: false }),
            None => all.remove(&subject),
        };
        let open = all.values().filter(|notice| !notice.is_dismissed);
        let texts: Vec<_> = open.map(|notice| notice.text.as_str()).collect();
        self.shown.set((!texts.is_empty()).then(|| texts.join(" ")));
    }
}
