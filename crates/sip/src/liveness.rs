//! Finds a connection that has silently died, and paces the attempts to replace it.

use std::time::Duration;

use crate::{Entropy, Instant};

/// What a silent connection calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    /// Send CRLF CRLF.
    Ping,
    /// Send OPTIONS. Not every peer answers a ping, but each must answer a request.
    Options,
    /// The connection is dead.
    GiveUp,
}

/// Each probe, with the further silence that leads to it: nine seconds in all.
const STEPS: [(Probe, Duration); 3] = [
    (Probe::Ping, Duration::from_secs(3)),
    (Probe::Options, Duration::from_secs(2)),
    (Probe::GiveUp, Duration::from_secs(4)),
];

/// Watches one connection.
#[derive(Clone, Copy, Debug)]
pub struct KeepAlive {
    step: usize,
    since: Instant,
}

impl KeepAlive {
    /// A connection from which something was heard just `now`.
    pub fn heard(now: Instant) -> Self {
        Self { step: 0, since: now }
    }

    /// When the next probe is due.
    pub fn deadline(&self) -> Instant {
        self.since + STEPS[self.step].1
    }

    /// The probe that is due, if any. Each gets its full time, even after our own clock stalled.
    pub fn poll(&mut self, now: Instant) -> Option<Probe> {
        let probe = (now >= self.deadline()).then_some(STEPS[self.step].0)?;
        *self = Self { step: (self.step + 1).min(STEPS.len() - 1), since: now };
        Some(probe)
    }
}

/// Waits that double up to a ceiling and never end, with jitter (RFC 5626 4.5).
#[derive(Clone, Copy, Debug, Default)]
pub struct Backoff {
    failures: u32,
}

impl Backoff {
    /// The wait before the next attempt: at most five seconds, since a desk must come back soon.
    pub fn next(&mut self, entropy: &mut Entropy) -> Duration {
        let ceiling = Duration::from_millis(500 << self.failures).min(Duration::from_secs(5));
        self.failures = (self.failures + 1).min(8);
        ceiling.mul_f64(0.5 + entropy.fraction() / 2.0)
    }
}
