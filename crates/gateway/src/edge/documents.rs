//! What an edge tells a console from its own files, when the server has no Muster API.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;
use axum::extract::{FromRequestParts, Query};
use axum::http::request::Parts;
use axum::response::Response;
use axum::routing::get;
use axum::{Json, Router};
use muster_core::McpttId;
use muster_core::api::{Fix, Listing, PresenceUpdate};
use muster_core::directory::{Presence, Role, Unit};
use muster_core::profile::{Talkgroup, UserProfile};
use muster_server::Account;

use super::Edge;
use crate::config::Config;
use crate::http::{Refused, Since, xml};
use crate::serve::Documents;
use crate::text;

pub struct Library {
    pub edition: u64,
    domain: String,
    documents: Documents,
    /// Indexes in the roster, by sign-in name in lower case.
    by_name: HashMap<String, usize>,
    /// For those whom the roster gives none.
    profile: Option<UserProfile>,
}

impl Library {
    pub fn read(config: &Config, edition: u64) -> Result<Self> {
        let documents = Documents::read(config)?;
        let by_name = documents
            .rows
            .iter()
            .enumerate()
            .map(|(index, row)| (row.unit.id.user().to_lowercase(), index))
            .collect();
        let file = config.edge.as_ref().and_then(|edge| edge.profile.clone());
        let profile = config.read("edge.profile", &file, text::read_document)?;
        Ok(Self { edition, domain: config.domain.clone(), documents, by_name, profile })
    }
}

/// A signed-in user. Their rights only decide what the console offers: the server checks each act.
struct Reader {
    library: Arc<Library>,
    unit: Unit,
    profile: UserProfile,
}

impl FromRequestParts<Arc<Edge>> for Reader {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, edge: &Arc<Edge>) -> Result<Self, Refused> {
        let (name, library) =
            (edge.holder(&parts.headers)?, edge.library().ok_or_else(Refused::invalid_token)?);
        let row = library.by_name.get(&name).map(|index| &library.documents.rows[*index]);
        let unlisted = || {
            let id = McpttId::resolve(&name, &library.domain)
                .unwrap_or_else(|_| McpttId::named(&name, &library.domain));
            Unit::new(id, name.clone(), Role::Dispatcher)
        };
        let unit = row.map_or_else(unlisted, |row| row.unit.clone());
        let account = match row.filter(|row| row.profile.is_some()) {
            Some(row) => row.account(None),
            None => Account::new(unit.clone(), library.profile.clone(), None),
        };
        let mut profile = account.profile().clone();
        for name in &unit.groups {
            let mut group = Talkgroup::new(McpttId::named(name, &library.domain), name.clone());
            group.chat = unit.chat_groups.contains(name);
            profile.talkgroups.extend(profile.talkgroup(&group.id).is_none().then_some(group));
        }
        Ok(Self { library, unit, profile })
    }
}

impl Reader {
    /// The roster, or without one those whom the profile lets the user call.
    fn units(&self) -> Vec<Unit> {
        let (rows, me) = (&self.library.documents.rows, &self.unit);
        let mut units: Vec<_> = rows.iter().map(|row| row.unit.clone()).collect();
        if rows.is_empty() {
            units.extend(
                self.profile
                    .private_callees
                    .iter()
                    .map(|id| Unit::new(id.clone(), id.user(), Role::Radio)),
            );
        }
        let listed = rows.iter().any(|row| row.unit.id == me.id);
        if !listed || me.role != Role::Dispatcher {
            units.iter_mut().for_each(|unit| unit.position = None);
        }
        if !listed {
            units.retain(|unit| unit.id != me.id);
            units.push(me.clone());
        }
        units
    }
}

async fn directory(reader: Reader) -> Json<Listing> {
    let mut listing = Listing::new(reader.units(), Vec::new());
    listing.edition = reader.library.edition;
    Json(listing)
}

async fn presence(reader: Reader, Query(query): Query<Since>) -> Json<PresenceUpdate> {
    let mut update = PresenceUpdate::default();
    (update.version, update.edition) = (reader.library.edition, reader.library.edition);
    if query.since != update.version {
        let unknown = |(index, unit): (usize, Unit)| {
            (index, Presence::Unknown, unit.position.map(|position| Fix::new(position, None)))
        };
        update.changes = reader.units().into_iter().enumerate().map(unknown).collect();
    }
    Json(update)
}

async fn user_profile(reader: Reader) -> Response {
    xml(&reader.profile)
}

async fn service_config(reader: Reader) -> Response {
    xml(&reader.library.documents.service)
}

pub fn routes() -> Router<Arc<Edge>> {
    Router::new()
        .route("/api/user-profile", get(user_profile))
        .route("/api/service-config", get(service_config))
        .route("/api/directory", get(directory))
        .route("/api/presence", get(presence))
}
