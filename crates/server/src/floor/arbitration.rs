//! Decides who has the floor (TS 24.380 6.3.4).

use muster_core::Urgency;
use muster_core::floor::{DenyCause, FROM_CONTROLLER, Floor, FloorPacket, RevokeCause};

use super::{Claim, FloorRecord, Holder, Tenure};
use crate::Server;
use crate::accounts::UserKey;
use crate::controlling::CallKey;
use crate::server::Timer;

/// Local policy. Requests from this priority up pre-empt a holder of lower priority.
const DISPATCHER_PRIORITY: u8 = 200;
const RADIO_PRIORITY: u8 = 100;
const EMERGENCY_PRIORITY: u8 = 255;

impl Server {
    pub(super) fn floor(&mut self, key: CallKey) -> Option<&mut FloorRecord> {
        Some(&mut self.calls.get_mut(key)?.floor)
    }

    pub(super) fn holder(&self, key: CallKey) -> Option<Holder> {
        self.calls.get(key)?.floor.holder
    }

    /// The most that a user can negotiate as `mc_priority`.
    pub(crate) fn highest_floor_priority(&self, user: UserKey) -> u8 {
        if self.accounts.is_dispatcher(user) { DISPATCHER_PRIORITY } else { RADIO_PRIORITY }
    }

    /// Someone in distress outranks everyone, whatever their radio asks for.
    fn effective_priority(&self, key: CallKey, user: UserKey, asked: Option<u8>) -> u8 {
        let declared_it = self.calls.get(key).is_some_and(|call| {
            call.urgency == Urgency::Emergency && call.floor.emergency_caller == Some(user)
        });
        if self.alerts.is_raised_by(user) || declared_it {
            return EMERGENCY_PRIORITY;
        }
        let negotiated =
            self.session_in(key, user).and_then(|session| session.remote.floor.priority);
        [asked, negotiated].into_iter().flatten().fold(self.highest_floor_priority(user), u8::min)
    }

    pub(crate) fn handle_floor(&mut self, key: CallKey, user: UserKey, packet: &FloorPacket) {
        if let Some(ack) = packet.ack(FROM_CONTROLLER) {
            self.send_floor(key, user, ack);
        }
        match packet.message {
            Floor::Request { priority } => self.request_floor(key, user, priority),
            Floor::Release if self.withdraw_claim(key, user) => {}
            Floor::QueueQuery if !self.holds_floor(key, user) => {
                self.tell_queue_position(key, user)
            }
            Floor::Release | Floor::QueueQuery => self.tell_floor_state(key, user),
            Floor::Ack { subtype: 1, .. } if self.holds_floor(key, user) => self.grant_arrived(key),
            _ => {}
        }
    }

    pub(super) fn holds_floor(&self, key: CallKey, user: UserKey) -> bool {
        self.holder(key).is_some_and(|holder| holder.claim.user == user)
    }

    fn request_floor(&mut self, key: CallKey, user: UserKey, asked: Option<u8>) {
        let claim =
            Claim { user, priority: self.effective_priority(key, user, asked), asked: self.now };
        let may_queue =
            self.session_in(key, user).is_some_and(|session| session.remote.floor.queueing);
        let Some(call) = self.calls.get(key).filter(|call| !call.is_duplex) else { return };
        let floor = &call.floor;
        let preempts = |holder: Holder| {
            claim.priority >= DISPATCHER_PRIORITY && claim.priority > holder.claim.priority
        };
        let cause = match floor.holder {
            // A repeat: the answer was lost.
            Some(holder) if holder.claim.user == user => return self.tell_floor_state(key, user),
            _ if floor.queue.iter().any(|held| held.user == user) => {
                return self.tell_queue_position(key, user);
            }
            _ if !call.lets_talk(user) => DenyCause::RECEIVE_ONLY,
            _ if call.joined < 2 => DenyCause::ALONE,
            None => return self.grant(key, claim),
            Some(holder) if preempts(holder) => {
                // Its wait is too short to be worth telling, unless others are still ahead of it.
                if self.enqueue(key, claim) > 0 {
                    self.tell_queue_position(key, user);
                }
                return self.revoke(key, RevokeCause::PREEMPTED);
            }
            Some(_) if !may_queue => DenyCause::TAKEN,
            Some(_) if floor.queue.len() >= self.config.service.media_plane.queue_depth.into() => {
                DenyCause::QUEUE_FULL
            }
            Some(_) => {
                self.enqueue(key, claim);
                return self.tell_queue_position(key, user);
            }
        };
        self.send_floor(key, user, Floor::Deny(cause));
    }

    /// Gives the claim's index in the queue.
    fn enqueue(&mut self, key: CallKey, claim: Claim) -> usize {
        let Some(floor) = self.floor(key) else { return 0 };
        let index = floor.queue.partition_point(|held| held.priority >= claim.priority);
        floor.queue.insert(index, claim);
        self.tell_queue_from(key, index + 1);
        index
    }

    /// Takes a user off the floor or out of the queue. True if they held the floor.
    fn withdraw_claim(&mut self, key: CallKey, user: UserKey) -> bool {
        if self.holds_floor(key, user) {
            self.pass_floor_on(key);
            return true;
        }
        let Some(floor) = self.floor(key) else { return false };
        if let Some(index) = floor.queue.iter().position(|claim| claim.user == user) {
            floor.queue.remove(index);
            self.tell_queue_from(key, index);
        }
        false
    }

    fn grant(&mut self, key: CallKey, claim: Claim) {
        let (ssrc, timers) = (self.entropy.number(), self.config.service.media_plane);
        self.totals.floor_waits.add(self.now - claim.asked);
        self.change_holder(
            key,
            Some(Holder { claim, ssrc, tenure: Tenure::Announced, since: self.now }),
            timers.granted,
        );
        self.timers.set(Timer::FloorSilence(key), self.now + timers.end_of_media);
        self.timers.set(Timer::FloorLimit(key), self.now + timers.talk_limit);
        self.timers.stop(&Timer::Inactivity(key));
    }

    pub(super) fn grant_arrived(&mut self, key: CallKey) {
        let holder = self.floor(key).and_then(|floor| floor.holder.as_mut());
        if let Some(holder) = holder.filter(|holder| holder.tenure == Tenure::Announced) {
            holder.tenure = Tenure::Talking;
            self.timers.stop(&Timer::FloorRepeat(key));
        }
    }

    fn revoke(&mut self, key: CallKey, cause: RevokeCause) {
        let holder = self.floor(key).and_then(|floor| floor.holder.as_mut());
        let Some(holder) = holder.filter(|holder| !matches!(holder.tenure, Tenure::Revoked(_)))
        else {
            return;
        };
        holder.tenure = Tenure::Revoked(cause);
        self.timers.set(Timer::FloorLimit(key), self.now + self.config.service.media_plane.grace);
        self.repeat_floor_message(key);
    }

    /// T2 starts the grace period, T3, and that ends the turn.
    pub(crate) fn floor_limit_reached(&mut self, key: CallKey) {
        match self.holder(key).map(|holder| holder.tenure) {
            Some(Tenure::Revoked(_)) => self.pass_floor_on(key),
            _ => self.revoke(key, RevokeCause::TOO_LONG),
        }
    }

    /// Ends the holder's turn: the first in the queue is next, or else the floor is idle.
    pub(crate) fn pass_floor_on(&mut self, key: CallKey) {
        let Some(call) = self.calls.get_mut(key) else { return };
        if !call.floor.queue.is_empty() {
            let next = call.floor.queue.remove(0);
            self.grant(key, next);
            return self.tell_queue_from(key, 0);
        }
        let service = &self.config.service;
        if let Some(hang_time) = call.hang_time(&self.config) {
            self.timers.set(Timer::Inactivity(key), self.now + hang_time);
        }
        self.timers.stop(&Timer::FloorSilence(key));
        self.timers.stop(&Timer::FloorLimit(key));
        self.change_holder(key, None, service.media_plane.idle);
    }

    pub(crate) fn floor_joined(&mut self, key: CallKey, user: UserKey) {
        let asked = self
            .floor(key)
            .and_then(|floor| floor.implicit_request.take_if(|asker| *asker == user));
        if asked.is_none() || self.holder(key).is_some() {
            self.tell_floor_state(key, user);
        }
        if asked.is_some() {
            self.request_floor(key, user, None);
        }
    }

    pub(crate) fn floor_left(&mut self, key: CallKey, user: UserKey) {
        self.withdraw_claim(key, user);
        if self.calls.get(key).is_some_and(|call| call.joined < 2) {
            self.revoke(key, RevokeCause::ALONE);
        }
    }

    /// Drops every claim without a word, as the call is about to end.
    pub(super) fn count_hold(&mut self, key: CallKey) {
        if let Some(holder) = self.holder(key) {
            self.totals.floor_holds.add(self.now - holder.since);
        }
    }

    pub(crate) fn close_floor(&mut self, key: CallKey) {
        self.count_hold(key);
        self.end_transmissions(key);
        self.floor(key).into_iter().for_each(|floor| *floor = FloorRecord::default());
        for timer in [Timer::FloorSilence, Timer::FloorLimit, Timer::FloorRepeat] {
            self.timers.stop(&timer(key));
        }
    }
}
