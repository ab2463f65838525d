//! Changes of the roster and the profiles while calls go on, and the end of the service.

use muster_core::pidf::Topic;
use muster_core::service_config::ServiceConfig;
use muster_sip::{Instant, Status};

use crate::accounts::{Accounts, UserKey};
use crate::participating::Farewell;
use crate::rejection::{Outcome, Rejection};
use crate::{Account, Server};

const TOPICS: [Topic; 2] = [Topic::Affiliation, Topic::Alias];

impl Server {
    /// Replaces the users and the service configuration. Whoever is left out is cut off; everyone else
    /// stays in service, and in each call that they still belong in.
    pub fn reload(&mut self, accounts: Vec<Account>, service: ServiceConfig, now: Instant) {
        (self.now, self.config.service) = (now, service);
        let policies = self.config.service.aliases.clone();
        let on_air: Vec<_> =
            self.accounts.everyone().filter(|user| self.accounts.is_on_air(*user)).collect();
        let left_out = self.change_accounts(&on_air, |all| all.replace(accounts, &policies));
        self.room.start_epoch();
        for user in left_out {
            self.sign_ins.former.note_removed(&self.accounts.id(user).user(), user);
            self.cut_off(user);
        }
        on_air.into_iter().for_each(|user| self.reconsider(user));
    }

    pub(crate) fn select_profile(&mut self, user: UserKey, index: Option<u32>) -> Outcome {
        let policies = self.config.service.aliases.clone();
        let unknown =
            || Rejection::because(Status::BAD_REQUEST, "the user has no profile with that index");
        if self
            .change_accounts(&[user], |all| all.select_profile(user, index, &policies))
            .ok_or_else(unknown)?
        {
            self.reconsider(user);
        }
        Ok(())
    }

    /// Tells those of `users` whose affiliations or aliases the change has altered.
    fn change_accounts<T>(
        &mut self,
        users: &[UserKey],
        change: impl FnOnce(&mut Accounts) -> T,
    ) -> T {
        let subjects = users.iter().flat_map(|user| TOPICS.map(|topic| (*user, topic)));
        let before: Vec<_> =
            subjects.map(|(user, topic)| (user, topic, self.standing(user, topic))).collect();
        let outcome = change(&mut self.accounts);
        for (user, topic, standing) in before {
            if self.standing(user, topic) != standing {
                self.tell_standing(user, topic, None);
            }
        }
        outcome
    }

    /// Releases every call, and refuses new requests from now on. Open alerts stay in the journal.
    pub fn shut_down(&mut self, now: Instant) {
        (self.now, self.is_closing) = (now, true);
        for call in self.calls.iter().map(|(key, _)| key).collect::<Vec<_>>() {
            self.end_call_with(call, Farewell::ShuttingDown);
        }
        for id in self.connections.keys().copied().collect::<Vec<_>>() {
            self.break_bridges_to(id);
        }
    }

    /// Ends every session and connection, once clients have had a moment to hear of their calls' ends.
    pub fn close_connections(&mut self, now: Instant) {
        self.now = now;
        while let Some(&id) = self.connections.keys().next() {
            self.close_connection(id);
        }
    }
}
