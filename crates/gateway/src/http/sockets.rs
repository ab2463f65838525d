//! What all WebSockets share, and those of SIP (RFC 7118) and the media relay.

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use axum::extract::{ConnectInfo, State, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::Response;
use muster_core::relay;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_tungstenite::tungstenite;

use super::{Bearer, Caller, Refused, Remote, Shared};
use crate::ports::{MAX_DATAGRAM_BYTES, PortSet, Relay};

/// A peer is pinged after this much silence, and given up after as much again.
const PATIENCE: Duration = Duration::from_secs(6);
const READ_BUFFER_BYTES: usize = 8 << 10;

/// A WebSocket that notices a dead peer.
pub struct Link {
    socket: WebSocket,
    deadline: Instant,
    pinged: bool,
    /// Whose allowance is renewed with each message, and to how many bytes.
    meter: Option<(Remote, usize)>,
}

impl Link {
    pub fn new(socket: WebSocket) -> Self {
        Self { socket, deadline: Instant::now() + PATIENCE, pinged: false, meter: None }
    }

    /// A message somewhat over the limit is still read, so that it can be refused in SIP.
    fn limit(&mut self, remote: &Remote, message_bytes: usize) {
        remote.allow(message_bytes * 2);
        self.meter = Some((remote.clone(), message_bytes));
    }

    /// Says why the link is about to close, if its peer has sent too much.
    async fn explain(&mut self) -> Option<()> {
        let (_, limit) = self.meter.as_ref().filter(|(remote, _)| remote.is_spent())?;
        let reason = format!("the message is too large, and the limit is {limit} bytes").into();
        self.send(Message::Close(Some(CloseFrame { code: close_code::SIZE, reason }))).await
    }

    /// The next text or binary frame; None once the link is gone. Safe to cancel.
    pub async fn receive(&mut self) -> Option<axum::body::Bytes> {
        loop {
            let heard = timeout_at(self.deadline, self.socket.recv()).await;
            self.deadline = Instant::now() + PATIENCE;
            let was_pinged = std::mem::replace(&mut self.pinged, heard.is_err());
            match heard {
                Ok(Some(Ok(message @ (Message::Text(_) | Message::Binary(_))))) => {
                    return Some(message.into_data());
                }
                Ok(Some(Ok(_))) => {
                    self.meter.iter().for_each(|(remote, limit)| remote.allow(limit * 2))
                }
                Ok(Some(Err(cause))) => {
                    tracing::debug!(%cause, "a WebSocket failed");
                    let cause = cause.into_inner().downcast::<tungstenite::Error>();
                    if let (Ok(tungstenite::Error::Capacity(_)), Some((remote, _))) =
                        (cause.as_deref(), &self.meter)
                    {
                        remote.allow(0);
                    }
                    return None;
                }
                Err(_) if !was_pinged => self.send(Message::Ping(Default::default())).await?,
                Ok(None) | Err(_) => return None,
            }
        }
    }

    /// None if the link is gone, or its peer has stopped reading.
    pub async fn send(&mut self, message: Message) -> Option<()> {
        timeout(PATIENCE * 2, self.socket.send(message)).await.ok()?.ok()
    }
}

pub fn agree_on(
    upgrade: WebSocketUpgrade,
    protocol: &'static str,
    max_bytes: usize,
) -> Result<WebSocketUpgrade, Refused> {
    let upgrade = upgrade.protocols([protocol]);
    match upgrade.selected_protocol() {
        Some(_) => Ok(upgrade
            .max_message_size(max_bytes)
            .max_frame_size(max_bytes)
            .read_buffer_size(READ_BUFFER_BYTES)),
        None => Err(Refused(
            StatusCode::BAD_REQUEST,
            "invalid_request",
            format!("Ask for the subprotocol {protocol}."),
        )),
    }
}

pub async fn sip(
    State(gateway): State<Shared>,
    Extension(Caller(caller)): Extension<Caller>,
    ConnectInfo(remote): ConnectInfo<Remote>,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refused> {
    let max_bytes = gateway.hub.with(|server, _| server.config().limits.message_bytes) * 2;
    Ok(agree_on(upgrade, "sip", max_bytes)?.on_upgrade(move |socket| async move {
        let (mut link, (id, mut queue)) = (Link::new(socket), gateway.hub.connect(caller));
        link.limit(&remote, gateway.hub.with(|server, _| server.message_limit(id)));
        let mut step = async || {
            tokio::select! {
                frame = link.receive() => {
                    let frame = frame?;
                    link.limit(&remote, gateway.hub.with(|server, now| {
                        server.handle_sip(id, &frame, now);
                        server.message_limit(id)
                    }));
                    Some(())
                }
                frame = queue.recv() => {
                    let text = String::from_utf8(frame?).map(Message::text);
                    link.send(text.unwrap_or_else(|binary| Message::binary(binary.into_bytes()))).await
                }
            }
        };
        while step().await.is_some() {}
        gateway.hub.disconnect(id);
        link.explain().await;
    }))
}

pub async fn media(
    State(gateway): State<Shared>,
    Bearer(holder): Bearer,
    Extension(ports): Extension<Arc<Relay>>,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refused> {
    relay(ports, gateway.hub.with(|server, _| server.profile(holder).id.clone()).as_str(), upgrade)
}

/// Serves the relay to a client whose token has been checked.
pub fn relay(
    ports: Arc<Relay>,
    user: &str,
    upgrade: WebSocketUpgrade,
) -> Result<Response, Refused> {
    let ports = PortSet::new(ports, user);
    let upgrade = agree_on(upgrade, relay::SUBPROTOCOL, MAX_DATAGRAM_BYTES)?;
    Ok(upgrade
        .on_upgrade(async |socket| run_relay(Link::new(socket), ports).await.unwrap_or_default()))
}

async fn run_relay(mut link: Link, mut ports: PortSet) -> Option<()> {
    loop {
        let for_client = tokio::select! {
            frame = link.receive() => match relay::Frame::decode(&frame?) {
                Ok(frame) => ports.handle(frame).await,
                Err(cause) => {
                    tracing::debug!(%cause, "dropped a relay frame");
                    None
                }
            },
            frame = ports.arrival() => frame,
        };
        if let Some(frame) = for_client {
            link.send(Message::binary(frame.encode())).await?;
        }
    }
}
