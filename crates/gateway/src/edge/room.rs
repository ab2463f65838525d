//! Passes the room's WebSocket on from a Muster server.

use std::sync::Arc;

use axum::extract::ws::Message;
use axum::extract::{State, WebSocketUpgrade};
use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::Response;
use futures_util::StreamExt;
use muster_core::room;
use tokio::time::{Duration, timeout};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::handshake::client::generate_key;
use tokio_tungstenite::tungstenite::{self, protocol::Role};

use super::{Edge, passed_back, unreachable};
use crate::http::{self, Link, Refused};

/// The server sends an update every second.
const PATIENCE: Duration = Duration::from_secs(10);

/// The server's socket is opened first, so that a desk is given the server's refusal.
pub async fn follow(
    State(edge): State<Arc<Edge>>,
    uri: Uri,
    headers: HeaderMap,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refused> {
    let request = edge.request_to_server(Method::GET, &uri, &headers)?;
    let upgrade = http::accept_room(upgrade)?;
    let response = request
        .header(header::CONNECTION, "Upgrade")
        .header(header::UPGRADE, "websocket")
        .header(header::SEC_WEBSOCKET_VERSION, "13")
        .header(header::SEC_WEBSOCKET_KEY, generate_key())
        .header(header::SEC_WEBSOCKET_PROTOCOL, room::SUBPROTOCOL)
        .send()
        .await
        .map_err(unreachable)?;
    if response.status() != StatusCode::SWITCHING_PROTOCOLS {
        return passed_back(response).await;
    }
    let stream = response.upgrade().await.map_err(unreachable)?;
    let server = WebSocketStream::from_raw_socket(stream, Role::Client, None).await;
    Ok(upgrade.on_upgrade(async |socket| {
        pass_updates(server, Link::new(socket)).await;
    }))
}

/// An update is read only when the last has been sent, so nothing queues for a slow desk.
async fn pass_updates(
    mut server: WebSocketStream<reqwest::Upgraded>,
    mut desk: Link,
) -> Option<()> {
    loop {
        tokio::select! {
            frame = desk.receive() => drop(frame?),
            frame = timeout(PATIENCE, server.next()) => match frame.ok()??.ok()? {
                tungstenite::Message::Text(text) => desk.send(Message::text(text.as_str())).await?,
                tungstenite::Message::Close(_) => return desk.send(Message::Close(None)).await,
                _ => {}
            },
        }
    }
}
