//! What the operating system asks of a gateway that is running.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

#[derive(PartialEq, Eq)]
pub enum Order {
    Reload,
    Stop,
}

/// From its making on, no such signal is missed, and none kills the process.
pub struct Signals {
    #[cfg(unix)]
    hang_up_and_terminate: (Signal, Signal),
}

impl Signals {
    pub fn listen() -> io::Result<Self> {
        Ok(Self {
            #[cfg(unix)]
            hang_up_and_terminate: (
                signal(SignalKind::hangup())?,
                signal(SignalKind::terminate())?,
            ),
        })
    }

    #[cfg(unix)]
    pub async fn next(&mut self) -> Order {
        let (hang_up, terminate) = &mut self.hang_up_and_terminate;
        tokio::select! {
            _ = hang_up.recv() => Order::Reload,
            _ = terminate.recv() => Order::Stop,
            _ = tokio::signal::ctrl_c() => Order::Stop,
        }
    }

    #[cfg(not(unix))]
    pub async fn next(&mut self) -> Order {
        let _ = tokio::signal::ctrl_c().await;
        Order::Stop
    }
}
