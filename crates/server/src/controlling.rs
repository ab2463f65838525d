//! The controlling function: calls and alerts as a whole.

mod admission;
mod alert;
mod audience;
mod call;
mod conference;
mod lifecycle;
mod membership;

pub(crate) use alert::Alerts;
pub(crate) use call::{Absence, CallKey, Calls, Involvement};
pub(crate) use conference::{Subscriptions, WatchKey};
