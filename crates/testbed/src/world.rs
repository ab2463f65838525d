//! The clock, and the network between the clients and the server.

mod faults;
mod room;
mod transcript;

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::{Index, IndexMut};
use std::time::Duration;

use muster_client::{Access, Client, Command, Config};
use muster_core::poc_settings::AnswerMode;
use muster_core::relay::{self, Channel, Datagram, Ports, Stream};
use muster_core::room::ServerTime;
use muster_server::{ConnectionId, Note, Server};
use muster_sip::{Entropy, Frame, Instant, Message, Request, Response};

use crate::keys::Keyrings;
use crate::{Desk, PASSWORD, Setup};

/// Long enough for any exchange that waits on no timer.
const A_MOMENT: Duration = Duration::from_millis(300);
/// What the server's wall clock reads at first.
const FIRST_MOMENT: ServerTime = ServerTime(1_700_000_000_000);

/// Names a client in a [`World`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Device(usize);

#[derive(Clone)]
enum Parcel {
    SipUp(Vec<u8>),
    SipDown(Vec<u8>),
    MediaUp(relay::Frame),
    MediaDown(relay::Frame),
    ClosedByClient,
    ClosedByServer,
}

/// A server and its clients.
pub struct World {
    /// The server.
    pub server: Server,
    /// Every datagram that the server has sent, in order, with the device that it was for.
    pub datagrams: Vec<(Device, Datagram)>,
    /// Everything that the server has wanted stored.
    pub notes: Vec<Note>,
    /// Whether storing takes for ever.
    pub is_storage_stuck: bool,
    /// Whether each desk keeps the SIP messages that cross its link.
    pub keeps_messages: bool,
    /// Whether clients fail to get their keys.
    pub is_key_service_down: bool,
    /// Decides which datagrams meet a fault.
    pub chance: Entropy,
    /// All that happens, a line each, if that is wanted.
    pub transcript: Option<Vec<String>>,
    /// How many of the notes are on disk.
    stored: usize,
    restarts: u8,
    /// The server's wall clock when virtual time began. It jumps over a restart's pause.
    wall_origin: ServerTime,
    keyrings: Keyrings,
    setup: Setup,
    now: Instant,
    desks: Vec<Desk>,
    /// By arrival time, then by order of sending.
    in_flight: BTreeMap<(Instant, u64), (Device, ConnectionId, Parcel)>,
    sent: u64,
}

/// Each device has an address, and each of its channels two ports.
fn address(device: Device, channel: Channel, stream: Stream) -> SocketAddr {
    let port = channel.0 as u16 * 2 + u16::from(stream == Stream::Control);
    (Ipv4Addr::new(198, 51, 100, device.0 as u8), port).into()
}

fn parse(frame: &[u8]) -> Option<Message> {
    match Frame::parse(frame, usize::MAX) {
        Ok(Frame::Message(message)) => Some(message),
        _ => None,
    }
}

impl Default for World {
    fn default() -> Self {
        Setup::default().start()
    }
}

impl World {
    pub(crate) fn new(setup: Setup) -> Self {
        let mut server = setup.server(0);
        server.set_wall_clock(FIRST_MOMENT, Instant::ZERO);
        Self {
            server,
            datagrams: Vec::new(),
            notes: Vec::new(),
            is_storage_stuck: false,
            keeps_messages: true,
            transcript: None,
            stored: 0,
            restarts: 0,
            wall_origin: FIRST_MOMENT,
            is_key_service_down: false,
            keyrings: Keyrings::default(),
            chance: Entropy::new([0; 32]),
            setup,
            now: Instant::ZERO,
            desks: Vec::new(),
            in_flight: BTreeMap::new(),
            sent: 0,
        }
    }

    /// The virtual time.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Every client that there has been.
    pub fn desks(&self) -> &[Desk] {
        &self.desks
    }

    /// Adds a client. It does nothing until time runs.
    pub fn add(&mut self, name: &str, configure: impl FnOnce(&mut Config)) -> Device {
        let mut config = Config::new(crate::setup::site(), PASSWORD.to_owned());
        configure(&mut config);
        let client = Client::new(config, [self.desks.len() as u8 + 100; 32], self.now);
        self.desks.push(Desk::new(name, client));
        Device(self.desks.len() - 1)
    }

    /// Signs users in with a desk's settings.
    pub fn sign_in<const N: usize>(&mut self, names: [&str; N]) -> [Device; N] {
        let devices = names.map(|name| self.add(name, |_| {}));
        self.run(A_MOMENT);
        devices
    }

    /// Signs in a user who answers by hand, and keeps this many pre-established sessions.
    pub fn sign_in_manual(&mut self, name: &str, spare_sessions: usize) -> Device {
        let device = self.add(name, |config| {
            (config.answer_mode, config.spare_sessions) = (AnswerMode::Manual, spare_sessions);
        });
        self.run(A_MOMENT);
        device
    }

    /// Gives a command without letting time pass.
    pub fn press(&mut self, device: Device, command: Command) {
        let now = self.now;
        self.transcribe(device, &command);
        self[device].client.command(command, now);
        self.collect();
    }

    /// Gives a command, and lets a moment pass.
    pub fn command(&mut self, device: Device, command: Command) {
        self.press(device, command);
        self.run(A_MOMENT);
    }

    /// Lets 20 ms pass, in which each of these devices' microphones gives a frame, or a pause.
    pub fn speak(&mut self, frames: &[(Device, muster_media::Frame, bool)]) {
        let now = self.now;
        for (device, frame, pause) in frames {
            self[*device].client.speak(frame, *pause, now);
        }
        self.run(muster_media::FRAME_TIME);
    }

    /// Lets seconds pass.
    pub fn wait(&mut self, seconds: u64) {
        self.run(Duration::from_secs(seconds));
    }

    /// Sends raw bytes to the server on a device's connection, and lets a moment pass.
    pub fn inject(&mut self, device: Device, frame: &[u8]) {
        self.post(device, Parcel::SipUp(frame.to_vec()));
        self.run(A_MOMENT);
    }

    /// Hands raw bytes to a device as if from the server, and lets a moment pass.
    pub fn deliver(&mut self, device: Device, frame: &[u8]) {
        self.post(device, Parcel::SipDown(frame.to_vec()));
        self.run(A_MOMENT);
    }

    /// Delivers one of [`World::datagrams`] again, and lets a moment pass.
    pub fn repeat(&mut self, device: Device, datagram: Datagram) {
        self.post(device, self.relayed(datagram));
        self.run(A_MOMENT);
    }

    /// Sends a request behind a client's back, and gives its last response so far.
    pub fn ask(&mut self, device: Device, request: Request) -> Option<Response> {
        let via = format!("SIP/2.0/WS story.invalid;branch=z9hG4bK{}", self.sent);
        self.inject(device, &request.with("Via", &via).to_bytes());
        self[device].received.iter().rev().find_map(|message| match message {
            Message::Response(response) if response.headers.get("Via") == Some(&via) => {
                Some(response.clone())
            }
            _ => None,
        })
    }

    /// Lets time pass.
    pub fn run(&mut self, span: Duration) {
        let end = self.now + span;
        loop {
            self.collect();
            let running = self.desks.iter().filter(|desk| desk.is_on);
            let wakes = running.filter_map(|desk| desk.client.poll_timeout());
            let arrival = self.in_flight.keys().next().map(|(at, _)| *at);
            let next = wakes.chain(self.server.poll_timeout()).chain(arrival).min();
            let Some(next) = next.filter(|next| *next <= end) else { break };
            self.now = self.now.max(next);
            let now = self.now;
            if let Some(entry) = self.in_flight.first_entry().filter(|entry| entry.key().0 <= now) {
                let (device, connection, parcel) = entry.remove();
                self.arrive(device, connection, parcel);
            } else {
                self.server.handle_timeout(now);
                for desk in self.desks.iter_mut().filter(|desk| desk.is_on) {
                    if desk.client.poll_timeout().is_some_and(|due| due <= now) {
                        desk.client.handle_timeout(now);
                    }
                }
            }
        }
        self.now = end;
    }

    fn post(&mut self, device: Device, parcel: Parcel) {
        let desk = &self[device];
        let is_media = matches!(parcel, Parcel::MediaUp(_) | Parcel::MediaDown(_));
        let path = if is_media { desk.media } else { desk.sip };
        let Some(connection) = desk.connection.filter(|_| !path.dead) else { return };
        let is_datagram = matches!(
            parcel,
            Parcel::MediaUp(relay::Frame::Datagram(..))
                | Parcel::MediaDown(relay::Frame::Datagram(..))
        );
        let late = path.delay + Duration::from_millis((self.chance.number() % 400).into());
        let delays =
            match (self.chance.number() % 100).checked_div(path.faults).filter(|_| is_datagram) {
                Some(0) => [None, None],
                Some(1) => [Some(path.delay), Some(late)],
                Some(2) => [None, Some(late)],
                _ => [None, Some(path.delay)],
            };
        let mut at = delays.map(|delay| Some(self.now + delay?));
        if !is_media {
            // A stream keeps its order, whatever becomes of its delay.
            let is_up = matches!(parcel, Parcel::SipUp(_) | Parcel::ClosedByClient);
            let last = &mut self[device].last_arrivals[usize::from(is_up)];
            *last = at[1].unwrap_or_default().max(*last);
            at[1] = Some(*last);
        }
        if let Some(at) = at[0] {
            self.schedule(at, device, connection, parcel.clone());
        }
        if let Some(at) = at[1] {
            self.schedule(at, device, connection, parcel);
        }
    }

    fn schedule(&mut self, at: Instant, device: Device, connection: ConnectionId, parcel: Parcel) {
        self.sent += 1;
        self.in_flight.insert((at, self.sent), (device, connection, parcel));
    }

    /// Records a SIP frame, after any tampering.
    fn pass(&mut self, device: Device, frame: Vec<u8>, upwards: bool) -> Vec<u8> {
        let Some(mut message) = self.keeps_messages.then(|| parse(&frame)).flatten() else {
            return frame;
        };
        let desk = &mut self[device];
        desk.tamper.iter_mut().for_each(|tamper| tamper(&mut message));
        let frame = message.to_bytes();
        if upwards { &mut desk.sent } else { &mut desk.received }.push(message);
        frame
    }

    fn arrive(&mut self, device: Device, connection: ConnectionId, parcel: Parcel) {
        let now = self.now;
        self.transcribe(device, &parcel);
        match parcel {
            Parcel::SipUp(frame) if self[device].loses_pings && frame == Frame::PING => {}
            Parcel::SipUp(frame) => self.server.handle_sip(connection, &frame, now),
            Parcel::ClosedByClient => self.server.handle_disconnected(connection, now),
            _ if self[device].connection != Some(connection) => {}
            Parcel::SipDown(frame) => {
                let frame = self.pass(device, frame, false);
                self[device].client.handle_sip(&frame, now);
            }
            Parcel::MediaUp(frame) => self.relay(device, frame),
            Parcel::MediaDown(frame) => self[device].client.handle_media(frame, now),
            Parcel::ClosedByServer => self.cut(device),
        }
    }

    fn relay(&mut self, device: Device, frame: relay::Frame) {
        match frame {
            relay::Frame::Open(Channel::PROBE) => {
                self.post(device, Parcel::MediaDown(relay::Frame::Close(Channel::PROBE)));
            }
            relay::Frame::Open(channel) => {
                let [audio, control] =
                    [Stream::Audio, Stream::Control].map(|s| address(device, channel, s));
                self.post(
                    device,
                    Parcel::MediaDown(relay::Frame::Opened(channel, Ports { audio, control })),
                );
            }
            relay::Frame::Datagram(channel, datagram) => {
                let peer = address(device, channel, datagram.stream);
                self.server.handle_datagram(&Datagram { peer, ..datagram }, self.now);
            }
            relay::Frame::Opened(..) | relay::Frame::Close(_) => {}
        }
    }

    fn connect(&mut self, device: Device) {
        let (now, name) = (self.now, self[device].name.clone());
        let address = Ipv4Addr::LOCALHOST.into();
        self[device].connects += 1;
        self[device].last_arrivals = Default::default();
        if self[device].sip.dead || self[device].media.dead {
            return self[device].client.handle_link_down("No route.", now);
        }
        let token = match self.server.issue_token(&name, PASSWORD, address, now) {
            Ok(grant) => grant.access_token,
            Err(cause) => return self[device].client.handle_refused(&cause.to_string(), now),
        };
        let profile = self
            .server
            .profile(self.server.token_holder(&token, now).expect("a new token"))
            .clone();
        // Clients get the configuration as it was set up, so a story can make the server's differ.
        self[device].token = Some(token.clone());
        let access = Access::new(token, profile, self.setup.config.service.clone());
        self[device].connection = Some(self.server.handle_connected(address, now));
        self[device].client.handle_link_up(access, now);
    }

    /// Makes clients believe something of the service that the server does not.
    pub fn mislead_clients(&mut self, change: impl FnOnce(&mut muster_server::Config)) {
        change(&mut self.setup.config);
    }

    fn collect(&mut self) {
        for device in (0..self.desks.len()).map(Device) {
            while let Some(output) = self[device].client.poll_output() {
                self.take_from_client(device, output);
            }
        }
        while let Some(output) = self.server.poll_output() {
            let on = |id| self.desks.iter().position(|desk| desk.connection == Some(id));
            let (index, parcel) = match output {
                muster_server::Output::Sip(id, frame) => (on(id), Parcel::SipDown(frame)),
                muster_server::Output::Journal(note) => {
                    if let (Note::Confirm(ticket), false) = (&*note, self.is_storage_stuck) {
                        self.server.handle_stored(*ticket, self.now);
                    }
                    self.notes.push(*note);
                    if !self.is_storage_stuck {
                        self.stored = self.notes.len();
                    }
                    continue;
                }
                muster_server::Output::Close(id) => (on(id), Parcel::ClosedByServer),
                muster_server::Output::Datagram(datagram) => {
                    let SocketAddr::V4(to) = datagram.peer else { continue };
                    let index = usize::from(to.ip().octets()[3]);
                    self.datagrams.push((Device(index), datagram.clone()));
                    ((index < self.desks.len()).then_some(index), self.relayed(datagram))
                }
                muster_server::Output::Keys(id, job) => {
                    let outcome = self.keyrings.work(
                        self.server.config().psi.clone(),
                        &job,
                        &mut self.chance,
                    );
                    self.server.handle_keys(id, outcome, self.now);
                    continue;
                }
                other => panic!("{other:?}"),
            };
            if let Some(index) = index {
                self.post(Device(index), parcel);
            }
        }
    }

    fn relayed(&self, datagram: Datagram) -> Parcel {
        let (channel, peer) = (
            Channel((datagram.peer.port() / 2).into()),
            self.server.config().media.of(datagram.stream),
        );
        Parcel::MediaDown(relay::Frame::Datagram(channel, Datagram { peer, ..datagram }))
    }

    fn take_from_client(&mut self, device: Device, output: muster_client::Output) {
        match output {
            muster_client::Output::Connect => self.connect(device),
            muster_client::Output::Disconnect => {
                self.post(device, Parcel::ClosedByClient);
                self[device].connection = None;
            }
            muster_client::Output::Sip(frame) => {
                let frame = self.pass(device, frame, true);
                self.post(device, Parcel::SipUp(frame));
            }
            muster_client::Output::Media(frame) => self.post(device, Parcel::MediaUp(frame)),
            muster_client::Output::Heard(call, talker, packet) => {
                self[device].heard.push((talker, packet));
                self[device].heard_in.push(call);
            }
            muster_client::Output::Spoken(call, _) => self[device].spoken_in.push(call),
            muster_client::Output::Keys(ticket, job) => {
                let (user, now) = (crate::id(&self[device].name), self.now);
                let outcome = if self.is_key_service_down {
                    Err("the key service is down".into())
                } else {
                    self.keyrings.work(user, &job, &mut self.chance)
                };
                self[device].client.handle_keys(ticket, outcome, now);
            }
            muster_client::Output::Event(event) => {
                self.transcribe(device, &event);
                self[device].events.push(event);
            }
            _ => {}
        }
    }
}

impl Index<Device> for World {
    type Output = Desk;

    fn index(&self, device: Device) -> &Desk {
        &self.desks[device.0]
    }
}

impl IndexMut<Device> for World {
    fn index_mut(&mut self, device: Device) -> &mut Desk {
        &mut self.desks[device.0]
    }
}
