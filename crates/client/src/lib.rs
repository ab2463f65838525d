//! An MCPTT client, free of I/O. The console and the simulated radios both run it.
//!
//! Give a [`Client`] commands and input through [`Client::command`] and its `handle_*` methods,
//! then drain [`Client::poll_output`] and wake it at [`Client::poll_timeout`]. Clause numbers
//! are those of 3GPP TS 24.379.

mod alert;
mod call;
mod call_back;
mod client;
mod command;
mod config;
mod event;
mod failure;
mod floor;
mod keys;
mod link;
mod message;
mod session;
mod standing;

pub use call::emergency::{Mepc, Mepp, Mpea, PrivateEmergency};
pub use client::{Client, Output};
pub use command::{CallRequest, Change, Command, Commencement, Target};
pub use config::{Access, Config};
pub use event::{
    Alert, AlertId, AlertKind, Call, CallBack, CallId, CallState, Event, FloorState, Link,
    OwnAlert, OwnCallBack, Standing, Transfer, Turn,
};
pub use failure::{Action, Failure, FailureCause};
pub use keys::KeyTicket;
