//! Bounds what a connection may send, from below the WebSocket.
//!
//! That fixes its own limit at the handshake, so anyone could have it hold a message of the size
//! that only a signed-in user may send.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::listener::{Listener, Stream};

/// The far end of a connection.
#[derive(Clone, Debug)]
pub struct Remote {
    pub address: SocketAddr,
    allowance: Arc<AtomicUsize>,
}

impl Remote {
    /// From now on, reading fails once this many bytes have come.
    pub fn allow(&self, bytes: usize) {
        self.allowance.store(bytes, Relaxed);
    }

    pub fn is_spent(&self) -> bool {
        self.allowance.load(Relaxed) == 0
    }
}

pub struct Metered(Stream, Remote);

pub struct MeteredListener(pub Listener);

fn unmetered(address: SocketAddr) -> Remote {
    Remote { address, allowance: Arc::new(usize::MAX.into()) }
}

impl axum::serve::Listener for MeteredListener {
    type Addr = Remote;
    type Io = Metered;

    async fn accept(&mut self) -> (Self::Io, Remote) {
        let (stream, address) = self.0.accept().await;
        let remote = unmetered(address);
        (Metered(stream, remote.clone()), remote)
    }

    fn local_addr(&self) -> io::Result<Remote> {
        self.0.local_addr().map(unmetered)
    }
}

impl AsyncRead for Metered {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if self.1.is_spent() {
            return Poll::Ready(Err(io::ErrorKind::QuotaExceeded.into()));
        }
        let before = buffer.filled().len();
        let outcome = Pin::new(&mut self.0).poll_read(task, buffer);
        self.1.allow(self.1.allowance.load(Relaxed).saturating_sub(buffer.filled().len() - before));
        outcome
    }
}

impl AsyncWrite for Metered {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(task, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(task)
    }
}
