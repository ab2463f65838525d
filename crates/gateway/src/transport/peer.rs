//! Sends what the server has for a peer.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use muster_sip::Message;
use muster_sip::header::Via;
use rustls::pki_types::ServerName;
use tokio::net::TcpSocket;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::datagram::Order;
use super::{Network, Sender, message_in, stream};
use crate::config::{Peer, Transport};
use crate::linger::LingeringStream;
use crate::listener::Stream;

const TIME_TO_CONNECT: Duration = Duration::from_secs(3);

async fn dial(network: &Network, peer: &Peer) -> Result<Stream> {
    let socket = if peer.address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // The peer knows us by the address that we listen on.
    if let Some(own) = network.own.address(peer.transport).filter(|own| !own.ip().is_unspecified())
    {
        socket.bind(SocketAddr::new(own.ip(), 0))?;
    }
    let stream = socket.connect(peer.address).await?;
    stream.set_nodelay(true)?;
    let stream = LingeringStream::new(stream);
    let Some(connector) = network.connector.as_ref().filter(|_| peer.transport == Transport::Tls)
    else {
        return Ok(Box::new(stream));
    };
    let name = peer.tls_name.clone().map_or(Ok(peer.address.ip().into()), ServerName::try_from)?;
    Ok(Box::new(connector.connect(name, stream).await?))
}

/// A response goes back to where its request came from (18.2.2), which can only be the peer.
fn source_of(network: &Network, index: usize, message: &Message) -> Option<SocketAddr> {
    let Message::Response(response) = message else { return None };
    let source = response.headers.typed::<Via>("Via").ok()?.source()?;
    (network.sender_at(source.ip(), Transport::Tls) == Sender::Peer(index)).then_some(source)
}

pub async fn send(network: Arc<Network>, index: usize, mut trunk: mpsc::Receiver<Vec<u8>>) {
    let (peer, mut is_out_of_reach) = (&network.peers[index], false);
    while let Some(frame) = trunk.recv().await {
        let Some(message) = message_in(&frame) else { continue };
        let source = source_of(&network, index, &message);
        let open =
            |address| network.streams().get(&address).filter(|queue| !queue.is_closed()).cloned();
        let queue = match source.and_then(open) {
            Some(queue) => queue,
            None if peer.transport == Transport::Udp => {
                let _ =
                    network.udp.send(Order::Send(source.unwrap_or(peer.address), message)).await;
                continue;
            }
            None => match open(peer.address) {
                Some(queue) => queue,
                None => match timeout(TIME_TO_CONNECT, dial(&network, peer))
                    .await
                    .context("it does not answer")
                    .flatten()
                {
                    Ok(stream) => {
                        is_out_of_reach = false;
                        stream::serve_peer(&network, index, stream, peer.address)
                    }
                    Err(cause) => {
                        if !std::mem::replace(&mut is_out_of_reach, true) {
                            tracing::error!(address = %peer.address, %cause, "cannot connect to a peer");
                        }
                        // What has waited would wait as long again. Its transactions time out.
                        while trunk.try_recv().is_ok() {}
                        continue;
                    }
                },
            },
        };
        let _ = queue.send(frame).await;
    }
}
