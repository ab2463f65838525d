//! What desks share besides SIP: acknowledgements, dismissed call-backs and the map's tiles.

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use muster_core::McpttId;
use serde::Deserialize;

use super::api::{Asked, Dispatcher};
use super::{Bearer, Refused, Shared};

#[derive(Deserialize)]
pub struct Alert {
    sender: McpttId,
    group: McpttId,
}

pub async fn acknowledge(
    State(gateway): State<Shared>,
    Dispatcher(holder): Dispatcher,
    Asked(alert): Asked<Alert>,
) -> Result<StatusCode, Refused> {
    let is_open = gateway
        .hub
        .with(|server, now| server.acknowledge(holder, &alert.sender, &alert.group, now));
    is_open.then_some(StatusCode::NO_CONTENT).ok_or_else(|| {
        Refused(StatusCode::NOT_FOUND, "no_alert", "The alert is no longer open.".into())
    })
}

#[derive(Deserialize)]
pub struct CallBack {
    from: McpttId,
}

pub async fn dismiss_call_back(
    State(gateway): State<Shared>,
    Bearer(holder): Bearer,
    Asked(request): Asked<CallBack>,
) -> StatusCode {
    gateway.hub.with(|server, now| server.dismiss_call_back(holder, &request.from, now));
    StatusCode::NO_CONTENT
}

pub async fn tile(
    State(gateway): State<Shared>,
    Path((zoom, x, y)): Path<(u8, u32, u32)>,
) -> Result<impl IntoResponse, StatusCode> {
    let read = tokio::task::spawn_blocking(move || {
        gateway.tiles.as_ref().map_or(Ok(None), |tiles| tiles.tile(zoom, x, y))
    });
    let Ok(Ok(tile)) = read.await else { return Err(StatusCode::INTERNAL_SERVER_ERROR) };
    let (media_type, tile) = tile.ok_or(StatusCode::NOT_FOUND)?;
    Ok(([(header::CONTENT_TYPE, media_type), (header::CACHE_CONTROL, "max-age=86400")], tile))
}
