//! Whom the next call is for, and how it is to be made.

use std::collections::BTreeSet;

use muster_client::{CallRequest, Failure, Target};
use muster_core::{McpttId, Urgency};
use serde::{Deserialize, Serialize};

/// The options of the next call, as they are typed. Saved keys store them so.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Options {
    /// How urgent it is.
    pub urgency: Urgency,
    /// Whether only the caller talks.
    pub broadcast: bool,
    /// Whether it opens the microphone at once.
    pub talk_first: bool,
    /// Whether it rings the ticked units, and connects the first to answer.
    pub first_to_answer: bool,
    /// Whether it is encrypted end to end.
    pub protect: bool,
    /// A number from 0 to 255, or nothing.
    pub priority: String,
    /// The group identity to ask for, or nothing.
    pub group: String,
    /// Whether both parties of a private call can talk at once.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub duplex: bool,
    /// Whether it is made by INVITE.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub on_demand: bool,
    /// Whether an emergency private call raises an alert too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub alert: bool,
}

/// Why what is picked cannot be called or saved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Complaint {
    Nobody,
    FirstToAnswerByCriteria,
    BadPriority,
    BadGroup(String),
    NoFreeKey,
    Refused(Box<Failure>),
}

impl Options {
    /// `domain` completes a group identity that is a bare name.
    pub(crate) fn request(&self, target: Target, domain: &str) -> Result<CallRequest, Complaint> {
        let target = match target {
            Target::List(users) if self.first_to_answer => Target::FirstOf(users),
            Target::Criteria(_) if self.first_to_answer => {
                return Err(Complaint::FirstToAnswerByCriteria);
            }
            target => target,
        };
        let is_adhoc = matches!(target, Target::List(_) | Target::Criteria(_));
        let mut request = CallRequest::new(target);
        request.urgency = self.urgency;
        request.talk_first = self.talk_first;
        request.protect = self.protect;
        request.on_demand = self.on_demand;
        request.broadcast = self.broadcast && is_adhoc;
        request.duplex = self.duplex && !is_adhoc;
        request.alert = self.alert && !is_adhoc && self.urgency == Urgency::Emergency;
        if !self.priority.trim().is_empty() {
            let number = self.priority.trim().parse::<u8>().map_err(|_| Complaint::BadPriority)?;
            request.priority = Some(number.into());
        }
        if is_adhoc && !self.group.trim().is_empty() {
            let group = McpttId::resolve(&self.group, domain);
            request.group = Some(group.map_err(|cause| Complaint::BadGroup(cause.to_string()))?);
        }
        Ok(request)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Picker {
    ticked: BTreeSet<McpttId>,
    criteria: String,
    /// Whether the dispatcher last touched the criteria, and not the ticks. Only they change it.
    prefers_criteria: bool,
    options: Options,
    complaint: Option<Complaint>,
    /// The last call that was made from here, with the options that it had.
    made: Option<(CallRequest, Options)>,
}

impl Picker {
    pub fn ticked(&self) -> &BTreeSet<McpttId> {
        &self.ticked
    }

    pub fn criteria(&self) -> &str {
        &self.criteria
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    pub fn complaint(&self) -> Option<&Complaint> {
        self.complaint.as_ref()
    }

    pub fn uses_criteria(&self) -> bool {
        self.prefers_criteria && !self.criteria.trim().is_empty()
    }

    pub fn tick(&mut self, id: McpttId, is_ticked: bool) {
        if is_ticked {
            self.ticked.insert(id);
        } else {
            self.ticked.remove(&id);
        }
        self.prefers_criteria = self.ticked.is_empty();
        self.complaint = None;
    }

    pub fn untick_all(&mut self) {
        self.ticked.clear();
        self.prefers_criteria = true;
        self.complaint = None;
    }

    pub fn type_criteria(&mut self, text: String) {
        self.criteria = text;
        self.prefers_criteria = true;
        self.complaint = None;
    }

    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    pub fn complain(&mut self, complaint: Option<Complaint>) {
        self.complaint = complaint;
    }

    /// Whom Call would call.
    pub fn target(&self) -> Result<Target, Complaint> {
        if self.uses_criteria() {
            Ok(Target::Criteria(self.criteria.trim().to_owned()))
        } else if self.ticked.is_empty() {
            Err(Complaint::Nobody)
        } else {
            Ok(Target::List(self.ticked.iter().cloned().collect()))
        }
    }

    pub fn remember(&mut self, request: CallRequest) {
        self.made = Some((request, self.options.clone()));
    }

    /// The next call must not inherit this one's ticks or options, unless it is already being picked.
    pub fn connected(&mut self, request: &CallRequest) {
        let Some((_, options)) = self.made.take_if(|(made, _)| made == request) else { return };
        let is_untouched = match &request.target {
            Target::List(users) | Target::FirstOf(users) => self.ticked.iter().eq(users),
            Target::Criteria(text) => self.criteria.trim() == text,
            _ => true,
        };
        if is_untouched && self.options == options {
            self.options = Options::default();
        }
        if is_untouched && matches!(request.target, Target::List(_) | Target::FirstOf(_)) {
            self.ticked.clear();
        }
    }

    /// These have been called into a call.
    pub fn added(&mut self, users: &[McpttId]) {
        self.ticked.retain(|id| !users.contains(id));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn id(name: &str) -> McpttId {
        McpttId::named(name, "h")
    }

    #[test]
    fn old_criteria_do_not_take_the_place_of_ticks_that_a_call_has_used_up() {
        let mut picker = Picker::default();
        picker.type_criteria("agency=police".into());
        picker.tick(id("engine1"), true);
        let request = picker.options().request(picker.target().unwrap(), "h").unwrap();
        picker.remember(request.clone());
        picker.connected(&request);
        assert_eq!(picker.target(), Err(Complaint::Nobody));
    }

    #[test]
    fn a_private_call_has_the_same_options_as_any_other() {
        let options = Options { urgency: Urgency::Emergency, protect: true, ..Options::default() };
        let request = options.request(Target::User(id("engine1")), "h").unwrap();
        assert_eq!((request.urgency, request.protect), (Urgency::Emergency, true));
    }
}
