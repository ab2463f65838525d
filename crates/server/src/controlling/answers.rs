//! Which alerts a call answers, so that the journal has the call under each of them.
//!
//! A call has one incident for its whole life, while alerts come and go on its talkgroup or between
//! its parties.

use muster_core::journal::KeptAlert;
use muster_sip::Instant;

use super::Call;
use crate::accounts::{Accounts, UserKey};

/// A chat group's call lasts all shift, so the oldest alerts that have ended are forgotten.
const MAX_ENDED: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct Answers {
    open: Vec<String>,
    /// Each incident with when it ended, the oldest first.
    ended: Vec<(String, Instant)>,
}

impl Answers {
    /// False if the call was answering it already.
    pub fn add(&mut self, incident: &str) -> bool {
        let is_new = self.open.iter().all(|open| open != incident);
        if is_new {
            self.open.push(incident.to_owned());
        }
        is_new
    }

    pub fn end(&mut self, incident: &str, now: Instant) {
        let Some(place) = self.open.iter().position(|open| open == incident) else { return };
        if self.ended.len() == MAX_ENDED {
            self.ended.remove(0);
        }
        self.ended.push((self.open.remove(place), now));
    }

    /// The alerts that are open, or have been at any time after `start`.
    pub fn since(&self, start: Instant) -> Vec<String> {
        let ended = self.ended.iter().filter(|(_, ended)| *ended > start);
        ended.map(|(incident, _)| incident).chain(&self.open).cloned().collect()
    }
}

/// A call answers the alerts on its group. A private call answers either party's alerts, if the
/// other party is a dispatcher or the alert is to them.
pub(crate) fn is_answer(call: &Call, kept: &KeptAlert, accounts: &Accounts) -> bool {
    let alert = &kept.alert;
    if let Some(group) = &call.group {
        // The call of an adhoc alert's group shares the alert's incident.
        return *group == alert.group && call.incident != alert.id;
    }
    let Some(sender) = accounts.with_id(&alert.sender).filter(|user| call.member(*user).is_some())
    else {
        return false;
    };
    let responds = |user: &UserKey| {
        accounts.is_dispatcher(*user) || kept.called.contains(&accounts.unit(*user).id)
    };
    match call.callee() {
        Some(callee) if sender == call.initiator => responds(&callee),
        Some(callee) => sender == callee && responds(&call.initiator),
        None if sender == call.initiator => {
            call.members.keys().filter(|user| **user != sender).any(responds)
        }
        None => responds(&call.initiator),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn an_alert_that_has_ended_counts_only_for_what_began_before_its_end() {
        let at = |seconds| Instant::ZERO + Duration::from_secs(seconds);
        let mut answers = Answers::default();
        assert_eq!(["a", "b", "a"].map(|incident| answers.add(incident)), [true, true, false]);
        answers.end("a", at(5));
        assert_eq!(answers.since(at(4)), ["a", "b"]);
        assert_eq!(answers.since(at(5)), ["b"]);
    }
}
