//! Whom criteria stand for, at any moment.

use muster_core::directory::Criteria;
use muster_core::{Warning, WarningCode};
use muster_sip::Status;

use crate::accounts::{Accounts, UserKey};
use crate::rejection::{Outcome, Rejection};

#[derive(Clone, Debug)]
pub(crate) struct Audience {
    /// The criteria as they were sent.
    pub text: String,
    criteria: Criteria,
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
        Ok(Self { text: text.to_owned(), criteria, alert_sender })
    }

    /// Local policy: whatever its criteria say, an alert reaches every dispatcher.
    fn always_includes(&self, accounts: &Accounts, user: UserKey) -> bool {
        self.alert_sender.is_some_and(|sender| sender == user || accounts.is_dispatcher(user))
    }

    pub fn includes(&self, accounts: &Accounts, user: UserKey) -> bool {
        self.always_includes(accounts, user) || accounts.directory.matches(&self.criteria, user.0)
    }

    /// Everyone included but `besides`, on air or not.
    pub fn users(&self, accounts: &Accounts, besides: UserKey) -> Vec<UserKey> {
        let mut users: Vec<_> =
            accounts.directory.matching(&self.criteria).into_iter().map(UserKey).collect();
        if self.alert_sender.is_some() {
            users.extend(
                (0..accounts.directory.units().len())
                    .map(UserKey)
                    .filter(|user| self.always_includes(accounts, *user)),
            );
            users.sort_unstable();
            users.dedup();
        }
        users.retain(|user| *user != besides);
        users
    }
}
