//! The timers and counters of floor control and call control.

use std::time::Duration;

use serde::Serialize;

use super::duration::{duration, xml_duration};
use crate::xml::{Element, XmlError};

/// The timers and counters of TS 24.380 11.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct MediaPlane {
    /// T1: a talker who sends nothing for this long loses the floor.
    pub end_of_media: Duration,
    /// T2, from `<transmit-time>`: how long one may talk.
    pub talk_limit: Duration,
    /// T3: how long one may go on after a Revoke.
    pub grace: Duration,
    /// T7 and C7, for Idle.
    pub idle: Repetition,
    /// T8, for Revoke.
    pub revoke_interval: Duration,
    /// T20 and C20, for Granted.
    pub granted: Repetition,
    /// From `<floor-control-queue>`: how many may wait for the floor.
    pub queue_depth: u8,
    /// T55 and C55, for Connect.
    pub connect: Repetition,
    /// T56 and C56, for Disconnect.
    pub disconnect: Repetition,
}

/// How a message is repeated until it is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Repetition {
    /// The wait after each try.
    pub interval: Duration,
    /// How many tries there are in all.
    pub tries: u16,
}

impl MediaPlane {
    pub(super) const DEFAULT: Self = {
        const fn thrice(seconds: u64) -> Repetition {
            Repetition { interval: Duration::from_secs(seconds), tries: 3 }
        }
        Self {
            end_of_media: Duration::from_secs(4),
            talk_limit: Duration::from_secs(30),
            grace: Duration::from_secs(3),
            idle: thrice(1),
            revoke_interval: Duration::from_secs(1),
            granted: thrice(1),
            queue_depth: 16,
            connect: thrice(2),
            disconnect: thrice(2),
        }
    };

    pub(super) fn read(&mut self, network: &Element) -> Result<(), XmlError> {
        const TIMERS: &str = "fc-timers-counters";
        for (span, path) in [
            (&mut self.end_of_media, [TIMERS, "T1-end-of-rtp-media"]),
            (&mut self.talk_limit, ["transmit-time", "time-limit"]),
            (&mut self.grace, [TIMERS, "T3-stop-talking-grace"]),
            (&mut self.idle.interval, [TIMERS, "T7-floor-idle"]),
            (&mut self.revoke_interval, [TIMERS, "T8-floor-revoke"]),
            (&mut self.granted.interval, [TIMERS, "T20-floor-granted"]),
            (&mut self.connect.interval, [TIMERS, "T55-connect"]),
            (&mut self.disconnect.interval, [TIMERS, "T56-disconnect"]),
        ] {
            if let Some(element) = network.find(&path) {
                // A timer that takes no time would repeat without end.
                let too_short = || element.invalid("at least a millisecond");
                *span = Some(duration(element)?)
                    .filter(|span| span.as_millis() > 0)
                    .ok_or_else(too_short)?;
            }
        }
        for (tries, name) in [
            (&mut self.idle.tries, "C7-floor-idle"),
            (&mut self.granted.tries, "C20-floor-granted"),
            (&mut self.connect.tries, "C55-connect"),
            (&mut self.disconnect.tries, "C56-disconnect"),
        ] {
            *tries = network.find(&[TIMERS, name]).map_or(Ok(*tries), Element::number)?;
        }
        if let Some(depth) = network.find(&["floor-control-queue", "depth"]) {
            // A position takes one byte, and pre-emption may add a few.
            self.queue_depth = depth.number::<u16>()?.min(200) as u8;
        }
        Ok(())
    }

    /// The schema requires every timer, so those of features we lack get their usual values.
    pub(super) fn write(&self, element: Element) -> Element {
        let seconds = Duration::from_secs;
        let timers = [
            ("T1-end-of-rtp-media", self.end_of_media),
            ("T3-stop-talking-grace", self.grace),
            ("T7-floor-idle", self.idle.interval),
            ("T8-floor-revoke", self.revoke_interval),
            ("T11-end-of-RTP-dual", seconds(4)),
            ("T12-stop-talking-dual", seconds(30)),
            ("T15-conversation", seconds(30)),
            ("T16-map-group-to-bearer", seconds(1)),
            ("T17-unmap-group-to-bearer", seconds(1)),
            ("T20-floor-granted", self.granted.interval),
            ("T55-connect", self.connect.interval),
            ("T56-disconnect", self.disconnect.interval),
        ];
        let counters = [
            ("C7-floor-idle", self.idle.tries),
            ("C17-unmap-group-to-bearer", 3),
            ("C20-floor-granted", self.granted.tries),
            ("C55-connect", self.connect.tries),
            ("C56-disconnect", self.disconnect.tries),
        ];
        let element = timers
            .into_iter()
            .fold(element, |e, (name, span)| e.with_leaf(name, Some(xml_duration(span))));
        counters.into_iter().fold(element, |e, (name, count)| e.with_leaf(name, Some(count)))
    }
}
