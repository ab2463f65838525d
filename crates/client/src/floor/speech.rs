//! Sends and receives a call's speech.

use std::collections::VecDeque;
use std::error::Error;
use std::time::Duration;

use muster_core::relay::{self, Channel, Datagram, Stream};
use muster_core::sdp::Description;
use muster_media::{FRAME_SAMPLES, Form, Frame, Packet};
use muster_sip::Instant;

use super::State;
use crate::call::CallRecord;
use crate::call::protection::Keys;
use crate::client::Timer;
use crate::{CallId, Client, Output};

/// Longer than a request can go unanswered, or a pre-empted talker can hold on. After this
/// what was said is stale, and the user must wait for the grant.
const TIME_TO_KEEP: Duration = Duration::from_secs(4);
/// No Idle ends a transmission in a full-duplex call, so this much silence does.
const DUPLEX_SILENCE: Duration = Duration::from_millis(600);
const MAX_BACKLOG: usize = 250;
/// Fewer frames of sound than this are a cough or the click of the key.
const WORD_FRAMES: usize = 15;
/// A backlog this short goes out at once. A longer one would overflow a radio's buffer.
const MAX_BURST: usize = 3;

#[derive(Debug, Default)]
pub(super) struct Sender {
    /// What was said before the grant, and whether each frame is a pause.
    backlog: VecDeque<(Frame, bool)>,
    /// Until when speech is kept for a grant that has not come.
    keeps_until: Option<Instant>,
    ssrc: u32,
    sequence: u16,
    timestamp: u32,
    is_first: bool,
}

impl Sender {
    pub fn discard_backlog(&mut self) {
        self.backlog.clear();
        self.keeps_until = None;
    }

    pub fn is_keeping(&self) -> bool {
        self.keeps_until.is_some()
    }

    pub fn holds_words(&self) -> bool {
        self.backlog.iter().filter(|(_, pause)| !pause).count() >= WORD_FRAMES
    }

    fn packet(&mut self, frame: Frame) -> Packet {
        self.sequence = self.sequence.wrapping_add(1);
        self.timestamp = self.timestamp.wrapping_add(FRAME_SAMPLES as u32);
        let Self { ssrc, sequence, timestamp, .. } = *self;
        Packet {
            marker: std::mem::take(&mut self.is_first),
            sequence,
            timestamp,
            ssrc,
            frames: vec![frame],
        }
    }
}

/// The SSRCs of the latest two transmissions, so that a straggler does not pass for a new one.
#[derive(Debug, Default)]
pub(super) struct Sources {
    current: Option<u32>,
    former: Option<u32>,
    /// Whether speech has come since the last Taken.
    is_heard: bool,
}

impl Sources {
    /// Takes in a Taken of a protected call, whose SSRC is not the one that the talker uses.
    pub fn announce_unnamed(&mut self) {
        self.is_heard = false;
    }

    /// Takes in a Taken.
    pub fn announce(&mut self, ssrc: Option<u32>) {
        if ssrc != self.current {
            *self = Self { current: ssrc, former: self.current, is_heard: false };
        }
    }
}

fn form(description: &Description) -> Form {
    Form { payload_type: description.payload_type, octet_aligned: description.octet_aligned }
}

impl Client {
    /// Whether [`Client::speak`] has a use for speech now.
    pub fn wants_speech(&self) -> bool {
        self.calls.values().any(|call| call.floor.takes_speech())
    }

    pub(super) fn keep_early_speech(&mut self, id: CallId) {
        let until = self.now + TIME_TO_KEEP;
        self.floor(id).into_iter().for_each(|floor| floor.sender.keeps_until = Some(until));
    }

    /// Takes in the user's next 20 ms, for each call in which they have the floor or have just
    /// asked for it. What comes before the grant is sent after it, and the delay is made up by
    /// leaving out frames that are a `pause`.
    pub fn speak(&mut self, frame: &Frame, pause: bool, now: Instant) {
        self.now = now;
        for id in self.calls.keys().copied().collect::<Vec<_>>() {
            let Some(floor) = self.floor(id).filter(|floor| floor.takes_speech()) else { continue };
            if !matches!(floor.state, State::Talking { .. }) && floor.sender.keeps_until < Some(now)
            {
                floor.sender.discard_backlog();
                self.report_floors();
                continue;
            }
            let backlog = &mut floor.sender.backlog;
            backlog.push_back((frame.clone(), pause));
            // The frame before a word stays, since the word's first sound may be in it.
            while backlog.len() > MAX_BACKLOG || backlog.len() > 1 && backlog[0].1 && backlog[1].1 {
                backlog.pop_front();
            }
            let count = if backlog.len() <= MAX_BURST { MAX_BURST } else { 1 };
            self.send_backlog(id, count);
        }
    }

    pub(crate) fn start_transmission(&mut self, id: CallId, ssrc: Option<u32>) {
        let (spare_ssrc, sequence) = (self.entropy.number(), self.entropy.number() as u16 / 2);
        let Some(CallRecord { floor, keys, .. }) = self.calls.get_mut(&id) else { return };
        let (sender, samples) = (&mut floor.sender, (self.now - Instant::ZERO).as_millis() * 16);
        (sender.ssrc, sender.timestamp, sender.is_first) =
            (ssrc.unwrap_or(spare_ssrc), samples as u32, true);
        // These two make SRTP's IV, so the server must not choose them. Starting in the lower half
        // spares those who join late a guess at the rollover count.
        if let Keys::Ready(speech, _) = keys {
            (sender.ssrc, sender.sequence) = (self.sources.next(speech, self.now), sequence);
        }
    }

    /// Sends up to `count` frames, if the user has the floor. False if it sent none.
    pub(super) fn send_backlog(&mut self, id: CallId, count: usize) -> bool {
        let has_floor = |call: &&mut CallRecord| {
            matches!(call.floor.state, State::Talking { .. } | State::Finishing { .. })
                && call.may_carry_speech()
        };
        let Some(call) = self.calls.get_mut(&id).filter(has_floor) else { return false };
        let session =
            call.channel().and_then(|channel| Some((channel, self.sessions.ready.get(&channel)?)));
        let (Some((channel, session)), sender) = (session, &mut call.floor.sender) else {
            return false;
        };
        let due: Vec<_> = sender.backlog.drain(..count.min(sender.backlog.len())).collect();
        let has_any = !due.is_empty();
        for packet in due.into_iter().map(|(frame, _)| sender.packet(frame)) {
            let payload =
                packet.encode(form(&session.remote)).ok().and_then(|clear| match &mut call.keys {
                    Keys::Ready(speech, _) => speech.protect(&clear).ok(),
                    _ => Some(clear),
                });
            if let Some(payload) = payload {
                let datagram =
                    Datagram { stream: Stream::Audio, peer: session.remote.audio, payload };
                self.outputs.push_back(Output::Media(relay::Frame::Datagram(channel, datagram)));
                self.outputs.push_back(Output::Spoken(id, packet));
            }
        }
        has_any
    }

    pub(crate) fn handle_speech(
        &mut self,
        id: CallId,
        channel: Channel,
        bytes: &[u8],
    ) -> Result<(), Box<dyn Error>> {
        let Some(session) = self.sessions.ready.get(&channel) else { return Ok(()) };
        let Some(CallRecord { floor, about, keys, .. }) =
            self.calls.get_mut(&id).filter(|call| call.may_carry_speech())
        else {
            return Ok(());
        };
        let packet = match keys {
            Keys::Ready(speech, _) => {
                Packet::decode(&speech.unprotect(bytes)?, form(&session.local))?
            }
            _ => Packet::decode(bytes, form(&session.local))?,
        };
        let (sources, ssrc) = (&mut floor.sources, Some(packet.ssrc));
        if about.duplex {
            (floor.view.taken, floor.view.talker) = (true, about.peer.clone());
            sources.announce(ssrc);
        } else if ssrc != sources.current && ssrc != sources.former {
            // A Taken was lost or is late, and the name of whoever was heard before must go.
            floor.view.talker.take_if(|_| sources.is_heard);
            floor.view.taken = !matches!(floor.state, State::Talking { .. });
            sources.announce(ssrc);
        }
        sources.is_heard |= ssrc == sources.current;
        let talker = floor.view.talker.clone().filter(|_| ssrc == sources.current);
        self.await_more_speech(id);
        self.outputs.push_back(Output::Heard(id, talker, packet));
        Ok(())
    }

    pub(super) fn await_more_speech(&mut self, id: CallId) {
        let is_duplex = self.calls.get(&id).is_some_and(|call| call.about.duplex);
        let patience =
            if is_duplex { DUPLEX_SILENCE } else { self.access.service.media_plane.end_of_media };
        self.timers.set(Timer::Hearing(id), self.now + patience);
    }

    /// T103: the talker has fallen silent, and no Idle has said so.
    pub(crate) fn speech_ended(&mut self, id: CallId) {
        if let Some(floor) = self.floor(id) {
            (floor.view.taken, floor.view.talker) = (false, None);
            floor.sources = Sources::default();
        }
    }
}
