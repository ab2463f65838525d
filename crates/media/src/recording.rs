//! The frames of one transmission, as they were coded, in whatever order they came.

use std::collections::BTreeMap;

use crate::{Frame, Packet};

/// A longer transmission is kept in pieces of a minute.
const MAX_FRAMES: i64 = 3000;
/// What is missing from a recording is bridged for at most this many frames.
const MAX_GAP: i64 = 10;

/// One talker's turn.
#[derive(Debug)]
pub struct Recording {
    ssrc: u32,
    origin: u32,
    is_over: bool,
    frames: BTreeMap<i64, Frame>,
}

impl Recording {
    /// An empty recording of the transmission that `packet` begins.
    pub fn new(packet: &Packet) -> Self {
        Self {
            ssrc: packet.ssrc,
            origin: packet.timestamp,
            is_over: false,
            frames: BTreeMap::new(),
        }
    }

    /// Whether `packet` belongs to it, and it has room.
    pub fn is_continued_by(&self, packet: &Packet) -> bool {
        let first = packet.numbered_from(self.origin).next().map_or(0, |(number, _)| number);
        // A sender may keep its SSRC from turn to turn, but a straggler is never far from the end.
        let reach = if self.is_over {
            self.frames.keys().last().map_or(0, |last| last + MAX_GAP)
        } else {
            MAX_FRAMES
        };
        self.ssrc == packet.ssrc
            && (-MAX_GAP..reach).contains(&first)
            && !(self.is_over && packet.marker)
    }

    /// Keeps a packet's frames, and says how many of them were new.
    pub fn add(&mut self, packet: &Packet) -> usize {
        packet
            .numbered_from(self.origin)
            .filter(|(number, frame)| self.frames.insert(*number, (*frame).clone()).is_none())
            .count()
    }

    pub(crate) fn finish(&mut self) {
        self.is_over = true;
    }

    pub(crate) fn len(&self) -> usize {
        self.frames.len()
    }

    /// Its frames in order, with stand-ins for those that never came.
    pub fn frames(&self) -> Vec<Frame> {
        let (mut frames, mut last) = (Vec::<Frame>::new(), None);
        for (number, frame) in &self.frames {
            let gap = last.replace(number).map_or(0, |last| (number - last - 1).min(MAX_GAP));
            let filler = if frames.last().is_some_and(Frame::starts_silence) {
                Frame::SILENCE
            } else {
                Frame::LOST
            };
            frames.extend(std::iter::repeat_n(filler, gap as usize).chain([frame.clone()]));
        }
        frames
    }
}
