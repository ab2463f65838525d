//! Tells whoever started a call how it is going: it rings, it is answered, or it has failed.

use muster_core::{Document, Urgency};
use muster_sip::{Method, Request, Status};

use super::Farewell;
use super::session::{SessionKey, Usage, focus};
use crate::Server;
use crate::controlling::{CallKey, Involvement};
use crate::rejection::Rejection;
use crate::server::Timer;

impl Server {
    /// Only a private call on demand is told. In a pre-established session a 180 is discarded.
    pub(crate) fn pass_on_ringing(&mut self, key: CallKey) {
        let Some(call) = self.calls.get(key).filter(|call| call.kind.is_private()) else { return };
        if let Some(Involvement::Calling(session, _, Some(invite))) =
            self.calls.involvement(key, call.initiator)
            && let Some(session) = self.sessions.get(*session)
        {
            let ringing = session
                .dialog
                .reply(invite, Status::RINGING)
                .with("Contact", focus(&call.identity));
            self.respond(session.connection, ringing);
        }
    }

    /// Sends any 200 that was held until the call existed, and connects the caller's media.
    pub(crate) fn confirm_to_caller(
        &mut self,
        call_key: CallKey,
        key: SessionKey,
        held: Option<&Request>,
    ) {
        let (Some(call), Some(session)) = (self.calls.get(call_key), self.sessions.get(key)) else {
            return;
        };
        let (id, user) = (session.connection, session.user);
        let Some(mut info) = self.call_info(call_key, user) else { return };
        match held {
            Some(invite) if invite.method == Method::Invite => {
                let is_alert_refused = info.alert_ind.take() == Some(false.into());
                return self.accept_in_session(key, invite, Some(info.to_part()), is_alert_refused);
            }
            Some(refer) => self.respond(
                id,
                refer.reply(Status::OK).with("Refer-Sub", false).with_body(info.to_part()),
            ),
            // 11.1.1.3.1.2 step 3: the answerer's key goes first.
            None if call.key_message_for(user).is_some() => {
                self.sessions
                    .get_mut(key)
                    .into_iter()
                    .for_each(|session| session.owes_connect = true);
                return self.timers.set(Timer::Inform(key), self.now);
            }
            // 11.1.1.3.1.2: what a Connect cannot say follows in a re-INVITE.
            None if call.urgency == Urgency::Emergency || call.answer != Default::default() => {
                self.timers.set(Timer::Inform(key), self.now)
            }
            None => {}
        }
        self.connect(key, call_key, None);
    }

    /// Tells the caller, who was `waiting`, that the call never came about, and frees their session.
    pub(crate) fn refuse_caller(
        &mut self,
        call: CallKey,
        waiting: Involvement,
        rejection: Rejection,
    ) {
        let Involvement::Calling(key, id, held) = waiting else { return };
        if let Some(user) = self
            .calls
            .get(call)
            .map(|call| call.initiator)
            .filter(|_| rejection.status != Status::REQUEST_TERMINATED)
        {
            self.note_refusal(Some(call), user, &rejection);
        }
        let Some(request) = held else {
            self.count_refusal(&rejection);
            let identity = self.calls.get(call).map(|call| call.identity.clone());
            return identity.into_iter().for_each(|identity| {
                self.disconnect(key, identity, &Farewell::Refused(rejection.warning.clone()))
            });
        };
        self.reject(id, &request, rejection);
        if request.method == Method::Invite {
            self.remove_session(key);
        } else {
            self.reassign(key, Usage::Free);
        }
    }
}
