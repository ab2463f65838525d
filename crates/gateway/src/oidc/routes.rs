//! `/api/oidc`: sends the browser to the provider, and gives the console a credential when it is back.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::Deserialize;
use serde_json::json;

use super::{Attempt, Provider};
use crate::http::{Refused, Shared};
use crate::hub;
use crate::journal::{self, credentials};

/// Starts the cookie's value while it holds why a sign-in failed, and not an attempt's secret.
const FAILED: &str = "failed.";
const TIME_TO_COLLECT: Duration = Duration::from_secs(60);

struct Desk {
    provider: Provider,
    gateway: Shared,
    /// Those whom the provider has vouched for, by the ticket in their cookie.
    vouched: Mutex<HashMap<String, (String, Instant)>>,
}

#[derive(Deserialize)]
struct Answer {
    state: Option<String>,
    code: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

impl Desk {
    fn vouched(&self) -> MutexGuard<'_, HashMap<String, (String, Instant)>> {
        let mut vouched = self.vouched.lock().unwrap_or_else(PoisonError::into_inner);
        vouched.retain(|_, (_, since)| since.elapsed() < TIME_TO_COLLECT);
        vouched
    }

    /// The prefix keeps a neighbouring host from planting one.
    fn cookie_name(&self) -> (&'static str, &'static str) {
        if self.provider.origin.starts_with("https:") {
            ("__Host-muster-oidc", "; Secure")
        } else {
            ("muster-oidc", "")
        }
    }

    fn cookie<'a>(&self, headers: &'a HeaderMap) -> Option<&'a str> {
        let pairs = headers
            .get_all(header::COOKIE)
            .iter()
            .filter_map(|value| value.to_str().ok())
            .flat_map(|value| value.split(';'));
        pairs
            .filter_map(|pair| pair.trim().split_once('='))
            .find(|(name, _)| *name == self.cookie_name().0)
            .map(|(_, value)| value)
    }

    fn set_cookie(&self, value: &str) -> [(header::HeaderName, String); 1] {
        let ((name, secure), seconds) =
            (self.cookie_name(), if value.is_empty() { 0 } else { 900 });
        [(
            header::SET_COOKIE,
            format!("{name}={value}; Max-Age={seconds}; Path=/; HttpOnly; SameSite=Lax{secure}"),
        )]
    }

    /// The console learns the outcome by asking for its credential.
    fn back_to_console(&self, ticket: Result<String>) -> Response {
        let value = ticket.unwrap_or_else(|cause| {
            let cause: String = format!("{cause:#}").chars().take(400).collect();
            tracing::warn!(cause, "a sign-in through the identity provider failed");
            format!("{FAILED}{}", BASE64_URL_SAFE_NO_PAD.encode(cause))
        });
        (self.set_cookie(&value), Redirect::to(&format!("{}/#oidc", self.provider.origin)))
            .into_response()
    }

    /// Gives a ticket.
    async fn admit(&self, headers: &HeaderMap, answer: Answer) -> Result<String> {
        let attempt = self
            .cookie(headers)
            .map(Attempt)
            .filter(|attempt| answer.state == Some(attempt.value("state")));
        let attempt =
            attempt.context("this browser did not start that sign-in, or it took too long")?;
        let Some(code) = answer.code else {
            bail!(
                "the provider says: {}",
                answer.error_description.or(answer.error).unwrap_or_default()
            )
        };
        let id = self.provider.identify(&attempt, &code).await?;
        let user = self.gateway.hub.with(|server, _| server.sign_in_name(&id));
        let user = user.with_context(|| format!("{id} is not in the roster, or is disabled"))?;
        tracing::info!(user, "signed in through the identity provider");
        let ticket = hub::secret()?;
        self.vouched().insert(ticket.clone(), (user, Instant::now()));
        Ok(ticket)
    }

    fn issue(&self, user: &str) -> Result<String> {
        let database = journal::open(&self.gateway.data)?;
        let password = credentials::issue_for_shift(
            &database,
            user,
            &self.provider.domain,
            self.provider.shift,
        )?;
        credentials::enforce(&database, &self.gateway.hub)?;
        Ok(password)
    }
}

async fn start(State(desk): State<Arc<Desk>>) -> Response {
    let redirect = async {
        let secret = hub::secret()?;
        let url = desk.provider.authorisation_url(&Attempt(&secret)).await?;
        anyhow::Ok((desk.set_cookie(&secret), Redirect::to(url.as_str())).into_response())
    };
    redirect.await.unwrap_or_else(|cause| desk.back_to_console(Err(cause)))
}

async fn callback(
    State(desk): State<Arc<Desk>>,
    headers: HeaderMap,
    Query(answer): Query<Answer>,
) -> Response {
    desk.back_to_console(desk.admit(&headers, answer).await)
}

async fn credential(State(desk): State<Arc<Desk>>, headers: HeaderMap) -> impl IntoResponse {
    let ticket = desk.cookie(&headers).unwrap_or_default();
    let failure =
        ticket.strip_prefix(FAILED).and_then(|cause| BASE64_URL_SAFE_NO_PAD.decode(cause).ok());
    let vouched = desk.vouched().remove(ticket);
    let outcome = match (vouched, failure) {
        (Some((user, _)), _) => tokio::task::block_in_place(|| desk.issue(&user))
            .map(|password| Json(json!({ "user": user, "password": password })))
            .map_err(|cause| format!("the credential cannot be stored: {}", cause.root_cause())),
        (None, Some(cause)) => Err(String::from_utf8_lossy(&cause).into_owned()),
        (None, None) => Err("it took too long".into()),
    };
    let refusal = |cause: String| {
        Refused(
            StatusCode::FORBIDDEN,
            "invalid_grant",
            format!("The sign-in failed: {}.", cause.trim_end_matches('.')),
        )
    };
    (desk.set_cookie(""), outcome.map_err(refusal))
}

impl Provider {
    pub fn into_routes(self, gateway: Shared) -> Router {
        Router::new()
            .route("/api/oidc/start", get(start))
            .route("/api/oidc/callback", get(callback))
            .route("/api/oidc/credential", post(credential))
            .with_state(Arc::new(Desk { provider: self, gateway, vouched: Mutex::default() }))
    }
}
