//! The passwords that worked until lately, so that whoever still holds one can be told why it fails.
//!
//! Only someone who gives such a password is told, so a stranger learns nothing of who has an account.

use std::collections::{HashMap, VecDeque};

use muster_sip::digest::Secret;

use super::SignInError;
use crate::accounts::UserKey;

/// Each shift that is signed in through an identity provider leaves one.
const MAX_PER_USER: usize = 16;

#[derive(Debug, Default)]
pub(crate) struct FormerSecrets {
    /// The newest first, each with what its holder is told.
    by_user: HashMap<UserKey, VecDeque<(Secret, SignInError)>>,
    /// The users whom a reload has left out, by sign-in name in lower case.
    removed: HashMap<String, UserKey>,
}

impl FormerSecrets {
    pub fn retire(&mut self, user: UserKey, secret: Secret, why: SignInError) {
        let secrets = self.by_user.entry(user).or_default();
        secrets.push_front((secret, why));
        secrets.truncate(MAX_PER_USER);
    }

    /// Why the user's secret that `proves` accepts no longer works.
    pub fn why_retired(
        &self,
        user: UserKey,
        proves: impl Fn(&Secret) -> bool,
    ) -> Option<SignInError> {
        self.by_user.get(&user)?.iter().find(|(secret, _)| proves(secret)).map(|(_, why)| *why)
    }

    pub fn note_removed(&mut self, name: &str, user: UserKey) {
        self.removed.insert(name.to_lowercase(), user);
    }

    /// The user who once signed in under this name. A later roster may have them again.
    pub fn removed(&self, name: &str) -> Option<UserKey> {
        self.removed.get(&name.to_lowercase()).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_users_own_latest_secrets_are_known() {
        let secret = |number: usize| Secret::new("desk1", "realm", &number.to_string());
        let mut former = FormerSecrets::default();
        for number in 0..=MAX_PER_USER {
            former.retire(UserKey(0), secret(number), SignInError::PasswordChanged);
        }
        let why =
            |user, number| former.why_retired(UserKey(user), |held| held.matches(&secret(number)));
        assert_eq!(
            [why(0, 0), why(0, 1), why(1, 1)],
            [None, Some(SignInError::PasswordChanged), None]
        );
    }
}
