//! What gives way when the machine cannot keep up: new calls and speech, but not an emergency's.

use std::net::SocketAddr;
use std::time::Duration;

use muster_core::Urgency;
use muster_sip::Instant;

use crate::Server;

/// How long after speech was last dropped new calls are refused.
const TIME_TO_RECOVER: Duration = Duration::from_secs(5);

/// The datagrams of one session, which are to be sent in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lane {
    /// The session's number.
    pub session: u64,
    /// Whether it carries an emergency call.
    pub is_emergency: bool,
}

impl Lane {
    /// A lane.
    pub fn new(session: u64, is_emergency: bool) -> Self {
        Self { session, is_emergency }
    }
}

impl Server {
    /// The lane of a datagram to this address.
    pub fn lane_to(&self, address: SocketAddr) -> Lane {
        let key = self.sessions.receiving_at(address);
        let call = key.and_then(|key| self.calls.get(self.sessions.get(key)?.call()?));
        Lane::new(
            key.map_or(0, |key| key.0),
            call.is_some_and(|call| call.urgency == Urgency::Emergency),
        )
    }

    /// Takes in that datagrams have had to be dropped.
    pub fn handle_overload(&mut self, now: Instant) {
        if now >= self.overloaded_until {
            tracing::warn!("speech is being dropped, so only emergency calls are admitted");
        }
        self.overloaded_until = now + TIME_TO_RECOVER;
    }

    /// Why there is no room for an ordinary call, if there is none.
    pub(crate) fn shortage(&self) -> Option<&'static str> {
        if self.calls.len() >= self.config.limits.calls {
            Some("the server carries as many calls as it can")
        } else {
            (self.now < self.overloaded_until)
                .then_some("the server carries as much speech as it can")
        }
    }
}
