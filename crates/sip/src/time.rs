//! Time as a value, and named timers.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, Sub};
use std::time::Duration;

/// A point on a monotonic clock whose origin the caller chooses.
///
/// `std::time::Instant` exists neither in WebAssembly nor on virtual time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(Duration);

impl Instant {
    /// The clock's origin.
    pub const ZERO: Self = Self(Duration::ZERO);
}

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        Self(self.0.saturating_add(span))
    }
}

impl Sub for Instant {
    type Output = Duration;

    /// Zero when `earlier` is in fact later.
    fn sub(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

/// Deadlines by name. A name has one slot, so setting a timer again moves it.
#[derive(Debug)]
pub struct Timers<K> {
    by_name: BTreeMap<K, Instant>,
    by_time: BTreeSet<(Instant, K)>,
}

impl<K> Default for Timers<K> {
    fn default() -> Self {
        Self { by_name: BTreeMap::new(), by_time: BTreeSet::new() }
    }
}

impl<K: Ord + Clone> Timers<K> {
    /// Starts or moves a timer.
    pub fn set(&mut self, name: K, at: Instant) {
        self.stop(&name);
        self.by_time.insert((at, name.clone()));
        self.by_name.insert(name, at);
    }

    /// Starts a timer unless it is already running.
    pub fn ensure(&mut self, name: K, at: Instant) {
        if !self.by_name.contains_key(&name) {
            self.set(name, at);
        }
    }

    /// Stops a timer, if it runs.
    pub fn stop(&mut self, name: &K) {
        if let Some((name, at)) = self.by_name.remove_entry(name) {
            self.by_time.remove(&(at, name));
        }
    }

    /// The earliest deadline.
    pub fn next(&self) -> Option<Instant> {
        self.by_time.first().map(|(at, _)| *at)
    }

    /// Takes the earliest timer that is due.
    pub fn pop_due(&mut self, now: Instant) -> Option<K> {
        self.next().filter(|at| *at <= now)?;
        let (_, name) = self.by_time.pop_first()?;
        self.by_name.remove(&name);
        Some(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timer_set_twice_fires_once_at_its_last_deadline() {
        let at = |secs| Instant::ZERO + Duration::from_secs(secs);
        let mut timers = Timers::default();
        timers.set("a", at(1));
        timers.set("a", at(5));
        timers.ensure("a", at(2));
        assert_eq!(timers.pop_due(at(4)), None);
        assert_eq!(timers.pop_due(at(5)), Some("a"));
        assert_eq!(timers.next(), None);
    }
}
