//! Migration between two systems (7A). A user's primary system lets them go, a partner system serves
//! them under an ID of its own, and private calls follow them there.

mod bridge;
mod partner;
mod primary;

use std::collections::BTreeMap;

use muster_core::api::Site;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::message_kind::{MessageKind, Procedure, Recipient};
use muster_core::{Document, McpttId};
use muster_sip::{Method, Request, Status};

pub(crate) use self::bridge::BridgeKey;
use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;
use crate::server::Purpose;
use crate::{ConnectionId, PeerRole, Server};

/// `<req-type>` of 7A.3.X.
const NOTIFY_REQUEST: &str = "mc-service-authorisation-notify-request";

#[derive(Debug, Default)]
pub(crate) struct Migrations {
    /// Our users whom we have let migrate.
    departures: BTreeMap<UserKey, primary::Departure>,
    /// Other systems' users who have migrated here.
    visits: BTreeMap<UserKey, partner::Visit>,
    bridges: bridge::Bridges,
}

impl Server {
    /// The index of the partner system that an MCPTT ID belongs to.
    fn partner_of(&self, id: &McpttId) -> Option<usize> {
        let host = id.uri().host;
        self.config.peers.iter().position(
            |peer| matches!(&peer.role, PeerRole::Partner { domain, .. } if *domain == host),
        )
    }

    /// Sends a MESSAGE to the participating function of the system that `user` belongs to.
    fn tell_system_of(&mut self, user: &McpttId, info: &McpttInfo, purpose: Purpose) {
        let Some(peer) = self.partner_of(user) else { return };
        let psi = Site::new(&user.uri().host, "").psi.uri();
        let message = Request::new(
            Method::Message,
            psi.clone(),
            self.config.psi.uri(),
            psi,
            &mut self.entropy,
        )
        .with("P-Asserted-Identity", format_args!("<{}>", self.config.psi))
        .with("P-Asserted-Service", muster_core::headers::ICSI);
        self.sip.send(
            ConnectionId::trunk(peer),
            muster_core::headers::require_mcptt(message).with_body(info.to_part()),
            purpose,
            self.now,
        );
    }

    /// A MESSAGE from a partner system, which may speak only of its own side of a migration.
    pub(crate) fn handle_migration(&mut self, trunk: ConnectionId, request: &Request) -> Outcome {
        self.ensure_sent_to_psi(request)?;
        let body = request.body()?;
        let info = readable_info(&body)?.unwrap_or_default();
        let is_migration = MessageKind::of(&body, Recipient::Terminating)?
            .is_some_and(|kind| kind.procedure() == Procedure::Migration);
        let (true, Some(primary_id), Some(partner_id)) = (
            is_migration,
            clear(&info.primary_mcptt_id).or(clear(&info.request_uri)),
            clear(&info.partner_mcptt_id),
        ) else {
            return Err(Rejection::because(
                Status::NOT_IMPLEMENTED,
                "a partner system is served only for migration",
            ));
        };
        let result = clear(&info.migration_auth_result).copied();
        let own_side = if result.is_some() { primary_id } else { partner_id };
        ensure(self.partner_of(own_side) == trunk.peer(), || {
            Rejection::because(Status::FORBIDDEN, format_args!("{own_side} is not of your domain"))
        })?;
        let accepted = request.reply(Status::OK);
        if let Some(is_allowed) = result {
            self.respond(trunk, accepted);
            self.take_migration_result(primary_id, partner_id, is_allowed);
        } else if info.req_type.is_some() {
            self.take_arrival(primary_id, partner_id, info.mc_service_auth_result == Some(true))?;
            self.respond(trunk, accepted);
        } else {
            self.respond(trunk, accepted);
            self.authorise_migration(primary_id, partner_id);
        }
        Ok(())
    }
}
