//! The receiving end of a media port.

use std::io;
use std::net::{SocketAddr, UdpSocket};

#[cfg(unix)]
use tokio::io::{Interest, unix::AsyncFd};

/// Tokio's own socket also asks to hear of room to write, which wakes it for each datagram sent.
#[cfg(unix)]
pub struct Inlet(AsyncFd<UdpSocket>);

#[cfg(unix)]
impl Inlet {
    pub fn new(socket: UdpSocket) -> io::Result<Self> {
        #[allow(
            deprecated,
            reason = "sound for a socket that it owns, and its successor is unsafe"
        )]
        AsyncFd::with_interest(socket, Interest::READABLE).map(Self)
    }

    pub async fn recv_from(&self, buffer: &mut [u8]) -> io::Result<(usize, SocketAddr)> {
        self.0.async_io(Interest::READABLE, |socket| socket.recv_from(buffer)).await
    }
}

#[cfg(not(unix))]
pub struct Inlet(tokio::net::UdpSocket);

#[cfg(not(unix))]
impl Inlet {
    pub fn new(socket: UdpSocket) -> io::Result<Self> {
        tokio::net::UdpSocket::from_std(socket).map(Self)
    }

    pub async fn recv_from(&self, buffer: &mut [u8]) -> io::Result<(usize, SocketAddr)> {
        self.0.recv_from(buffer).await
    }
}
