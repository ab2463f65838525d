//! Transactions on reliable transports (RFC 3261 17, RFC 6026). A [`Repeater`](crate::Repeater) makes
//! UDP one of them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use crate::header::CSeq;
use crate::{Entropy, Instant, Message, Method, Request, Response, Status, Timers};

pub(crate) const T1: Duration = Duration::from_millis(500);
pub(crate) const T2: Duration = Duration::from_secs(4);
/// Timers B, F, H and M.
pub(crate) const TIMEOUT: Duration = T1.saturating_mul(64);
/// Timer C: how long an INVITE may ring.
const RINGING_TIMEOUT: Duration = Duration::from_secs(181);

/// Names a client transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TransactionId(u64);

/// What the transaction layer hands up.
#[derive(Debug)]
pub enum Inbound<P, T> {
    /// A new request, other than ACK and CANCEL.
    Request(P, Request),
    /// The peer has cancelled an INVITE, which has been answered 487.
    Cancelled {
        /// Who had invited.
        peer: P,
        /// The INVITE.
        invite: Box<Request>,
        /// The CANCEL, which may give a Reason (RFC 3326).
        cancel: Request,
    },
    /// A response, or a 408 of our own making if none came in time.
    Response {
        /// Who was asked.
        peer: P,
        /// What [`Transactions::send`] was given.
        purpose: T,
        /// What was asked.
        request: Box<Request>,
        /// The answer.
        response: Response,
    },
    /// Our 2xx to an INVITE has been acknowledged.
    Acknowledged(P, Response),
    /// Our 2xx to an INVITE was never acknowledged, so its dialog should end (13.3.1.4).
    Unacknowledged(P, Response),
}

/// ```text
/// Calling ─1xx─► Proceeding ─2xx to INVITE─► Accepted ─timer M─► gone
///    └────────────────┴─any other final response, or timer B, C or F─► gone
/// ```
#[derive(Debug)]
enum ClientState {
    /// A CANCEL must wait for the first provisional response (9.1).
    Calling {
        cancel: Option<Vec<u8>>,
    },
    Proceeding,
    /// Repeats the ACK for each repeated 2xx.
    Accepted {
        ack: Option<Vec<u8>>,
    },
}

#[derive(Debug)]
struct Client<P, T> {
    peer: P,
    /// Both are given up with the final response.
    pending: Option<(Request, T)>,
    state: ClientState,
}

/// A request's peer, Call-ID, From tag and CSeq number, which its CANCEL and ACK share.
type ServerKey<P> = (P, Arc<str>, u32);

#[derive(Debug)]
enum Server {
    /// Unanswered. An INVITE is kept, since a CANCEL may name it.
    Proceeding(Option<Request>),
    /// A 2xx to INVITE, repeated until its ACK.
    Accepted { response: Response, interval: Duration, deadline: Instant },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Timer<P> {
    Client(TransactionId),
    Server(ServerKey<P>),
}

/// Every transaction with any number of peers `P`. `T` says why a request was sent.
#[derive(Debug)]
pub struct Transactions<P, T> {
    /// The transport and host in our Via, and the same for peers that need their own.
    hop: String,
    hops: BTreeMap<P, String>,
    /// Our branches, up to the transaction's number.
    branch: String,
    entropy: Entropy,
    last_id: u64,
    clients: BTreeMap<TransactionId, Client<P, T>>,
    servers: BTreeMap<ServerKey<P>, Server>,
    timers: Timers<Timer<P>>,
    outbox: VecDeque<(P, Vec<u8>)>,
}

fn server_key<P>(peer: P, headers: &crate::Headers) -> ServerKey<P> {
    let number = headers.typed::<CSeq>("CSeq").map_or(0, |cseq| cseq.number);
    // No header can hold the line break that parts the two.
    let dialog = [headers.call_id(), &headers.tag("From").unwrap_or_default()].join("\n");
    (peer, dialog.into(), number)
}

/// A CANCEL (9.1) or the ACK of a refusal (17.1.1.3): both travel in the INVITE's own branch.
fn companion(invite: &Request, method: Method, to: &crate::Headers) -> Request {
    let mut headers = crate::Headers::default();
    for name in ["Via", "Route", "Max-Forwards", "From", "Call-ID"] {
        headers.copy_from(&invite.headers, name);
    }
    headers.copy_from(to, "To");
    headers.push("CSeq", CSeq { number: invite.sequence(), method: method.clone() });
    Request { method, uri: invite.uri.clone(), headers, payload: Vec::new() }
}

impl<P: Ord + Clone, T: Clone> Transactions<P, T> {
    /// `transport` and `host` go into the Via of each request.
    pub fn new(transport: &str, host: &str, mut entropy: Entropy) -> Self {
        Self {
            hop: format!("{transport} {host}"),
            hops: BTreeMap::new(),
            branch: format!("z9hG4bK{}.", entropy.tag()),
            entropy,
            last_id: 0,
            clients: BTreeMap::new(),
            servers: BTreeMap::new(),
            timers: Timers::default(),
            outbox: VecDeque::new(),
        }
    }

    /// Sets the transport and host, such as `UDP 192.0.2.1:5060`, in the Via of requests to one peer.
    pub fn set_hop(&mut self, peer: P, hop: String) {
        self.hops.insert(peer, hop);
    }

    /// Our Via for a request to `peer`.
    pub fn via(&self, peer: &P, branch: impl std::fmt::Display) -> String {
        format!("SIP/2.0/{};branch={branch}", self.hops.get(peer).unwrap_or(&self.hop))
    }

    fn stamp(&mut self, peer: &P, request: &mut Request) -> TransactionId {
        self.last_id += 1;
        request
            .headers
            .push_front("Via", self.via(peer, format_args!("{}{}", self.branch, self.last_id)));
        TransactionId(self.last_id)
    }

    fn id_of(&self, response: &Response) -> Option<TransactionId> {
        response.headers.branch()?.strip_prefix(&self.branch)?.parse().ok().map(TransactionId)
    }

    /// Who was sent the request that `response` answers.
    pub fn asked_of(&self, response: &Response) -> Option<&P> {
        Some(&self.clients.get(&self.id_of(response)?)?.peer)
    }

    /// Whether an ACK or a CANCEL belongs to a request from `peer` that is still in hand.
    pub fn is_serving(&self, peer: P, request: &Request) -> bool {
        self.servers.contains_key(&server_key(peer, &request.headers))
    }

    /// Starts a client transaction.
    pub fn send(
        &mut self,
        peer: P,
        mut request: Request,
        purpose: T,
        now: Instant,
    ) -> TransactionId {
        let id = self.stamp(&peer, &mut request);
        self.outbox.push_back((peer.clone(), request.to_bytes()));
        let state = ClientState::Calling { cancel: None };
        self.clients.insert(id, Client { peer, pending: Some((request, purpose)), state });
        self.timers.set(Timer::Client(id), now + TIMEOUT);
        id
    }

    /// Sends the ACK for the 2xx `response`, and again whenever that is repeated.
    pub fn acknowledge(&mut self, peer: P, response: &Response, mut ack: Request) {
        self.stamp(&peer, &mut ack);
        let bytes = ack.to_bytes();
        if let Some(client) = self.id_of(response).and_then(|id| self.clients.get_mut(&id)) {
            client.state = ClientState::Accepted { ack: Some(bytes.clone()) };
        }
        self.outbox.push_back((peer, bytes));
    }

    /// Cancels an INVITE. Its final response still comes up, and may be a 2xx.
    pub fn cancel(&mut self, id: TransactionId, reason: Option<&str>, now: Instant) {
        let Some(Client { peer, pending: Some((invite, _)), state }) = self.clients.get_mut(&id)
        else {
            return;
        };
        let mut request = companion(invite, Method::Cancel, &invite.headers);
        reason.into_iter().for_each(|reason| request.headers.push("Reason", reason));
        if let ClientState::Calling { cancel } = state {
            *cancel = Some(request.to_bytes());
        } else {
            self.outbox.push_back((peer.clone(), request.to_bytes()));
            self.timers.set(Timer::Client(id), now + TIMEOUT);
        }
    }

    /// Sends a response, giving To a tag if it needs one.
    pub fn respond(&mut self, peer: P, mut response: Response, now: Instant) {
        if response.status != Status::TRYING {
            response.ensure_tag(&self.entropy.tag());
        }
        self.outbox.push_back((peer.clone(), response.to_bytes()));
        if response.status.is_provisional() {
            return;
        }
        let key = server_key(peer, &response.headers);
        self.timers.stop(&Timer::Server(key.clone()));
        if let (Some(Server::Proceeding(Some(_))), true) =
            (self.servers.remove(&key), response.status.is_success())
        {
            self.timers.set(Timer::Server(key.clone()), now + T1);
            self.servers
                .insert(key, Server::Accepted { response, interval: T1, deadline: now + TIMEOUT });
        }
    }

    /// Sends bytes outside any transaction, in order with the rest.
    pub fn send_raw(&mut self, peer: P, bytes: Vec<u8>) {
        self.outbox.push_back((peer, bytes));
    }

    /// Takes in a message. None means that this layer dealt with it.
    pub fn handle_message(
        &mut self,
        peer: P,
        message: Message,
        now: Instant,
    ) -> Option<Inbound<P, T>> {
        match message {
            Message::Request(request) => self.handle_request(peer, request, now),
            Message::Response(response) => self.handle_response(peer, response, now),
        }
    }

    fn handle_request(&mut self, peer: P, request: Request, now: Instant) -> Option<Inbound<P, T>> {
        let key = server_key(peer.clone(), &request.headers);
        match (&request.method, self.servers.get(&key)) {
            (Method::Ack, Some(Server::Accepted { response, .. })) => {
                let response = response.clone();
                self.servers.remove(&key);
                self.timers.stop(&Timer::Server(key));
                Some(Inbound::Acknowledged(peer, response))
            }
            (Method::Ack, _) => None,
            (Method::Cancel, Some(Server::Proceeding(Some(invite)))) => {
                let invite = invite.clone();
                self.send_raw(peer.clone(), request.reply(Status::OK).to_bytes());
                self.respond(peer.clone(), invite.reply(Status::REQUEST_TERMINATED), now);
                Some(Inbound::Cancelled { peer, invite: Box::new(invite), cancel: request })
            }
            (Method::Cancel, known) => {
                let status = if known.is_some() { Status::OK } else { Status::DOES_NOT_EXIST };
                self.send_raw(peer, request.reply(status).to_bytes());
                None
            }
            (_, Some(_)) => None,
            (method, None) => {
                let invite = (*method == Method::Invite).then(|| request.clone());
                let patience = if invite.is_some() { RINGING_TIMEOUT } else { TIMEOUT };
                self.timers.set(Timer::Server(key.clone()), now + patience);
                self.servers.insert(key, Server::Proceeding(invite));
                Some(Inbound::Request(peer, request))
            }
        }
    }

    fn handle_response(
        &mut self,
        peer: P,
        response: Response,
        now: Instant,
    ) -> Option<Inbound<P, T>> {
        let id = self.id_of(&response)?;
        let client = self.clients.get_mut(&id).filter(|client| client.peer == peer)?;
        let method = response.headers.typed::<CSeq>("CSeq").ok()?.method;
        if let (ClientState::Accepted { ack: Some(ack) }, Method::Invite) = (&client.state, &method)
        {
            self.outbox.push_back((peer, ack.clone()));
            return None;
        }
        let pending = client.pending.take_if(|(request, _)| request.method == method)?;
        let is_invite = method == Method::Invite;
        if response.status.is_provisional() {
            client.pending = Some(pending.clone());
            match std::mem::replace(&mut client.state, ClientState::Proceeding) {
                ClientState::Calling { cancel: Some(cancel) } => {
                    self.outbox.push_back((peer.clone(), cancel));
                    self.timers.set(Timer::Client(id), now + TIMEOUT);
                }
                ClientState::Calling { .. } if is_invite => {
                    self.timers.set(Timer::Client(id), now + RINGING_TIMEOUT)
                }
                _ => {}
            }
        } else if is_invite && response.status.is_success() {
            client.state = ClientState::Accepted { ack: None };
            self.timers.set(Timer::Client(id), now + TIMEOUT);
        } else {
            self.clients.remove(&id);
            self.timers.stop(&Timer::Client(id));
            if is_invite {
                self.send_raw(
                    peer.clone(),
                    companion(&pending.0, Method::Ack, &response.headers).to_bytes(),
                );
            }
        }
        Some(Inbound::Response { peer, purpose: pending.1, request: Box::new(pending.0), response })
    }

    /// Acts on timers that are due. Call it until it returns None.
    pub fn handle_timeout(&mut self, now: Instant) -> Option<Inbound<P, T>> {
        loop {
            match self.timers.pop_due(now)? {
                Timer::Client(id) => {
                    if let Some(Client { peer, pending: Some((request, purpose)), .. }) =
                        self.clients.remove(&id)
                    {
                        let response = request.reply(Status::REQUEST_TIMEOUT);
                        return Some(Inbound::Response {
                            peer,
                            purpose,
                            request: Box::new(request),
                            response,
                        });
                    }
                }
                Timer::Server(key) => {
                    let Some(Server::Accepted { response, interval, deadline }) =
                        self.servers.remove(&key)
                    else {
                        continue;
                    };
                    if now >= deadline {
                        return Some(Inbound::Unacknowledged(key.0, response));
                    }
                    self.send_raw(key.0.clone(), response.to_bytes());
                    let interval = T2.min(interval * 2);
                    self.timers.set(Timer::Server(key.clone()), deadline.min(now + interval));
                    self.servers.insert(key, Server::Accepted { response, interval, deadline });
                }
            }
        }
    }

    /// When [`Transactions::handle_timeout`] next has work.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timers.next()
    }

    /// The next frame to send.
    pub fn poll_transmit(&mut self) -> Option<(P, Vec<u8>)> {
        self.outbox.pop_front()
    }

    /// Drops every transaction with a peer whose connection is gone, without reporting them.
    pub fn forget(&mut self, peer: &P) {
        self.hops.remove(peer);
        let timers = &mut self.timers;
        self.clients.retain(|id, client| {
            let keep = client.peer != *peer;
            if !keep {
                timers.stop(&Timer::Client(*id));
            }
            keep
        });
        self.servers.retain(|key, _| {
            let keep = key.0 != *peer;
            if !keep {
                timers.stop(&Timer::Server(key.clone()));
            }
            keep
        });
    }
}
