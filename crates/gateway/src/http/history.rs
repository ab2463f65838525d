//! The journal, for dispatchers.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use muster_core::journal::History;
use rusqlite::Connection;
use tokio::sync::Semaphore;

use super::api::{Asked, Dispatcher};
use super::{Refused, Shared};
use crate::journal::search::{self, Query};
use crate::journal::{self, export};

/// However many desks search, speech keeps a core.
static READERS: Semaphore = Semaphore::const_new(1);

async fn read<T: Send + 'static>(
    gateway: Shared,
    act: impl FnOnce(&Connection) -> anyhow::Result<T> + Send + 'static,
) -> Result<T, Refused> {
    let turn = READERS.acquire().await;
    let outcome = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        act(&journal::open_to_read(&gateway.data)?)
    });
    outcome.await.unwrap_or_else(|cause| Err(cause.into())).map_err(|cause| {
        match cause.downcast::<export::TooMany>() {
            Ok(too_many) => Refused(StatusCode::BAD_REQUEST, "too_many", too_many.to_string()),
            Err(cause) => Refused(
                StatusCode::INTERNAL_SERVER_ERROR,
                "journal",
                format!("The journal cannot be read: {}", cause.root_cause()),
            ),
        }
    })
}

pub async fn page(
    State(gateway): State<Shared>,
    _: Dispatcher,
    Asked(query): Asked<Query>,
) -> Result<Json<History>, Refused> {
    read(gateway, move |database| search::page(database, &query)).await.map(Json)
}

pub async fn csv(
    State(gateway): State<Shared>,
    _: Dispatcher,
    Asked(query): Asked<Query>,
) -> Result<impl IntoResponse, Refused> {
    Ok((
        [(header::CONTENT_TYPE, "text/csv; charset=utf-8")],
        read(gateway, move |database| export::csv(database, &query)).await?,
    ))
}

pub async fn recording(
    State(gateway): State<Shared>,
    _: Dispatcher,
    Path(id): Path<i64>,
) -> Result<impl IntoResponse, Refused> {
    let wav = read(gateway, move |database| {
        search::speech(database, id)?.map(|speech| export::wav(&speech)).transpose()
    })
    .await?;
    let missing = || {
        Refused(
            StatusCode::NOT_FOUND,
            "no_recording",
            "That was not recorded, or is no longer kept.".into(),
        )
    };
    Ok(([(header::CONTENT_TYPE, "audio/wav")], wav.ok_or_else(missing)?))
}
