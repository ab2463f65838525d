//! An edge: the console and the relay, for an MCPTT server that runs elsewhere.
//!
//! It keeps nothing but the tokens that it has seen issued, so edges share nothing.

mod documents;
mod room;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};
use std::time::{Duration, Instant};

use anyhow::Result;
use axum::body::Bytes;
use axum::extract::rejection::{BytesRejection, FormRejection};
use axum::extract::{DefaultBodyLimit, State, WebSocketUpgrade};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{any, get, post};
use axum::{Extension, Form, Json, Router};
use muster_core::api::Grant;
use reqwest::Url;
use serde_json::Value;

use self::documents::Library;
use crate::config::Config;
use crate::http::{self, Caller, Credentials, Refused, metrics};
use crate::ports::Relay;
use crate::tls;

const MAX_TOKENS_PER_USER: usize = 64;
/// For a token service that does not say how long its tokens last.
const USUAL_LIFETIME_SECONDS: u64 = 3600;

pub struct Edge {
    client: reqwest::Client,
    token_url: Url,
    client_id: Option<String>,
    api_url: Option<Url>,
    /// Each with its holder's sign-in name in lower case, and its end.
    tokens: Mutex<HashMap<String, (String, Instant)>>,
    library: RwLock<Option<Arc<Library>>>,
}

fn bad_gateway(cause: String) -> Refused {
    Refused(StatusCode::BAD_GATEWAY, "bad_gateway", cause)
}

fn unreachable(cause: reqwest::Error) -> Refused {
    tracing::warn!(
        cause = format!("{:#}", anyhow::Error::from(cause.without_url())),
        "the server cannot be reached"
    );
    bad_gateway("The edge cannot reach the server.".into())
}

impl Edge {
    /// None if the configuration is not an edge's.
    pub fn new(config: &Config) -> Result<Option<Arc<Self>>> {
        let Some(settings) = &config.edge else { return Ok(None) };
        let edge = Self {
            client: tls::http_client(config)?,
            token_url: settings.token_url.0.clone(),
            client_id: settings.client_id.clone(),
            api_url: settings.api_url.clone().map(|url| url.0),
            tokens: Mutex::default(),
            library: RwLock::default(),
        };
        edge.load(config)?;
        Ok(Some(Arc::new(edge)))
    }

    /// Reads the files that stand in for a directory. After an error the old ones stay in force.
    pub fn load(&self, config: &Config) -> Result<()> {
        let library = Library::read(config, self.library().map_or(1, |old| old.edition + 1))?;
        *self.library.write().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(library));
        Ok(())
    }

    fn library(&self) -> Option<Arc<Library>> {
        self.library.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn tokens(&self) -> MutexGuard<'_, HashMap<String, (String, Instant)>> {
        self.tokens.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remember(&self, grant: &Grant, user: String) {
        let (mut tokens, now) = (self.tokens(), Instant::now());
        let mut ends: Vec<_> =
            tokens.values().filter(|(holder, _)| *holder == user).map(|(_, end)| *end).collect();
        ends.sort_unstable_by(|a, b| b.cmp(a));
        let oldest_kept = ends.get(MAX_TOKENS_PER_USER - 2).copied().unwrap_or(now);
        tokens.retain(|_, (holder, end)| *end > now && (*holder != user || *end >= oldest_kept));
        let lifetime = Duration::from_secs(grant.expires_in.min(u32::MAX.into()));
        tokens.insert(grant.access_token.clone(), (user, now + lifetime));
    }

    fn holder(&self, headers: &HeaderMap) -> Result<String, Refused> {
        let known = self
            .tokens()
            .get(http::token_in(headers))
            .filter(|(_, end)| Instant::now() < *end)
            .cloned();
        known.map(|(user, _)| user).ok_or_else(Refused::invalid_token)
    }

    /// The same request to a Muster server's API, with the same token.
    fn request_to_server(
        &self,
        method: Method,
        uri: &Uri,
        headers: &HeaderMap,
    ) -> Result<reqwest::RequestBuilder, Refused> {
        self.holder(headers)?;
        let base = self.api_url.as_ref().map_or("", |url| url.as_str().trim_end_matches('/'));
        let rest = uri
            .path_and_query()
            .and_then(|path| path.as_str().strip_prefix("/api"))
            .unwrap_or_default();
        // Dots in the path must not lead out of the API.
        let url = Url::parse(&format!("{base}{rest}"))
            .ok()
            .filter(|url| url.as_str().starts_with(&format!("{base}/")));
        let url = url.ok_or_else(|| {
            Refused(StatusCode::NOT_FOUND, "not_found", "The API has no such path.".into())
        })?;
        Ok(self.client.request(method, url).bearer_auth(http::token_in(headers)))
    }

    pub fn into_routes(self: Arc<Self>) -> Router {
        let api = if self.api_url.is_some() {
            Router::new()
                .route("/api/room", get(room::follow).post(pass_on))
                .route("/api/{*rest}", any(pass_on))
                .layer(DefaultBodyLimit::max(http::MAX_BODY_BYTES))
        } else {
            documents::routes()
        };
        api.route("/api/token", post(token))
            .route("/metrics", get(report))
            .layer(http::compression())
            .route("/media", get(media))
            .with_state(self)
    }
}

/// RFC 6749 4.3
async fn token(
    State(edge): State<Arc<Edge>>,
    Extension(Caller(caller)): Extension<Caller>,
    form: Result<Form<Credentials>, FormRejection>,
) -> Result<Json<Grant>, Refused> {
    let Form(Credentials { username, password }) = form?;
    let mut fields =
        vec![("grant_type", "password"), ("username", username.trim()), ("password", &password)];
    fields.extend(edge.client_id.as_deref().map(|id| ("client_id", id)));
    let asked = edge
        .client
        .post(edge.token_url.clone())
        .header("x-forwarded-for", caller.to_string())
        .form(&fields);
    let response = asked.send().await.map_err(unreachable)?;
    let (status, answer) = (response.status(), response.json::<Value>().await.unwrap_or_default());
    let cause = answer["error_description"].as_str().map(str::to_owned);
    match (answer["access_token"].as_str(), answer["error"].as_str()) {
        (Some(token), _) if status.is_success() => {
            let grant = Grant::new(
                token.to_owned(),
                answer["expires_in"].as_u64().unwrap_or(USUAL_LIFETIME_SECONDS),
            );
            edge.remember(&grant, username.trim().to_lowercase());
            Ok(Json(grant))
        }
        (_, Some("invalid_grant")) => Err(Refused(
            StatusCode::UNAUTHORIZED,
            "invalid_grant",
            cause.unwrap_or_else(|| "The user name or the password is wrong.".into()),
        )),
        _ if status == StatusCode::TOO_MANY_REQUESTS => Err(Refused(
            status,
            "slow_down",
            cause.unwrap_or_else(|| "Too many failed sign-ins.".into()),
        )),
        (_, error) => Err(bad_gateway(format!(
            "The token service answered {status}. {}",
            cause.as_deref().or(error).unwrap_or_default()
        ))),
    }
}

/// A Muster server answers for its own API, and checks the token itself.
async fn pass_on(
    State(edge): State<Arc<Edge>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Result<Bytes, BytesRejection>,
) -> Result<Response, Refused> {
    let request = edge.request_to_server(method, &uri, &headers)?.body(body?);
    passed_back(request.send().await.map_err(unreachable)?).await
}

async fn passed_back(response: reqwest::Response) -> Result<Response, Refused> {
    let media_type = response
        .headers()
        .get(header::CONTENT_TYPE)
        .cloned()
        .map(|value| [(header::CONTENT_TYPE, value)]);
    Ok((response.status(), media_type, response.bytes().await.map_err(unreachable)?)
        .into_response())
}

async fn media(
    State(edge): State<Arc<Edge>>,
    Extension(relay): Extension<Arc<Relay>>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refused> {
    http::relay(relay, &edge.holder(&headers)?, upgrade)
}

async fn report(Extension(relay): Extension<Arc<Relay>>) -> impl IntoResponse {
    metrics::respond(metrics::of_relay(&relay))
}
