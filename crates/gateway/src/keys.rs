//! The key management service, inside a gateway or as a process of its own.

mod holder;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use axum::http::{HeaderMap, StatusCode, header};
use axum::routing::get;
use axum::{Json, Router};
use base64::prelude::{BASE64_STANDARD, Engine};
use muster_core::McpttId;
use muster_core::api::Site;
use muster_keys::{KeyService, Provision};
use muster_sip::Entropy;
use serde::{Deserialize, Serialize};
use tokio::sync::Semaphore;
use tower_http::cors::{Any, CorsLayer};

pub use self::holder::{Holder, Source};
use crate::http::{self, Refused, Shared};
use crate::{hub, journal, text};

/// Starts the file of the master secret, and gives its version.
const SECRET_FORMAT: &str = "muster-key-secret-1";

/// However many ask for keys, speech keeps a core.
static TURN: Semaphore = Semaphore::const_new(1);

/// `/api/identity`: whose an access token is.
#[derive(Serialize, Deserialize)]
pub struct Identity {
    pub id: McpttId,
}

pub fn preconfigured_group(domain: &str) -> McpttId {
    McpttId::named("mcptt-preconfigured", domain)
}

pub fn unix_seconds() -> u64 {
    journal::now() as u64 / 1000
}

#[derive(Clone)]
pub struct Service {
    keys: Arc<KeyService>,
    psi: McpttId,
}

/// Reads the master secret, and makes one if the file is not there.
pub fn master_secret(file: &Path) -> Result<[u8; 32]> {
    if !file.exists() {
        let mut options = std::fs::OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut new = options
            .write(true)
            .create_new(true)
            .open(file)
            .with_context(|| format!("cannot make {}", file.display()))?;
        writeln!(new, "{SECRET_FORMAT} {}", BASE64_STANDARD.encode(hub::seed()?))?;
        new.sync_all()?;
    }
    let text = text::decode(&text::read_bytes(file)?)?;
    let secret = text
        .trim()
        .strip_prefix(SECRET_FORMAT)
        .and_then(|secret| BASE64_STANDARD.decode(secret.trim()).ok()?.try_into().ok());
    secret.with_context(|| format!("{} is not a master secret of this release; name a file that does not exist, and one is made", file.display()))
}

impl Service {
    pub fn new(secret: [u8; 32], domain: &str) -> Self {
        let keys = KeyService::new(secret, domain, preconfigured_group(domain).as_str());
        Self { keys: Arc::new(keys), psi: Site::new(domain, "").psi }
    }

    async fn provide(&self, user: McpttId) -> Result<Provision> {
        let (service, mut entropy, turn) =
            (self.keys.clone(), Entropy::new(hub::seed()?), TURN.acquire().await);
        let provide =
            if user == self.psi { KeyService::provide_to_server } else { KeyService::provide };
        let work = move || {
            let _turn = turn;
            provide(&service, user.as_str(), unix_seconds(), &mut entropy)
        };
        Ok(tokio::task::spawn_blocking(work).await??)
    }

    async fn answer(&self, user: McpttId) -> Result<Json<Provision>, Refused> {
        tracing::debug!(%user, "issuing keys");
        self.provide(user).await.map(Json).map_err(|cause| {
            Refused(
                StatusCode::INTERNAL_SERVER_ERROR,
                "keys",
                format!("No keys could be made: {cause}"),
            )
        })
    }

    /// Beside the built-in server.
    pub fn routes(self, gateway: Shared) -> Router {
        Router::new().route(
            "/api/keys",
            get(async move |headers: HeaderMap| self.answer(gateway.identify(&headers)?).await),
        )
    }

    /// By itself. It asks the server at `api_url` whose each token is.
    pub fn routes_alone(self, client: reqwest::Client, api_url: &str) -> Router {
        let url = format!("{}/identity", api_url.trim_end_matches('/'));
        let keys = async move |headers: HeaderMap| {
            let identity = match fetch::<Identity>(&client, &url, http::token_in(&headers)).await {
                Ok(identity) => identity.ok_or_else(Refused::invalid_token)?,
                Err(cause) => {
                    return Err(Refused(
                        StatusCode::BAD_GATEWAY,
                        "bad_gateway",
                        format!("The key service cannot ask the server: {cause}"),
                    ));
                }
            };
            Ok(([(header::CACHE_CONTROL, "no-store")], self.answer(identity.id).await?))
        };
        // Any page may ask, since only a token opens it and a browser adds none by itself.
        let cors = CorsLayer::new().allow_origin(Any).allow_headers([header::AUTHORIZATION]);
        Router::new().route("/keys", get(keys)).route("/healthz", get("ok\n")).layer(cors)
    }
}

/// None if the token is refused.
async fn fetch<T: serde::de::DeserializeOwned>(
    client: &reqwest::Client,
    url: &str,
    token: &str,
) -> Result<Option<T>> {
    let response = client.get(url).bearer_auth(token).send().await?;
    if response.status() == StatusCode::UNAUTHORIZED {
        return Ok(None);
    }
    // The reader's own error could quote a key.
    response
        .error_for_status()?
        .json()
        .await
        .map(Some)
        .map_err(|_| anyhow!("its answer cannot be read"))
}
