//! Leaves a call (6.2.4), or releases it for everyone (6.2.5).

use muster_core::relay::Channel;
use muster_sip::{Request, Response, Status};

use super::{Ask, Exit, Phase};
use crate::client::Purpose;
use crate::session::ENDED;
use crate::{Action, CallId, Client, Event, Target};

const GAVE_UP: &str = "You cancelled the call";

impl Client {
    pub(crate) fn exit(&mut self, id: CallId, exit: Exit) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        call.wanted_urgency = None;
        match call.phase {
            Phase::Offered { .. } => self.decline(id),
            Phase::Inviting(transaction, _) => {
                transaction
                    .into_iter()
                    .for_each(|transaction| self.sip.cancel(transaction, None, self.now));
                self.end_call(id, GAVE_UP);
            }
            // It has no identity to name in a REFER until someone answers.
            Phase::Connecting(channel, _) if call.about.kind.is_private() => {
                self.send_bye(channel, false);
                self.close_session(channel, Some(GAVE_UP));
            }
            Phase::Waiting(Ask::Start(_)) | Phase::Pausing(Ask::Start(_)) => {
                self.end_call(id, GAVE_UP)
            }
            Phase::Referring(channel, Ask::Start(ref request)) => {
                // A REFER cannot be cancelled, but its session can be ended. A call about an
                // alert or on a talkgroup may be someone else's already, so that one is only left.
                let is_own = !matches!(request.target, Target::Alert(_) | Target::Talkgroup(_));
                self.send_bye(channel, is_own);
                self.close_session(channel, Some(GAVE_UP));
            }
            Phase::Exiting(..) => {}
            Phase::Left if exit == Exit::Leave => {}
            Phase::Left => {
                // Only a participant can release a call.
                call.exit = Some(exit);
                self.set_phase(id, Phase::Waiting(Ask::Rejoin));
            }
            _ => call.exit = Some(exit),
        }
    }

    /// Sends the exits and changes that were waiting for their calls to be joined.
    pub(crate) fn carry_out_wishes(&mut self) {
        let has_wish = |call: &super::CallRecord| call.exit.is_some() || !call.changes.is_empty();
        let due = self.calls.iter().filter_map(|(id, call)| match call.phase {
            Phase::Joined(channel) if has_wish(call) => Some((*id, channel)),
            _ => None,
        });
        for (id, channel) in due.collect::<Vec<_>>() {
            match self.calls.get_mut(&id).and_then(|call| call.exit.take()) {
                Some(exit) => self.send_exit(id, channel, exit),
                None => self.send_change(id, channel),
            }
        }
    }

    fn send_exit(&mut self, id: CallId, channel: Channel, exit: Exit) {
        let identity = self.calls[&id].identity.clone();
        match identity.and_then(|identity| self.refer_to_exit(channel, &identity, exit)) {
            Some(refer) => {
                self.set_phase(id, Phase::Exiting(channel, exit));
                self.send(refer, Purpose::Exit(id, channel, exit));
            }
            None => {
                // On demand. A BYE cannot be refused, so whether a release worked is learnt from
                // the conference events, like any other end of a call that the user has left.
                self.send_bye(channel, exit == Exit::Release);
                self.exited(id, if exit == Exit::Release { Exit::Leave } else { exit });
                self.close_session(channel, None);
            }
        }
    }

    pub(crate) fn exit_answered(
        &mut self,
        id: CallId,
        channel: Channel,
        exit: Exit,
        refer: &Request,
        response: &Response,
    ) {
        let is_awaited = |call: &super::CallRecord| matches!(call.phase, Phase::Exiting(held, _) if held == channel);
        if !self.calls.get(&id).is_some_and(is_awaited) {
            return;
        }
        match (response.status, exit) {
            (status, _) if status.is_success() => self.exited(id, exit),
            // Both ends of a replaced call leave it at once.
            (Status::NOT_FOUND, Exit::Transferred) => self.exited(id, exit),
            (Status::NOT_FOUND, _) => {
                self.send_bye(channel, false);
                self.close_session(channel, Some(ENDED));
            }
            (_, Exit::Leave | Exit::Transferred) => {
                // Nobody is kept in a call against their will: ending the session leaves it too.
                self.exited(id, exit);
                self.hang_up(channel);
            }
            (_, Exit::Release) => {
                self.emit(Event::Failure(self.refusal(Action::Release, refer, response)));
                self.set_phase(id, Phase::Joined(channel));
            }
        }
    }

    pub(super) fn exited(&mut self, id: CallId, exit: Exit) {
        if let Some(call) = self.calls.get(&id)
            && let Some(session) =
                call.channel().and_then(|channel| self.sessions.ready.get_mut(&channel))
        {
            session.left = call.identity.clone();
        }
        if exit == Exit::Transferred {
            return self.end_call(id, "The call was transferred");
        }
        if exit == Exit::Release
            || self.calls.get(&id).is_some_and(|call| call.about.kind.is_private())
        {
            return self.end_call(id, "You ended the call");
        }
        self.set_phase(id, Phase::Left);
        self.drop_changes(id, "You left the call first.");
        let Some(call) = self.calls.get(&id) else { return };
        // Its listeners may not watch it, so it would seem to hold the talkgroup for ever.
        if call.about.broadcast && call.about.kind.is_talkgroup() {
            self.forget(id);
        }
    }

    pub(crate) fn forget(&mut self, id: CallId) {
        if self.calls.get(&id).is_some_and(|call| matches!(call.phase, Phase::Left)) {
            self.end_call(id, "You left the call");
        }
    }
}
