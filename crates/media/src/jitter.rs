//! Puts one call's packets back in order, and holds them for as short a time as the network allows.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use muster_sip::Instant;
use serde::{Deserialize, Serialize};

use crate::{FRAME_TIME, Frame, Packet};

/// What speech is held for before anything is known of the network, and on the worst.
const FIRST_DELAY: Duration = Duration::from_millis(20);
const MOST_DELAY: Duration = Duration::from_millis(240);
/// The delay covers all but the latest few of the last three seconds' packets.
const PACKETS_REMEMBERED: usize = 150;
const ONE_LATE_IN: usize = 50;
/// How many missing frames are made up before the burst is taken to have paused.
const MAX_CONCEALED: i64 = 4;
/// Four seconds. A packet further from the last than this belongs to another burst.
const MAX_FRAMES: i64 = 200;
/// Speech is being held too long only if it has been so for this many frames.
const HOLD_WINDOW: usize = 10;

/// Counts of what happened to frames of speech.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quality {
    /// Frames that were played.
    pub played: u64,
    /// Frames that were made up, in place of ones that were lost or late.
    pub concealed: u64,
    /// Frames that came after their time, and were dropped.
    pub late: u64,
    /// Frames that came twice, and were dropped.
    pub duplicate: u64,
    /// Frames that came out of order, and were put back.
    pub reordered: u64,
}

/// Ties the timestamps of one source to places in the buffer.
#[derive(Clone, Copy)]
struct Source {
    ssrc: u32,
    origin: u32,
    origin_place: i64,
    /// When its first frame would have arrived, had it been as quick as the quickest since.
    earliest: Instant,
    /// The place after its newest frame.
    end: i64,
}

/// ```text
/// Idle ─a packet─► Filling ─the delay has passed─► Playing ─nothing more comes─► Idle
/// ```
#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Idle,
    Filling {
        until: Instant,
    },
    /// `stalled` frames have been made up while waiting for the next.
    Playing {
        stalled: i64,
    },
}

#[derive(Default)]
pub(crate) struct JitterBuffer {
    state: State,
    frames: BTreeMap<i64, Frame>,
    /// The place of the next frame to play.
    next: i64,
    source: Option<Source>,
    /// The source before this one, whose stragglers must not start a burst.
    former_ssrc: Option<u32>,
    /// Places that were played lately, to tell a duplicate from a latecomer.
    played: VecDeque<i64>,
    /// How late the last packets were.
    lateness: VecDeque<Duration>,
    /// How long after they could first have come the last frames were played.
    holds: VecDeque<Duration>,
    /// Whether the sender has said that it pauses, so that nothing is missing.
    in_silence: bool,
    /// Whether the talker has let go of the floor.
    finished: bool,
}

impl JitterBuffer {
    fn delay(&self) -> Duration {
        let mut lateness = Vec::from(self.lateness.clone());
        if lateness.len() < HOLD_WINDOW {
            lateness.push(FIRST_DELAY);
        }
        let rank = lateness.len() - 1 - lateness.len() / ONE_LATE_IN;
        *lateness.select_nth_unstable(rank).1
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.state, State::Idle)
    }

    /// The burst is over, so running out of frames is no fault.
    pub fn finish(&mut self) {
        self.finished = true;
    }

    /// The source that `packet` continues, or a new one that starts after all that is buffered.
    fn source_of(&mut self, packet: &Packet, now: Instant) -> Option<Source> {
        let place_in = |source: &Source| {
            packet
                .numbered_from(source.origin)
                .next()
                .map(|(number, _)| source.origin_place + number)
        };
        let known = self.source.filter(|source| source.ssrc == packet.ssrc);
        let is_continued = |source: &Source| match place_in(source) {
            Some(place) if (place - source.end).abs() > MAX_FRAMES => false,
            Some(place) => !self.is_idle() || place < self.next,
            None => true,
        };
        if let Some(source) = known.filter(is_continued) {
            return Some(source);
        }
        if self.former_ssrc == Some(packet.ssrc) && !packet.marker && !self.is_idle() {
            return None;
        }
        let end = self.source.map_or(self.next, |source| source.end.max(self.next));
        if known.is_none() {
            self.former_ssrc = self.source.map(|source| source.ssrc);
        }
        if self.is_idle() {
            // Room is left for frames that this one has overtaken.
            self.state = State::Filling { until: now + self.delay() };
            self.holds.clear();
        }
        self.finished = false;
        let origin_place = end
            + if self.frames.is_empty() && !matches!(self.state, State::Playing { .. }) {
                MAX_CONCEALED
            } else {
                0
            };
        Some(Source {
            ssrc: packet.ssrc,
            origin: packet.timestamp,
            origin_place,
            earliest: now,
            end: origin_place,
        })
    }

    pub fn push(&mut self, packet: &Packet, now: Instant, quality: &mut Quality) {
        let Some(mut source) = self.source_of(packet, now) else {
            quality.late += packet.frames.len() as u64;
            return;
        };
        for (nth, (number, frame)) in packet.numbered_from(source.origin).enumerate() {
            let place = source.origin_place + number;
            if self.frames.contains_key(&place) || self.played.contains(&place) {
                quality.duplicate += 1;
                continue;
            }
            if nth == 0 && !self.is_idle() {
                self.note_arrival(&mut source, number, now);
            }
            if place < self.next {
                quality.late += 1;
                continue;
            }
            quality.reordered += u64::from(place + 1 < source.end);
            source.end = source.end.max(place + 1);
            self.frames.insert(place, frame.clone());
        }
        self.source = Some(source);
        // Nothing is taken out while the browser blocks sound.
        while self.frames.len() > MAX_FRAMES as usize {
            self.next = self.frames.pop_first().map_or(self.next, |(place, _)| place + 1);
        }
    }

    fn note_arrival(&mut self, source: &mut Source, number: i64, now: Instant) {
        let offset = FRAME_TIME * number.max(0) as u32;
        let lateness = now - (source.earliest + offset);
        if lateness.is_zero() {
            source.earliest = Instant::ZERO + (now - (Instant::ZERO + offset));
        }
        keep_last(&mut self.lateness, lateness.min(MOST_DELAY), PACKETS_REMEMBERED);
    }

    /// The frame to play now; None for silence.
    pub fn pull(&mut self, now: Instant, quality: &mut Quality) -> Option<Frame> {
        let oldest = self.frames.keys().next().copied();
        let stalled = match self.state {
            State::Idle => return None,
            State::Filling { until } if now < until => return None,
            State::Filling { .. } => {
                self.next = oldest.unwrap_or(self.next);
                0
            }
            State::Playing { stalled } => stalled,
        };
        let Some(oldest) = oldest else { return self.stall(stalled) };
        if oldest - self.next > 3 * MAX_CONCEALED {
            self.next = oldest;
        }
        if oldest > self.next && stalled < MAX_CONCEALED && self.may_yet_arrive(now) {
            self.state = State::Playing { stalled: stalled + 1 };
            return Some(self.filler());
        }
        // What was made up while waiting stands for frames that turn out to be lost.
        self.next = oldest.min(self.next + stalled);
        self.state = State::Playing { stalled: 0 };
        let (place, frame) = (self.next, self.frames.remove(&self.next));
        self.next += 1;
        if !self.in_silence {
            quality.concealed += stalled as u64 + u64::from(frame.is_none());
        }
        let Some(frame) = frame else { return Some(self.filler()) };
        quality.played += 1;
        self.in_silence = frame.starts_silence();
        keep_last(&mut self.played, place, MAX_FRAMES as usize);
        let hold = self.due(place).map_or(Duration::ZERO, |due| now - due);
        keep_last(&mut self.holds, hold, HOLD_WINDOW);
        Some(frame)
    }

    /// When the frame at `place` would arrive if it were as quick as any.
    fn due(&self, place: i64) -> Option<Instant> {
        let source = self.source?;
        Some(source.earliest + FRAME_TIME * u32::try_from(place - source.origin_place).ok()?)
    }

    /// Whether the next frame is no later than others have lately been.
    fn may_yet_arrive(&self, now: Instant) -> bool {
        self.due(self.next).is_some_and(|due| now < due + self.delay())
    }

    fn filler(&self) -> Frame {
        if self.in_silence { Frame::SILENCE } else { Frame::LOST }
    }

    /// Waits for the next frame without giving up its place, which lengthens the delay.
    fn stall(&mut self, stalled: i64) -> Option<Frame> {
        let patience = if self.in_silence { 2 * MAX_CONCEALED } else { MAX_CONCEALED };
        if self.finished || stalled >= patience {
            self.state = State::Idle;
            return None;
        }
        self.state = State::Playing { stalled: stalled + 1 };
        Some(self.filler())
    }

    /// Whether speech would still come in time if a pause were cut short by `span`. If so, the
    /// caller must cut it.
    pub fn can_shed(&mut self, span: Duration) -> bool {
        let needed = self.delay() + span;
        let can_shed =
            self.holds.len() == HOLD_WINDOW && self.holds.iter().all(|hold| *hold >= needed);
        if can_shed {
            self.holds.iter_mut().for_each(|hold| *hold -= span);
        }
        can_shed
    }
}

fn keep_last<T>(values: &mut VecDeque<T>, value: T, count: usize) {
    if values.len() == count {
        values.pop_front();
    }
    values.push_back(value);
}
