//! Sends and receives a call's speech.

use std::collections::VecDeque;

use muster_core::relay::{self, Channel, Datagram, Stream};
use muster_core::sdp::Description;
use muster_media::{FRAME_SAMPLES, Form, Frame, MediaError, Packet};
use muster_sip::Instant;

use super::State;
use crate::client::Timer;
use crate::{CallId, Client, Output};

/// Three seconds: as long as a request can go unanswered.
const MAX_BACKLOG: usize = 150;
/// A backlog this short goes out at once. A longer one would overflow a radio's buffer.
const MAX_BURST: usize = 3;

#[derive(Debug, Default)]
pub(super) struct Sender {
    /// What was said before the grant, and whether each frame is a pause.
    backlog: VecDeque<(Frame, bool)>,
    ssrc: u32,
    sequence: u16,
    timestamp: u32,
    is_first: bool,
}

impl Sender {
    pub fn discard_backlog(&mut self) {
        self.backlog.clear();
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

fn form(description: &Description) -> Form {
    Form { payload_type: description.payload_type, octet_aligned: description.octet_aligned }
}

impl Client {
    /// Whether [`Client::speak`] has a use for speech now.
    pub fn wants_speech(&self) -> bool {
        self.calls
            .values()
            .any(|call| matches!(call.floor.state, State::Requesting | State::Talking { .. }))
    }

    /// Takes in the user's next 20 ms, for each call in which they have the floor or have just
    /// asked for it. What comes before the grant is sent after it, and the delay is made up by
    /// leaving out frames that are a `pause`.
    pub fn speak(&mut self, frame: &Frame, pause: bool, now: Instant) {
        self.now = now;
        for id in self.calls.keys().copied().collect::<Vec<_>>() {
            let Some(floor) = self
                .floor(id)
                .filter(|floor| matches!(floor.state, State::Requesting | State::Talking { .. }))
            else {
                continue;
            };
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

    pub(super) fn start_transmission(&mut self, id: CallId, ssrc: Option<u32>) {
        let (spare_ssrc, samples) =
            (self.entropy.number(), (self.now - Instant::ZERO).as_millis() * 16);
        if let Some(sender) = self.floor(id).map(|floor| &mut floor.sender) {
            (sender.ssrc, sender.timestamp, sender.is_first) =
                (ssrc.unwrap_or(spare_ssrc), samples as u32, true);
        }
    }

    /// Sends up to `count` frames, if the user has the floor.
    pub(super) fn send_backlog(&mut self, id: CallId, count: usize) {
        let Some(call) = self
            .calls
            .get_mut(&id)
            .filter(|call| matches!(call.floor.state, State::Talking { .. }))
        else {
            return;
        };
        let Some((channel, session)) =
            call.channel().and_then(|channel| Some((channel, self.sessions.ready.get(&channel)?)))
        else {
            return;
        };
        for _ in 0..count {
            let Some((frame, _)) = call.floor.sender.backlog.pop_front() else { return };
            let packet = call.floor.sender.packet(frame);
            if let Ok(payload) = packet.encode(form(&session.remote)) {
                let datagram =
                    Datagram { stream: Stream::Audio, peer: session.remote.audio, payload };
                self.outputs.push_back(Output::Media(relay::Frame::Datagram(channel, datagram)));
                self.outputs.push_back(Output::Spoken(id, packet));
            }
        }
    }

    pub(crate) fn handle_speech(
        &mut self,
        id: CallId,
        channel: Channel,
        bytes: &[u8],
    ) -> Result<(), MediaError> {
        let Some(session) = self.sessions.ready.get(&channel) else { return Ok(()) };
        let packet = Packet::decode(bytes, form(&session.local))?;
        let Some(floor) = self.floor(id) else { return Ok(()) };
        // Speech is played even if its Taken is lost or late.
        if floor.heard_ssrc.replace(packet.ssrc) != Some(packet.ssrc)
            && !matches!(floor.state, State::Talking { .. })
        {
            floor.view.taken = true;
        }
        let talker = floor.view.talker.clone();
        self.await_more_speech(id);
        self.outputs.push_back(Output::Heard(id, talker, packet));
        Ok(())
    }

    pub(super) fn await_more_speech(&mut self, id: CallId) {
        self.timers
            .set(Timer::Hearing(id), self.now + self.access.service.media_plane.end_of_media);
    }

    /// T103: the talker has fallen silent, and no Idle has said so.
    pub(crate) fn speech_ended(&mut self, id: CallId) {
        if let Some(floor) = self.floor(id) {
            (floor.view.taken, floor.view.talker) = (false, None);
        }
    }
}
