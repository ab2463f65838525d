//! The primary system: lets a user migrate, and remembers where they are.

use muster_core::McpttId;
use muster_core::journal::{Kind, Open};
use muster_core::mcpttinfo::McpttInfo;
use muster_core::poc_settings::AnswerMode;
use muster_sip::Status;

use crate::access::{Binding, Registration};
use crate::accounts::UserKey;
use crate::config::terminating_psi;
use crate::rejection::{Outcome, Rejection};
use crate::server::{Purpose, Timer};
use crate::{Note, PeerRole, Server};

#[derive(Debug)]
pub(super) struct Departure {
    partner_id: McpttId,
    incident: String,
}

impl Server {
    /// The user's MCPTT ID at the partner system that is serving them.
    pub(crate) fn partner_id(&self, user: UserKey) -> Option<&McpttId> {
        self.accounts[user]
            .away
            .and(self.migrations.departures.get(&user))
            .map(|departure| &departure.partner_id)
    }

    /// The user with this ID, if they may migrate to the system of `partner_id`.
    fn migrant(&self, id: &McpttId, partner_id: &McpttId) -> Option<UserKey> {
        let user = self.accounts.with_id(id).filter(|user| self.may_sign_in(*user))?;
        let PeerRole::Partner { may_migrate, .. } =
            &self.config.peers[self.partner_of(partner_id)?].role
        else {
            return None;
        };
        self.accounts.directory.matches(may_migrate.as_ref()?, user.0).then_some(user)
    }

    /// Answers a migration service authorization request.
    pub(super) fn authorise_migration(&mut self, id: &McpttId, partner_id: &McpttId) {
        let user = self.migrant(id, partner_id);
        if let Some(user) = user.filter(|user| self.partner_id(*user) != Some(partner_id)) {
            self.end_migration(user, "is moving to another system");
            self.migrations.departures.insert(
                user,
                Departure { partner_id: partner_id.clone(), incident: self.entropy.tag() },
            );
        }
        tracing::info!(user = %id, partner = %partner_id, allowed = user.is_some(), "a user asks to migrate");
        let mut info = McpttInfo::default();
        (info.request_uri, info.partner_mcptt_id, info.migration_auth_result) =
            (Some(id.clone().into()), Some(partner_id.clone().into()), Some(user.is_some().into()));
        self.tell_system_of(partner_id, &info, Purpose::Courtesy);
    }

    /// 7A.6.Y steps 1 and 2.
    pub(super) fn take_arrival(
        &mut self,
        id: &McpttId,
        partner_id: &McpttId,
        is_in_service: bool,
    ) -> Outcome {
        let stored = self.migrant(id, partner_id).and_then(|user| {
            Some((
                user,
                self.migrations
                    .departures
                    .get(&user)
                    .filter(|held| held.partner_id == *partner_id)?
                    .incident
                    .clone(),
            ))
        });
        let (user, incident) = stored.ok_or_else(|| {
            Rejection::because(Status::NOT_FOUND, "no such migration has been authorised")
        })?;
        if !is_in_service {
            self.end_migration(user, "was refused by the partner system");
        } else if self.accounts[user].away.is_none() {
            self.redirect_calls(user, partner_id);
            self.note_migration(user, &incident, partner_id, "has migrated");
            self.note(Note::Keep(
                Open::Migration { incident, user: id.clone(), partner_id: partner_id.clone() },
                Default::default(),
            ));
        }
        Ok(())
    }

    /// The partner system becomes a device of the user's, which takes private calls alone.
    fn redirect_calls(&mut self, user: UserKey, partner_id: &McpttId) -> Option<()> {
        let id =
            self.open_flow(self.partner_of(partner_id)?, partner_id.clone(), String::new(), None);
        self.timers.stop(&Timer::Registration(id));
        let connection = self.connections.get_mut(&id)?;
        let contact = terminating_psi(&partner_id.uri().host).uri().into();
        connection.user = Some(user);
        connection.registration =
            Some(Registration { address: partner_id.uri(), contact, path: Vec::new() });
        // The partner knows the user's own answer mode, and applies it.
        connection.binding = Some(Binding {
            client_id: String::new(),
            answer_mode: Some(AnswerMode::Automatic),
            entity_tag: String::new(),
        });
        (self.accounts[user].away, self.accounts[user].has_settings) = (Some(id), true);
        self.accounts.touch(user);
        Some(())
    }

    pub(crate) fn restore_migration(
        &mut self,
        incident: String,
        id: &McpttId,
        partner_id: McpttId,
    ) -> Option<()> {
        let user = self.migrant(id, &partner_id)?;
        self.redirect_calls(user, &partner_id)?;
        self.migrations.departures.insert(user, Departure { partner_id, incident });
        Some(())
    }

    pub(crate) fn end_migration(&mut self, user: UserKey, why: &str) {
        let Some(Departure { partner_id, incident }) = self.migrations.departures.remove(&user)
        else {
            return;
        };
        if let Some(flow) = self.accounts[user].away.take() {
            self.close_connection(flow);
            self.accounts.touch(user);
            self.note_migration(user, &incident, &partner_id, why);
            self.note(Note::Forget(incident));
        }
    }

    fn note_migration(&mut self, user: UserKey, incident: &str, partner_id: &McpttId, what: &str) {
        let mut entry = self.entry(Kind::Migration, Some(incident), Some(user), what);
        entry.other = Some(partner_id.clone());
        self.note(Note::Entry(entry));
    }
}
