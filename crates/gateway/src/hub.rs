//! Joins the I/O-free server to its sockets and its clock.

mod inlet;
mod senders;

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use muster_core::relay::{Datagram, Ports, Stream};
use muster_core::room::{Cursor, ServerTime};
use muster_keys::Job;
use muster_server::{ConnectionId, Output, Server};
use muster_sip::Instant;
use tokio::sync::{Notify, mpsc, watch};

use self::inlet::Inlet;
use self::senders::Senders;
use crate::journal::{self, Journal};
use crate::ports::MAX_DATAGRAM_BYTES;

/// Frames that may wait for one connection. One that falls further behind is closed.
pub const QUEUE_FRAMES: usize = 4096;
/// One trunk carries the invitations to a call of the largest size, and all that goes with them.
const TRUNK_FRAMES: usize = 65_536;
/// How long clients are given to hear that their calls have ended, and then that their sessions have.
const FAREWELL: Duration = Duration::from_millis(400);
/// How many waiting packets of speech are taken before a floor message.
const SPEECH_BEFORE_CONTROL: usize = 64;
/// How often the room is told of the journal's state and the wall clock.
const ROOM_UPKEEP: Duration = Duration::from_millis(250);
/// The room's clock follows the wall clock only when that is set by more than this.
const CLOCK_STEP_MILLISECONDS: i64 = 1000;

/// The time since start-up, as the I/O-free crates count it.
#[derive(Clone, Copy, Debug)]
pub struct Clock(tokio::time::Instant);

impl Clock {
    pub fn start() -> Self {
        Self(tokio::time::Instant::now())
    }

    pub fn now(self) -> Instant {
        Instant::ZERO + self.0.elapsed()
    }

    /// Sleeps until `deadline`, or for an hour if that is sooner.
    pub async fn sleep_until(self, deadline: Option<Instant>) {
        let hour = Duration::from_secs(3600);
        tokio::time::sleep(deadline.map_or(hour, |deadline| hour.min(deadline - self.now()))).await;
    }
}

/// A secret seed from the operating system.
pub fn seed() -> io::Result<[u8; 32]> {
    let mut seed = [0; 32];
    getrandom::fill(&mut seed).map_err(|cause| io::Error::other(cause.to_string()))?;
    Ok(seed)
}

/// A password, a ticket or a nonce that nobody can guess.
pub fn secret() -> io::Result<String> {
    Ok(muster_sip::Entropy::new(seed()?).secret())
}

/// The server's two media ports.
pub struct MediaSockets {
    audio: UdpSocket,
    control: UdpSocket,
}

impl MediaSockets {
    pub fn bind(address: IpAddr, audio_port: u16, control_port: u16) -> io::Result<Self> {
        let bind = |port| {
            UdpSocket::bind((address, port))
                .and_then(|socket| socket.set_nonblocking(true).map(|()| socket))
        };
        Ok(Self { audio: bind(audio_port)?, control: bind(control_port)? })
    }

    pub fn ports(&self) -> io::Result<Ports> {
        Ok(Ports { audio: self.audio.local_addr()?, control: self.control.local_addr()? })
    }

    fn of(&self, stream: Stream) -> &UdpSocket {
        if stream == Stream::Audio { &self.audio } else { &self.control }
    }
}

struct State {
    server: Server,
    queues: HashMap<ConnectionId, mpsc::Sender<Vec<u8>>>,
    /// By the index of the peer.
    trunks: Vec<mpsc::Sender<Vec<u8>>>,
    key_jobs: Option<mpsc::Sender<(ConnectionId, Job)>>,
    /// When the timer task will next wake by itself.
    wake_at: Option<Instant>,
    /// The last event of the room that its sockets have been woken for.
    room_event: Cursor,
}

pub struct Hub {
    pub journal: Journal,
    state: Mutex<State>,
    pub senders: Senders,
    clock: Clock,
    rescheduled: Notify,
    room_events: watch::Sender<()>,
}

impl Hub {
    /// Starts the tasks that serve the timers and the media ports.
    pub fn start(server: Server, sockets: MediaSockets) -> io::Result<Arc<Self>> {
        let state = Mutex::new(State {
            server,
            queues: HashMap::new(),
            trunks: Vec::new(),
            key_jobs: None,
            wake_at: None,
            room_event: Cursor::default(),
        });
        let hub = Arc::new(Self {
            journal: Journal::default(),
            state,
            senders: Senders::start(sockets)?,
            clock: Clock::start(),
            rescheduled: Notify::new(),
            room_events: watch::Sender::new(()),
        });
        let listen = |stream| Inlet::new(hub.senders.sockets().of(stream).try_clone()?);
        tokio::spawn(hub.clone().receive(listen(Stream::Audio)?, listen(Stream::Control)?));
        tokio::spawn(hub.clone().keep_time());
        tokio::spawn(hub.clone().keep_room_informed(hub.set_wall_clock()));
        Ok(hub)
    }

    /// A panic in one procedure must not take every other call down with it.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lets `act` use the server, then carries out what the server wants done.
    pub fn with<T>(&self, act: impl FnOnce(&mut Server, Instant) -> T) -> T {
        let state = &mut *self.lock();
        let now = self.clock.now();
        let result = act(&mut state.server, now);
        let mut datagrams = Vec::new();
        while let Some(output) = state.server.poll_output() {
            match output {
                Output::Datagram(datagram) => {
                    datagrams.push((state.server.lane_to(datagram.peer), datagram))
                }
                other => self.carry_out(state, other, now),
            }
        }
        if !datagrams.is_empty() && !self.senders.send(datagrams) {
            state.server.handle_overload(now);
        }
        if state.room_event != state.server.last_room_event() {
            state.room_event = state.server.last_room_event();
            self.room_events.send_replace(());
        }
        let next = state.server.poll_timeout();
        if next.is_some_and(|next| state.wake_at.is_none_or(|wake_at| next < wake_at)) {
            state.wake_at = next;
            self.rescheduled.notify_one();
        }
        result
    }

    fn carry_out(&self, state: &mut State, output: Output, now: Instant) {
        match output {
            Output::Sip(id, frame) => {
                if let Some(peer) = id.peer() {
                    if state.trunks.get(peer).is_some_and(|trunk| trunk.try_send(frame).is_err()) {
                        tracing::warn!(peer, "dropped a message for a peer that does not keep up");
                    }
                } else if state.queues.get(&id).is_some_and(|queue| queue.try_send(frame).is_err())
                {
                    tracing::warn!(?id, "closing a connection that does not keep up");
                    state.queues.remove(&id);
                    state.server.handle_disconnected(id, now);
                }
            }
            Output::Journal(note) => self
                .journal
                .take(*note)
                .into_iter()
                .for_each(|ticket| state.server.handle_stored(ticket, now)),
            Output::Keys(id, job) => {
                let queued = state.key_jobs.as_ref().and_then(|jobs| jobs.try_send((id, job)).ok());
                if queued.is_none() {
                    let cause = "the server has no keys, or too many to open";
                    state.server.handle_keys(id, Err(cause.into()), now);
                }
            }
            Output::Close(id) => drop(state.queues.remove(&id)),
            _ => {}
        }
    }

    /// Takes in a SIP connection. The queue holds what to send on it, and ends when it must close.
    pub fn connect(&self, address: IpAddr) -> (ConnectionId, mpsc::Receiver<Vec<u8>>) {
        let (queue, frames) = mpsc::channel(QUEUE_FRAMES);
        let id = self.with(|server, now| server.handle_connected(address, now));
        self.lock().queues.insert(id, queue);
        (id, frames)
    }

    /// The queue of what to send to the next of the server's peers.
    pub fn add_trunk(&self) -> mpsc::Receiver<Vec<u8>> {
        let (trunk, frames) = mpsc::channel(TRUNK_FRAMES);
        self.lock().trunks.push(trunk);
        frames
    }

    /// The work that the server has for its keyring.
    pub fn take_key_jobs(&self) -> mpsc::Receiver<(ConnectionId, Job)> {
        let (queue, jobs) = mpsc::channel(QUEUE_FRAMES);
        self.lock().key_jobs = Some(queue);
        jobs
    }

    /// Changes whenever the room has an event that desks should be given at once.
    pub fn room_events(&self) -> watch::Receiver<()> {
        self.room_events.subscribe()
    }

    /// How far the wall clock is ahead of the server's, in milliseconds.
    fn wall_offset(&self) -> i64 {
        journal::now() - (self.clock.now() - Instant::ZERO).as_millis() as i64
    }

    /// Gives the offset that the server has been told.
    fn set_wall_clock(&self) -> i64 {
        let offset = self.wall_offset();
        self.with(|server, _| server.set_wall_clock(ServerTime(offset), Instant::ZERO));
        offset
    }

    async fn keep_room_informed(self: Arc<Self>, mut offset: i64) {
        loop {
            tokio::time::sleep(ROOM_UPKEEP).await;
            if (self.wall_offset() - offset).abs() > CLOCK_STEP_MILLISECONDS {
                offset = self.set_wall_clock();
            }
            let fault = self.journal.fault();
            self.with(|server, _| server.set_journal_fault(fault));
        }
    }

    /// Releases every call, and then every session.
    pub async fn shut_down(&self) {
        for step in [Server::shut_down, Server::close_connections] {
            self.with(step);
            tokio::time::sleep(FAREWELL).await;
        }
    }

    pub fn disconnect(&self, id: ConnectionId) {
        self.lock().queues.remove(&id);
        self.with(|server, now| server.handle_disconnected(id, now));
    }

    async fn receive(self: Arc<Self>, audio: Inlet, control: Inlet) {
        let (mut speech, mut message) = ([0; MAX_DATAGRAM_BYTES], [0; MAX_DATAGRAM_BYTES]);
        let take = |stream, peer, payload: &[u8]| {
            let datagram = Datagram { stream, peer, payload: payload.to_vec() };
            self.with(|server, now| server.handle_datagram(&datagram, now));
        };
        loop {
            // An error here only reports that an earlier datagram was not delivered.
            tokio::select! {
                received = audio.recv_from(&mut speech) => {
                    received.into_iter().for_each(|(length, peer)| take(Stream::Audio, peer, &speech[..length]));
                }
                received = control.recv_from(&mut message) => {
                    // A Floor Release must not overtake the last words that were sent before it.
                    for _ in 0..SPEECH_BEFORE_CONTROL {
                        let Ok((length, peer)) = self.senders.sockets().audio.recv_from(&mut speech) else { break };
                        take(Stream::Audio, peer, &speech[..length]);
                    }
                    received.into_iter().for_each(|(length, peer)| take(Stream::Control, peer, &message[..length]));
                }
            }
        }
    }

    async fn keep_time(self: Arc<Self>) {
        loop {
            self.with(Server::handle_timeout);
            let next = {
                let mut state = self.lock();
                state.wake_at = state.server.poll_timeout();
                state.wake_at
            };
            tokio::select! {
                () = self.clock.sleep_until(next) => {}
                () = self.rescheduled.notified() => {}
            }
        }
    }
}
