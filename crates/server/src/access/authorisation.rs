//! Service authorisation and service settings by PUBLISH (7.3.3, RFC 3903).

use std::time::Duration;

use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::poc_settings::PocSettings;
use muster_core::{Document, WarningCode};
use muster_sip::{Request, Response, Status};

use super::TokenHolder;
use super::connection::Binding;
use super::sign_in::Proof;
use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;
use crate::server::Timer;
use crate::{ConnectionId, PeerRole, Server};

const DEFAULT_EXPIRES: u32 = 3600;
const PROXIED_BROWSER_EXPIRES: u32 = 20;

impl Server {
    pub(crate) fn publish(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        request: &Request,
    ) -> Outcome {
        self.ensure_sent_to_psi(request)?;
        ensure(request.headers.has("Event", "poc-settings"), || {
            Rejection::from(Status::BAD_EVENT).with("Allow-Events", "poc-settings, presence")
        })?;
        let body = request.body()?;
        // Steps 2 and 3.
        let info = readable_info(&body)?.unwrap_or_default();
        let settings = PocSettings::find_in(&body)?;
        let expires = request
            .headers
            .seconds("Expires")
            .unwrap_or(DEFAULT_EXPIRES)
            .min(self.longest_publication(id));
        if expires > 0 && !self.admit_visitor(id, user, request)? {
            return Ok(());
        }
        let held = self.binding(id);
        // Step 7.
        if let Some(tag) = request.headers.get("SIP-If-Match") {
            ensure(held.is_some_and(|held| held.entity_tag == tag), || {
                Status::CONDITIONAL_REQUEST_FAILED.into()
            })?;
        }
        let mut response = request.reply(Status::OK).with("Expires", expires);
        if expires == 0 {
            self.sign_off(id);
            self.respond(id, response);
            return Ok(());
        }
        let client_id = match (clear(&info.access_token), clear(&info.client_id), held) {
            (Some(token), Some(client_id), _) => {
                self.ensure_below_authorisation_limit(id, user, client_id)?;
                self.ensure_token_is_of(user, token)?;
                client_id.clone()
            }
            (None, _, Some(held)) => held.client_id.clone(),
            _ => return Err(Rejection::forbidden(WarningCode::AUTHORISATION_FAILED)),
        };
        // Steps 5, 8 and 10. The server never multiplexes, which suits either answer of step 10a.
        let answer_mode = settings
            .as_ref()
            .and_then(|settings| settings.answer_mode)
            .or(held.and_then(|held| held.answer_mode));
        // Steps 11 to 13.
        let index = settings.and_then(|settings| settings.profile_index);
        if index.is_some() || info.access_token.is_some() && !self.accounts.is_on_air(user) {
            let is_alone = self.other_devices(id, user, &client_id).iter().all(|(_, same)| *same);
            ensure(
                is_alone || index.is_none_or(|index| self.accounts.is_selected(user, index)),
                || {
                    Rejection::because(
                        Status::FORBIDDEN,
                        "another of the user's devices has selected another profile",
                    )
                },
            )?;
            self.select_profile(user, index)?;
        }
        let entity_tag = self.entropy.tag();
        response = response.with("SIP-ETag", &entity_tag);
        let until = self.now + Duration::from_secs(expires.into());
        self.timers.set(Timer::Authorisation(id), until);
        if self.role_of(id) == Some(&PeerRole::Core)
            && self.connection_mut(id)?.flow.as_ref().is_some_and(|flow| !flow.has_lifetime)
        {
            self.timers.set(Timer::Registration(id), until);
        }
        let is_new = self.bind(id, user, Binding { client_id, answer_mode, entity_tag })?;
        // Steps 9 and 14.
        self.respond(id, self.with_devices_ind(response, user));
        if is_new {
            self.enter_service(id, user);
        } else if info.access_token.is_some() {
            self.end_migration(user, "is back");
        }
        Ok(())
    }

    /// A proxy would not tell us that a browser has gone, so that must keep saying that it is there.
    fn longest_publication(&self, id: ConnectionId) -> u32 {
        let contact = self
            .connections
            .get(&id)
            .and_then(|connection| connection.registration.as_ref())
            .map(|registration| &registration.contact.uri);
        let is_browser = contact.is_some_and(|uri| uri.params.get("transport") == Some("ws"));
        if is_browser && id.peer().is_some() { PROXIED_BROWSER_EXPIRES } else { u32::MAX }
    }

    pub(super) fn with_devices_ind(&self, response: Response, user: UserKey) -> Response {
        let mut info = McpttInfo::default();
        info.multiple_devices_ind = Some(true.into());
        if self.accounts[user].devices.len() > 1 {
            response.with_body(info.to_part())
        } else {
            response
        }
    }

    pub(super) fn enter_service(&mut self, id: ConnectionId, user: UserKey) {
        self.end_migration(user, "is back");
        self.announce_arrival(user);
        self.welcome(id, user);
    }

    /// The user's other connections that are bound, and whether each is this same client.
    fn other_devices(
        &self,
        id: ConnectionId,
        user: UserKey,
        client_id: &str,
    ) -> Vec<(ConnectionId, bool)> {
        let others = self.accounts[user].devices.iter().filter(|other| **other != id);
        others
            .map(|other| {
                (*other, self.binding(*other).is_some_and(|held| held.client_id == client_id))
            })
            .collect()
    }

    /// Steps 3a and 3b.
    pub(super) fn ensure_below_authorisation_limit(
        &self,
        id: ConnectionId,
        user: UserKey,
        client_id: &str,
    ) -> Outcome {
        let others =
            self.other_devices(id, user, client_id).iter().filter(|(_, same)| !same).count();
        let limit = self.accounts[user]
            .profile
            .max_authorisations
            .or(self.config.service.max_authorisations);
        ensure(limit.is_none_or(|limit| others < limit as usize), || {
            Rejection::new(Status::BUSY_HERE, WarningCode::TOO_MANY_AUTHORISATIONS)
        })
    }

    /// Steps 4 and 6.
    fn ensure_token_is_of(&self, user: UserKey, token: &str) -> Outcome {
        ensure(self.token_holder(token, self.now) == Some(TokenHolder(user)), || {
            Rejection::forbidden(WarningCode::AUTHORISATION_FAILED)
        })
    }

    /// Stores the binding, and says whether the connection had none.
    pub(super) fn bind(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        binding: Binding,
    ) -> Outcome<bool> {
        // The same client on a new connection has given up the old one, even if we cannot tell yet.
        for (old, _) in
            self.other_devices(id, user, &binding.client_id).into_iter().filter(|(_, same)| *same)
        {
            self.close_connection(old);
        }
        self.accounts[user].has_settings |= binding.answer_mode.is_some();
        let is_new = self.connection_mut(id)?.binding.replace(binding).is_none();
        if is_new {
            self.accounts[user].devices.push(id);
            self.accounts.resume_aliases(user);
            self.accounts.touch(user);
        }
        Ok(is_new)
    }

    /// The client leaves the service of its own accord, so the next shift starts afresh (step 13).
    pub(super) fn sign_off(&mut self, id: ConnectionId) {
        let user = self.bound_user(id);
        self.unbind(id);
        if let Some(user) = user.ok().filter(|user| !self.accounts.is_on_air(*user)) {
            self.accounts.restore_standing(user);
        }
    }

    /// Makes the connection speak for whoever has given this proof, and for nobody before them.
    pub(super) fn take_proof(&mut self, id: ConnectionId, proof: Proof) -> Outcome<UserKey> {
        if self.connection_mut(id)?.user != Some(proof.user) {
            self.unbind(id);
        }
        let connection = self.connection_mut(id)?;
        (connection.user, connection.position) = (Some(proof.user), proof.position);
        Ok(proof.user)
    }

    /// Takes a connection out of the service, with its sessions and calls.
    pub(crate) fn unbind(&mut self, id: ConnectionId) {
        let Some(connection) = self.connections.get_mut(&id) else { return };
        let (Some(user), Some(_)) = (connection.user, connection.binding.take()) else { return };
        let sessions = std::mem::take(&mut connection.sessions);
        connection.watches.clear();
        self.timers.stop(&Timer::Authorisation(id));
        self.accounts[user].devices.retain(|device| *device != id);
        if !self.accounts.is_on_air(user) {
            self.accounts.suspend_aliases(user);
        } else {
            // A console that reloaded may be back before its old link is known to be gone.
            self.timers.set(Timer::Recall(user), self.now);
        }
        self.accounts.touch(user);
        self.drop_subscriptions_of(id);
        self.break_bridges_to(id);
        sessions.into_iter().for_each(|session| self.hang_up(session));
        self.fail_invitations_on(id, user);
    }
}
