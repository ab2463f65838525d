//! What has happened at this desk.

use std::collections::VecDeque;
use std::sync::Arc;

use leptos::prelude::*;
use muster_client::Failure;

const MAX_ENTRIES: usize = 500;

#[derive(Clone)]
pub enum Content {
    Note(String),
    Warning(String),
    Emergency(String),
    Failure(Arc<Failure>),
}

#[derive(Clone)]
pub struct Entry {
    pub serial: u64,
    pub time: f64,
    pub content: Content,
}

#[derive(Clone, Copy)]
pub struct Log {
    /// Newest first.
    pub entries: RwSignal<VecDeque<Entry>>,
}

impl Log {
    pub fn new() -> Self {
        Self { entries: RwSignal::default() }
    }

    fn add(self, content: Content) {
        self.entries.update(|entries| {
            let serial = entries.front().map_or(0, |newest| newest.serial + 1);
            entries.push_front(Entry { serial, time: js_sys::Date::now(), content });
            entries.truncate(MAX_ENTRIES);
        });
    }

    pub fn note(self, text: impl Into<String>) {
        self.add(Content::Note(text.into()));
    }

    pub fn warn(self, text: impl Into<String>) {
        self.add(Content::Warning(text.into()));
    }

    pub fn emergency(self, text: String) {
        self.add(Content::Emergency(text));
    }

    pub fn fail(self, failure: Failure) {
        self.add(Content::Failure(Arc::new(failure)));
    }
}
