//! Sends the server's datagrams, from up to as many threads as there are cores.
//!
//! The system takes microseconds for each, so a large call would otherwise hold the server's lock,
//! and with it every floor request, for milliseconds at a time.

use std::io;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, mpsc};
use std::thread;

use muster_core::relay::{Datagram, Stream};
use muster_server::Lane;

use super::MediaSockets;

const MAX_THREADS: usize = 8;
/// So few are sent sooner than a thread could be woken.
const AT_ONCE: usize = 2;
/// Threads that send at once slow each other down, so the next helps only behind this many.
const BUSY: usize = 1024;
/// Datagrams that may wait for one thread. Speech behind more would come too late to be of use.
const MAX_WAITING_SPEECH: usize = 8192;
/// The same for an emergency's speech, and for call and floor control.
const MAX_WAITING: usize = 65_536;
/// Sessions share these counters, which at worst sends a datagram by a thread without need.
const LANES: usize = 65_536;

type Batch = Vec<(usize, Datagram)>;

struct Shared {
    sockets: MediaSockets,
    waiting_in_lane: Box<[AtomicU32]>,
    waiting_for_thread: [AtomicUsize; MAX_THREADS],
}

pub struct Senders {
    shared: Arc<Shared>,
    queues: Vec<mpsc::Sender<Batch>>,
    thread_of_lane: Box<[AtomicU8]>,
    dropped: AtomicU64,
}

impl Shared {
    fn send(&self, Datagram { stream, peer, payload }: &Datagram) {
        if let Err(cause) = self.sockets.of(*stream).send_to(payload, peer) {
            tracing::debug!(%peer, %cause, "a datagram was not sent");
        }
    }
}

impl Senders {
    fn new(sockets: MediaSockets, threads: usize) -> (Self, Vec<mpsc::Receiver<Batch>>) {
        let waiting_in_lane = (0..LANES).map(|_| 0.into()).collect();
        let shared = Shared { sockets, waiting_in_lane, waiting_for_thread: Default::default() };
        let (queues, ends) = (0..threads).map(|_| mpsc::channel()).unzip();
        let thread_of_lane = (0..LANES).map(|_| 0.into()).collect();
        (Self { shared: shared.into(), queues, thread_of_lane, dropped: 0.into() }, ends)
    }

    pub fn start(sockets: MediaSockets) -> io::Result<Self> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let (senders, ends) = Self::new(sockets, cores.min(MAX_THREADS));
        for (index, batches) in ends.into_iter().enumerate() {
            let shared = senders.shared.clone();
            thread::Builder::new().name("sender".into()).spawn(move || {
                for (lane, datagram) in batches.into_iter().flatten() {
                    shared.send(&datagram);
                    shared.waiting_in_lane[lane].fetch_sub(1, Release);
                    shared.waiting_for_thread[index].fetch_sub(1, Relaxed);
                }
            })?;
        }
        Ok(senders)
    }

    pub fn sockets(&self) -> &MediaSockets {
        &self.shared.sockets
    }

    /// How many datagrams there has been no room for.
    pub fn dropped(&self) -> u64 {
        self.dropped.load(Relaxed)
    }

    /// The first thread that is not busy, or else the least busy.
    fn free_thread(&self) -> u8 {
        let waiting = |thread: &usize| self.shared.waiting_for_thread[*thread].load(Relaxed);
        (0..self.queues.len()).min_by_key(|thread| waiting(thread).max(BUSY - 1)).unwrap_or(0) as u8
    }

    /// Each lane's datagrams keep their order. False if some had to be dropped.
    pub fn send(&self, datagrams: Vec<(Lane, Datagram)>) -> bool {
        let (shared, are_few) = (&self.shared, datagrams.len() <= AT_ONCE);
        let (mut batches, mut dropped) = (<[Batch; MAX_THREADS]>::default(), 0);
        for (place, (Lane { session, is_emergency, .. }, datagram)) in (0..).zip(datagrams) {
            let (lane, is_control) = (session as usize % LANES, datagram.stream == Stream::Control);
            let is_clear = shared.waiting_in_lane[lane].load(Acquire) == 0;
            if is_clear {
                self.thread_of_lane[lane].store(self.free_thread(), Relaxed);
            }
            let thread = usize::from(self.thread_of_lane[lane].load(Relaxed));
            let limit = if is_control || is_emergency { MAX_WAITING } else { MAX_WAITING_SPEECH };
            // Whoever waits for the floor is told first.
            let is_pressing = are_few || is_control && place < AT_ONCE;
            if is_pressing && is_clear {
                shared.send(&datagram);
            } else if shared.waiting_for_thread[thread].load(Relaxed) < limit {
                shared.waiting_in_lane[lane].fetch_add(1, Relaxed);
                shared.waiting_for_thread[thread].fetch_add(1, Relaxed);
                batches[thread].push((lane, datagram));
            } else {
                dropped += 1;
            }
        }
        for (queue, batch) in self.queues.iter().zip(batches).filter(|(_, batch)| !batch.is_empty())
        {
            let _ = queue.send(batch);
        }
        self.dropped.fetch_add(dropped, Relaxed);
        dropped == 0
    }
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, UdpSocket};

    use super::*;

    #[test]
    fn behind_a_stuck_thread_only_ordinary_speech_is_dropped_and_nothing_overtakes() {
        let sockets = MediaSockets::bind(Ipv4Addr::LOCALHOST.into(), 0, 0).unwrap();
        let ((senders, ends), radio) =
            (Senders::new(sockets, 1), UdpSocket::bind("127.0.0.1:0").unwrap());
        let to = |session: u8, is_emergency, stream| {
            let datagram =
                Datagram { stream, peer: radio.local_addr().unwrap(), payload: vec![session] };
            (Lane::new(session.into(), is_emergency), datagram)
        };
        assert!(!senders.send(vec![to(1, false, Stream::Audio); MAX_WAITING_SPEECH + 5]));
        assert!(senders.send(vec![to(2, true, Stream::Audio); 3]));
        assert!(senders.send(vec![to(1, false, Stream::Control), to(3, false, Stream::Control)]));

        let mut first = [0];
        radio.recv(&mut first).unwrap();
        let waiting: Vec<_> = ends[0].try_iter().flatten().map(|(lane, _)| lane).collect();
        assert_eq!(
            (first, &waiting[MAX_WAITING_SPEECH..], senders.dropped()),
            ([3], &[2, 2, 2, 1][..], 5)
        );
    }

    #[test]
    fn a_second_thread_takes_only_what_the_first_is_too_busy_for_and_no_lane_is_split() {
        let sockets = MediaSockets::bind(Ipv4Addr::LOCALHOST.into(), 0, 0).unwrap();
        let peer = sockets.ports().unwrap().audio;
        let (senders, ends) = Senders::new(sockets, 2);
        let datagram = Datagram { stream: Stream::Audio, peer, payload: Vec::new() };
        let sessions = (0..BUSY as u64 + 2).chain([0]);
        senders
            .send(sessions.map(|session| (Lane::new(session, false), datagram.clone())).collect());

        let lanes = |thread: usize| ends[thread].try_iter().flatten().map(|(lane, _)| lane);
        assert_eq!(lanes(0).collect::<Vec<_>>(), (0..BUSY).chain([0]).collect::<Vec<_>>());
        assert_eq!(lanes(1).collect::<Vec<_>>(), [BUSY, BUSY + 1]);
    }
}
