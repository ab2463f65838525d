//! SIP over UDP, TCP and TLS (RFC 3261 18), for radios and for peers.
//!
//! A radio gets a connection at the server, as a WebSocket does. A peer's frames go to its trunk,
//! whichever socket they come by.

mod datagram;
mod peer;
mod stream;

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use axum::serve::Listener as _;
use muster_server::PeerRole;
use muster_sip::{Frame, Message};
use tokio::net::UdpSocket;
use tokio::sync::mpsc;
use tokio_rustls::TlsConnector;

use crate::config::{Config, Peer, Role, Transport};
use crate::hub::{Hub, QUEUE_FRAMES};
use crate::listener::Listener;
use crate::tls::{self, Identity};

/// The sockets, before there is a server behind them.
pub struct Sockets {
    udp: Option<UdpSocket>,
    listeners: Vec<(Transport, Listener)>,
    connector: Option<TlsConnector>,
    own: Own,
}

/// Where we listen.
struct Own {
    domain: String,
    addresses: Vec<(Transport, SocketAddr)>,
}

impl Own {
    fn address(&self, transport: Transport) -> Option<SocketAddr> {
        self.addresses.iter().find(|(known, _)| *known == transport).map(|(_, address)| *address)
    }

    /// How a Via names us.
    fn hop(&self, transport: Transport) -> String {
        let sent_by = match self.address(transport) {
            Some(address) if address.ip().is_unspecified() => {
                format!("{}:{}", self.domain, address.port())
            }
            Some(address) => address.to_string(),
            None => self.domain.clone(),
        };
        format!("{} {sent_by}", transport.name().to_uppercase())
    }
}

struct Network {
    hub: Arc<Hub>,
    own: Own,
    peers: Vec<Peer>,
    connector: Option<TlsConnector>,
    udp: mpsc::Sender<datagram::Order>,
    /// The streams that are open to and from peers, by their far ends.
    streams: Mutex<HashMap<SocketAddr, mpsc::Sender<Vec<u8>>>>,
}

#[derive(PartialEq, Eq)]
enum Sender {
    Radio,
    Peer(usize),
    /// A peer's address, over a transport that is easier to forge than its own. If it were taken for a
    /// radio, all the peer's clients would speak as the first of them.
    Doubtful,
}

impl Network {
    fn sender_at(&self, address: IpAddr, transport: Transport) -> Sender {
        let is_at = |peer: &Peer| {
            peer.address.ip().to_canonical() == address.to_canonical()
                || peer.also_from.contains(address)
        };
        match self.peers.iter().position(is_at) {
            None => Sender::Radio,
            Some(index) if transport >= self.peers[index].transport => Sender::Peer(index),
            Some(_) => {
                tracing::debug!(%address, transport = transport.name(), "a peer's address on too weak a transport");
                Sender::Doubtful
            }
        }
    }

    fn streams(&self) -> MutexGuard<'_, HashMap<SocketAddr, mpsc::Sender<Vec<u8>>>> {
        self.streams.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The message in a frame. A request's top Via then says where it came from (18.2.1, RFC 3581).
fn message_from(frame: &[u8], source: SocketAddr) -> Option<Message> {
    let mut message = message_in(frame)?;
    if let Message::Request(request) = &mut message {
        request.headers.note_source(source);
    }
    Some(message)
}

fn message_in(frame: &[u8]) -> Option<Message> {
    match Frame::parse(frame, usize::MAX) {
        Ok(Frame::Message(message)) => Some(message),
        _ => None,
    }
}

impl Sockets {
    pub async fn bind(config: &Config, identity: &Arc<Identity>) -> Result<Self> {
        let (mut udp, mut listeners, mut addresses) = (None, Vec::new(), Vec::new());
        for transport in [Transport::Udp, Transport::Tcp, Transport::Tls] {
            let Some(address) = config.sip.listener(transport) else { continue };
            let tls = (transport == Transport::Tls).then(|| identity.acceptor()).transpose()?;
            let bind = async {
                if transport == Transport::Udp {
                    return udp.insert(UdpSocket::bind(address).await?).local_addr();
                }
                let listener = Listener::bind(address, tls).await?;
                listener.local_addr().inspect(|_| listeners.push((transport, listener)))
            };
            let at = || {
                format!(
                    "{}: cannot listen on {address}",
                    config.at(&format!("sip.{}", transport.name()))
                )
            };
            let address = bind.await.with_context(at)?;
            tracing::info!(transport = transport.name(), %address, "listening for SIP");
            addresses.push((transport, address));
        }
        let dials_tls = config.peers.iter().any(|peer| peer.transport == Transport::Tls);
        let connector = dials_tls
            .then(|| tls::client(config))
            .transpose()?
            .map(|client| Arc::new(client).into());
        Ok(Self {
            udp,
            listeners,
            connector,
            own: Own { domain: config.domain.clone(), addresses },
        })
    }

    /// A peer, as the server knows it.
    pub fn describe(&self, peer: &Peer) -> muster_server::Peer {
        let role = match peer.role {
            Role::Proxy => PeerRole::Proxy,
            Role::Core => PeerRole::Core,
            Role::Partner => PeerRole::Partner {
                domain: peer.domain.clone().unwrap_or_default(),
                may_migrate: peer.may_migrate.clone().map(|criteria| criteria.0),
            },
        };
        muster_server::Peer::new(role, peer.address.ip(), self.own.hop(peer.transport))
    }

    pub fn start(self, hub: &Arc<Hub>, peers: &[Peer]) {
        let (udp, orders) = mpsc::channel(QUEUE_FRAMES);
        let Self { own, connector, .. } = self;
        let network = Arc::new(Network {
            hub: hub.clone(),
            own,
            peers: peers.to_vec(),
            connector,
            udp,
            streams: Mutex::default(),
        });
        for index in 0..peers.len() {
            tokio::spawn(peer::send(network.clone(), index, hub.add_trunk()));
        }
        if let Some(socket) = self.udp {
            tokio::spawn(datagram::serve(network.clone(), socket, orders));
        }
        for (transport, listener) in self.listeners {
            tokio::spawn(stream::accept(network.clone(), transport, listener));
        }
    }
}
