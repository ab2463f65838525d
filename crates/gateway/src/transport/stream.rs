//! SIP on a TCP or TLS stream.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::Listener as _;
use muster_sip::Frame;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::{Network, Sender, message_from};
use crate::config::Transport;
use crate::hub::QUEUE_FRAMES;
use crate::listener::{Listener, Stream};

const READ_BYTES: usize = 16 << 10;
/// One that takes nothing for this long is given up.
const PATIENCE: Duration = Duration::from_secs(12);

struct Link {
    network: Arc<Network>,
    stream: Stream,
    far_end: SocketAddr,
}

impl Link {
    async fn send(&mut self, frame: &[u8]) -> Option<()> {
        let write = async { self.stream.write_all(frame).await.and(self.stream.flush().await) };
        timeout(PATIENCE, write).await.ok()?.ok()
    }

    /// Ends when either side closes, or the stream cannot be followed.
    async fn run(
        mut self,
        mut queue: mpsc::Receiver<Vec<u8>>,
        limit: impl Fn() -> usize,
        take: impl Fn(&[u8]),
    ) -> Option<()> {
        let mut unread = Vec::new();
        loop {
            unread.reserve(READ_BYTES);
            tokio::select! {
                // What is owed goes out before more is taken in, so that a burst cannot fill the queue.
                biased;
                frame = queue.recv() => self.send(&frame?).await?,
                read = self.stream.read_buf(&mut unread) => {
                    read.ok().filter(|length| *length > 0)?;
                    let used = self.take_frames(&unread, &limit, &take).await?;
                    unread.drain(..used);
                    if unread.is_empty() {
                        unread.shrink_to(READ_BYTES);
                    }
                }
            }
        }
    }

    /// Gives how many bytes were whole frames.
    async fn take_frames(
        &mut self,
        unread: &[u8],
        limit: impl Fn() -> usize,
        take: impl Fn(&[u8]),
    ) -> Option<usize> {
        let mut rest = unread;
        loop {
            let frame = match Frame::length_in(rest, limit()) {
                Ok(None) => return Some(unread.len() - rest.len()),
                Ok(Some(length)) => rest.split_off(..length)?,
                Err(cause) => {
                    tracing::warn!(address = %self.far_end, %cause, "closing a SIP stream that cannot be followed");
                    self.send(&cause.response(&self.network.own.domain)?.to_bytes()).await;
                    return None;
                }
            };
            match message_from(frame, self.far_end) {
                Some(message) => take(&message.to_bytes()),
                None if frame == Frame::PING => self.send(Frame::PONG).await?,
                None => take(frame),
            }
        }
    }
}

/// Serves a stream that either side has opened, and gives the queue of what to send on it.
pub fn serve_peer(
    network: &Arc<Network>,
    peer: usize,
    stream: Stream,
    far_end: SocketAddr,
) -> mpsc::Sender<Vec<u8>> {
    let (sender, queue) = mpsc::channel(QUEUE_FRAMES);
    network.streams().insert(far_end, sender.clone());
    let (link, network) = (Link { network: network.clone(), stream, far_end }, network.clone());
    tokio::spawn(async move {
        let limit = network.hub.with(|server, _| server.config().limits.message_bytes);
        link.run(
            queue,
            || limit,
            |frame| network.hub.with(|server, now| server.handle_peer(peer, frame, now)),
        )
        .await;
        network.streams().retain(|_, queue| !queue.is_closed());
    });
    sender
}

async fn serve_radio(link: Link, transport: Transport) {
    let hub = link.network.hub.clone();
    let (id, queue) = hub.connect(link.far_end.ip());
    hub.with(|server, _| server.set_hop(id, link.network.own.hop(transport)));
    let limit = || hub.with(|server, _| server.message_limit(id));
    link.run(queue, limit, |frame| hub.with(|server, now| server.handle_sip(id, frame, now))).await;
    hub.disconnect(id);
}

pub async fn accept(network: Arc<Network>, transport: Transport, mut listener: Listener) {
    loop {
        let (stream, far_end) = listener.accept().await;
        match network.sender_at(far_end.ip(), transport) {
            Sender::Doubtful => {}
            Sender::Peer(peer) => drop(serve_peer(&network, peer, stream, far_end)),
            Sender::Radio => drop(tokio::spawn(serve_radio(
                Link { network: network.clone(), stream, far_end },
                transport,
            ))),
        }
    }
}
