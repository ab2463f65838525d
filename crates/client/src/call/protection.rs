//! The keys of a call that is protected end to end (11.1.1.2, 17.2.2.2.1).
//!
//! Such a call sends and plays nothing until it has them, and fails if they do not come.

use muster_core::mcpttinfo::{McpttInfo, ReleaseReason};
use muster_core::sdp::Description;
use muster_core::{Document, Warning, WarningCode};
use muster_keys::mikey::Message;
use muster_keys::srtp::Speech;
use muster_keys::{Job, Outcome, Purpose};
use muster_sip::{Body, Method, Status};

use super::{Ask, CallRecord, Phase};
use crate::client::{self, Timer};
use crate::keys::{Subject, TIME_FOR_KEYS};
use crate::{Action, CallId, Client, Event, Failure, FailureCause, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Work {
    Sealing,
    Opening,
    Group,
}

/// ```text
/// None ─a job─► Awaited ─its outcome─► Ready
/// ```
#[derive(Debug, Default)]
pub(crate) enum Keys {
    #[default]
    None,
    Awaited(Work),
    /// With the message that gives the key to the other party, if this side has made it.
    Ready(Box<Speech>, Option<Message>),
}

impl CallRecord {
    pub(super) fn key_message(&self) -> Option<Message> {
        if let Keys::Ready(_, message) = &self.keys { message.clone() } else { None }
    }

    pub(super) fn awaits_keys(&self) -> bool {
        matches!(self.keys, Keys::Awaited(_))
    }

    /// Whether it is known how its speech is to be sent.
    pub fn may_carry_speech(&self) -> bool {
        matches!(self.keys, Keys::Ready(..)) || !(self.about.protected || self.awaits_terms)
    }
}

impl Client {
    fn start_work(&mut self, id: CallId, work: Work, job: Job) {
        self.calls.entry(id).and_modify(|call| call.keys = Keys::Awaited(work));
        self.timers.set(Timer::Keys(id), self.now + TIME_FOR_KEYS);
        self.ask_for_keys(Subject::Call(id), job);
    }

    /// 11.1.1.2.2.1 steps 1 to 7. False while the request must wait for its PCK.
    pub(super) fn prepare_key(&mut self, id: CallId, ask: &Ask) -> bool {
        let call = &self.calls[&id];
        if let (Ask::Start(request), Keys::None, true) = (ask, &call.keys, call.about.protected)
            && let Target::User(callee) = &request.target
        {
            self.start_work(id, Work::Sealing, Job::Seal(Purpose::PrivateCall, callee.to_string()));
        }
        !self.calls[&id].awaits_keys()
    }

    /// Takes in what a message says of the call's keys. Nothing can make a protected call clear.
    pub(super) fn learn_keys(&mut self, id: CallId, info: &McpttInfo, body: &Body) {
        let Some(call) = self.calls.get_mut(&id).filter(|call| matches!(call.keys, Keys::None))
        else {
            return;
        };
        let is_private = call.about.kind.is_private();
        let message = Description::find_in(body)
            .ok()
            .flatten()
            .and_then(|description| description.key_message)
            .filter(|_| is_private);
        let group = info.preconfigured_group_id.as_ref().filter(|_| !is_private);
        call.about.protected |=
            message.is_some() || group.is_some() || info.end_to_end_security == Some(true);
        let is_to_answer = call.about.protected && matches!(call.phase, Phase::Offered { .. });
        match (message, call.about.peer.as_ref().map(ToString::to_string), group) {
            (Some(message), Some(peer), _) => {
                self.start_work(id, Work::Opening, Job::Open(Purpose::PrivateCall, peer, message))
            }
            // The caller could not know who would answer, so whoever may makes the key.
            (None, Some(peer), _) if is_to_answer => {
                self.start_work(id, Work::Sealing, Job::Seal(Purpose::PrivateCall, peer))
            }
            (.., Some(group)) => self.start_work(id, Work::Group, Job::Group(group.to_string())),
            _ => {}
        }
    }

    /// A call that has been joined must not stay silent for want of keys that never come.
    pub(super) fn expect_keys(&mut self, id: CallId) {
        if self.calls.get(&id).is_some_and(|call| call.about.protected && !call.may_carry_speech())
        {
            self.timers.ensure(Timer::Keys(id), self.now + TIME_FOR_KEYS);
        }
    }

    pub(crate) fn call_keys_made(&mut self, id: CallId, outcome: Result<Outcome, String>) {
        let Some(call @ &mut CallRecord { keys: Keys::Awaited(work), .. }) =
            self.calls.get_mut(&id)
        else {
            return;
        };
        let Outcome { key, others, message, unix_seconds, .. } = match outcome {
            Ok(outcome) => outcome,
            Err(cause) => return self.keys_failed(id, &cause, work == Work::Opening),
        };
        let speech = match work {
            Work::Group => Speech::group(key, others, self.access.profile.id.as_str()),
            _ => Speech::private(&key, work == Work::Sealing),
        };
        call.keys = Keys::Ready(Box::new(speech), message);
        self.sources.note_time(unix_seconds, self.now);
        // The floor may have been granted before the call was known to be protected.
        self.start_transmission(id, None);
        self.timers.stop(&Timer::Keys(id));
        self.ring_or_answer(id, false);
    }

    /// `is_refused` says that the other party's I_MESSAGE could not be believed.
    pub(crate) fn keys_failed(&mut self, id: CallId, cause: &str, is_refused: bool) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let loses_alert =
            matches!(&call.phase, Phase::Waiting(Ask::Start(request)) if request.alert);
        // 11.1.1.2.2.1 steps iv A to C.
        call.about.emergency = Default::default();
        let (channel, is_own) =
            (call.channel(), call.about.caller.as_ref() == Some(&self.access.profile.id));
        let warning = if is_refused {
            WarningCode::MIKEY_FAILED.into()
        } else {
            Warning::plain("the call's keys cannot be had")
        };
        let mut failure = Failure::local(
            Action::Call,
            format!("It cannot be encrypted: {}.", cause.trim_end_matches('.')),
        );
        failure.call = Some(id);
        failure.cause = (!is_refused).then_some(FailureCause::NoKeys);
        failure.warnings.extend(is_refused.then(|| warning.clone()));
        self.emit(Event::Failure(failure));
        if loses_alert {
            self.fail(
                Action::RaiseAlert,
                "The alert was to go with that call, and has not been sent. Raise it by itself.",
            );
        }
        let invite = self.offered_invite(id);
        self.end_call(id, "The call could not be encrypted");
        if let Some(invite) = invite {
            self.refuse(&invite, Status::NOT_ACCEPTABLE_HERE, warning);
        } else if let Some((channel, session)) =
            channel.and_then(|channel| Some((channel, self.sessions.ready.get_mut(&channel)?)))
        {
            // Step iv D.
            let mut info = McpttInfo::default();
            info.release_reason = Some(ReleaseReason::MikeyAuthenticationFailed);
            let bye = session
                .dialog
                .request(Method::Bye)
                .with_body(Body::default().and(is_refused.then(|| info.to_part())));
            let bye =
                if is_own { bye.with("Reason", muster_core::headers::RELEASE_REASON) } else { bye };
            self.send(bye, client::Purpose::Courtesy);
            self.close_session(channel, None);
        }
    }
}
