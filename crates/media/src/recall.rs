//! Instant recall: the latest transmissions of all calls, kept as they were coded.

use std::collections::VecDeque;
use std::time::Duration;

use muster_sip::Instant;

use crate::{FRAME_TIME, Frame, Packet, Recording};

/// Ten minutes of speech, which takes about 4 MB.
const MAX_FRAMES: usize = 30_000;
const MAX_TRANSMISSIONS: usize = 1000;
/// A press this soon after a replay has ended still steps further back.
const TIME_TO_STEP: Duration = Duration::from_secs(3);
/// One talker's turn in the call `K`. `T` names the talker.
pub struct Transmission<K, T> {
    /// The call.
    pub call: K,
    /// Who spoke, if that is known.
    pub talker: Option<T>,
    /// When it began.
    pub began: Instant,
    serial: u64,
    recording: Recording,
}

impl<K, T> Transmission<K, T> {
    /// Its frames in order.
    pub fn frames(&self) -> Vec<Frame> {
        self.recording.frames()
    }
}

/// Recent transmissions, in bounded memory.
pub struct Recall<K, T> {
    /// Oldest first.
    kept: VecDeque<Transmission<K, T>>,
    frames: usize,
    last_serial: u64,
    /// What the last press asked for, what it replayed, and until when a press steps back from that.
    cursor: Option<(Option<K>, u64, Instant)>,
}

impl<K, T> Default for Recall<K, T> {
    fn default() -> Self {
        Self { kept: VecDeque::new(), frames: 0, last_serial: 0, cursor: None }
    }
}

impl<K: Copy + PartialEq, T> Recall<K, T> {
    /// Keeps a packet, forgetting the oldest transmissions if there is no room.
    pub fn record(&mut self, call: K, talker: Option<T>, packet: &Packet, now: Instant) {
        // In a full-duplex call two transmissions go on at once.
        let latest = self.kept.iter().enumerate().rev().filter(|(_, held)| held.call == call);
        let found = latest
            .take(2)
            .find(|(_, held)| held.recording.is_continued_by(packet))
            .map(|(index, _)| index);
        let index = found.unwrap_or_else(|| {
            self.last_serial += 1;
            self.kept.push_back(Transmission {
                call,
                talker: None,
                began: now,
                serial: self.last_serial,
                recording: Recording::new(packet),
            });
            self.kept.len() - 1
        });
        let held = &mut self.kept[index];
        held.talker = held.talker.take().or(talker);
        self.frames += held.recording.add(packet);
        while self.frames > MAX_FRAMES || self.kept.len() > MAX_TRANSMISSIONS {
            self.frames -= self.kept.pop_front().map_or(0, |oldest| oldest.recording.len());
        }
    }

    /// The call's talker has let go of the floor.
    pub fn finish(&mut self, call: K) {
        self.kept
            .iter_mut()
            .rfind(|held| held.call == call)
            .into_iter()
            .for_each(|held| held.recording.finish());
    }

    /// The latest transmission of one call, or of any; or the one before the last that this gave,
    /// if that has only just been heard. After the oldest it gives None, and then starts again.
    pub fn step_back(&mut self, call: Option<K>, now: Instant) -> Option<&Transmission<K, T>> {
        let cursor = self.cursor.take().filter(|(asked, _, until)| *asked == call && now < *until);
        let before = cursor.map_or(u64::MAX, |(_, serial, _)| serial);
        let found = self
            .kept
            .iter()
            .rfind(|held| held.serial < before && call.is_none_or(|call| call == held.call))?;
        self.cursor = Some((
            call,
            found.serial,
            now + FRAME_TIME * found.recording.len() as u32 + TIME_TO_STEP,
        ));
        Some(found)
    }
}
