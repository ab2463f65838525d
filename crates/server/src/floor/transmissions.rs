//! Gathers what a talker sends, and hands it to the journal when they stop.

use std::time::Duration;

use muster_core::journal::Kind;
use muster_media::{FRAME_TIME, Packet, Recording};
use muster_sip::Instant;

use crate::accounts::UserKey;
use crate::controlling::CallKey;
use crate::server::Timer;
use crate::{Note, Server};

/// Without floor control, this much silence ends a transmission.
const PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Transmission {
    began: Instant,
    latest: Instant,
    recording: Option<Recording>,
}

impl Server {
    /// A protected call has no packet that can be read.
    pub(super) fn gather_speech(&mut self, key: CallKey, talker: UserKey, packet: Option<&Packet>) {
        let Some(call) = self.calls.get(key) else { return };
        if call.is_duplex {
            self.timers.set(Timer::Pause(key, talker), self.now + PAUSE);
        }
        if call
            .floor
            .transmissions
            .get(&talker)
            .and_then(|held| held.recording.as_ref())
            .zip(packet)
            .is_some_and(|(held, packet)| !held.is_continued_by(packet))
        {
            self.end_transmission(key, talker);
        }
        let (now, record) = (self.now, self.config.record);
        let Some(floor) = self.floor(key) else { return };
        let new = || Transmission {
            began: now,
            latest: now,
            recording: packet.filter(|_| record).map(Recording::new),
        };
        let transmission = floor.transmissions.entry(talker).or_insert_with(new);
        transmission.latest = now;
        if let Some((recording, packet)) = transmission.recording.as_mut().zip(packet) {
            recording.add(packet);
        }
    }

    pub(crate) fn end_transmission(&mut self, key: CallKey, talker: UserKey) {
        let Some(Transmission { began, latest, recording }) =
            self.floor(key).and_then(|floor| floor.transmissions.remove(&talker))
        else {
            return;
        };
        let is_protected = self.calls.get(key).is_some_and(|call| call.protection.is_some());
        let why_not =
            if is_protected { ", encrypted end to end, so it cannot be played" } else { "" };
        let length = format!("{:.1} s{why_not}", (latest - began + FRAME_TIME).as_secs_f64());
        let mut entry = self.call_entry(key, Kind::Transmission, Some(talker), length);
        // An alert may have been cleared while they spoke.
        entry.answers =
            self.calls.get(key).map(|call| call.answers.since(began)).unwrap_or_default();
        self.note(Note::Transmission {
            entry,
            age: self.now - began,
            speech: recording.as_ref().map(Recording::frames),
        });
    }

    pub(super) fn end_transmissions(&mut self, key: CallKey) {
        while let Some(&talker) =
            self.floor(key).and_then(|floor| floor.transmissions.keys().next())
        {
            self.timers.stop(&Timer::Pause(key, talker));
            self.end_transmission(key, talker);
        }
    }
}
