//! Whom criteria or a talkgroup stand for, at any moment.

use muster_core::directory::Criteria;
use muster_core::{McpttId, Warning, WarningCode};
use muster_sip::Status;

use crate::accounts::{Accounts, UserKey};
use crate::rejection::{Outcome, Rejection};

#[derive(Clone, Debug)]
enum Rule {
    /// The criteria as they were sent, and as they were read.
    Criteria(String, Criteria),
    AffiliatedTo(McpttId),
}

#[derive(Clone, Debug)]
pub(crate) struct Audience {
    rule: Rule,
    /// Who raised the alert, if this is an alert's audience.
    pub alert_sender: Option<UserKey>,
}

impl Audience {
    pub fn new(text: &str, alert_sender: Option<UserKey>) -> Outcome<Self> {
        let criteria = text.parse().map_err(|cause| {
            let mut warning = Warning::from(WarningCode::NO_PARTICIPANTS);
            warning.text = format!("{}: {cause}", warning.text);
            Rejection::new(Status::FORBIDDEN, warning)
        })?;
        Ok(Self { rule: Rule::Criteria(text.to_owned(), criteria), alert_sender })
    }

    pub fn affiliated(group: McpttId, alert_sender: Option<UserKey>) -> Self {
        Self { rule: Rule::AffiliatedTo(group), alert_sender }
    }

    /// None for a talkgroup.
    pub fn criteria(&self) -> Option<&str> {
        if let Rule::Criteria(text, _) = &self.rule { Some(text) } else { None }
    }

    /// Local policy: whatever its criteria say, an alert reaches every dispatcher.
    fn always_includes(&self, accounts: &Accounts, user: UserKey) -> bool {
        self.alert_sender.is_some_and(|sender| sender == user || accounts.is_dispatcher(user))
    }

    pub fn includes(&self, accounts: &Accounts, user: UserKey) -> bool {
        self.always_includes(accounts, user)
            || match &self.rule {
                Rule::Criteria(_, criteria) => {
                    accounts[user].is_listed && accounts.directory.matches(criteria, user.0)
                }
                Rule::AffiliatedTo(group) => accounts[user].affiliations.contains(group),
            }
    }

    /// Everyone included but `besides`, on air or not.
    pub fn users(&self, accounts: &Accounts, besides: UserKey) -> Vec<UserKey> {
        let mut users: Vec<_> = match &self.rule {
            Rule::Criteria(_, criteria) => {
                accounts.directory.matching(criteria).into_iter().map(UserKey).collect()
            }
            Rule::AffiliatedTo(_) => {
                accounts.everyone().filter(|user| self.includes(accounts, *user)).collect()
            }
        };
        if self.alert_sender.is_some() {
            users.extend(accounts.everyone().filter(|user| self.always_includes(accounts, *user)));
            users.sort_unstable();
            users.dedup();
        }
        users.retain(|user| *user != besides && accounts[*user].is_listed);
        users
    }
}
