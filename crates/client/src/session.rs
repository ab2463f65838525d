//! Media sessions with the server: pre-established (clause 8), or made on demand for one call.

mod call_control;
mod pool;
mod signalling;

use std::collections::BTreeMap;

use muster_core::McpttId;
use muster_core::mcpc::ReasonCode;
use muster_core::relay::{Channel, Datagram};
use muster_core::sdp::Description;
use muster_sip::session_timer::SessionTimer;
use muster_sip::{Backoff, Dialog, DialogId, Headers, Uri};

pub(crate) use self::signalling::{ENDED, description_in, farewell};
use crate::CallId;

/// A session whose dialog exists.
#[derive(Debug)]
pub(crate) struct Session {
    pub dialog: Dialog,
    /// Where REFERs go; None on demand. The dialog's target changes with each call, this does not.
    pub pre_established: Option<Uri>,
    pub timer: SessionTimer,
    pub local: Description,
    pub sdp_version: u32,
    pub remote: Description,
    /// The call that it carries, or has been asked to.
    pub call: Option<CallId>,
    /// The call that the user last left through it, whose Connect may still be on its way.
    pub left: Option<McpttId>,
    /// The call of its last Disconnect, which may be repeated.
    pub disconnected: Option<McpttId>,
    /// The number of the latest Connect or Disconnect, if they have numbers, and our answer to it.
    pub acknowledged: Option<(u16, ReasonCode)>,
    /// Whether a re-INVITE of ours awaits its answer.
    pub offering: bool,
}

impl Session {
    pub fn is_spare(&self) -> bool {
        self.pre_established.is_some() && self.call.is_none()
    }
}

/// A session on its way.
#[derive(Debug)]
pub(crate) enum Pending {
    /// Waiting for ports: for a spare, or for this call on demand.
    Ports(Option<CallId>),
    /// Waiting for the answer to our INVITE. Media takes another path, and may overtake it.
    Answer { offer: Description, early: Vec<Datagram>, is_spare: bool },
}

#[derive(Debug, Default)]
pub(crate) struct Sessions {
    /// Oldest first.
    pub ready: BTreeMap<Channel, Session>,
    pub pending: BTreeMap<Channel, Pending>,
    backoff: Backoff,
    /// Whether the pool waits out a failure.
    paused: bool,
    /// Whether the user knows that the pool is failing.
    failure_reported: bool,
}

impl Sessions {
    /// The session whose dialog a received request, or our response to it, is in.
    pub fn in_dialog(&self, headers: &Headers) -> Option<Channel> {
        let id = DialogId::of_received(headers)?;
        self.ready
            .iter()
            .find(|(_, session)| *session.dialog.id() == id)
            .map(|(channel, _)| *channel)
    }

    /// Oldest first.
    pub fn spares(&self) -> impl DoubleEndedIterator<Item = Channel> {
        self.ready.iter().filter(|(_, session)| session.is_spare()).map(|(channel, _)| *channel)
    }

    pub fn carrying(&self, call: CallId) -> Option<Channel> {
        self.ready
            .iter()
            .find(|(_, session)| session.call == Some(call))
            .map(|(channel, _)| *channel)
    }

    pub fn assign(&mut self, channel: Channel, call: CallId) {
        if let Some(session) = self.ready.get_mut(&channel) {
            session.call = Some(call);
        }
    }

    /// Takes `call` out of a session, unless another call has taken its place.
    pub fn vacate(&mut self, channel: Channel, call: CallId) {
        if let Some(session) = self.ready.get_mut(&channel) {
            session.call.take_if(|held| *held == call);
        }
    }

    pub fn resume(&mut self) {
        self.paused = false;
    }
}
