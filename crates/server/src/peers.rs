//! Proxies, SIP cores and partner systems. One link carries many clients, each of which is given a
//! connection of its own here, called a flow.

use std::collections::BTreeMap;
use std::net::IpAddr;

use muster_core::directory::Criteria;
use muster_core::{McpttId, WarningCode};
use muster_sip::header::{NameAddr, Via};
use muster_sip::{DialogId, Headers, Message, Method, Request, Status};

use crate::access::Registration;
use crate::rejection::{Outcome, Rejection};
use crate::{ConnectionId, Server};

/// What a peer is trusted to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum PeerRole {
    /// It passes REGISTER on for us to challenge (RFC 3327), and afterwards asserts who is speaking.
    Proxy,
    /// It is the registrar, tells us by third-party REGISTER (7.3.2), and asserts who is speaking.
    Core,
    /// Another MCPTT system, which users migrate to and from (7A). It asserts nobody.
    Partner {
        /// Its SIP domain.
        domain: String,
        /// Those of our users who may migrate to it.
        may_migrate: Option<Criteria>,
    },
}

/// Another SIP server. The caller vouches that what it hands to [`Server::handle_peer`] is from it.
#[derive(Clone, Debug)]
pub struct Peer {
    pub(crate) role: PeerRole,
    address: IpAddr,
    pub(crate) hop: String,
}

impl Peer {
    /// `hop` is how it reaches us, such as `TCP 192.0.2.1:5060`.
    pub fn new(role: PeerRole, address: IpAddr, hop: String) -> Self {
        Self { role, address, hop }
    }
}

#[derive(Debug)]
pub(crate) struct Flow {
    /// The public user identity.
    pub identity: McpttId,
    /// The host in the client's own Via, which tells one user's devices apart.
    device: String,
    /// Whether a core has said how long it is registered for.
    pub has_lifetime: bool,
    /// The Call-ID of the client's REGISTER.
    registered_in: Option<String>,
}

/// By peer and public user identity, oldest first.
pub(crate) type Flows = BTreeMap<(usize, McpttId), Vec<ConnectionId>>;

pub(crate) fn vias(headers: &Headers) -> impl Iterator<Item = Via> {
    headers.list("Via").filter_map(|via| via.parse().ok())
}

pub(crate) fn device_of(headers: &Headers) -> String {
    vias(headers).last().map(|via| via.sent_by).unwrap_or_default()
}

/// The first SIP URI of a header, which may list a telephone number before it.
pub(crate) fn identity_in(headers: &Headers, name: &str) -> Option<McpttId> {
    headers
        .list(name)
        .filter_map(|value| value.parse::<NameAddr>().ok())
        .find(|address| address.uri.is_sip())
        .map(|address| McpttId::from(&address.uri))
}

impl Server {
    pub(crate) fn role_of(&self, id: ConnectionId) -> Option<&PeerRole> {
        Some(&self.config.peers.get(id.peer?)?.role)
    }

    pub(crate) fn flows_of(&self, peer: usize, identity: &McpttId) -> Vec<ConnectionId> {
        self.flows.get(&(peer, identity.clone())).cloned().unwrap_or_default()
    }

    pub(crate) fn flow_from(
        &self,
        peer: usize,
        identity: &McpttId,
        device: &str,
    ) -> Option<ConnectionId> {
        self.flows_of(peer, identity)
            .into_iter()
            .find(|id| self.connections[id].flow.as_ref().is_some_and(|flow| flow.device == device))
    }

    pub(crate) fn open_flow(
        &mut self,
        peer: usize,
        identity: McpttId,
        device: String,
        address: Option<IpAddr>,
    ) -> ConnectionId {
        let id = ConnectionId { serial: self.serial(), peer: Some(peer) };
        let Peer { role, address: own, hop } = self.config.peers[peer].clone();
        self.sip.set_hop(id, hop);
        self.flows.entry((peer, identity.clone())).or_default().push(id);
        let connection = self.open_connection(id, address.unwrap_or(own));
        // A core finds its users by their public identities.
        connection.registration = (role == PeerRole::Core).then(|| Registration {
            address: identity.uri(),
            contact: identity.uri().into(),
            path: Vec::new(),
        });
        connection.flow = Some(Flow { identity, device, has_lifetime: false, registered_in: None });
        id
    }

    /// A peer does not tell of a lost link, but a client that has started again registers under a new
    /// Call-ID (RFC 3261 10.2). Its sessions are gone, and it must hear of open alerts anew.
    pub(crate) fn note_registering(&mut self, id: ConnectionId, register: &Request) {
        let call_id = register.headers.call_id();
        let flow = self.connections.get_mut(&id).and_then(|connection| connection.flow.as_mut());
        if flow
            .and_then(|flow| flow.registered_in.replace(call_id.to_owned()))
            .is_some_and(|old| old != call_id)
        {
            self.unbind(id);
        }
    }

    pub(crate) fn forget_flow(&mut self, id: ConnectionId, flow: Flow) {
        let key = (id.peer.unwrap_or_default(), flow.identity);
        if self.flows.get_mut(&key).is_some_and(|flows| {
            flows.retain(|held| *held != id);
            flows.is_empty()
        }) {
            self.flows.remove(&key);
        }
    }

    /// The flow that a peer's message belongs to, or else the trunk.
    pub(crate) fn flow_of(&mut self, peer: usize, message: &Message) -> ConnectionId {
        let flow = match message {
            Message::Response(response) => {
                self.sip.asked_of(response).copied().filter(|id| id.peer == Some(peer))
            }
            Message::Request(request)
                if matches!(request.method, Method::Ack | Method::Cancel)
                    || request.headers.tag("To").is_some() =>
            {
                self.flow_continued_by(peer, request)
            }
            Message::Request(request) => self.flow_starting(peer, request),
        };
        flow.unwrap_or(ConnectionId::trunk(peer))
    }

    /// From only says where to look. What proves the sender is knowing the dialog or the transaction.
    fn flow_continued_by(&self, peer: usize, request: &Request) -> Option<ConnectionId> {
        let (headers, dialog) = (&request.headers, DialogId::of_received(&request.headers));
        let owns = |id: &ConnectionId| match request.method {
            Method::Ack | Method::Cancel => self.sip.is_serving(*id, request),
            Method::Subscribe => dialog.as_ref().is_some_and(|dialog| {
                self.connections[id].watches.values().any(|held| held.id() == dialog)
                    || self.watches_conference(*id, request, dialog)
            }),
            Method::Invite | Method::Update | Method::Bye | Method::Info => {
                self.sessions.in_dialog(*id, headers).is_some()
            }
            _ => false,
        };
        let named = ["P-Asserted-Identity", "From"]
            .into_iter()
            .filter_map(|name| identity_in(headers, name));
        named.flat_map(|identity| self.flows_of(peer, &identity)).find(owns)
    }

    fn flow_starting(&mut self, peer: usize, request: &Request) -> Option<ConnectionId> {
        let (headers, device) = (&request.headers, device_of(&request.headers));
        let is_core = self.config.peers[peer].role == PeerRole::Core;
        let (identity, may_open) = match (&self.config.peers[peer].role, &request.method) {
            (PeerRole::Partner { .. }, _) | (PeerRole::Core, Method::Register) => return None,
            (_, Method::Register) => (identity_in(headers, "To")?, true),
            (_, method) => {
                let has_token = || {
                    request
                        .body()
                        .ok()
                        .and_then(|body| crate::routing::readable_info(&body).ok()?)
                        .is_some_and(|info| info.access_token.is_some())
                };
                (
                    identity_in(headers, "P-Asserted-Identity")?,
                    is_core && *method == Method::Publish && has_token(),
                )
            }
        };
        match self.flow_from(peer, &identity, &device) {
            Some(id) => Some(id),
            None if may_open => {
                // The Via under the peer's own is the one that the peer has noted the source in.
                let source =
                    vias(headers).nth(1).and_then(|via| via.source()).map(|source| source.ip());
                Some(self.open_flow(peer, identity, device, source))
            }
            // A core may hide its clients' Vias.
            None => self
                .flows_of(peer, &identity)
                .into_iter()
                .rfind(|id| is_core && self.binding(*id).is_some()),
        }
    }

    /// A peer's request that belongs to no client.
    pub(crate) fn route_from_trunk(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        match (self.role_of(id), &request.method) {
            _ if request.headers.tag("To").is_some() => Err(Status::DOES_NOT_EXIST.into()),
            (Some(PeerRole::Partner { .. }), Method::Message) => self.handle_migration(id, request),
            (Some(PeerRole::Partner { .. }), Method::Invite) => {
                Err(self.refusal_of_redirected_call(id, request))
            }
            (_, Method::Publish) if request.headers.get("SIP-If-Match").is_some() => {
                Err(Status::CONDITIONAL_REQUEST_FAILED.into())
            }
            _ => Err(Rejection::new(Status::NOT_FOUND, WarningCode::USER_UNKNOWN)),
        }
    }
}
