//! SIP over UDP. A radio's address and port stand for its connection.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use muster_server::ConnectionId;
use muster_sip::{Frame, Instant, Message, Repeater};
use tokio::net::UdpSocket;
use tokio::sync::mpsc;

use super::{Network, Sender, message_from, message_in};
use crate::config::Transport;
use crate::hub::Clock;

const MAX_RADIOS: usize = 100_000;

pub enum Order {
    Send(SocketAddr, Message),
    /// The server has closed this connection.
    Forget(SocketAddr, ConnectionId),
}

struct Port {
    network: Arc<Network>,
    repeater: Repeater<SocketAddr>,
    radios: HashMap<SocketAddr, ConnectionId>,
}

impl Port {
    fn connect(&mut self, source: SocketAddr) -> ConnectionId {
        let (hub, orders) = (&self.network.hub, self.network.udp.clone());
        let (id, mut queue) = hub.connect(source.ip());
        hub.with(|server, _| server.set_hop(id, self.network.own.hop(Transport::Udp)));
        self.radios.insert(source, id);
        tokio::spawn(async move {
            while let Some(frame) = queue.recv().await {
                if let Some(message) = message_in(&frame) {
                    let _ = orders.send(Order::Send(source, message)).await;
                }
            }
            let _ = orders.send(Order::Forget(source, id)).await;
        });
        id
    }

    fn take(&mut self, frame: &[u8], source: SocketAddr, now: Instant) {
        let message = message_from(frame, source);
        if message
            .as_ref()
            .is_some_and(|message| !self.repeater.handle_message(source, message, now))
        {
            return;
        }
        let noted = message.as_ref().map(Message::to_bytes);
        let (frame, hub) = (noted.as_deref().unwrap_or(frame), self.network.hub.clone());
        match self.network.sender_at(source.ip(), Transport::Udp) {
            Sender::Peer(peer) => {
                return hub.with(|server, now| server.handle_peer(peer, frame, now));
            }
            Sender::Doubtful => return,
            Sender::Radio => {}
        }
        let may_open =
            matches!(message, Some(Message::Request(_))) && self.radios.len() < MAX_RADIOS;
        if let Some(id) =
            self.radios.get(&source).copied().or_else(|| may_open.then(|| self.connect(source)))
        {
            hub.with(|server, now| server.handle_sip(id, frame, now));
        }
    }

    fn obey(&mut self, order: Order, now: Instant) {
        match order {
            Order::Send(to, message) => self.repeater.send(to, &message, now),
            Order::Forget(source, id) => {
                if self.radios.get(&source) == Some(&id) {
                    self.radios.remove(&source);
                }
            }
        }
    }
}

pub async fn serve(network: Arc<Network>, socket: UdpSocket, mut orders: mpsc::Receiver<Order>) {
    let mut port = Port { network, repeater: Repeater::default(), radios: HashMap::new() };
    let (clock, mut buffer) = (Clock::start(), vec![0; usize::from(u16::MAX)]);
    loop {
        tokio::select! {
            received = socket.recv_from(&mut buffer) => match received {
                Ok((length, source)) if buffer[..length] == *Frame::PING => drop(socket.send_to(Frame::PONG, source).await),
                Ok((length, source)) => port.take(&buffer[..length], source, clock.now()),
                // It only reports that an earlier datagram was not delivered.
                Err(_) => {}
            },
            Some(order) = orders.recv() => port.obey(order, clock.now()),
            () = clock.sleep_until(port.repeater.poll_timeout()) => port.repeater.handle_timeout(clock.now()),
        }
        while let Some((to, datagram)) = port.repeater.poll_transmit() {
            if let Err(cause) = socket.send_to(&datagram, to).await {
                tracing::warn!(%to, %cause, bytes = datagram.len(), "a SIP datagram was not sent");
            }
        }
    }
}
