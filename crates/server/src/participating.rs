//! The participating function: everything between one client and the calls that it is in.

mod call_control;
mod call_request;
mod originating;
mod session;
mod signalling;
mod terminating;

pub(crate) use call_request::{CallRequest, Target};
pub(crate) use session::{Session, SessionKey, Sessions};
pub(crate) use terminating::{Attempt, Route};
