//! A media session with one client: pre-established (clause 8), or made on demand for one call.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;

use muster_core::McpttId;
use muster_core::mcpc::CallControl;
use muster_core::sdp::Description;
use muster_sip::header::NameAddr;
use muster_sip::session_timer::SessionTimer;
use muster_sip::{Dialog, DialogId, Headers, Instant};

use super::Farewell;
use crate::ConnectionId;
use crate::accounts::UserKey;
use crate::controlling::CallKey;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SessionKey(pub u64);

/// What a session carries. An on-demand one is `Carrying` for all its life.
///
/// ```text
/// Free ─REFER or invitation─► Carrying ─leave, or a refusal─► Free
///                                ├─call ends─► Clearing ─Acknowledge─► Free
///                                └─re-INVITE cancelled─► Withdrawing ─► Free or Clearing
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    Free,
    Carrying(CallKey),
    /// The client may yet accept the call with this session identity, and must then be told.
    Withdrawing(McpttId, Farewell),
    Clearing,
}

#[derive(Debug)]
pub(crate) struct Session {
    pub connection: ConnectionId,
    pub user: UserKey,
    pub pre_established: bool,
    /// Our Contact: the pre-established session's identity, or else the call's.
    pub identity: McpttId,
    pub dialog: Dialog,
    pub timer: SessionTimer,
    pub local: Description,
    pub sdp_version: u32,
    pub remote: Description,
    pub usage: Usage,
    /// Whether a re-INVITE of ours awaits its answer.
    pub offering: bool,
    /// Whether its Connect waits for the answer to the re-INVITE that brings the call's key.
    pub owes_connect: bool,
    /// A Connect or Disconnect that is being repeated, and how many tries are left.
    pub unacknowledged: Option<(CallControl, u16)>,
    /// The number of the last one.
    pub control_serial: u16,
    /// When it began to send speech without the floor, or was last told to stop.
    pub unpermitted_since: Option<Instant>,
}

/// Our Contact for a call or a session.
pub(crate) fn focus(identity: &McpttId) -> NameAddr {
    muster_core::headers::contact(identity.uri()).with("isfocus", None)
}

impl Session {
    pub fn call(&self) -> Option<CallKey> {
        match self.usage {
            Usage::Carrying(call) => Some(call),
            _ => None,
        }
    }

    pub fn is_spare(&self) -> bool {
        self.usage == Usage::Free && !self.offering
    }
}

fn addresses(description: &Description) -> impl Iterator<Item = SocketAddr> + use<> {
    description.control.into_iter().chain([description.audio])
}

/// Every session, with the indexes that find one from a message or a datagram.
#[derive(Debug, Default)]
pub(crate) struct Sessions {
    all: BTreeMap<SessionKey, Session>,
    by_dialog: HashMap<(ConnectionId, DialogId), SessionKey>,
    by_address: HashMap<SocketAddr, SessionKey>,
}

impl Sessions {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn get(&self, key: SessionKey) -> Option<&Session> {
        self.all.get(&key)
    }

    pub fn get_mut(&mut self, key: SessionKey) -> Option<&mut Session> {
        self.all.get_mut(&key)
    }

    /// The session whose dialog a request received on `connection`, or our response to it, is in.
    pub fn in_dialog(&self, connection: ConnectionId, headers: &Headers) -> Option<SessionKey> {
        self.by_dialog.get(&(connection, DialogId::of_received(headers)?)).copied()
    }

    pub fn receiving_at(&self, address: SocketAddr) -> Option<SessionKey> {
        self.by_address.get(&address).copied()
    }

    /// Media is told apart by its source, so no two sessions may name the same address.
    pub fn is_taken(&self, remote: &Description, besides: Option<SessionKey>) -> bool {
        addresses(remote)
            .filter_map(|address| self.receiving_at(address))
            .any(|key| Some(key) != besides)
    }

    pub fn insert(&mut self, key: SessionKey, session: Session) {
        self.by_dialog.insert((session.connection, session.dialog.id().clone()), key);
        self.by_address.extend(addresses(&session.remote).map(|address| (address, key)));
        self.all.insert(key, session);
    }

    pub fn remove(&mut self, key: SessionKey) -> Option<Session> {
        let session = self.all.remove(&key)?;
        self.by_dialog.remove(&(session.connection, session.dialog.id().clone()));
        for address in addresses(&session.remote) {
            self.by_address.remove(&address);
        }
        Some(session)
    }

    pub fn set_remote(&mut self, key: SessionKey, remote: Description) {
        if let Some(session) = self.remove(key) {
            self.insert(key, Session { remote, ..session });
        }
    }
}
