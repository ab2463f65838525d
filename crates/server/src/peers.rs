//! Proxies, SIP cores and partner systems. One link carries many clients, each of which is given a
//! connection of its own here, called a flow.

use std::collections::BTreeMap;
use std::net::IpAddr;

use muster_core::directory::Criteria;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{Document, McpttId, WarningCode};
use muster_sip::header::{NameAddr, Via};
use muster_sip::{DialogId, Headers, Message, Method, Request, Status};

use crate::access::Registration;
use crate::rejection::{Outcome, Rejection};
use crate::{ConnectionId, Server};

const MAX_STRANGERS_PER_IDENTITY: usize = 16;
const MAX_UNKNOWN_IDENTITIES: usize = 10_000;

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
    /// What tells one user's devices apart: the host in the client's own Via, and behind a proxy the
    /// address that it was seen at.
    device: String,
    /// Whether a core has said how long it is registered for.
    pub has_lifetime: bool,
}

/// By peer and public user identity, oldest first.
pub(crate) type Flows = BTreeMap<(usize, McpttId), Vec<ConnectionId>>;

pub(crate) fn vias(headers: &Headers) -> impl Iterator<Item = Via> {
    headers.list("Via").filter_map(|via| via.parse().ok())
}

pub(crate) fn device_of(headers: &Headers) -> String {
    vias(headers).last().map(|via| via.sent_by).unwrap_or_default()
}

fn info_in(request: &Request) -> Option<McpttInfo> {
    McpttInfo::find_in(&request.body().ok()?).ok()?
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

    fn flow_from(&self, peer: usize, identity: &McpttId, device: &str) -> Option<ConnectionId> {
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
        connection.flow = Some(Flow { identity, device, has_lifetime: false });
        id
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

    /// The flow of a core's client. A core may hide its clients' Vias, so the client ID comes first.
    pub(crate) fn flow_of_client(
        &self,
        peer: usize,
        identity: &McpttId,
        request: &Request,
    ) -> Option<ConnectionId> {
        let client_id = info_in(request).and_then(|info| clear(&info.client_id).cloned());
        let is_its = |id: &ConnectionId| {
            self.binding(*id).is_some_and(|held| Some(&held.client_id) == client_id.as_ref())
        };
        self.flows_of(peer, identity)
            .into_iter()
            .find(is_its)
            .or_else(|| self.flow_from(peer, identity, &device_of(&request.headers)))
    }

    fn flow_starting(&mut self, peer: usize, request: &Request) -> Option<ConnectionId> {
        match (&self.config.peers[peer].role, &request.method) {
            (PeerRole::Partner { .. }, _) | (PeerRole::Core, Method::Register) => None,
            (PeerRole::Core, _) => self.flow_behind_core(peer, request),
            (PeerRole::Proxy, _) => self.flow_behind_proxy(peer, request),
        }
    }

    fn flow_behind_core(&mut self, peer: usize, request: &Request) -> Option<ConnectionId> {
        let identity = identity_in(&request.headers, "P-Asserted-Identity")?;
        let flows = self.flows_of(peer, &identity);
        self.flow_of_client(peer, &identity, request).or_else(|| {
            if request.method != Method::Publish
                || info_in(request).is_none_or(|info| info.access_token.is_none())
            {
                return flows.into_iter().rfind(|id| self.binding(*id).is_some());
            }
            let unbound = flows.into_iter().rfind(|id| self.binding(*id).is_none());
            Some(unbound.unwrap_or_else(|| {
                self.open_flow(peer, identity, device_of(&request.headers), None)
            }))
        })
    }

    fn flow_behind_proxy(&mut self, peer: usize, request: &Request) -> Option<ConnectionId> {
        let (headers, is_register) = (&request.headers, request.method == Method::Register);
        let identity =
            identity_in(headers, if is_register { "To" } else { "P-Asserted-Identity" })?;
        // The Via under the peer's own is the one that the peer has noted the source in.
        let source = vias(headers).nth(1).and_then(|via| via.source());
        let device = format!("{} {source:?}", device_of(headers));
        self.flow_from(peer, &identity, &device).or_else(|| {
            (is_register && self.make_room_for_stranger(peer, &identity))
                .then(|| self.open_flow(peer, identity, device, source.map(|source| source.ip())))
        })
    }

    /// Anyone can make a proxy pass on a REGISTER, so the flows that have proved nothing are limited.
    fn make_room_for_stranger(&mut self, peer: usize, identity: &McpttId) -> bool {
        let mut strangers = self.flows_of(peer, identity);
        strangers.retain(|id| self.connections[id].user.is_none());
        if strangers.len() >= MAX_STRANGERS_PER_IDENTITY {
            self.close_connection(strangers[0]);
        }
        self.accounts.with_id(identity).is_some()
            || self.flows.len() < self.accounts.everyone().count() + MAX_UNKNOWN_IDENTITIES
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
