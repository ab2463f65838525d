//! Closes TCP connections in stages (RFC 9112 9.6).
//!
//! A socket that is closed while data still arrives answers with a reset, and the peer may then never
//! read the last thing that it was sent. That is often the reason why it is being cut off.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;
use tokio::runtime::Handle;
use tokio::time::timeout;

/// How long a peer has to close its own side.
const TIME_TO_CLOSE: Duration = Duration::from_secs(30);

/// A stream that, once it is dropped, ends its own side and discards input until the peer closes too.
pub struct LingeringStream(Option<TcpStream>);

impl LingeringStream {
    pub fn new(stream: TcpStream) -> Self {
        Self(Some(stream))
    }

    fn stream(&mut self) -> Pin<&mut TcpStream> {
        Pin::new(self.0.as_mut().expect("only `drop` takes the stream"))
    }
}

async fn linger(mut stream: TcpStream, patience: Duration) {
    // An error here means that the peer has already gone.
    let _ = stream.shutdown().await;
    let _ = timeout(patience, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
}

impl Drop for LingeringStream {
    fn drop(&mut self) {
        if let (Some(stream), Ok(runtime)) = (self.0.take(), Handle::try_current()) {
            runtime.spawn(linger(stream, TIME_TO_CLOSE));
        }
    }
}

impl AsyncRead for LingeringStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.stream().poll_read(task, buffer)
    }
}

impl AsyncWrite for LingeringStream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write(task, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write_vectored(task, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.0.as_ref().is_some_and(TcpStream::is_write_vectored)
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_shutdown(task)
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;
    use tokio::net::TcpListener;

    use super::*;

    async fn connected_pair() -> (TcpStream, TcpStream) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let peer = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        (listener.accept().await.unwrap().0, peer)
    }

    #[tokio::test]
    async fn a_peer_that_goes_on_sending_still_reads_the_last_words() {
        let (own, mut peer) = connected_pair().await;
        let mut own = LingeringStream::new(own);
        own.write_all(b"too large").await.unwrap();
        drop(own);

        peer.write_all(&vec![0; 64 << 20]).await.unwrap();
        let mut heard = String::new();
        peer.read_to_string(&mut heard).await.unwrap();
        assert_eq!(heard, "too large");
    }

    #[tokio::test]
    async fn a_peer_that_never_stops_sending_is_cut_off() {
        let (own, mut peer) = connected_pair().await;
        tokio::spawn(linger(own, Duration::from_millis(10)));
        let cause = tokio::io::copy(&mut tokio::io::repeat(0), &mut peer).await.unwrap_err();
        assert!(matches!(cause.kind(), io::ErrorKind::BrokenPipe | io::ErrorKind::ConnectionReset));
    }
}
