//! One client's connection, and what the server knows of whoever is on it.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use muster_core::WarningCode;
use muster_core::pidf::Topic;
use muster_core::poc_settings::AnswerMode;
use muster_sip::header::NameAddr;
use muster_sip::{Dialog, Instant, Request, Status, Uri};

use super::confidentiality::LinkKey;
use crate::accounts::UserKey;
use crate::participating::SessionKey;
use crate::peers::Flow;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::Timer;
use crate::{ConnectionId, Output, Server};

/// How long a connection may stay without being registered.
pub(super) const TIME_TO_REGISTER: Duration = Duration::from_secs(60);
const BURST: Duration = Duration::from_secs(5);

#[derive(Debug)]
pub(crate) struct Registration {
    /// The public user identity.
    pub address: Uri,
    pub contact: NameAddr,
    /// The proxies on the way to it (RFC 3327).
    pub path: Vec<String>,
}

/// The result of service authorisation (7.3.3 step 5), with the settings published.
#[derive(Debug)]
pub(crate) struct Binding {
    pub client_id: String,
    pub answer_mode: Option<AnswerMode>,
    pub entity_tag: String,
}

/// ```text
/// anonymous ─digest─► user ─REGISTER─► registration ─PUBLISH─► binding
/// ```
#[derive(Debug)]
pub(crate) struct Connection {
    pub address: IpAddr,
    /// Only a client behind a peer has one.
    pub flow: Option<Flow>,
    /// Whether it is only an address and a port, which outlast the client that first used them.
    pub is_datagram: bool,
    /// The Call-ID of the client's REGISTER.
    pub registered_in: Option<String>,
    /// The digest nonce that this connection alone may answer, and when it goes stale.
    pub nonce: Option<(String, Instant)>,
    /// The connection speaks for nobody else.
    pub user: Option<UserKey>,
    /// The position credential that it signed in with.
    pub position: Option<u64>,
    pub registration: Option<Registration>,
    pub binding: Option<Binding>,
    pub key: LinkKey,
    pub sessions: BTreeSet<SessionKey>,
    /// Its subscriptions to the user's own affiliations and aliases.
    pub watches: BTreeMap<Topic, Dialog>,
    /// The time until which the requests so far have used up the allowed rate.
    rate_spent_until: Instant,
}

impl Server {
    pub(crate) fn open_connection(&mut self, id: ConnectionId, address: IpAddr) -> &mut Connection {
        let connection = Connection {
            flow: None,
            is_datagram: false,
            registered_in: None,
            address,
            nonce: None,
            user: None,
            position: None,
            registration: None,
            binding: None,
            key: LinkKey::Unused,
            sessions: BTreeSet::new(),
            watches: BTreeMap::new(),
            rate_spent_until: self.now,
        };
        self.timers.set(Timer::Registration(id), self.now + TIME_TO_REGISTER);
        self.connections.entry(id).or_insert(connection)
    }

    pub(crate) fn close_connection(&mut self, id: ConnectionId) {
        self.forget_connection(id);
        self.outputs.push_back(Output::Close(id));
    }

    pub(crate) fn forget_connection(&mut self, id: ConnectionId) {
        self.unbind(id);
        if let Some(flow) = self.connections.remove(&id).and_then(|connection| connection.flow) {
            self.forget_flow(id, flow);
        }
        self.timers.stop(&Timer::Registration(id));
        self.timers.stop(&Timer::Realert(id));
        self.sip.forget(&id);
    }

    pub(crate) fn connection_mut(&mut self, id: ConnectionId) -> Outcome<&mut Connection> {
        self.connections.get_mut(&id).ok_or_else(|| Status::SERVER_INTERNAL_ERROR.into())
    }

    /// Neither UDP nor a peer tells of a lost link, but a client that has started again registers under
    /// a new Call-ID (RFC 3261 10.2). Its sessions are gone, and it must hear of open alerts anew.
    pub(crate) fn note_registering(&mut self, id: ConnectionId, register: &Request) {
        let call_id = register.headers.call_id();
        let connection = self
            .connections
            .get_mut(&id)
            .filter(|connection| connection.is_datagram || connection.flow.is_some());
        if connection
            .and_then(|connection| connection.registered_in.replace(call_id.to_owned()))
            .is_some_and(|old| old != call_id)
        {
            self.unbind(id);
            self.connections.entry(id).and_modify(|connection| connection.key = LinkKey::Unused);
        }
    }

    pub(crate) fn limit_rate(&mut self, id: ConnectionId) -> Outcome {
        // A peer speaks for many.
        if id.is_trunk() {
            return Ok(());
        }
        let (now, rate) = (self.now, self.config.limits.requests_per_second.max(1));
        let spent = &mut self.connection_mut(id)?.rate_spent_until;
        ensure(*spent - now < BURST, || {
            let cause = format_args!("more than {rate} requests a second on this connection");
            Rejection::because(Status::SERVICE_UNAVAILABLE, cause).with("Retry-After", 1)
        })?;
        *spent = now.max(*spent) + Duration::from_secs(1) / rate;
        Ok(())
    }

    pub(crate) fn registered_user(&self, id: ConnectionId) -> Outcome<UserKey> {
        let connection =
            self.connections.get(&id).filter(|connection| connection.registration.is_some());
        connection.and_then(|connection| connection.user).ok_or_else(|| match id.peer() {
            Some(_) => Rejection::new(Status::NOT_FOUND, WarningCode::USER_UNKNOWN),
            None => Rejection::because(Status::FORBIDDEN, "this connection is not registered"),
        })
    }

    /// The user whose MCPTT ID is bound to this connection (17.3.2.2.1 steps 2 and 3).
    pub(crate) fn bound_user(&self, id: ConnectionId) -> Outcome<UserKey> {
        let connection =
            self.connections.get(&id).filter(|connection| connection.binding.is_some());
        connection
            .and_then(|connection| connection.user)
            .ok_or_else(|| Rejection::new(Status::NOT_FOUND, WarningCode::USER_UNKNOWN))
    }

    pub(crate) fn binding(&self, id: ConnectionId) -> Option<&Binding> {
        self.connections.get(&id)?.binding.as_ref()
    }
}
