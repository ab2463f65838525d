//! What desks share besides SIP: acknowledgements and dismissed call-backs.

use axum::extract::State;
use axum::http::StatusCode;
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
