//! The room: its events over a WebSocket, its requests, and the older routes that feed it.

use std::time::Duration;

use axum::body::Bytes;
use axum::extract::rejection::BytesRejection;
use axum::extract::ws::{CloseFrame, Message, close_code};
use axum::extract::{State, WebSocketUpgrade};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use muster_core::McpttId;
use muster_core::room::{self, Cursor};
use muster_server::RoomRefusal;
use serde::Deserialize;
use tokio::time::{Instant, sleep, sleep_until};

use super::api::{Asked, Dispatcher, json_in, token_in};
use super::sockets::{Link, agree_on};
use super::{Bearer, Refused, Shared};
use crate::hub::Hub;

/// How long changes of presence and position are gathered.
const BATCH: Duration = Duration::from_millis(250);
/// A desk is sent an update this often, even if it has no events.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// The least time between updates, so that a burst of alerts comes as a few.
const GAP: Duration = Duration::from_millis(20);
/// A desk sends nothing but control frames.
const MAX_FRAME_BYTES: usize = 256;

#[derive(Deserialize)]
pub struct Resume {
    epoch: Option<u32>,
    number: Option<u64>,
}

/// Agrees on the room's subprotocol with a desk.
pub fn accept_room(upgrade: WebSocketUpgrade) -> Result<WebSocketUpgrade, Refused> {
    agree_on(upgrade, room::SUBPROTOCOL, MAX_FRAME_BYTES)
}

pub async fn follow(
    State(gateway): State<Shared>,
    Asked(resume): Asked<Resume>,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refused> {
    let token = token_in(&headers).to_owned();
    let opened = gateway.hub.with(|server, now| server.token_holder(&token, now).map(|_| now));
    let opened = opened.ok_or_else(Refused::invalid_token)?;
    let cursor = resume.epoch.zip(resume.number).map(|(epoch, number)| Cursor { epoch, number });
    Ok(accept_room(upgrade)?.on_upgrade(async move |socket| {
        push(&gateway.hub, Link::new(socket), &token, opened, cursor).await;
    }))
}

/// Each update is made when the last has been sent, so nothing queues for a slow reader.
async fn push(
    hub: &Hub,
    mut link: Link,
    token: &str,
    opened: muster_sip::Instant,
    mut cursor: Option<Cursor>,
) -> Option<()> {
    let mut events = hub.room_events();
    let mut heartbeat_due = Instant::now();
    loop {
        events.mark_unchanged();
        // Like a SIP connection, the socket outlasts its token's expiry but not its withdrawal.
        let update = hub.with(|server, now| {
            Some(server.room(server.token_holder(token, opened)?, cursor, now))
        });
        let Some(update) = update else {
            let reason = "the access token has been withdrawn".into();
            let farewell = CloseFrame { code: close_code::POLICY, reason };
            return link.send(Message::Close(Some(farewell))).await;
        };
        cursor = Some(update.cursor);
        if update.complete || !update.events.is_empty() || Instant::now() >= heartbeat_due {
            heartbeat_due = Instant::now() + HEARTBEAT;
            link.send(Message::text(serde_json::to_string(&update).ok()?)).await?;
        }
        sleep(GAP).await;
        tokio::select! {
            frame = link.receive() => drop(frame?),
            _ = events.changed() => {}
            () = sleep_until(heartbeat_due.min(Instant::now() + BATCH)) => {}
        }
    }
}

impl From<RoomRefusal> for Refused {
    fn from(refusal: RoomRefusal) -> Self {
        let (status, code) = match refusal {
            RoomRefusal::NoSuchAlert => (StatusCode::NOT_FOUND, "no_alert"),
            RoomRefusal::AlertOver => (StatusCode::CONFLICT, "alert_over"),
            RoomRefusal::RaisedAgain => (StatusCode::CONFLICT, "raised_again"),
            RoomRefusal::NotADispatcher => (StatusCode::FORBIDDEN, "not_a_dispatcher"),
            RoomRefusal::MayNotClear => (StatusCode::FORBIDDEN, "not_allowed"),
            _ => (StatusCode::BAD_REQUEST, "invalid_request"),
        };
        Self(status, code, refusal.to_string())
    }
}

pub async fn request(
    State(gateway): State<Shared>,
    Bearer(holder): Bearer,
    body: Result<Bytes, BytesRejection>,
) -> Result<StatusCode, Refused> {
    let request = json_in(body)?;
    gateway.hub.with(|server, now| server.handle_room_request(holder, request, now))?;
    Ok(StatusCode::NO_CONTENT)
}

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
