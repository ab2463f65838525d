//! An MCPTT server, free of I/O: registrar, token service, and the participating and
//! controlling functions.
//!
//! Feed a [`Server`] through its `handle_*` methods, then drain [`Server::poll_output`] and
//! wake it at [`Server::poll_timeout`]. Clause numbers are those of 3GPP TS 24.379.

mod access;
mod accounts;
mod call_backs;
mod config;
mod controlling;
mod floor;
mod journal;
mod migration;
mod overload;
mod participating;
mod peers;
mod rejection;
mod reload;
mod room;
mod routing;
mod server;
mod statistics;

pub use access::{Password, PositionCredential, SignInError, TokenHolder};
pub use accounts::Account;
pub use config::{Config, Limits};
pub use journal::{Note, Ticket};
pub use overload::Lane;
pub use peers::{Peer, PeerRole};
pub use room::RoomRefusal;
pub use server::{ConnectionId, Output, Server};
pub use statistics::{Histogram, Statistics};
