//! Holds a client's UDP ports: for a console behind the relay, or for a simulated radio.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use muster_core::relay::{Channel, Datagram, Frame, Ports, Stream};
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

pub const MAX_DATAGRAM_BYTES: usize = 2048;
const MAX_CHANNELS: usize = 128;
/// Datagrams that may wait for the client. Late speech is worth nothing, so more are dropped.
const QUEUE_DATAGRAMS: usize = 512;

struct Pair {
    audio: Arc<UdpSocket>,
    control: Arc<UdpSocket>,
    /// Dropping them closes the sockets.
    _readers: JoinSet<()>,
}

pub struct PortSet {
    /// The only addresses that datagrams may go to or come from.
    server: Ports,
    pairs: HashMap<Channel, Pair>,
    queue: mpsc::Sender<Frame>,
    arrivals: mpsc::Receiver<Frame>,
}

async fn read(
    socket: Arc<UdpSocket>,
    channel: Channel,
    stream: Stream,
    peer: SocketAddr,
    queue: mpsc::Sender<Frame>,
) {
    let mut buffer = [0; MAX_DATAGRAM_BYTES];
    loop {
        if let Ok(length) = socket.recv(&mut buffer).await {
            let datagram = Datagram { stream, peer, payload: buffer[..length].to_vec() };
            let _ = queue.try_send(Frame::Datagram(channel, datagram));
        }
    }
}

impl PortSet {
    pub fn new(server: Ports) -> Self {
        let (queue, arrivals) = mpsc::channel(QUEUE_DATAGRAMS);
        Self { server, pairs: HashMap::new(), queue, arrivals }
    }

    /// The next datagram for the client.
    pub async fn arrival(&mut self) -> Option<Frame> {
        self.arrivals.recv().await
    }

    /// Acts on a frame from the client, and gives the answer if it calls for one.
    pub async fn handle(&mut self, frame: Frame) -> Option<Frame> {
        match frame {
            Frame::Open(channel)
                if channel == Channel::PROBE || self.pairs.len() >= MAX_CHANNELS =>
            {
                return Some(Frame::Close(channel));
            }
            Frame::Open(channel) => {
                let ports = self
                    .open(channel)
                    .await
                    .inspect_err(|cause| tracing::warn!(%cause, "cannot open media ports"));
                return Some(
                    ports.map_or(Frame::Close(channel), |ports| Frame::Opened(channel, ports)),
                );
            }
            Frame::Close(channel) => drop(self.pairs.remove(&channel)),
            Frame::Datagram(channel, Datagram { stream, peer, payload }) => {
                let pair = self.pairs.get(&channel).filter(|_| peer == self.server.of(stream))?;
                let socket = if stream == Stream::Audio { &pair.audio } else { &pair.control };
                let _ = socket.send(&payload).await;
            }
            Frame::Opened(..) => {}
        }
        None
    }

    async fn open(&mut self, channel: Channel) -> io::Result<Ports> {
        let mut readers = JoinSet::new();
        let audio = self.bind(channel, Stream::Audio, &mut readers).await?;
        let control = self.bind(channel, Stream::Control, &mut readers).await?;
        let ports = Ports { audio: audio.local_addr()?, control: control.local_addr()? };
        self.pairs.insert(channel, Pair { audio, control, _readers: readers });
        Ok(ports)
    }

    async fn bind(
        &self,
        channel: Channel,
        stream: Stream,
        readers: &mut JoinSet<()>,
    ) -> io::Result<Arc<UdpSocket>> {
        let peer = self.server.of(stream);
        let socket = Arc::new(UdpSocket::bind((peer.ip(), 0)).await?);
        // A connected socket lets the kernel turn away every other sender.
        socket.connect(peer).await?;
        readers.spawn(read(socket.clone(), channel, stream, peer, self.queue.clone()));
        Ok(socket)
    }
}
