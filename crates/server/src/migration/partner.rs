//! The partner system: asks a visitor's primary system before it serves them, and tells it when it does.

use std::time::Duration;

use muster_core::mcpttinfo::{McpttInfo, ProfileIndex};
use muster_core::{Document, McpttId};
use muster_sip::{Inbound, Instant, Part, Request, Response, Status};

use super::NOTIFY_REQUEST;
use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::{Purpose, Timer};
use crate::{ConnectionId, Server};

const TIME_TO_ANSWER: Duration = Duration::from_secs(8);
/// For this long a visitor gets back on air without the primary system, which may be out of reach.
const LEAVE: Duration = Duration::from_secs(12 * 3600);
const MAX_WAITING: usize = 8;

#[derive(Debug)]
pub(super) enum Visit {
    /// These requests wait for the primary system's answer.
    Asking(Vec<(ConnectionId, Request)>),
    AllowedUntil(Instant),
}

impl Server {
    /// False if `request` has been put aside until the user's primary system has answered.
    pub(crate) fn admit_visitor(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        request: &Request,
    ) -> Outcome<bool> {
        let Some(primary_id) = self.accounts[user].primary_id.clone() else { return Ok(true) };
        match self.migrations.visits.get_mut(&user) {
            Some(Visit::AllowedUntil(until))
                if self.now < *until || self.accounts.is_on_air(user) =>
            {
                return Ok(true);
            }
            Some(Visit::Asking(waiting)) => {
                ensure(waiting.len() < MAX_WAITING, || {
                    Rejection::congested("the user's primary system is being asked")
                })?;
                waiting.push((id, request.clone()));
            }
            _ => {
                ensure(self.partner_of(&primary_id).is_some(), || {
                    Rejection::because(
                        Status::FORBIDDEN,
                        format_args!("the system of {primary_id} is no partner of this one"),
                    )
                })?;
                let asked = request
                    .body()
                    .ok()
                    .and_then(|body| McpttInfo::find_in(&body).ok()?)
                    .and_then(|info| info.selected_user_profile_index);
                self.ask_primary(user, asked, vec![(id, request.clone())]);
            }
        }
        Ok(false)
    }

    /// Sends a migration service authorization request.
    fn ask_primary(
        &mut self,
        user: UserKey,
        index: Option<ProfileIndex>,
        waiting: Vec<(ConnectionId, Request)>,
    ) {
        let Some(primary_id) = self.accounts[user].primary_id.clone() else { return };
        let mut info = McpttInfo::default();
        (info.request_uri, info.partner_mcptt_id) =
            (Some(primary_id.clone().into()), Some(self.accounts.id(user).into()));
        info.selected_user_profile_index =
            index.or(Some(ProfileIndex(self.accounts[user].profile.index)));
        self.tell_system_of(&primary_id, &info, Purpose::Migration(user));
        self.migrations.visits.insert(user, Visit::Asking(waiting));
        self.timers.set(Timer::Visit(user), self.now + TIME_TO_ANSWER);
    }

    /// What a visitor's client is told of its migration.
    pub(crate) fn migration_result(&self, user: UserKey, is_allowed: bool) -> Option<Part> {
        self.accounts[user].primary_id.as_ref()?;
        let mut info = McpttInfo::default();
        (info.migration_auth_result, info.partner_mcptt_id) =
            (Some(is_allowed.into()), Some(self.accounts.id(user).into()));
        Some(info.to_part())
    }

    fn settle_visit(&mut self, user: UserKey, outcome: Outcome) {
        let Some(Visit::Asking(waiting)) = self.migrations.visits.get_mut(&user) else { return };
        let waiting = std::mem::take(waiting);
        self.timers.stop(&Timer::Visit(user));
        match outcome {
            Ok(()) => {
                self.migrations.visits.insert(user, Visit::AllowedUntil(self.now + LEAVE));
                if self.accounts.is_on_air(user) {
                    self.announce_arrival(user);
                }
                waiting
                    .into_iter()
                    .for_each(|(id, request)| self.handle_inbound(Inbound::Request(id, request)));
            }
            Err(rejection) => {
                self.migrations.visits.remove(&user);
                for (id, request) in waiting {
                    if id.is_trunk() {
                        let response =
                            self.note_unauthorised(request.reply(Status::OK), &rejection);
                        self.respond(id, response);
                    } else {
                        self.reject(id, &request, rejection.clone());
                    }
                }
            }
        }
    }

    /// A migration service authorization response.
    pub(super) fn take_migration_result(
        &mut self,
        primary_id: &McpttId,
        id: &McpttId,
        is_allowed: bool,
    ) {
        let Some(user) = self
            .accounts
            .with_id(id)
            .filter(|user| self.accounts[*user].primary_id.as_ref() == Some(primary_id))
        else {
            return;
        };
        let refusal = Rejection::because(
            Status::FORBIDDEN,
            "the user's primary system does not let them migrate",
        );
        let refusal =
            self.migration_result(user, false).into_iter().fold(refusal, Rejection::with_body);
        self.settle_visit(user, ensure(is_allowed, || refusal));
        if !is_allowed && self.accounts.is_on_air(user) {
            self.close_connections_of(user);
        }
    }

    pub(crate) fn migration_request_answered(&mut self, user: UserKey, response: &Response) {
        if !response.status.is_success() && response.status != Status::REQUEST_TIMEOUT {
            let cause = format!("the user's primary system answered {}", response.status.0);
            self.settle_visit(user, Err(Rejection::because(Status::SERVICE_UNAVAILABLE, cause)));
        }
    }

    pub(crate) fn visit_timer_due(&mut self, user: UserKey) {
        if self.accounts.is_on_air(user) {
            self.announce_arrival(user);
        }
        self.settle_visit(
            user,
            Err(Rejection::because(
                Status::SERVICE_UNAVAILABLE,
                "the user's primary system does not answer",
            )),
        );
    }

    /// 7A.3.X
    pub(crate) fn announce_arrival(&mut self, user: UserKey) {
        let Some(primary_id) = self.accounts[user].primary_id.clone() else { return };
        let mut info = McpttInfo::default();
        info.req_type = Some(NOTIFY_REQUEST.to_owned().into());
        (info.primary_mcptt_id, info.partner_mcptt_id) =
            (Some(primary_id.clone().into()), Some(self.accounts.id(user).into()));
        info.mc_service_auth_result = Some(true);
        self.tell_system_of(&primary_id, &info, Purpose::Arrival(user));
    }

    pub(crate) fn arrival_answered(&mut self, user: UserKey, response: &Response) {
        match response.status {
            // The primary system has forgotten its leave, or taken it back.
            Status::NOT_FOUND => self.ask_primary(user, None, Vec::new()),
            status if status.is_success() => {}
            _ => self.timers.ensure(Timer::Visit(user), self.now + TIME_TO_ANSWER),
        }
    }
}
