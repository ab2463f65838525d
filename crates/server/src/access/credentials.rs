//! What an administrator changes while the server runs: passwords, and the credentials of positions.

use std::collections::HashMap;

use muster_sip::Instant;
use muster_sip::digest::Secret;

use super::SignInError;
use crate::Server;
use crate::accounts::UserKey;

/// What an administrator has set for a user.
#[derive(Clone, Debug)]
pub struct Password {
    pub(super) secret: Option<Secret>,
    pub(super) is_disabled: bool,
}

impl Password {
    /// A secret takes the place of the account's own. A disabled user cannot sign in by any means.
    pub fn new(secret: Option<Secret>, is_disabled: bool) -> Self {
        Self { secret, is_disabled }
    }
}

/// A second password of a user, which a kiosk keeps.
#[derive(Clone, Debug)]
pub struct PositionCredential {
    pub(super) id: u64,
    pub(super) user: String,
    pub(super) secret: Secret,
}

impl PositionCredential {
    /// `id` must never have been that of another credential.
    pub fn new(id: u64, user: String, secret: Secret) -> Self {
        Self { id, user, secret }
    }
}

impl Server {
    /// Replaces what is set, by sign-in name in lower case. Whoever has been disabled or given another
    /// password is cut off.
    pub fn set_passwords(&mut self, passwords: HashMap<String, Password>, now: Instant) {
        self.now = now;
        self.retire_replaced(&passwords);
        let before = std::mem::replace(&mut self.sign_ins.passwords, passwords);
        let is_changed = |(name, new): &(&String, &Password)| match (before.get(*name), new) {
            (old, Password { is_disabled: true, .. }) => old.is_none_or(|old| !old.is_disabled),
            (Some(Password { secret: Some(old), .. }), Password { secret, .. }) => {
                secret.as_ref().is_none_or(|new| !new.matches(old))
            }
            _ => false,
        };
        let changed = self
            .sign_ins
            .passwords
            .iter()
            .filter(is_changed)
            .filter_map(|(name, _)| self.accounts.named(name));
        changed.collect::<Vec<_>>().into_iter().for_each(|user| self.cut_off(user));
    }

    /// Remembers each password that one of these is about to replace.
    fn retire_replaced(&mut self, passwords: &HashMap<String, Password>) {
        for (name, Password { secret, .. }) in passwords {
            if let Some(user) = self.accounts.named(name)
                && let Some((old, new)) = self.secret_of(user).zip(secret.as_ref())
                && !old.matches(new)
            {
                let old = old.clone();
                self.sign_ins.former.retire(user, old, SignInError::PasswordChanged);
            }
        }
    }

    /// The secret of the user's own password.
    pub(super) fn secret_of(&self, user: UserKey) -> Option<&Secret> {
        let set = self.password_of(user).and_then(|set| set.secret.as_ref());
        set.or(self.accounts[user].secret.as_ref())
    }

    fn password_of(&self, user: UserKey) -> Option<&Password> {
        self.sign_ins.passwords.get(&self.accounts.id(user).user().to_lowercase())
    }

    /// Whether the user is in the roster, and is not disabled.
    pub(crate) fn may_sign_in(&self, user: UserKey) -> bool {
        self.accounts[user].is_listed
            && self.password_of(user).is_none_or(|password| !password.is_disabled)
    }

    /// Ends a user's tokens and connections.
    pub(crate) fn cut_off(&mut self, user: UserKey) {
        self.end_migration(user, "was signed out by an administrator");
        self.sign_ins.tokens.retain(|_, (proof, _)| proof.user != user);
        self.close_connections_of(user);
    }

    pub(crate) fn close_connections_of(&mut self, user: UserKey) {
        let own = self.connections.iter().filter(|(_, connection)| connection.user == Some(user));
        own.map(|(id, _)| *id)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|id| self.close_connection(id));
    }

    /// Replaces the credentials that are in force. Whoever is signed in with another is cut off.
    pub fn set_positions(&mut self, positions: Vec<PositionCredential>, now: Instant) {
        self.now = now;
        let is_revoked = |used: Option<u64>| {
            used.is_some_and(|id| positions.iter().all(|position| position.id != id))
        };
        self.sign_ins.tokens.retain(|_, (proof, _)| !is_revoked(proof.position));
        let cut_off =
            self.connections.iter().filter(|(_, connection)| is_revoked(connection.position));
        for id in cut_off.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.close_connection(id);
        }
        for old in std::mem::take(&mut self.sign_ins.positions) {
            if let Some(user) = self.accounts.named(&old.user).filter(|_| is_revoked(Some(old.id)))
            {
                self.sign_ins.former.retire(user, old.secret, SignInError::CredentialEnded);
            }
        }
        self.sign_ins.positions = positions;
    }
}
