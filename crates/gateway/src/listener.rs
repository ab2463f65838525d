//! Accepts TCP connections, with or without TLS, for HTTP and for SIP.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use crate::linger::LingeringStream;

const TIME_TO_SHAKE_HANDS: Duration = Duration::from_secs(10);
const MAX_HANDSHAKES: usize = 4096;

pub trait Duplex: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Duplex for T {}

pub type Stream = Box<dyn Duplex>;

pub struct Listener {
    tcp: TcpListener,
    tls: Option<TlsAcceptor>,
    /// Each runs by itself, so that a slow one holds up no other.
    handshakes: JoinSet<Option<(Stream, SocketAddr)>>,
}

impl Listener {
    pub async fn bind(address: SocketAddr, tls: Option<TlsAcceptor>) -> io::Result<Self> {
        Ok(Self { tcp: TcpListener::bind(address).await?, tls, handshakes: JoinSet::new() })
    }
}

impl axum::serve::Listener for Listener {
    type Addr = SocketAddr;
    type Io = Stream;

    async fn accept(&mut self) -> (Stream, SocketAddr) {
        loop {
            let (stream, address) = tokio::select! {
                Some(ended) = self.handshakes.join_next() => match ended {
                    Ok(Some(ready)) => return ready,
                    _ => continue,
                },
                accepted = axum::serve::Listener::accept(&mut self.tcp) => accepted,
            };
            // Nagle's algorithm would hold back speech and floor requests.
            let _ = stream.set_nodelay(true);
            let stream = LingeringStream::new(stream);
            let address = SocketAddr::new(address.ip().to_canonical(), address.port());
            let Some(tls) = &self.tls else { return (Box::new(stream), address) };
            if self.handshakes.len() < MAX_HANDSHAKES {
                let handshake = timeout(TIME_TO_SHAKE_HANDS, tls.accept(stream));
                self.handshakes.spawn(async move {
                    let stream = handshake.await.ok()?.inspect_err(
                        |cause| tracing::debug!(%address, %cause, "a TLS handshake failed"),
                    );
                    Some((Box::new(stream.ok()?) as Stream, address))
                });
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.tcp.local_addr()
    }
}
