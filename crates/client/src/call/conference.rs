//! Follows who is in a call (10.1.3, RFC 4575). It goes on after leaving, to see the call end.

use std::time::Duration;

use muster_core::conference::ConferenceInfo;
use muster_core::profile::Right;
use muster_core::{CallKind, Document, McpttId, Warning, WarningCode};
use muster_sip::{Dialog, Method, Params, Request, Response, Status};

use super::Phase;
use crate::client::{Purpose, Timer};
use crate::link::time_to_refresh;
use crate::message::document_in;
use crate::session::ENDED;
use crate::{CallId, Client, Event};

const SUBSCRIPTION_SECONDS: u32 = 3600;
const TIME_TO_RETRY: Duration = Duration::from_secs(2);
/// A call that we are in is best ended by its Disconnect, which knows the cause.
const TIME_TO_DISCONNECT: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(crate) struct Subscription {
    /// A NOTIFY may come before the 200 that makes the dialog, so it is known by this.
    call_id: String,
    dialog: Option<Dialog>,
    version: Option<u32>,
}

impl Client {
    /// Subscribes, or refreshes the subscription. Either brings the whole list.
    pub(crate) fn subscribe(&mut self, id: CallId) {
        let profile = &self.access.profile;
        let is_wanted = |call: &&mut super::CallRecord| {
            self.config.watch_participants
                && (call.about.kind.is_talkgroup()
                    || !call.about.kind.is_private() && profile.allows(Right::SeeAdhocParticipants))
        };
        let Some(call) = self.calls.get_mut(&id).filter(is_wanted) else { return };
        let dialog = call.subscription.as_mut().and_then(|held| held.dialog.as_mut());
        let request = match (dialog, call.identity.clone()) {
            (Some(dialog), _) => dialog.request(Method::Subscribe),
            (None, Some(identity)) => {
                let request = self.request_to(Method::Subscribe, identity.uri());
                let call_id = request.headers.call_id().to_owned();
                self.calls.entry(id).and_modify(|call| {
                    call.subscription = Some(Subscription { call_id, dialog: None, version: None });
                });
                request
            }
            (None, None) => return,
        };
        let request = request
            .with("Contact", &self.contact)
            .with("Event", "conference")
            .with("Accept", ConferenceInfo::MEDIA_TYPE)
            .with("Expires", SUBSCRIPTION_SECONDS);
        self.send(request, Purpose::Subscribe(id));
    }

    pub(crate) fn follow(&mut self, identity: McpttId, kind: CallKind, group: McpttId) {
        let is_known = |call: &super::CallRecord| {
            call.about.group.as_ref() == Some(&group) || call.identity.as_ref() == Some(&identity)
        };
        if kind.is_private() || self.call_where(is_known).is_some() {
            return;
        }
        if kind == CallKind::Chat {
            self.standing.keep_out_of_chat(group.clone());
        }
        let (id, call) = self.add_call(Phase::Left);
        call.identity = Some(identity);
        call.about.kind = kind;
        call.about.group = Some(group);
        if self.link.is_online() {
            self.subscribe(id);
        }
    }

    /// Joined calls subscribe as they are rejoined, so only those that the user left need this.
    pub(crate) fn resume_watching(&mut self) {
        let left = self.calls.iter().filter(|(_, call)| matches!(call.phase, Phase::Left));
        for id in left.map(|(id, _)| *id).collect::<Vec<_>>() {
            self.subscribe(id);
        }
    }

    pub(crate) fn subscribe_answered(
        &mut self,
        id: CallId,
        request: &Request,
        response: &Response,
    ) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let Some(held) =
            call.subscription.as_mut().filter(|held| held.call_id == request.headers.call_id())
        else {
            return;
        };
        if response.status.is_success() {
            held.dialog = held.dialog.take().or_else(|| Dialog::as_client(request, response).ok());
            let granted = response.headers.seconds("Expires").unwrap_or(SUBSCRIPTION_SECONDS);
            return self.timers.set(Timer::Subscription(id), self.now + time_to_refresh(granted));
        }
        call.subscription = None;
        let is_gone = Warning::all_in(&response.headers)
            .iter()
            .any(|warning| warning.code == Some(WarningCode::NO_SUCH_CALL));
        match response.status.0 {
            403 if matches!(call.phase, Phase::Left) => {
                self.end_call(id, "You are no longer one of the call's members")
            }
            404 if matches!(call.phase, Phase::Left) => {
                self.end_call(id, "The call ended while you were out of it")
            }
            404 if is_gone => self.timers.set(Timer::Over(id), self.now + TIME_TO_DISCONNECT),
            408 | 481 | 500..=599 => {
                self.timers.set(Timer::Subscription(id), self.now + TIME_TO_RETRY)
            }
            // Not everyone may see the list, and the call goes on without it.
            _ => {}
        }
    }

    pub(crate) fn handle_notify(&mut self, notify: &Request) {
        let call_id = notify.headers.call_id();
        let watches = |call: &super::CallRecord| {
            call.subscription.as_ref().is_some_and(|held| held.call_id == call_id)
        };
        let Some(id) = self.call_where(watches) else {
            // This also ends a subscription that we no longer want (RFC 6665 4.2.2).
            return self.respond(notify.reply(Status::DOES_NOT_EXIST));
        };
        match document_in::<ConferenceInfo>(notify) {
            Err(cause) => return self.refuse(notify, Status::BAD_REQUEST, cause),
            Ok((info, _)) => {
                self.respond(notify.reply(Status::OK));
                self.learn_age(id, notify);
                info.into_iter().for_each(|info| self.take_participants(id, info));
            }
        }
        let (state, params) =
            Params::split_off(notify.headers.get("Subscription-State").unwrap_or_default());
        if state.eq_ignore_ascii_case("terminated") {
            let text = muster_core::headers::reasons(&notify.headers).next();
            self.subscription_ended(id, params.get("reason").unwrap_or_default(), text.as_deref());
        }
    }

    fn take_participants(&mut self, id: CallId, info: ConferenceInfo) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let Some(held) = &mut call.subscription else { return };
        let follows = held.version.and_then(|last| last.checked_add(1)) == Some(info.version);
        if info.partial && !follows {
            // RFC 4575 4.6: something was missed.
            return self.timers.set(Timer::Subscription(id), self.now + TIME_TO_RETRY);
        }
        held.version = Some(info.version);
        call.about.criteria = info.subject.or(call.about.criteria.take());
        // The user must know the call before its participants.
        self.report_calls();
        self.emit(Event::Participants { call: id, complete: !info.partial, users: info.users });
    }

    fn subscription_ended(&mut self, id: CallId, reason: &str, text: Option<&str>) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        call.subscription = None;
        self.timers.stop(&Timer::Subscription(id));
        match (reason, matches!(call.phase, Phase::Left)) {
            ("noresource", true) => self.end_call(id, text.unwrap_or(ENDED)),
            ("rejected", true) => {
                self.end_call(id, text.unwrap_or("You were taken out of the call"))
            }
            ("noresource", false) => {
                self.timers.set(Timer::Over(id), self.now + TIME_TO_DISCONNECT)
            }
            ("rejected", false) => {}
            _ => self.timers.set(Timer::Subscription(id), self.now + TIME_TO_RETRY),
        }
    }
}
