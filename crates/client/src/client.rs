//! The client's state, and the way in and out of it.

mod routing;

use std::collections::{BTreeMap, VecDeque};

use muster_core::location::{LocationReport, Position};
use muster_core::pidf::Topic;
use muster_core::profile::UserProfile;
use muster_core::relay::{self, Channel};
use muster_core::service_config::ServiceConfig;
use muster_core::{Document, McpttId};
use muster_keys::Job;
use muster_media::Packet;

use muster_sip::header::NameAddr;
use muster_sip::{Entropy, Frame, Instant, Method, Request, Response, Timers, Transactions, Uri};

use crate::alert::Alerts;
use crate::call::{Ask, CallRecord, Exit};
use crate::call_back::CallBacks;
use crate::keys::{KeyTicket, LinkKey, SourceCounter};
use crate::link::LinkRecord;
use crate::session::Sessions;
use crate::standing::StandingRecord;
use crate::{
    Access, Action, AlertId, CallId, Change, Command, Config, Event, Failure, FailureCause,
};

const MAX_MESSAGE_BYTES: usize = 4 << 20;
/// Something for the caller to do.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// Fetch an [`Access`] and open the links, then call [`Client::handle_link_up`],
    /// [`Client::handle_link_down`] or [`Client::handle_refused`].
    Connect,
    /// Close the links, after what was sent on them, and report nothing more from them.
    Disconnect,
    /// Send this frame on the SIP link.
    Sip(Vec<u8>),
    /// Pass this to whatever holds the media ports.
    Media(relay::Frame),
    /// Play this speech, which is from this talker if the server has said.
    Heard(CallId, Option<McpttId>, Packet),
    /// The user's own speech that has just been sent, for whoever keeps a recording.
    Spoken(CallId, Packet),
    /// Have a [`Keyring`](muster_keys::Keyring) do this, then call [`Client::handle_keys`].
    Keys(KeyTicket, Job),
    /// Tell the user.
    Event(Event),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// Try to connect again, or give up the attempt that is under way.
    Link,
    Registration,
    Authorisation,
    /// Try again to set up a pre-established session.
    Pool,
    /// RFC 4028's refresh or expiry.
    Session(Channel),
    /// The Connect that should follow a 2xx to REFER has not come.
    Connect(CallId),
    /// A protected call is still without its keys.
    Keys(CallId),
    /// Ask again for a call that met a passing refusal.
    Retry(CallId),
    Subscription(CallId),
    /// The call is known to be over, and its Disconnect has not come.
    Over(CallId),
    /// The outcome of a transfer has not come.
    Transfer(CallId),
    /// A request for a call-back, or its cancellation, may be overdue.
    CallBacks,
    /// Subscribe again, or join a chat group again, after a passing failure.
    Standing,
    /// T100, T101 or T104.
    Floor(CallId),
    /// T103.
    Hearing(CallId),
    /// The server has not confirmed the user's own alert, or its cancellation.
    OwnAlert,
    /// The server has had time to repeat the alerts that are still open.
    AlertsRepeated,
}

/// Why a request was sent.
#[derive(Clone, Debug)]
pub(crate) enum Purpose {
    Register,
    Publish,
    PreEstablish(Channel),
    /// An UPDATE, or a re-INVITE that carries a change.
    Renew(Channel, Option<(CallId, Change)>),
    Refer(CallId, Channel, Ask),
    /// A call on demand.
    Invite(CallId, Channel, Ask),
    Exit(CallId, Channel, Exit),
    Subscribe(CallId),
    RaiseAlert,
    CancelAlert(AlertId),
    CallBack(McpttId),
    Transfer(CallId),
    /// A SUBSCRIBE to the user's own affiliations or aliases.
    Watch(Topic),
    /// A PUBLISH of them.
    Standing(Topic),
    /// Its answer changes nothing.
    Courtesy,
}

/// An MCPTT client for one user.
pub struct Client {
    pub(crate) config: Config,
    /// From the latest connection.
    pub(crate) access: Access,
    pub(crate) client_id: String,
    /// Our Contact. A WebSocket client has no address of its own (RFC 7118 5.2).
    pub(crate) contact: NameAddr,
    pub(crate) position: Option<Position>,
    pub(crate) link: LinkRecord,
    pub(crate) link_key: LinkKey,
    pub(crate) sources: SourceCounter,
    pub(crate) sessions: Sessions,
    pub(crate) calls: BTreeMap<CallId, CallRecord>,
    pub(crate) alerts: Alerts,
    pub(crate) call_backs: CallBacks,
    pub(crate) standing: StandingRecord,
    pub(crate) timers: Timers<Timer>,
    /// Each purpose goes with the number of challenges that its request has answered.
    pub(crate) sip: Transactions<(), (Purpose, u8)>,
    pub(crate) entropy: Entropy,
    pub(crate) outputs: VecDeque<Output>,
    /// The time of the input being handled.
    pub(crate) now: Instant,
    pub(crate) malformed_packets: u64,
    last_serial: u32,
}

impl Client {
    /// A client that starts to connect at once. `seed` must be secret.
    pub fn new(config: Config, seed: [u8; 32], now: Instant) -> Self {
        let mut entropy = Entropy::new(seed);
        let host = format!("{}.invalid", entropy.tag());
        let transport = if config.site.sip_url.starts_with("wss:") { "WSS" } else { "WS" };
        let contact = Uri::sip(&entropy.tag(), &host).with_param("transport", "ws");
        let nobody = UserProfile::new(McpttId::from(&Uri::sip("anonymous", &host)), &[]);
        let mut client = Self {
            access: Access::new(String::new(), nobody, ServiceConfig::new(&config.site.domain)),
            config,
            client_id: entropy.uuid_urn(),
            contact: muster_core::headers::contact(contact),
            position: None,
            link: LinkRecord::default(),
            link_key: LinkKey::Unused,
            sources: SourceCounter::starting_at(entropy.number()),
            sessions: Sessions::default(),
            calls: BTreeMap::new(),
            alerts: Alerts::default(),
            call_backs: CallBacks::default(),
            standing: StandingRecord::default(),
            timers: Timers::default(),
            sip: Transactions::new(transport, &host, entropy.fork()),
            entropy,
            outputs: VecDeque::new(),
            now,
            malformed_packets: 0,
            last_serial: 0,
        };
        client.start();
        client
    }

    /// How many datagrams were dropped because they could not be read.
    pub fn malformed_packets(&self) -> u64 {
        self.malformed_packets
    }

    /// Acts for the user. What comes of it arrives as events.
    pub fn command(&mut self, command: Command, now: Instant) {
        self.now = now;
        if self.link.is_signed_out() {
            return;
        }
        self.obey(command);
        self.advance();
    }

    /// Takes in one frame of the SIP link.
    pub fn handle_sip(&mut self, frame: &[u8], now: Instant) {
        self.now = now;
        if !self.link.heard_sip(now) {
            return;
        }
        match Frame::parse(frame, MAX_MESSAGE_BYTES) {
            Ok(Frame::Ping) => self.sip.send_raw((), Frame::PONG.to_vec()),
            Ok(Frame::Pong) => {}
            Ok(Frame::Message(message)) => {
                if let Some(inbound) = self
                    .reveal(message)
                    .and_then(|message| self.sip.handle_message((), message, now))
                {
                    self.handle_inbound(inbound);
                }
            }
            Err(malformed) => {
                tracing::warn!(cause = %malformed, "malformed SIP message");
                if let Some(mut response) = malformed.response(&self.contact.uri.host) {
                    response.ensure_tag(&self.entropy.tag());
                    self.sip.send_raw((), response.to_bytes());
                }
            }
        }
        self.advance();
    }

    /// Takes in one frame from whatever holds the media ports.
    pub fn handle_media(&mut self, frame: relay::Frame, now: Instant) {
        self.now = now;
        if !self.link.heard_media(now) {
            return;
        }
        match frame {
            relay::Frame::Opened(channel, ports) => self.ports_opened(channel, ports),
            relay::Frame::Close(channel) => self.ports_closed(channel),
            relay::Frame::Datagram(channel, datagram) => self.handle_datagram(channel, datagram),
            relay::Frame::Open(_) => {}
        }
        self.advance();
    }

    /// Acts on every timer that is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.now = now;
        self.probe_links();
        while let Some(inbound) = self.sip.handle_timeout(now) {
            self.handle_inbound(inbound);
        }
        while let Some(timer) = self.timers.pop_due(now) {
            self.timer_due(timer);
        }
        self.advance();
    }

    /// When [`Client::handle_timeout`] next has work.
    pub fn poll_timeout(&self) -> Option<Instant> {
        [self.timers.next(), self.sip.poll_timeout(), self.link.next_probe()]
            .into_iter()
            .flatten()
            .min()
    }

    /// The next thing to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        while let Some(((), frame)) = self.sip.poll_transmit() {
            if let Some(frame) = self.conceal(frame) {
                return Some(Output::Sip(frame));
            }
        }
        self.outputs.pop_front()
    }

    /// Does whatever the last input has made possible, and tells the user what changed.
    pub(crate) fn advance(&mut self) {
        if self.link.is_online() {
            self.join_chats();
            self.place_waiting_calls();
            self.carry_out_wishes();
            self.balance_pool();
        }
        self.report_calls();
        self.report_floors();
        self.report_standing();
    }

    pub(crate) fn report_position(&mut self) {
        if let Some(position) = self.position.filter(|_| self.link.is_online()) {
            let report = LocationReport::new(position, false).to_part();
            let message = self.request_to_psi(Method::Message).with_body(report);
            self.send(message, Purpose::Courtesy);
        }
    }

    /// A number that is never given twice, and is never zero.
    pub(crate) fn serial(&mut self) -> u32 {
        self.last_serial += 1;
        self.last_serial
    }

    /// The public user identity.
    pub(crate) fn address(&self) -> Uri {
        Uri::sip(&self.access.profile.id.user(), &self.config.site.domain)
    }

    /// An MCPTT request outside any dialog.
    pub(crate) fn request_to(&mut self, method: Method, to: Uri) -> Request {
        Request::new(method, to.clone(), self.address(), to, &mut self.entropy)
            .with("P-Preferred-Service", muster_core::headers::ICSI)
    }

    pub(crate) fn request_to_psi(&mut self, method: Method) -> Request {
        muster_core::headers::require_mcptt(self.request_to(method, self.config.site.psi.uri()))
    }

    pub(crate) fn send(&mut self, request: Request, purpose: Purpose) {
        self.sip.send((), request, (purpose, 0), self.now);
    }

    pub(crate) fn respond(&mut self, response: Response) {
        self.sip.respond((), response, self.now);
    }

    pub(crate) fn emit(&mut self, event: Event) {
        self.outputs.push_back(Output::Event(event));
    }

    pub(crate) fn refusal(
        &self,
        action: Action,
        request: &Request,
        response: &Response,
    ) -> Failure {
        Failure::refused(action, request, response, &self.access.token)
    }

    /// Whether the link is up. If it is not, the user is told that `action` has failed.
    pub(crate) fn is_online_for(&mut self, action: Action) -> bool {
        if !self.link.is_online() {
            let reason = "The link is down. Try again when it is back.";
            self.fail_because(action, FailureCause::LinkDown, reason);
        }
        self.link.is_online()
    }

    pub(crate) fn fail_because(&mut self, action: Action, cause: FailureCause, reason: &str) {
        self.emit(Event::Failure(Failure::local(action, reason).because(cause)));
    }

    pub(crate) fn fail(&mut self, action: Action, reason: &str) {
        self.emit(Event::Failure(Failure::local(action, reason)));
    }
}
