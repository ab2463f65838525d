//! The controlling function: calls and alerts as a whole.

mod adhoc;
mod admission;
mod alert;
mod answers;
mod audience;
mod call;
mod conference;
mod lifecycle;
mod membership;
mod private;
mod protection;
mod talkgroup;
mod urgency;

pub(crate) use alert::{AlertKey, Alerts};
pub(crate) use call::{Absence, Call, CallKey, Calls, Involvement};
pub(crate) use conference::{Subscriptions, WatchKey};
