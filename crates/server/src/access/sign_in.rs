//! The token service, and the throttle on wrong passwords that it shares with the registrar.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::time::Duration;

use muster_core::api::Grant;
use muster_sip::Instant;
use muster_sip::digest::Secret;

use super::former::FormerSecrets;
use super::{Password, PositionCredential};
use crate::Server;
use crate::accounts::UserKey;

const WINDOW: Duration = Duration::from_secs(60);
const MAX_WATCHED: usize = 65_536;
const MAX_TOKENS_PER_USER: usize = 64;

/// Why a sign-in failed. What has become of an account is told only to someone who gives a
/// password that is or was its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignInError {
    /// Which of the two is not told.
    #[error("The user name or the password is wrong.")]
    WrongCredentials,
    /// Try again after this many seconds.
    #[error("Too many failed sign-ins. Try again in {0} seconds.")]
    Throttled(u64),
    /// An administrator has disabled the user.
    #[error("Your account has been disabled. Ask an administrator.")]
    Disabled,
    /// The roster no longer has the user.
    #[error("Your account has been removed from the roster. Ask an administrator.")]
    Removed,
    /// The password is one that another has replaced.
    #[error("Your password has been changed. Sign in with the new one.")]
    PasswordChanged,
    /// The credential of a kiosk or of a shift is no longer in force.
    #[error("This sign-in has been revoked, or has expired.")]
    CredentialEnded,
}

/// Proof that a valid access token was shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TokenHolder(pub(crate) UserKey);

/// Who has signed in, and with which position's credential if not with their password.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proof {
    pub user: UserKey,
    pub position: Option<u64>,
}

#[derive(Debug, Default)]
pub(crate) struct SignIns {
    pub(super) tokens: HashMap<String, (Proof, Instant)>,
    pub(super) positions: Vec<PositionCredential>,
    pub(super) passwords: HashMap<String, Password>,
    pub former: FormerSecrets,
    issued: HashMap<UserKey, VecDeque<String>>,
    /// By address and name, so that nobody can lock a dispatcher out from elsewhere.
    failures: HashMap<(IpAddr, String), (u32, Instant)>,
}

impl Server {
    /// Exchanges a password for an access token.
    pub fn issue_token(
        &mut self,
        name: &str,
        password: &str,
        address: IpAddr,
        now: Instant,
    ) -> Result<Grant, SignInError> {
        self.now = now;
        let realm = self.config.domain.clone();
        let proof = self.authenticate(name, address, |spelling, secret| {
            secret.matches(&Secret::new(spelling, &realm, password))
        })?;
        let (token, lifetime) = (self.entropy.secret(), self.config.limits.token_lifetime);
        let issued = self.sign_ins.issued.entry(proof.user).or_default();
        issued.push_back(token.clone());
        if issued.len() > MAX_TOKENS_PER_USER
            && let Some(oldest) = issued.pop_front()
        {
            self.sign_ins.tokens.remove(&oldest);
        }
        self.sign_ins.tokens.insert(token.clone(), (proof, now + lifetime));
        Ok(Grant::new(token, lifetime.as_secs()))
    }

    /// The sign-in name of the user with this MCPTT ID, if they may sign in.
    pub fn sign_in_name(&self, id: &muster_core::McpttId) -> Option<String> {
        self.accounts.with_id(id).filter(|user| self.may_sign_in(*user)).map(|_| id.user())
    }

    /// Whose token this is, unless it is unknown or has expired.
    pub fn token_holder(&self, token: &str, now: Instant) -> Option<TokenHolder> {
        self.proof_of(token, now).map(|proof| TokenHolder(proof.user))
    }

    pub(super) fn proof_of(&self, token: &str, now: Instant) -> Option<Proof> {
        self.sign_ins.tokens.get(token).filter(|(_, expiry)| now < *expiry).map(|(proof, _)| *proof)
    }

    /// Tests a claim to be `name`. `proves` gets the roster's spelling of the name, and its secret.
    pub(crate) fn authenticate(
        &mut self,
        name: &str,
        address: IpAddr,
        proves: impl Fn(&str, &Secret) -> bool,
    ) -> Result<Proof, SignInError> {
        let (now, user) = (self.now, self.accounts.named(name));
        let key = (address, name.to_lowercase().chars().take(64).collect());
        let (count, until) = self
            .sign_ins
            .failures
            .get(&key)
            .copied()
            .filter(|(_, until)| now < *until)
            .unwrap_or((0, now + WINDOW));
        if count >= self.config.limits.failed_sign_ins_per_minute {
            return Err(SignInError::Throttled((until - now).as_secs() + 1));
        }
        let outcome = match user.or_else(|| self.sign_ins.former.removed(name)) {
            Some(user) => self.test_secrets(user, proves),
            None => Err(SignInError::WrongCredentials),
        };
        if outcome.is_ok() {
            self.sign_ins.failures.remove(&key);
            return outcome;
        }
        let failures = &mut self.sign_ins.failures;
        if failures.len() >= MAX_WATCHED {
            // Guesses at names that do not exist must not push out the counts that matter.
            failures.retain(|(_, name), (_, until)| {
                now < *until && self.accounts.named(name).is_some()
            });
        }
        failures.insert(key, (count + 1, until));
        self.totals.failed_sign_ins += 1;
        // A name that is nobody's may be a password that was typed in the wrong box.
        tracing::warn!(user = user.map(|user| self.accounts.id(user).user()), %address, "failed sign-in");
        outcome
    }

    fn test_secrets(
        &self,
        user: UserKey,
        proves: impl Fn(&str, &Secret) -> bool,
    ) -> Result<Proof, SignInError> {
        let spelling = self.accounts.id(user).user();
        let proves = |secret: &Secret| proves(&spelling, secret);
        let positions = self.sign_ins.positions.iter().filter(|position| position.user == spelling);
        let kept = positions.map(|position| (Some(position.id), &position.secret));
        let own = self.secret_of(user).map(|own| (None, own));
        match kept.chain(own).find(|(_, secret)| proves(secret)) {
            Some((position, _)) if self.may_sign_in(user) => Ok(Proof { user, position }),
            Some(_) if self.accounts[user].is_listed => Err(SignInError::Disabled),
            Some(_) => Err(SignInError::Removed),
            None => {
                let retired = self.sign_ins.former.why_retired(user, proves);
                Err(retired.unwrap_or(SignInError::WrongCredentials))
            }
        }
    }
}
