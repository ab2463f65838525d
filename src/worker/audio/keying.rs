//! The Talk key as the worker sees it: the floor, its tones, and the limits that let go of it.

use std::time::Duration;

use muster_client::{Client, Command, Event, Turn};
use muster_media::{BLOCK_SAMPLES, Encoder, Tone};
use muster_sip::Instant;

use super::Audio;
use crate::messages::{Key, ToPage};
use crate::worker::tell;

/// A page that has not answered for this long could not report a release either.
const PAGE_PATIENCE: Duration = Duration::from_secs(3);
const WARNING_TIME: Duration = Duration::from_secs(5);

/// A key that is down.
pub struct Keying {
    key: Key,
    confirmed: Instant,
    latch_ends: Option<Instant>,
    /// When the server will take the floor back.
    turn_ends: Option<Instant>,
    is_granted: bool,
    is_warned: bool,
    /// The alert tone that is sent in place of speech, turned so that its next sample is first.
    tone: Vec<f32>,
}

impl Keying {
    pub fn confirm(&mut self, now: Instant) {
        self.confirmed = now;
    }

    pub fn is_speech(&self) -> bool {
        self.key.tone.is_none()
    }

    pub fn next_tone_block(&mut self) -> Option<Vec<f32>> {
        let block = self.tone.get(..BLOCK_SAMPLES).filter(|_| self.is_granted)?.to_vec();
        self.tone.rotate_left(BLOCK_SAMPLES);
        Some(block)
    }
}

impl Audio {
    pub(super) fn set_key(&mut self, key: Option<Key>, client: &mut Client, now: Instant) {
        let latch_ends = key
            .as_ref()
            .and_then(|key| key.latch_seconds)
            .map(|seconds| now + Duration::from_secs(seconds.into()));
        if let (Some(held), Some(key)) = (&mut self.keying, &key)
            && held.key.press == key.press
        {
            held.latch_ends = latch_ends;
            return;
        }
        if let Some(held) = self.keying.take() {
            // The end of the last word is still waiting for a whole frame.
            if !self.captured.is_empty() {
                self.send(
                    &vec![0.0; muster_media::FRAME_SAMPLES - self.captured.len()],
                    client,
                    now,
                );
            }
            held.key.calls.iter().for_each(|call| client.command(Command::StopTalking(*call), now));
            if held.is_granted {
                self.mixer.play(Tone::Release.samples());
            }
            self.encoder = Encoder::default();
        }
        let Some(key) = key else { return };
        self.mixer.replay([]);
        self.captured.clear();
        key.calls.iter().for_each(|call| client.command(Command::Talk(*call), now));
        let tone = key.tone.map(Tone::samples).unwrap_or_default();
        self.keying = Some(Keying {
            key,
            confirmed: now,
            latch_ends,
            turn_ends: None,
            is_granted: false,
            is_warned: false,
            tone,
        });
    }

    pub(super) fn follow_floor(&mut self, event: &Event, now: Instant) {
        if let Event::FloorRefused(..) = event {
            self.mixer.play(Tone::Deny.samples());
        }
        let Some(keying) = &mut self.keying else { return };
        match event {
            Event::Floor(_, floor) => {
                if let Turn::Talking(seconds) = floor.turn
                    && !std::mem::replace(&mut keying.is_granted, true)
                {
                    keying.turn_ends =
                        seconds.map(|seconds| now + Duration::from_secs(seconds.into()));
                    self.mixer.play(Tone::Permit.samples());
                }
            }
            Event::FloorRefused(call, _) if keying.key.calls.contains(call) => {
                keying.key.calls.retain(|held| held != call);
                self.keying.take_if(|keying| keying.key.calls.is_empty());
            }
            _ => {}
        }
    }

    pub(super) fn watch_key(&mut self, client: &mut Client, now: Instant) {
        let Some(keying) = &mut self.keying else { return };
        let ends = keying.latch_ends.into_iter().chain(keying.turn_ends).min();
        if ends.is_some_and(|ends| ends - now <= WARNING_TIME)
            && !std::mem::replace(&mut keying.is_warned, true)
        {
            self.mixer.play(Tone::Warning.samples());
        }
        let reason = if keying.latch_ends.is_some_and(|ends| ends <= now) {
            "Talk was latched for too long, and has been released."
        } else if now - keying.confirmed > PAGE_PATIENCE {
            "The page stopped responding, so Talk has been released."
        } else {
            return;
        };
        self.set_key(None, client, now);
        tell(&ToPage::Unkeyed(reason.to_owned()));
    }
}
