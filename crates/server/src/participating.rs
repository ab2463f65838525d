//! The participating function: everything between one client and the calls that it is in.

mod call_control;
mod call_request;
mod caller;
mod farewell;
mod informing;
mod invitee;
mod originating;
mod private_checks;
mod relaying;
mod session;
mod signalling;
mod standing;
mod terminating;

pub(crate) use call_request::{Answering, CallRequest, Target};
pub(crate) use farewell::Farewell;
pub(crate) use invitee::refusal_of_outside_controller;
pub(crate) use session::{Session, SessionKey, Sessions};
pub(crate) use terminating::{Attempt, Route};
