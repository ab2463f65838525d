//! The floor control server of each call (TS 24.380 6.3), and the speech that it lets through.

mod arbitration;
mod forwarding;
mod messages;
mod transmissions;

use std::collections::BTreeMap;

use muster_core::floor::RevokeCause;

use muster_sip::Instant;

pub(crate) use self::forwarding::form;
use self::transmissions::Transmission;
use crate::accounts::UserKey;

/// ```text
/// Announced ─Ack or RTP─► Talking ─T2, or pre-emption─► Revoked ─Release, T1 or T3─► gone
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tenure {
    /// Granted has been sent, and may not have arrived.
    Announced,
    Talking,
    Revoked(RevokeCause),
}

#[derive(Clone, Copy, Debug)]
struct Claim {
    user: UserKey,
    priority: u8,
    asked: Instant,
}

#[derive(Clone, Copy, Debug)]
struct Holder {
    claim: Claim,
    /// New for each grant, so that listeners can tell one transmission from the next.
    ssrc: u32,
    tenure: Tenure,
    since: Instant,
}

/// Who may talk in one call. There is one holder or none, and a queue only behind a holder.
#[derive(Debug, Default)]
pub(crate) struct FloorRecord {
    holder: Option<Holder>,
    /// Highest priority first, then in order of asking.
    queue: Vec<Claim>,
    /// What each talker has said so far, for the journal. Only a full-duplex call has two.
    transmissions: BTreeMap<UserKey, Transmission>,
    /// Rises with each change of holder.
    sequence: u16,
    /// How many more times the last Granted or Idle is to be repeated.
    repeats: u16,
    /// Who asked for the floor along with the call, and has yet to join (6.4).
    pub implicit_request: Option<UserKey>,
    /// The last radio to make or join the call as an emergency.
    pub emergency_caller: Option<UserKey>,
}

impl FloorRecord {
    pub fn is_taken(&self) -> bool {
        self.holder.is_some()
    }
}
