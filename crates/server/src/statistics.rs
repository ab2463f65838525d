//! What the server counts.

use std::collections::BTreeMap;
use std::time::Duration;

use muster_core::WarningCode;

use crate::Server;

/// Counts for monitoring.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Open connections.
    pub connections: usize,
    /// Clients that are registered.
    pub registrations: usize,
    /// Clients that are authorised for the service.
    pub authorisations: usize,
    /// Wrong passwords so far.
    pub failed_sign_ins: u64,
    /// Calls so far.
    pub calls_started: u64,
    /// From each floor request that was granted to its grant.
    pub floor_waits: Histogram,
    /// How long the floor was held each time.
    pub floor_holds: Histogram,
    /// Pre-established and on-demand sessions.
    pub sessions: usize,
    /// Ongoing calls.
    pub calls: usize,
    /// Conference subscriptions.
    pub subscriptions: usize,
    /// Open emergency alerts.
    pub alerts: usize,
    /// Frames and datagrams that could not be read.
    pub malformed: u64,
    /// Packets of speech sent to listeners.
    pub speech_forwarded: u64,
    /// Datagrams from an address that was not negotiated, and speech from anyone without the floor.
    pub media_refused: u64,
    /// Refusals so far, by warning code.
    pub refusals: BTreeMap<WarningCode, u64>,
}

const BOUNDS_MILLISECONDS: [u64; 8] = [10, 100, 300, 1000, 3000, 10_000, 30_000, 60_000];

/// How some lengths of time are spread.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Histogram {
    within: [u64; BOUNDS_MILLISECONDS.len()],
    /// How many there are.
    pub count: u64,
    /// All of them together.
    pub sum: Duration,
}

impl Histogram {
    pub(crate) fn add(&mut self, time: Duration) {
        (self.count, self.sum) = (self.count + 1, self.sum + time);
        for (within, bound) in self.within.iter_mut().zip(BOUNDS_MILLISECONDS) {
            *within += u64::from(time <= Duration::from_millis(bound));
        }
    }

    /// Each bound, with how many did not exceed it.
    pub fn buckets(&self) -> impl Iterator<Item = (Duration, u64)> + use<> {
        BOUNDS_MILLISECONDS.map(Duration::from_millis).into_iter().zip(self.within)
    }
}

impl Server {
    /// Counts for monitoring.
    pub fn statistics(&self) -> Statistics {
        let connections = self.connections.values();
        Statistics {
            connections: self.connections.len(),
            registrations: connections
                .clone()
                .filter(|connection| connection.registration.is_some())
                .count(),
            authorisations: connections.filter(|connection| connection.binding.is_some()).count(),
            sessions: self.sessions.len(),
            calls: self.calls.len(),
            subscriptions: self.subscriptions.len(),
            alerts: self.alerts.len(),
            ..self.totals.clone()
        }
    }
}
