//! A WebSocket, as the client's links need it.

use futures_util::stream::SplitSink;
use futures_util::{FutureExt, SinkExt, StreamExt};
use gloo_net::websocket::futures::WebSocket;
use gloo_net::websocket::{Message, State};
use muster_sip::Instant;

use super::api::Fault;
use super::driver::Driver;
use super::{Task, drive};

/// An open socket, which closes when it is dropped.
pub struct Socket {
    sink: SplitSink<WebSocket, Message>,
    _reader: Task,
}

pub async fn open(url: &str, protocols: &[&str]) -> Result<WebSocket, Fault> {
    let mut socket = WebSocket::open_with_protocols(url, protocols).map_err(Fault::unreachable)?;
    std::future::poll_fn(|context| socket.poll_ready_unpin(context))
        .await
        .map_err(Fault::unreachable)?;
    if matches!(socket.state(), State::Open) { Ok(socket) } else { Err(Fault::unreachable(())) }
}

impl Socket {
    /// Hands each frame to `receive`, and tells the client when the socket closes.
    pub fn listen(socket: WebSocket, receive: fn(&mut Driver, &[u8], Instant)) -> Self {
        let (sink, mut frames) = socket.split();
        let reader = Task::spawn(async move {
            while let Some(Ok(frame)) = frames.next().await {
                drive(|driver, now| match &frame {
                    Message::Text(text) => receive(driver, text.as_bytes(), now),
                    Message::Bytes(bytes) => receive(driver, bytes, now),
                });
            }
            drive(|driver, now| driver.client.handle_link_down("The connection was closed.", now));
        });
        Self { sink, _reader: reader }
    }

    /// An open socket takes a frame at once, and the reader hears of any failure.
    pub fn send(&mut self, frame: Message) {
        let _ = self.sink.send(frame).now_or_never();
    }
}
