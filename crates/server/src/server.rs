//! The server's state, and the way in and out of it.

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;
use std::time::Duration;

use muster_core::api::{Listing, PresenceUpdate};
use muster_core::mcpc::Cause;
use muster_core::profile::UserProfile;
use muster_core::relay::Datagram;
use muster_core::room::{self, Cursor, ServerTime, Update};
use muster_core::{McpttId, Urgency};
use muster_sip::{
    Body, Entropy, Frame, Inbound, Instant, Method, Request, Response, Status, Timers,
    Transactions, Uri,
};

use crate::access::{Connection, SignIns};
use crate::accounts::{Accounts, UserKey};
use crate::call_backs::{CallBacks, ClosingNotice};
use crate::controlling::{AlertKey, Alerts, CallKey, Calls, Subscriptions, WatchKey};
use crate::migration::{BridgeKey, Migrations};
use crate::participating::{Attempt, SessionKey, Sessions};
use crate::peers::Flows;
use crate::rejection::Rejection;
use crate::room::Room;
use crate::{Account, Config, Note, RoomRefusal, Statistics, TokenHolder};

const REALERT: Duration = Duration::from_secs(3);

/// Names one transport connection, or one client's share of the link to a peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId {
    pub(crate) serial: u64,
    pub(crate) peer: Option<usize>,
}

impl ConnectionId {
    /// Sorts before every other.
    pub(crate) const FIRST: Self = Self { serial: 0, peer: None };

    /// The link to a peer itself, for what belongs to no client.
    pub(crate) fn trunk(peer: usize) -> Self {
        Self { serial: 0, peer: Some(peer) }
    }

    pub(crate) fn is_trunk(self) -> bool {
        self.serial == 0
    }

    /// The index in [`Config::peers`] of the peer that its frames go through.
    pub fn peer(self) -> Option<usize> {
        self.peer
    }
}

/// Something for the caller to do.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// Send this frame.
    Sip(ConnectionId, Vec<u8>),
    /// Close this connection, after what was sent on it. The server has already forgotten it.
    Close(ConnectionId),
    /// Send this datagram from the media port of its stream.
    Datagram(Datagram),
    /// Have the [`Keyring`](muster_keys::Keyring) of [`Config::psi`] do this, then call [`Server::handle_keys`].
    Keys(ConnectionId, muster_keys::Job),
    /// Store this.
    Journal(Box<Note>),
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
    /// Send alerts again to a device that was out of reach.
    Realert(ConnectionId),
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
    /// A visitor's primary system has not answered, or is to be told again.
    Visit(UserKey),
    /// A redirected call is over, or has been silent for too long.
    Bridge(BridgeKey),
}

/// Why a request was sent.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    Invitation(Attempt),
    /// An UPDATE or re-INVITE that keeps a session alive or informs it.
    Renewal(SessionKey),
    Notification(WatchKey),
    /// Tells a user of an open alert.
    Alert,
    /// Tells a user what they are owed of an alert.
    Owed(UserKey, AlertKey),
    /// Tells a user that a request for a call-back no longer waits.
    CallBackClosed(ClosingNotice),
    /// Asks a visitor's primary system whether they may migrate.
    Migration(UserKey),
    /// Tells it that they are in service here.
    Arrival(UserKey),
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
    pub(crate) room: Room,
    pub(crate) flows: Flows,
    pub(crate) migrations: Migrations,
    pub(crate) is_closing: bool,
    pub(crate) overloaded_until: Instant,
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
        let mut sip = Transactions::new("WS", &config.domain, entropy.fork());
        for (index, peer) in config.peers.iter().enumerate() {
            sip.set_hop(ConnectionId::trunk(index), peer.hop.clone());
        }
        Self {
            accounts: Accounts::new(accounts, &config),
            room: Room::new(&mut entropy),
            sip,
            config,
            entropy,
            sign_ins: SignIns::default(),
            connections: BTreeMap::new(),
            sessions: Sessions::default(),
            calls: Calls::default(),
            subscriptions: Subscriptions::default(),
            alerts: Alerts::default(),
            call_backs: CallBacks::default(),
            flows: Flows::new(),
            migrations: Migrations::default(),
            is_closing: false,
            overloaded_until: Instant::ZERO,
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
    pub fn listing(&self, holder: TokenHolder) -> Listing {
        let mut listing = self.accounts.listing();
        if !self.accounts.is_dispatcher(holder.0) {
            listing.units.iter_mut().for_each(|unit| unit.position = None);
        }
        listing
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

    /// Says what the wall clock reads at `now`. The room's times count from that, so call this
    /// before [`Server::restore`], and again if the clock is set.
    pub fn set_wall_clock(&mut self, time: ServerTime, now: Instant) {
        self.room.set_clock(time, now);
    }

    /// What a signed-in user may know of the room's changes after `cursor`. The update is complete
    /// if there is no cursor, or the events after it are no longer kept.
    pub fn room(&mut self, holder: TokenHolder, cursor: Option<Cursor>, now: Instant) -> Update {
        self.room.update(&mut self.accounts, holder.0, cursor, now)
    }

    /// Changes whenever the room has something that desks should be given at once. Changes of
    /// presence and position do not count: they can wait for the next call of [`Server::room`].
    pub fn last_room_event(&self) -> Cursor {
        self.room.last_event()
    }

    /// Tells dispatchers why the journal cannot be written, or that it can.
    pub fn set_journal_fault(&mut self, fault: Option<String>) {
        self.room.set_journal_fault(fault);
    }

    /// Does what a signed-in user asks of the room.
    pub fn handle_room_request(
        &mut self,
        TokenHolder(user): TokenHolder,
        request: room::Request,
        now: Instant,
    ) -> Result<(), RoomRefusal> {
        self.now = now;
        match request {
            room::Request::Acknowledge { alert, last_raised } => {
                self.room.check_acknowledge(&self.accounts, user, &alert, last_raised)?;
                self.acknowledge_alert(user, &alert);
            }
            room::Request::Clear { alert, last_raised, reason } => {
                if let Some(clear) =
                    self.room.check_clear(&self.accounts, user, &alert, last_raised, &reason)?
                {
                    self.clear_alert(user, &clear.sender, &clear.group, clear.reason);
                }
            }
            room::Request::DismissCallBack(_) if !self.accounts.is_dispatcher(user) => {
                return Err(RoomRefusal::NotADispatcher);
            }
            room::Request::DismissCallBack(id) => self.dismiss_queued_call_back(user, &id),
            _ => return Err(RoomRefusal::Unsupported),
        }
        Ok(())
    }

    /// Takes in a new WebSocket connection from `address`.
    pub fn handle_connected(&mut self, address: IpAddr, now: Instant) -> ConnectionId {
        self.now = now;
        let id = ConnectionId { serial: self.serial(), peer: None };
        self.open_connection(id, address);
        id
    }

    /// Says by which other transport a connection has come, such as `UDP 192.0.2.1:5060`.
    pub fn set_hop(&mut self, id: ConnectionId, hop: String) {
        self.connections
            .entry(id)
            .and_modify(|connection| connection.is_datagram = hop.starts_with("UDP"));
        self.sip.set_hop(id, hop);
    }

    /// The size of the largest message that a connection may send now.
    pub fn message_limit(&self, id: ConnectionId) -> usize {
        let is_known = id.peer.is_some()
            || self.connections.get(&id).is_some_and(|connection| connection.user.is_some());
        if is_known {
            self.config.limits.message_bytes
        } else {
            self.config.limits.message_bytes_before_sign_in
        }
    }

    /// Takes in the loss of a connection.
    pub fn handle_disconnected(&mut self, id: ConnectionId, now: Instant) {
        self.now = now;
        self.forget_connection(id);
    }

    /// Takes in one frame of a connection.
    pub fn handle_sip(&mut self, id: ConnectionId, frame: &[u8], now: Instant) {
        self.now = now;
        if self.connections.contains_key(&id) {
            self.take_frame(id, frame);
        }
    }

    /// Takes in one frame from the peer with this index in [`Config::peers`].
    pub fn handle_peer(&mut self, peer: usize, frame: &[u8], now: Instant) {
        self.now = now;
        if peer < self.config.peers.len() {
            self.take_frame(ConnectionId::trunk(peer), frame);
        }
    }

    fn take_frame(&mut self, id: ConnectionId, frame: &[u8]) {
        match Frame::parse(frame, self.message_limit(id)) {
            Ok(Frame::Ping) => self.sip.send_raw(id, Frame::PONG.to_vec()),
            Ok(Frame::Pong) => {}
            Ok(Frame::Message(message)) => {
                let Some(message) = self.cross_bridge(id, message) else { return };
                let id = id.peer.map_or(id, |peer| self.flow_of(peer, &message));
                if let Some(inbound) = self.sip.handle_message(id, message, self.now) {
                    self.handle_inbound(inbound);
                }
            }
            Err(malformed) => {
                self.totals.malformed += 1;
                tracing::warn!(connection = id.serial, cause = %malformed, "malformed SIP message");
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
                Timer::Realert(id) => {
                    self.bound_user(id).into_iter().for_each(|user| self.resend_alerts(id, user))
                }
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
                Timer::Visit(user) => self.visit_timer_due(user),
                Timer::Bridge(bridge) => self.drop_bridge(bridge),
            }
        }
    }

    /// When [`Server::handle_timeout`] next has work.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timers.next().into_iter().chain(self.sip.poll_timeout()).min()
    }

    /// The next thing to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        loop {
            let frame = self.sip.poll_transmit().map(|(id, frame)| Output::Sip(id, frame));
            let output = frame.or_else(|| self.outputs.pop_front())?;
            if let Some(output) = self.conceal(output) {
                return Some(output);
            }
        }
    }

    pub(crate) fn handle_inbound(&mut self, mut inbound: Inbound<ConnectionId, Purpose>) {
        if let Inbound::Response { peer, request, response, .. } = &mut inbound {
            self.reveal_response(*peer, response);
            self.note_private_alert_seen(*peer, request, response);
        }
        match inbound {
            Inbound::Request(id, mut request) => {
                if let Err(rejection) = self.route(id, &mut request) {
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
            Inbound::Response { peer, response, .. }
                if response.status == Status::FLOW_FAILED
                    && self.role_of(peer) == Some(&crate::PeerRole::Proxy) =>
            {
                self.close_connection(peer)
            }
            Inbound::Response { peer, purpose, request, response } => match purpose {
                Purpose::Migration(user) => self.migration_request_answered(user, &response),
                Purpose::Arrival(user) => self.arrival_answered(user, &response),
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
                Purpose::CallBackClosed(notice) if response.status.is_success() => {
                    self.call_backs.settle(notice)
                }
                // Over UDP or through a peer, a device can be out of reach and yet stay in service.
                Purpose::Alert | Purpose::Owed(..)
                    if matches!(response.status.0, 408 | 480 | 500 | 503 | 504) =>
                {
                    self.timers.ensure(Timer::Realert(peer), self.now + REALERT)
                }
                Purpose::Alert
                | Purpose::Notification(_)
                | Purpose::Owed(..)
                | Purpose::CallBackClosed(_)
                | Purpose::Courtesy => {}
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
        tracing::info!(connection = id.serial, method = %request.method, status = rejection.status.0, cause = %rejection, "refused");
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
        let request = Request::new(method, contact, self.config.psi.uri(), to, &mut self.entropy);
        let request = registration
            .path
            .iter()
            .fold(request, |request, hop| request.with("Route", hop))
            .with("P-Asserted-Identity", format_args!("<{}>", self.config.psi))
            .with("P-Asserted-Service", muster_core::headers::ICSI);
        Some(muster_core::headers::require_mcptt(request))
    }
}
