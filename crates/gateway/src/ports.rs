//! Holds a client's UDP ports: for a console behind the relay, or for a simulated radio.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use muster_core::relay::{Channel, Datagram, Frame, Ports, Stream};
use tokio::net::UdpSocket;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::JoinSet;

use crate::config::{Media, Networks};

pub const MAX_DATAGRAM_BYTES: usize = 2048;
/// For all of one user's devices together, so that nobody can use up the range.
const MAX_PAIRS_PER_USER: usize = 160;
/// Datagrams that may wait for the client. Late speech is worth nothing, so more are dropped.
const QUEUE_DATAGRAMS: usize = 512;

struct Pair {
    audio: Arc<UdpSocket>,
    control: Arc<UdpSocket>,
    /// Dropping them closes the sockets.
    _readers: JoinSet<()>,
    _share: OwnedSemaphorePermit,
}

/// Where ports come from, and whom they may exchange datagrams with.
pub struct Relay {
    address: IpAddr,
    /// None leaves the choice to the system.
    range: Option<RangeInclusive<u16>>,
    /// Ports are taken in turn, so that one that is given back rests for as long as it can.
    turn: AtomicUsize,
    clients: AtomicUsize,
    quotas: Mutex<HashMap<String, Weak<Semaphore>>>,
    server: Option<Ports>,
    networks: Networks,
}

impl Relay {
    /// One that reaches a server on this machine, and nothing else.
    pub fn to(server: Ports) -> Arc<Self> {
        Arc::new(Self {
            address: server.audio.ip(),
            range: None,
            turn: 0.into(),
            clients: 0.into(),
            quotas: Mutex::default(),
            server: Some(server),
            networks: Networks::default(),
        })
    }

    pub fn new(media: &Media, server: Option<Ports>) -> Arc<Self> {
        let range = Some(media.relay_ports.0.0.clone());
        Arc::new(Self {
            address: media.address,
            range,
            turn: 0.into(),
            clients: 0.into(),
            quotas: Mutex::default(),
            server,
            networks: media.relay_to.clone(),
        })
    }

    pub fn clients(&self) -> u64 {
        self.clients.load(Ordering::Relaxed) as u64
    }

    fn quota_of(&self, user: &str) -> Arc<Semaphore> {
        let mut quotas = self.quotas.lock().unwrap_or_else(PoisonError::into_inner);
        quotas.get(user).and_then(Weak::upgrade).unwrap_or_else(|| {
            let quota = Arc::new(Semaphore::new(MAX_PAIRS_PER_USER));
            quotas.insert(user.to_owned(), Arc::downgrade(&quota));
            quota
        })
    }

    /// One console can never reach another's ports.
    fn allows(&self, stream: Stream, peer: SocketAddr) -> bool {
        let is_own = peer.ip() == self.address
            && self.range.as_ref().is_none_or(|range| range.contains(&peer.port()));
        self.server.is_some_and(|server| server.of(stream) == peer)
            || self.networks.contains(peer.ip()) && !is_own
    }

    /// An even port, as RTP wants (RFC 3550 11).
    async fn bind(&self) -> io::Result<UdpSocket> {
        let Some(range) = &self.range else { return UdpSocket::bind((self.address, 0)).await };
        let even = (range.start().next_multiple_of(2)..=*range.end()).step_by(2);
        for _ in even.clone() {
            let port = even.clone().nth(self.turn.fetch_add(1, Ordering::Relaxed) % even.len());
            match UdpSocket::bind((self.address, port.unwrap_or_default())).await {
                Err(cause) if cause.kind() == io::ErrorKind::AddrInUse => {}
                outcome => return outcome,
            }
        }
        Err(io::Error::other("every port of `media.relay_ports` is in use"))
    }
}

pub struct PortSet {
    relay: Arc<Relay>,
    quota: Arc<Semaphore>,
    pairs: HashMap<Channel, Pair>,
    queue: mpsc::Sender<Frame>,
    arrivals: mpsc::Receiver<Frame>,
}

async fn read(
    socket: Arc<UdpSocket>,
    channel: Channel,
    stream: Stream,
    relay: Arc<Relay>,
    queue: mpsc::Sender<Frame>,
) {
    let mut buffer = [0; MAX_DATAGRAM_BYTES];
    loop {
        if let Ok((length, peer)) = socket.recv_from(&mut buffer).await
            && relay.allows(stream, peer)
        {
            let datagram = Datagram { stream, peer, payload: buffer[..length].to_vec() };
            let _ = queue.try_send(Frame::Datagram(channel, datagram));
        }
    }
}

impl Drop for PortSet {
    fn drop(&mut self) {
        self.relay.clients.fetch_sub(1, Ordering::Relaxed);
    }
}

impl PortSet {
    pub fn new(relay: Arc<Relay>, user: &str) -> Self {
        relay.clients.fetch_add(1, Ordering::Relaxed);
        let (queue, arrivals) = mpsc::channel(QUEUE_DATAGRAMS);
        Self { quota: relay.quota_of(user), relay, pairs: HashMap::new(), queue, arrivals }
    }

    /// The next datagram for the client.
    pub async fn arrival(&mut self) -> Option<Frame> {
        self.arrivals.recv().await
    }

    /// Acts on a frame from the client, and gives the answer if it calls for one.
    pub async fn handle(&mut self, frame: Frame) -> Option<Frame> {
        match frame {
            Frame::Open(Channel::PROBE) => return Some(Frame::Close(Channel::PROBE)),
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
                let pair = self.pairs.get(&channel).filter(|_| self.relay.allows(stream, peer))?;
                let socket = if stream == Stream::Audio { &pair.audio } else { &pair.control };
                let _ = socket.send_to(&payload, peer).await;
            }
            Frame::Opened(..) => {}
        }
        None
    }

    async fn open(&mut self, channel: Channel) -> io::Result<Ports> {
        let share = self
            .quota
            .clone()
            .try_acquire_owned()
            .map_err(|_| io::Error::other("the user holds as many as one may"))?;
        let mut readers = JoinSet::new();
        let audio = self.bind(channel, Stream::Audio, &mut readers).await?;
        let control = self.bind(channel, Stream::Control, &mut readers).await?;
        let ports = Ports { audio: audio.local_addr()?, control: control.local_addr()? };
        self.pairs.insert(channel, Pair { audio, control, _readers: readers, _share: share });
        Ok(ports)
    }

    async fn bind(
        &self,
        channel: Channel,
        stream: Stream,
        readers: &mut JoinSet<()>,
    ) -> io::Result<Arc<UdpSocket>> {
        let socket = Arc::new(self.relay.bind().await?);
        readers.spawn(read(
            socket.clone(),
            channel,
            stream,
            self.relay.clone(),
            self.queue.clone(),
        ));
        Ok(socket)
    }
}
