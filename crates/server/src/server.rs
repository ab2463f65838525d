//! The server's state, and the way in and out of it.

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;

use muster_core::api::PresenceUpdate;
use muster_core::directory::Unit;
use muster_core::mcpc::Cause;
use muster_core::profile::UserProfile;
use muster_core::relay::Datagram;
use muster_core::{McpttId, Urgency, WarningCode};
use muster_sip::{
    Body, Entropy, Frame, Inbound, Instant, Method, Request, Response, Status, Timers,
    Transactions, Uri,
};

use crate::access::{Connection, SignIns};
use crate::accounts::{Accounts, UserKey};
use crate::call_backs::CallBacks;
use crate::controlling::{AlertKey, Alerts, CallKey, Calls, Subscriptions, WatchKey};
use crate::participating::{Attempt, SessionKey, Sessions};
use crate::rejection::Rejection;
use crate::{Account, Config, Note, TokenHolder};

/// Names one transport connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId(u64);

impl ConnectionId {
    /// Sorts before every other.
    pub(crate) const FIRST: Self = Self(0);
}

/// Something for the caller to do.
#[derive(Debug)]
pub enum Output {
    /// Send this frame.
    Sip(ConnectionId, Vec<u8>),
    /// Close this connection, after what was sent on it. The server has already forgotten it.
    Close(ConnectionId),
    /// Send this datagram from the media port of its stream.
    Datagram(Datagram),
    /// Store this.
    Journal(Box<Note>),
}

/// Counts for monitoring.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Open connections.
    pub connections: usize,
    /// Pre-established and on-demand sessions.
    pub sessions: usize,
    /// Ongoing calls.
    pub calls: usize,
    /// Conference subscriptions.
    pub subscriptions: usize,
    /// Open emergency alerts.
    pub alerts: usize,
    /// Frames and datagrams that could not be read.
    pub malformed: u64,
    /// Packets of speech sent to listeners.
    pub speech_forwarded: u64,
    /// Datagrams from an address that was not negotiated, and speech from anyone without the floor.
    pub media_refused: u64,
    /// Refusals so far, by warning code.
    pub refusals: BTreeMap<WarningCode, u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// The connection must register, or register again.
    Registration(ConnectionId),
    /// The service settings expire.
    Authorisation(ConnectionId),
    /// RFC 4028's refresh or expiry.
    Session(SessionKey),
    /// T55 or T56.
    CallControl(SessionKey),
    /// Tell a participant what has changed in the call.
    Inform(SessionKey),
    /// An invited user has not answered.
    Ringing(CallKey, UserKey),
    /// Call back those of a returned user's calls that their client has not rejoined.
    Recall(UserKey),
    /// T1.
    FloorSilence(CallKey),
    /// A party to a full-duplex call has stopped sending.
    Pause(CallKey, UserKey),
    /// T2, and then T3.
    FloorLimit(CallKey),
    /// T7, T8 or T20.
    FloorRepeat(CallKey),
    /// T4.
    Inactivity(CallKey),
    /// TNG2.
    Emergency(CallKey),
    /// TNG3.
    Duration(CallKey),
    /// Everybody lost their link, and nobody has come back.
    Deserted(CallKey),
    /// Send the changes in a call's participants.
    Notify(CallKey),
    /// A conference subscription expires.
    Subscription(WatchKey),
}

/// Why a request was sent.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    Invitation(Attempt),
    /// An UPDATE or re-INVITE that keeps a session alive or informs it.
    Renewal(SessionKey),
    Notification(WatchKey),
    /// Tells a user what they are owed of an alert.
    Owed(UserKey, AlertKey),
    /// Its answer changes nothing.
    Courtesy,
}

/// An MCPTT server.
#[derive(Debug)]
pub struct Server {
    pub(crate) config: Config,
    pub(crate) accounts: Accounts,
    pub(crate) sign_ins: SignIns,
    pub(crate) connections: BTreeMap<ConnectionId, Connection>,
    pub(crate) sessions: Sessions,
    pub(crate) calls: Calls,
    pub(crate) subscriptions: Subscriptions,
    pub(crate) alerts: Alerts,
    pub(crate) call_backs: CallBacks,
    pub(crate) timers: Timers<Timer>,
    pub(crate) sip: Transactions<ConnectionId, Purpose>,
    pub(crate) entropy: Entropy,
    pub(crate) outputs: VecDeque<Output>,
    pub(crate) totals: Statistics,
    /// The time of the input being handled.
    pub(crate) now: Instant,
    last_serial: u64,
}

impl Server {
    /// A server for these users. `seed` must be secret.
    pub fn new(config: Config, accounts: Vec<Account>, seed: [u8; 32]) -> Self {
        let mut entropy = Entropy::new(seed);
        Self {
            accounts: Accounts::new(accounts, &config),
            sip: Transactions::new("WS", &config.domain, entropy.fork()),
            config,
            entropy,
            sign_ins: SignIns::default(),
            connections: BTreeMap::new(),
            sessions: Sessions::default(),
            calls: Calls::default(),
            subscriptions: Subscriptions::default(),
            alerts: Alerts::default(),
            call_backs: CallBacks::new(),
            timers: Timers::default(),
            outputs: VecDeque::new(),
            totals: Statistics::default(),
            now: Instant::ZERO,
            last_serial: 0,
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// A signed-in user's profile.
    pub fn profile(&self, holder: TokenHolder) -> &UserProfile {
        &self.accounts[holder.0].profile
    }

    /// The roster as a signed-in user may see it: only dispatchers see positions.
    pub fn units(&self, holder: TokenHolder) -> Vec<Unit> {
        let mut units = self.accounts.directory.units().to_vec();
        if !self.accounts.is_dispatcher(holder.0) {
            units.iter_mut().for_each(|unit| unit.position = None);
        }
        units
    }

    /// Whether a signed-in user is a dispatcher.
    pub fn is_dispatcher(&self, holder: TokenHolder) -> bool {
        self.accounts.is_dispatcher(holder.0)
    }

    /// The units whose presence or position has changed since `version`, and for a dispatcher who
    /// has acknowledged which alert.
    pub fn presence(&self, holder: TokenHolder, version: u64, now: Instant) -> PresenceUpdate {
        let mut update =
            self.accounts.changes_since(version, self.is_dispatcher(holder).then_some(now));
        if self.is_dispatcher(holder) {
            update.room.acknowledgements = self.acknowledgements(now);
        }
        update
    }

    /// Counts for monitoring.
    pub fn statistics(&self) -> Statistics {
        Statistics {
            connections: self.connections.len(),
            sessions: self.sessions.len(),
            calls: self.calls.len(),
            subscriptions: self.subscriptions.len(),
            alerts: self.alerts.len(),
            ..self.totals.clone()
        }
    }

    /// Takes in a new connection from `address`.
    pub fn handle_connected(&mut self, address: IpAddr, now: Instant) -> ConnectionId {
        self.now = now;
        let id = ConnectionId(self.serial());
        self.open_connection(id, address);
        id
    }

    /// Takes in the loss of a connection.
    pub fn handle_disconnected(&mut self, id: ConnectionId, now: Instant) {
        self.now = now;
        self.forget_connection(id);
    }

    /// Takes in one frame of a connection.
    pub fn handle_sip(&mut self, id: ConnectionId, frame: &[u8], now: Instant) {
        self.now = now;
        let Some(connection) = self.connections.get(&id) else { return };
        match Frame::parse(frame, connection.message_limit(&self.config.limits)) {
            Ok(Frame::Ping) => self.sip.send_raw(id, Frame::PONG.to_vec()),
            Ok(Frame::Pong) => {}
            Ok(Frame::Message(message)) => {
                if let Some(inbound) = self.sip.handle_message(id, message, now) {
                    self.handle_inbound(inbound);
                }
            }
            Err(malformed) => {
                self.totals.malformed += 1;
                tracing::warn!(connection = id.0, cause = %malformed, "malformed SIP message");
                if let Some(mut response) = malformed.response(&self.config.domain) {
                    response.ensure_tag(&self.entropy.tag());
                    self.sip.send_raw(id, response.to_bytes());
                }
            }
        }
    }

    /// Takes in a datagram that came to one of the media ports.
    pub fn handle_datagram(&mut self, datagram: &Datagram, now: Instant) {
        self.now = now;
        if let Err(cause) = self.take_datagram(datagram) {
            self.totals.malformed += 1;
            tracing::debug!(peer = %datagram.peer, %cause, "dropped a datagram");
        }
    }

    /// Acts on every timer that is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.now = now;
        while let Some(inbound) = self.sip.handle_timeout(now) {
            self.handle_inbound(inbound);
        }
        while let Some(timer) = self.timers.pop_due(now) {
            match timer {
                Timer::Registration(id) => self.close_connection(id),
                Timer::Authorisation(id) => self.unbind(id),
                Timer::Session(session) => self.session_timer_due(session),
                Timer::CallControl(session) => self.repeat_call_control(session),
                Timer::Inform(session) => self.inform(session),
                Timer::Ringing(call, user) => self.give_up_ringing(call, user),
                Timer::Recall(user) => self.recall(user),
                Timer::FloorSilence(call) => self.pass_floor_on(call),
                Timer::Pause(call, user) => self.end_transmission(call, user),
                Timer::FloorLimit(call) => self.floor_limit_reached(call),
                Timer::FloorRepeat(call) => self.repeat_floor_message(call),
                Timer::Inactivity(call) => self.end_call(call, Some(Cause::INACTIVITY)),
                Timer::Emergency(call) => self.set_urgency(call, Urgency::Normal, None),
                Timer::Duration(call) => self.end_overlong_call(call),
                Timer::Deserted(call) => self.end_call(call, Some(Cause::NO_PARTICIPANTS)),
                Timer::Notify(call) => self.notify_changes(call),
                Timer::Subscription(watch) => self.terminate_subscription(watch, "timeout"),
            }
        }
    }

    /// When [`Server::handle_timeout`] next has work.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timers.next().into_iter().chain(self.sip.poll_timeout()).min()
    }

    /// The next thing to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.sip
            .poll_transmit()
            .map(|(id, frame)| Output::Sip(id, frame))
            .or_else(|| self.outputs.pop_front())
    }

    fn handle_inbound(&mut self, inbound: Inbound<ConnectionId, Purpose>) {
        if let Inbound::Response { peer, request, response, .. } = &inbound {
            self.note_private_alert_seen(*peer, request, response);
        }
        match inbound {
            Inbound::Request(id, request) => {
                if let Err(rejection) = self.route(id, &request) {
                    self.note_refused_request(id, &request, &rejection);
                    self.reject(id, &request, rejection);
                }
            }
            Inbound::Cancelled { peer, invite, .. } => self.handle_cancel(peer, &invite),
            Inbound::Acknowledged(id, response) => self.send_promised_info(id, &response),
            Inbound::Unacknowledged(id, response) => {
                if let Some(session) = self.sessions.in_dialog(id, &response.headers) {
                    self.hang_up(session);
                }
            }
            Inbound::Response { purpose: Purpose::Invitation(attempt), response, .. }
                if response.status == Status::RINGING =>
            {
                self.pass_on_ringing(attempt.call)
            }
            Inbound::Response { response, .. } if response.status.is_provisional() => {}
            Inbound::Response { peer, purpose, request, response } => match purpose {
                Purpose::Invitation(attempt) => {
                    self.invitation_answered(peer, attempt, &request, &response)
                }
                Purpose::Renewal(session) => self.renewal_answered(session, &request, &response),
                Purpose::Notification(watch) if !response.status.is_success() => {
                    self.notification_refused(watch, &request)
                }
                Purpose::Owed(user, alert) if response.status.is_success() => {
                    self.alerts.settle(user, &alert)
                }
                Purpose::Notification(_) | Purpose::Owed(..) | Purpose::Courtesy => {}
            },
        }
    }

    /// A number that is never given twice.
    pub(crate) fn serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }

    /// A new identity in our domain that nobody can guess.
    pub(crate) fn mint(&mut self, kind: &str) -> McpttId {
        McpttId::from(&Uri::sip(&format!("{kind}-{}", self.entropy.tag()), &self.config.domain))
    }

    pub(crate) fn respond(&mut self, id: ConnectionId, response: Response) {
        self.sip.respond(id, response, self.now);
    }

    pub(crate) fn count_refusal(&mut self, rejection: &Rejection) {
        if let Some(code) = rejection.code() {
            *self.totals.refusals.entry(code).or_default() += 1;
        }
    }

    pub(crate) fn reject(&mut self, id: ConnectionId, request: &Request, rejection: Rejection) {
        tracing::info!(connection = id.0, method = %request.method, status = rejection.status.0, cause = %rejection, "refused");
        self.count_refusal(&rejection);
        let response = rejection.into_response(request, &self.config.domain);
        self.respond(id, response);
    }

    /// A MESSAGE to a registered client, with the age in seconds of what it tells.
    pub(crate) fn send_message(
        &mut self,
        id: ConnectionId,
        body: Body,
        age: Option<u64>,
        purpose: Purpose,
    ) {
        if let Some(message) = self.request_to(id, Method::Message) {
            let message = age
                .into_iter()
                .fold(message, |message, age| message.with(muster_core::headers::ALERT_AGE, age));
            self.sip.send(id, message.with_body(body), purpose, self.now);
        }
    }

    /// A request outside any dialog, from the participating function to a registered client.
    pub(crate) fn request_to(&mut self, id: ConnectionId, method: Method) -> Option<Request> {
        let registration = self.connections.get(&id)?.registration.as_ref()?;
        let (contact, to) = (registration.contact.uri.clone(), registration.address.clone());
        let request = Request::new(method, contact, self.config.psi.uri(), to, &mut self.entropy)
            .with("P-Asserted-Identity", format_args!("<{}>", self.config.psi))
            .with("P-Asserted-Service", muster_core::headers::ICSI);
        Some(muster_core::headers::require_mcptt(request))
    }
}
