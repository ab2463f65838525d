//! The token service, and what a token gives access to.

use axum::body::Bytes;
use axum::extract::rejection::{BytesRejection, FormRejection};
use axum::extract::{FromRequestParts, Query, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Form, Json};
use muster_core::api::{Grant, Listing, PresenceUpdate, Refusal};
use muster_core::relay::BEARER_PREFIX;
use muster_core::{Document, McpttId};
use muster_server::{SignInError, TokenHolder};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{Caller, Gateway, Shared};
use crate::keys::Identity;

/// A refusal: its status, its code for programs, and its sentence for people.
pub struct Refused(pub StatusCode, pub &'static str, pub String);

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        let challenge =
            (self.0 == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.0, challenge, Json(Refusal { error: self.1.into(), error_description: self.2 }))
            .into_response()
    }
}

impl Refused {
    pub fn invalid_token() -> Self {
        Self(
            StatusCode::UNAUTHORIZED,
            "invalid_token",
            "The access token is missing or has expired.".into(),
        )
    }
}

impl From<FormRejection> for Refused {
    fn from(cause: FormRejection) -> Self {
        Self(StatusCode::BAD_REQUEST, "invalid_request", cause.body_text())
    }
}

impl From<BytesRejection> for Refused {
    fn from(cause: BytesRejection) -> Self {
        match cause.status() {
            status @ StatusCode::PAYLOAD_TOO_LARGE => {
                Self(status, "too_large", "The request's body is too large.".into())
            }
            status => Self(status, "invalid_request", cause.body_text()),
        }
    }
}

/// A request's body as JSON, whatever its Content-Type says.
pub fn json_in<T: DeserializeOwned>(body: Result<Bytes, BytesRejection>) -> Result<T, Refused> {
    serde_json::from_slice(&body?).map_err(|cause| {
        let cause = format!("The request's body cannot be read: {cause}.");
        Refused(StatusCode::BAD_REQUEST, "invalid_request", cause)
    })
}

/// The access token in Authorization, or in a WebSocket subprotocol.
pub fn token_in(headers: &HeaderMap) -> &str {
    let text = |name| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let in_header = text(header::AUTHORIZATION)
        .split_once(' ')
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("Bearer"));
    let in_protocol = || {
        text(header::SEC_WEBSOCKET_PROTOCOL)
            .split(',')
            .find_map(|name| name.trim().strip_prefix(BEARER_PREFIX))
    };
    in_header.map(|(_, token)| token.trim()).or_else(in_protocol).unwrap_or_default()
}

/// The holder of an access token.
pub struct Bearer(pub TokenHolder);

impl FromRequestParts<Shared> for Bearer {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, gateway: &Shared) -> Result<Self, Refused> {
        let holder =
            gateway.hub.with(|server, now| server.token_holder(token_in(&parts.headers), now));
        holder.map(Self).ok_or_else(Refused::invalid_token)
    }
}

/// The holder of an access token, who must be a dispatcher.
pub struct Dispatcher(pub TokenHolder);

impl FromRequestParts<Shared> for Dispatcher {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, gateway: &Shared) -> Result<Self, Refused> {
        let Bearer(holder) = Bearer::from_request_parts(parts, gateway).await?;
        gateway
            .hub
            .with(|server, _| server.is_dispatcher(holder))
            .then_some(Self(holder))
            .ok_or_else(|| {
                Refused(
                    StatusCode::FORBIDDEN,
                    "not_a_dispatcher",
                    "This is for dispatchers only.".into(),
                )
            })
    }
}

/// A query string, which is refused in the API's own form if it is wrong.
pub struct Asked<T>(pub T);

impl<T: DeserializeOwned> FromRequestParts<Shared> for Asked<T> {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, _: &Shared) -> Result<Self, Refused> {
        Query::try_from_uri(&parts.uri)
            .map(|Query(query)| Self(query))
            .map_err(|cause| Refused(StatusCode::BAD_REQUEST, "invalid_request", cause.body_text()))
    }
}

#[derive(Deserialize)]
pub struct Credentials {
    pub username: String,
    pub password: String,
}

pub async fn token(
    State(gateway): State<Shared>,
    Extension(Caller(caller)): Extension<Caller>,
    form: Result<Form<Credentials>, FormRejection>,
) -> Result<Json<Grant>, Refused> {
    let Form(form) = form?;
    let grant = gateway
        .hub
        .with(|server, now| server.issue_token(form.username.trim(), &form.password, caller, now));
    grant.map(Json).map_err(|error| match error {
        SignInError::Throttled(_) => {
            Refused(StatusCode::TOO_MANY_REQUESTS, "slow_down", error.to_string())
        }
        _ => Refused(StatusCode::UNAUTHORIZED, "invalid_grant", error.to_string()),
    })
}

pub fn xml<D: Document>(document: &D) -> Response {
    ([(header::CONTENT_TYPE, D::MEDIA_TYPE)], document.to_xml()).into_response()
}

impl Gateway {
    /// The MCPTT ID that a request's token stands for.
    pub fn identify(&self, headers: &HeaderMap) -> Result<McpttId, Refused> {
        let token = token_in(headers);
        let is_own = aws_lc_rs::constant_time::verify_slices_are_equal(
            token.as_bytes(),
            self.own_token.as_bytes(),
        )
        .is_ok();
        let id = self.hub.with(|server, now| {
            let user =
                server.token_holder(token, now).map(|holder| server.profile(holder).id.clone());
            // A row of the roster must not get the server's keys.
            user.filter(|id| *id != server.config().psi)
                .or(is_own.then(|| server.config().psi.clone()))
        });
        id.ok_or_else(Refused::invalid_token)
    }
}

pub async fn identity(
    State(gateway): State<Shared>,
    headers: HeaderMap,
) -> Result<Json<Identity>, Refused> {
    Ok(Json(Identity { id: gateway.identify(&headers)? }))
}

pub async fn user_profile(State(gateway): State<Shared>, Bearer(holder): Bearer) -> Response {
    gateway.hub.with(|server, _| xml(server.profile(holder)))
}

pub async fn service_config(State(gateway): State<Shared>, _: Bearer) -> Response {
    gateway.hub.with(|server, _| xml(&server.config().service))
}

pub async fn directory(State(gateway): State<Shared>, Bearer(holder): Bearer) -> Json<Listing> {
    let mut listing = gateway.hub.with(|server, _| server.listing(holder));
    listing.simulated.clone_from(&gateway.simulated);
    Json(listing)
}

#[derive(Deserialize)]
pub struct Since {
    #[serde(default)]
    pub since: u64,
}

pub async fn presence(
    State(gateway): State<Shared>,
    Bearer(holder): Bearer,
    Query(query): Query<Since>,
) -> Json<PresenceUpdate> {
    let (mut update, is_dispatcher) = gateway.hub.with(|server, now| {
        (server.presence(holder, query.since, now), server.is_dispatcher(holder))
    });
    update.room.journal_fault = gateway.hub.journal.fault().filter(|_| is_dispatcher);
    Json(update)
}
