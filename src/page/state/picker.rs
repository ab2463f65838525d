//! Whom the next call is for, and how it is to be made.

use std::collections::BTreeSet;

use leptos::prelude::*;
use muster_client::{CallRequest, Failure, Target};
use muster_core::directory::{Criteria, CriteriaError};
use muster_core::{McpttId, Urgency};
use serde::{Deserialize, Serialize};

use super::roster::Roster;
use crate::page::words;

/// The options of a call, as they are typed. Saved keys store them so.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Options {
    pub urgency: Urgency,
    pub broadcast: bool,
    pub talk_first: bool,
    pub first_to_answer: bool,
    pub protect: bool,
    pub priority: String,
    pub group: String,
}

impl Options {
    /// `domain` completes a group identity that is a bare name.
    pub fn request(&self, target: Target, domain: &str) -> Result<CallRequest, String> {
        let mut request = CallRequest::new(match target {
            Target::List(users) if self.first_to_answer => Target::FirstOf(users),
            _ if self.first_to_answer => {
                return Err("First to answer rings ticked units, not criteria.".into());
            }
            target => target,
        });
        (request.urgency, request.broadcast, request.talk_first) =
            (self.urgency, self.broadcast, self.talk_first);
        request.protect = self.protect;
        if !self.priority.trim().is_empty() {
            let number = self.priority.trim().parse::<u8>();
            request.priority = Some(
                number.map_err(|_| "The priority must be a whole number from 0 to 255.")?.into(),
            );
        }
        if !self.group.trim().is_empty() {
            let group = McpttId::resolve(&self.group, domain);
            request.group = Some(group.map_err(|cause| format!("The group identity {cause}."))?);
        }
        Ok(request)
    }
}

#[derive(Clone, Copy)]
pub struct Picker {
    pub ticked: RwSignal<BTreeSet<McpttId>>,
    pub criteria: RwSignal<String>,
    /// Whether the criteria were touched more lately than the ticks.
    typed_last: RwSignal<bool>,
    /// Indexes of the units that match the criteria, ascending.
    pub matches: Memo<Result<Vec<usize>, CriteriaError>>,
    pub options: RwSignal<Options>,
    /// The active functional alias that calls are made under.
    pub alias: RwSignal<Option<McpttId>>,
    /// The unit whose actions are on show, and how far down the window its row ends.
    pub opened: RwSignal<Option<(McpttId, f64)>>,
    /// Why the last press of Call came to nothing.
    pub complaint: RwSignal<Option<String>>,
    /// The request that the worker is acting on, with the host page's name for it.
    pub sent: StoredValue<Option<(CallRequest, Option<String>)>>,
}

impl Picker {
    pub fn new(roster: Roster) -> Self {
        let criteria = RwSignal::<String>::default();
        let matches = Memo::new(move |_| {
            let criteria: Criteria = criteria.read().parse()?;
            roster.presence.track();
            Ok(roster.units.read().directory.matching(&criteria))
        });
        Self {
            ticked: RwSignal::default(),
            criteria,
            typed_last: RwSignal::default(),
            matches,
            options: RwSignal::default(),
            alias: RwSignal::default(),
            opened: RwSignal::default(),
            complaint: RwSignal::default(),
            sent: StoredValue::default(),
        }
    }

    pub fn tick(self, id: McpttId, ticked: bool) {
        let mut all = self.ticked.write();
        if ticked {
            all.insert(id)
        } else {
            all.remove(&id)
        };
        drop(all);
        self.typed_last.set(false);
        self.complaint.set(None);
    }

    pub fn type_criteria(self, text: String) {
        self.criteria.set(text);
        self.typed_last.set(true);
        self.complaint.set(None);
    }

    /// Whether Call would go by the criteria, and not by the ticks.
    pub fn uses_criteria(self) -> bool {
        !self.criteria.read().trim().is_empty()
            && (self.typed_last.get() || self.ticked.read().is_empty())
    }

    /// Whom Call would call.
    pub fn target(self) -> Result<Target, String> {
        if self.uses_criteria() {
            Ok(Target::Criteria(self.criteria.read().trim().to_owned()))
        } else if self.ticked.read().is_empty() {
            Err("Nobody is selected. Tick units or type criteria.".into())
        } else {
            Ok(Target::List(self.ticked.read().iter().cloned().collect()))
        }
    }

    /// What was picked stays, for another try.
    pub fn refused(self, failure: &Failure) {
        self.complaint.set(Some(format!(
            "{}: {}",
            words::failure_title(failure),
            failure.summary()
        )));
    }

    /// The next call must not inherit this one's ticks or urgency, unless it is already being picked.
    pub fn connected(self, request: &CallRequest) {
        let is_untouched = match &request.target {
            Target::List(users) | Target::FirstOf(users) => self.ticked.read().iter().eq(users),
            Target::Criteria(text) => self.criteria.read().trim() == text,
            _ => false,
        };
        if is_untouched {
            self.options.set(Options::default());
            if !matches!(request.target, Target::Criteria(_)) {
                self.ticked.set(BTreeSet::new());
            }
        }
    }

    pub fn clear(self) {
        self.alias.set(None);
        self.opened.set(None);
        self.ticked.set(BTreeSet::new());
        self.options.set(Options::default());
        self.type_criteria(String::new());
    }
}
