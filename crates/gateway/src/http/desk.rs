//! The desk that a user has stored, which comes back wherever they sign in.

use std::time::Duration;

use anyhow::anyhow;
use axum::Json;
use axum::body::Bytes;
use axum::extract::State;
use axum::extract::rejection::BytesRejection;
use axum::http::StatusCode;
use muster_core::McpttId;
use muster_server::TokenHolder;
use tokio::sync::{Semaphore, oneshot};

use super::api::json_in;
use super::{Bearer, Refused, Shared};
use crate::journal;
use crate::journal::desks::{self, Parts};

/// A whole desk, with room to name the parts that it removes.
pub const MAX_BODY_BYTES: usize = 2 * desks::MAX_BYTES;
/// Shorter than an edge waits for us, so that the console hears why.
const PATIENCE: Duration = Duration::from_secs(6);

/// An alert's receipt waits behind at most one desk, and saves are stored in their order.
static WRITERS: Semaphore = Semaphore::const_new(1);
/// Apart from History's, so that a long search does not hold up a sign-in.
static READERS: Semaphore = Semaphore::const_new(1);

fn user_of(gateway: &Shared, holder: TokenHolder) -> McpttId {
    gateway.hub.with(|server, _| server.profile(holder).id.clone())
}

/// `verb` says what could not be done to the desk.
async fn patiently<T>(
    verb: &str,
    work: impl Future<Output = anyhow::Result<T>>,
) -> Result<T, Refused> {
    let outcome = tokio::time::timeout(PATIENCE, work).await;
    let outcome = outcome.unwrap_or_else(|_| Err(anyhow!("the disk does not answer")));
    outcome.map_err(|cause| match cause.downcast::<desks::TooLarge>() {
        Ok(limit) => Refused(StatusCode::PAYLOAD_TOO_LARGE, "too_large", limit.to_string()),
        Err(cause) => Refused(
            StatusCode::SERVICE_UNAVAILABLE,
            "journal",
            format!("The desk cannot be {verb}: {}", cause.root_cause()),
        ),
    })
}

pub async fn read(
    State(gateway): State<Shared>,
    Bearer(holder): Bearer,
) -> Result<Json<Parts>, Refused> {
    let user = user_of(&gateway, holder);
    let work = async {
        let turn = READERS.acquire().await?;
        let read = move || {
            let _turn = turn;
            desks::read(&journal::open_to_read(&gateway.data)?, &user)
        };
        tokio::task::spawn_blocking(read).await?
    };
    patiently("read", work).await.map(Json)
}

pub async fn merge(
    State(gateway): State<Shared>,
    Bearer(holder): Bearer,
    body: Result<Bytes, BytesRejection>,
) -> Result<StatusCode, Refused> {
    let (user, changes): (_, Parts) = (user_of(&gateway, holder), json_in(body)?);
    let work = async {
        let turn = WRITERS.acquire().await?;
        let (done, outcome) = oneshot::channel();
        gateway.hub.journal.run(move |database| {
            let _turn = turn;
            // Whoever asked may have given up waiting.
            let _ = done.send(desks::merge(database, &user, &changes));
        });
        outcome.await?
    };
    patiently("stored", work).await.map(|()| StatusCode::NO_CONTENT)
}
