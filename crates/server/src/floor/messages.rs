//! Tells participants how the floor stands, and repeats what may have been lost (TS 24.380 6.3.5).

use muster_core::floor::{Floor, FloorPacket, NOT_QUEUED, indicator};
use muster_core::relay::{Datagram, Stream};
use muster_core::service_config::Repetition;

use super::{Holder, Tenure};
use crate::accounts::UserKey;
use crate::controlling::{CallKey, Involvement};
use crate::participating::Session;
use crate::server::Timer;
use crate::{Output, Server};

impl Server {
    /// The session through which a user has joined a call.
    pub(crate) fn session_in(&self, key: CallKey, user: UserKey) -> Option<&Session> {
        match self.calls.involvement(key, user)? {
            Involvement::Joined(session) => self.sessions.get(*session),
            _ => None,
        }
    }

    pub(super) fn send_floor(&mut self, key: CallKey, user: UserKey, message: Floor) {
        if let (Some(call), Some(session)) = (self.calls.get(key), self.session_in(key, user))
            && let Some(peer) = session.remote.control.filter(|_| !call.is_duplex)
        {
            let packet = FloorPacket::new(message, indicator(call.urgency, call.is_broadcast()));
            let payload = packet.encode(session.remote.floor.ssrc.unwrap_or_default());
            self.outputs.push_back(Output::Datagram(Datagram {
                stream: Stream::Control,
                peer,
                payload,
            }));
        }
    }

    /// Sends Idle, Taken, Granted or Revoke: whichever is now true for this user.
    pub(super) fn tell_floor_state(&mut self, key: CallKey, user: UserKey) {
        let Some(call) = self.calls.get(key) else { return };
        let sequence = Some(call.floor.sequence);
        let message = match call.floor.holder {
            None => Floor::Idle { sequence },
            Some(Holder { claim, ssrc, .. }) if claim.user != user => {
                let talker = Some(self.accounts.id(claim.user));
                Floor::Taken {
                    talker,
                    may_request: call.lets_talk(user),
                    sequence,
                    ssrc: Some(ssrc),
                }
            }
            Some(Holder { tenure: Tenure::Revoked(cause), .. }) => Floor::Revoke(cause),
            Some(Holder { claim, ssrc, .. }) => {
                let seconds = self
                    .config
                    .service
                    .media_plane
                    .talk_limit
                    .as_secs()
                    .try_into()
                    .unwrap_or(u16::MAX);
                Floor::Granted {
                    seconds: Some(seconds),
                    priority: Some(claim.priority),
                    ssrc: Some(ssrc),
                }
            }
        };
        self.send_floor(key, user, message);
    }

    /// The holder hears first, since they are the one who waits.
    fn tell_everyone(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key) else { return };
        let holder = call.floor.holder.map(|holder| holder.claim.user);
        let others =
            call.joined_members().map(|(user, _)| user).filter(|user| Some(*user) != holder);
        for user in holder.into_iter().chain(others).collect::<Vec<_>>() {
            self.tell_floor_state(key, user);
        }
    }

    pub(super) fn change_holder(
        &mut self,
        key: CallKey,
        holder: Option<Holder>,
        repetition: Repetition,
    ) {
        self.count_hold(key);
        let Some(floor) = self.floor(key) else { return };
        (floor.holder, floor.sequence) = (holder, floor.sequence.wrapping_add(1));
        floor.repeats = repetition.tries.saturating_sub(1);
        self.timers.set(Timer::FloorRepeat(key), self.now + repetition.interval);
        self.tell_everyone(key);
        self.end_transmissions(key);
    }

    /// T7 for Idle, T20 for Granted, and T8 for Revoke, which goes on until T3 ends it.
    pub(crate) fn repeat_floor_message(&mut self, key: CallKey) {
        let timers = self.config.service.media_plane;
        let Some(floor) = self.floor(key) else { return };
        let (holder, may_repeat) = (floor.holder, floor.repeats > 0);
        floor.repeats = floor.repeats.saturating_sub(1);
        let interval = match holder.map(|holder| holder.tenure) {
            Some(Tenure::Revoked(_)) => timers.revoke_interval,
            Some(Tenure::Announced) if may_repeat => timers.granted.interval,
            None if may_repeat => timers.idle.interval,
            _ => return,
        };
        match holder {
            Some(holder) => self.tell_floor_state(key, holder.claim.user),
            None => self.tell_everyone(key),
        }
        self.timers.set(Timer::FloorRepeat(key), self.now + interval);
    }

    pub(super) fn tell_queue_position(&mut self, key: CallKey, user: UserKey) {
        let Some(floor) = self.floor(key) else { return };
        let found = floor.queue.iter().zip(1..NOT_QUEUED).find(|(claim, _)| claim.user == user);
        let (position, priority) =
            found.map_or((NOT_QUEUED, 0), |(claim, position)| (position, claim.priority));
        self.send_floor(key, user, Floor::Queued { position, priority });
    }

    /// Tells those from this index of the queue on that their position has changed.
    pub(super) fn tell_queue_from(&mut self, key: CallKey, index: usize) {
        let moved = self.floor(key).map(|floor| {
            floor.queue.iter().skip(index).map(|claim| claim.user).collect::<Vec<_>>()
        });
        moved.into_iter().flatten().for_each(|user| self.tell_queue_position(key, user));
    }
}
