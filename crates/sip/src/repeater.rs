//! The timers that RFC 3261 17 has for unreliable transports: A, D, E, G, H and J.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::header::CSeq;
use crate::transaction::{T1, T2, TIMEOUT};
use crate::{Instant, Message, Method, Timers};

/// Beyond this, messages are still passed on, but neither repeated nor recognised.
const MAX_KEPT_BYTES: usize = 64 << 20;
/// What a transaction is taken to cost besides its messages.
const OVERHEAD_BYTES: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Side {
    Client,
    Server,
}

/// Call-ID and CSeq tell apart the requests of a peer whose branches are not unique.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Key<P> {
    peer: P,
    side: Side,
    branch: Option<String>,
    call_id: String,
    number: u32,
    /// The ACK of a refusal counts as its INVITE.
    method: Method,
}

impl<P> Key<P> {
    fn of(peer: P, side: Side, message: &Message) -> Option<Self> {
        let headers = message.headers();
        let CSeq { number, method } = headers.typed("CSeq").ok()?;
        let method = if method == Method::Ack { Method::Invite } else { method };
        Some(Self {
            peer,
            side,
            branch: headers.branch(),
            call_id: headers.call_id().to_owned(),
            number,
            method,
        })
    }

    fn cost(&self, held: &Held) -> usize {
        OVERHEAD_BYTES
            + self.call_id.len()
            + self.branch.as_ref().map_or(0, String::len)
            + held.last.len()
    }
}

#[derive(Debug)]
struct Held {
    /// What we last sent in the transaction.
    last: Vec<u8>,
    /// The wait before `last` is sent again, while it is being repeated.
    interval: Option<Duration>,
    until: Instant,
}

/// Lies between [`Transactions`](crate::Transactions) and UDP. It repeats what may have been lost,
/// and keeps the peer's repeats from being acted on twice.
#[derive(Debug)]
pub struct Repeater<P> {
    held: BTreeMap<Key<P>, Held>,
    kept_bytes: usize,
    timers: Timers<Key<P>>,
    outbox: VecDeque<(P, Vec<u8>)>,
}

impl<P: Ord + Clone> Default for Repeater<P> {
    fn default() -> Self {
        Self {
            held: BTreeMap::new(),
            kept_bytes: 0,
            timers: Timers::default(),
            outbox: VecDeque::new(),
        }
    }
}

impl<P: Ord + Clone> Repeater<P> {
    fn take(&mut self, key: &Key<P>) -> Option<Held> {
        self.timers.stop(key);
        self.held.remove(key).inspect(|held| self.kept_bytes -= key.cost(held))
    }

    fn keep(&mut self, key: Key<P>, held: Held, now: Instant) {
        self.take(&key);
        // Anyone can send us requests, and those must leave room for our own.
        if self.kept_bytes < MAX_KEPT_BYTES / if key.side == Side::Server { 2 } else { 1 } {
            self.kept_bytes += key.cost(&held);
            self.timers.set(
                key.clone(),
                held.interval.map_or(held.until, |interval| held.until.min(now + interval)),
            );
            self.held.insert(key, held);
        }
    }

    /// Sends a message, now and as often as it needs.
    pub fn send(&mut self, peer: P, message: &Message, now: Instant) {
        let (side, is_repeated) = match message {
            Message::Request(request) => (Side::Client, request.method != Method::Ack),
            // The transaction layer itself repeats a 2xx.
            Message::Response(response) => (Side::Server, response.status.0 >= 300),
        };
        let last = message.to_bytes();
        self.outbox.push_back((peer.clone(), last.clone()));
        if let Some(key) = Key::of(peer, side, message) {
            let interval = (is_repeated && (side == Side::Client || key.method == Method::Invite))
                .then_some(T1);
            self.keep(key, Held { last, interval, until: now + TIMEOUT }, now);
        }
    }

    /// Takes in a message. False if it is a repeat, which has been dealt with.
    #[must_use]
    pub fn handle_message(&mut self, peer: P, message: &Message, now: Instant) -> bool {
        let side = if matches!(message, Message::Request(_)) { Side::Server } else { Side::Client };
        let Some(key) = Key::of(peer.clone(), side, message) else { return true };
        let is_ack = matches!(message, Message::Request(request) if request.method == Method::Ack);
        let Some(mut held) = self.take(&key) else {
            if side == Side::Server && !is_ack {
                self.keep(
                    key,
                    Held { last: Vec::new(), interval: None, until: now + TIMEOUT },
                    now,
                );
            }
            return true;
        };
        let is_repeat = match message {
            Message::Request(_) if is_ack => {
                held.interval = None;
                false
            }
            Message::Request(_) => true,
            Message::Response(response) if held.last.starts_with(b"ACK ") => {
                response.status.0 >= 300
            }
            Message::Response(response)
                if response.status.is_provisional() && key.method != Method::Invite =>
            {
                held.interval = Some(T2);
                false
            }
            Message::Response(_) => return true,
        };
        if is_repeat && !held.last.is_empty() {
            self.outbox.push_back((peer, held.last.clone()));
        }
        self.keep(key, held, now);
        !is_repeat
    }

    /// Acts on every timer that is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(key) = self.timers.pop_due(now) {
            if let Some(Held { last, interval: Some(interval), until }) =
                self.take(&key).filter(|held| now < held.until)
            {
                // Only timer A doubles without end.
                let longest = if (key.side, &key.method) == (Side::Client, &Method::Invite) {
                    TIMEOUT
                } else {
                    T2
                };
                self.outbox.push_back((key.peer.clone(), last.clone()));
                self.keep(
                    key,
                    Held { last, interval: Some(longest.min(interval * 2)), until },
                    now,
                );
            }
        }
    }

    /// When [`Repeater::handle_timeout`] next has work.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.timers.next()
    }

    /// The next datagram to send.
    pub fn poll_transmit(&mut self) -> Option<(P, Vec<u8>)> {
        self.outbox.pop_front()
    }
}
