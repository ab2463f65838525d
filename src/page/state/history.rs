//! The search of the journal, and what it has found.

use leptos::prelude::*;
use muster_core::McpttId;
use muster_core::journal;
use wasm_bindgen::JsCast;
use web_sys::{HtmlElement, Url};

use super::Desk;
use crate::messages::{JournalFile, ToWorker};

/// A timeline is fetched back to its start, unless it is longer than this.
const LONGEST_TIMELINE: usize = 1000;

/// The search, as it is typed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Filter {
    pub from: String,
    pub to: String,
    pub unit: String,
    pub kind: String,
    pub code: String,
}

#[derive(Clone, Copy, Default)]
pub struct History {
    pub filter: RwSignal<Filter>,
    /// The incident whose timeline is shown in place of the search.
    pub incident: RwSignal<Option<String>>,
    /// None until the first answer.
    pub found: RwSignal<Option<journal::History>>,
    pub complaint: RwSignal<Option<String>>,
    /// The entry that is being played, and the object URL of its speech.
    pub playing: RwSignal<Option<(i64, String)>>,
    /// The query string of what is shown.
    query: StoredValue<String>,
    /// The number of the request that is awaited, and whether it continues what is shown.
    awaited: StoredValue<(u32, bool)>,
    /// The object URL of the last file that was saved.
    saved: StoredValue<Option<String>>,
}

/// Frees a file's memory.
fn revoke(url: Option<String>) {
    url.inspect(|url| drop(Url::revoke_object_url(url)));
}

fn save(url: &str, name: &str) -> Option<()> {
    let link = document().create_element("a").ok()?;
    link.set_attribute("href", url).and_then(|()| link.set_attribute("download", name)).ok()?;
    link.unchecked_into::<HtmlElement>().click();
    Some(())
}

impl History {
    pub fn stop_playing(self) {
        revoke(self.playing.try_update(Option::take).flatten().map(|(_, url)| url));
    }

    pub fn clear(self) {
        self.filter.set(Filter::default());
        self.incident.set(None);
        self.found.set(None);
        self.awaited.write_value().0 += 1;
        self.stop_playing();
        revoke(self.saved.write_value().take());
    }
}

impl Desk {
    /// By its name, or by its ID, since the journal also holds units that have left the roster.
    fn unit_called(self, text: &str) -> Result<McpttId, String> {
        let text = text.trim();
        let lower = text.to_lowercase();
        let found = |name: fn(&muster_core::directory::Unit) -> String| {
            self.model.roster(|roster| {
                let units = roster.directory().units().iter();
                let called = units.filter(|unit| name(unit).to_lowercase() == lower);
                called.map(|unit| unit.id.clone()).collect::<Vec<_>>()
            })
        };
        match (&found(|unit| unit.id.user())[..], &found(|unit| unit.name.clone())[..]) {
            ([id], _) | (_, [id]) => Ok(id.clone()),
            (_, [first, ..]) => Err(format!(
                "Several units are called “{text}”. Give an ID, such as {}.",
                first.user()
            )),
            _ => McpttId::resolve(text, &self.domain())
                .map_err(|_| format!("No unit is called “{text}”.")),
        }
    }

    fn history_query(self) -> Result<String, String> {
        let pair =
            |name: &str, value: &str| format!("{name}={}", js_sys::encode_uri_component(value));
        if let Some(incident) = self.history.incident.get() {
            return Ok(pair("incident", &incident));
        }
        let Filter { from, to, unit, kind, code } = self.history.filter.get();
        // The boxes have no seconds, and the last minute counts.
        let (from, to) = (js_sys::Date::parse(&from), js_sys::Date::parse(&to) + 60_000.0);
        if from >= to {
            return Err("“From” is later than “To”.".into());
        }
        let mut pairs: Vec<_> = [("from", from), ("to", to)]
            .iter()
            .filter(|(_, time)| time.is_finite())
            .map(|(name, time)| pair(name, &time.to_string()))
            .collect();
        if !unit.trim().is_empty() {
            pairs.push(pair("unit", self.unit_called(&unit)?.as_str()));
        }
        if !code.trim().is_empty() {
            let code: u16 =
                code.trim().parse().map_err(|_| "A warning code is a number, such as 107.")?;
            pairs.push(pair("code", &code.to_string()));
        }
        pairs.extend((!kind.is_empty()).then(|| pair("kind", &kind)));
        Ok(pairs.join("&"))
    }

    fn ask_history(self, query: String, continues: bool) {
        let number = self.history.awaited.get_value().0 + 1;
        self.history.awaited.set_value((number, continues));
        self.history.complaint.set(None);
        self.send(ToWorker::Search(number, query));
    }

    /// Shows an incident's timeline, or else what the filter finds.
    pub(in crate::page) fn search_history(self, incident: Option<String>) {
        self.history.incident.set(incident);
        self.history.found.set(None);
        match untrack(|| self.history_query()) {
            Ok(query) => {
                self.history.query.set_value(query.clone());
                self.ask_history(query, false);
            }
            Err(complaint) => {
                self.history.awaited.write_value().0 += 1;
                self.history.complaint.set(Some(complaint));
            }
        }
    }

    pub(in crate::page) fn search_further(self) {
        let oldest = self
            .history
            .found
            .read()
            .as_ref()
            .and_then(|found| found.records.last().map(|record| record.id));
        if let Some(oldest) = oldest {
            self.ask_history(format!("before={oldest}&{}", self.history.query.get_value()), true);
        }
    }

    pub(in crate::page) fn export_history(self) {
        self.send(ToWorker::Fetch(JournalFile::Table(self.history.query.get_value())));
    }

    pub(super) fn apply_found(self, number: u32, found: Result<journal::History, String>) {
        let (awaited, continues) = self.history.awaited.get_value();
        let mut page = match found {
            _ if number != awaited => return,
            Ok(page) => page,
            Err(cause) => return self.history.complaint.set(Some(cause)),
        };
        if let Some(shown) = self.history.found.write().take().filter(|_| continues) {
            page.records.splice(..0, shown.records);
            page.failures = shown.failures;
        }
        let goes_on = page.more
            && self.history.incident.read().is_some()
            && page.records.len() < LONGEST_TIMELINE;
        self.history.found.set(Some(page));
        if goes_on {
            self.search_further();
        }
    }

    pub(super) fn apply_fetched(self, file: &JournalFile, url: Result<String, String>) {
        let (name, url) = match (file, url) {
            (_, Err(cause)) => return self.history.complaint.set(Some(cause)),
            (_, Ok(url))
                if !self.is_showing(super::View::History)
                    && matches!(file, JournalFile::Playback(_))
                    || self.me.read().is_none() =>
            {
                return revoke(Some(url));
            }
            (JournalFile::Playback(id), Ok(url)) => {
                self.history.stop_playing();
                return self.history.playing.set(Some((*id, url)));
            }
            (JournalFile::Speech(id), Ok(url)) => (format!("muster-{id}.wav"), url),
            (JournalFile::Table(_), Ok(url)) => ("muster-history.csv".into(), url),
        };
        save(&url, &name);
        revoke(self.history.saved.write_value().replace(url));
    }
}
