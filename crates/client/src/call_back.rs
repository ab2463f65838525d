//! Private call call-back (11.1.5): the requests that wait here, and the user's own.

use std::collections::BTreeMap;
use std::time::Duration;

use muster_core::McpttId;
use muster_core::mcpttinfo::{CallBackUrgency, DateTime, McpttInfo, RequestType, ResponseType};
use muster_sip::{Instant, Request, Response};

use crate::client::{Purpose, Timer};
use crate::{Action, CallBack, CallRequest, Client, Commencement, Event, OwnCallBack, Target};

const TIME_TO_CONFIRM: Duration = Duration::from_secs(10);
const MAX_WAITING: usize = 1000;

#[derive(Debug, Default)]
pub(crate) struct CallBacks {
    /// In order of arrival, since other clients' clocks name no time zone. A user has one place.
    waiting: Vec<CallBack>,
    /// By whom each is to, with when it reached its state.
    own: BTreeMap<McpttId, (OwnCallBack, Instant)>,
}

impl Client {
    pub(crate) fn request_call_back(
        &mut self,
        user: McpttId,
        urgency: CallBackUrgency,
        unix_time: u32,
    ) {
        let mut info = McpttInfo::default();
        info.request_type = Some(RequestType::CallBack);
        (info.urgency_ind, info.time_of_request) =
            (Some(urgency), Some(DateTime::from_unix(unix_time)));
        self.send_call_back(user, &info, OwnCallBack::ConfirmPending);
    }

    pub(crate) fn cancel_call_back(&mut self, user: McpttId) {
        let mut info = McpttInfo::default();
        info.request_type = Some(RequestType::CallBackCancel);
        self.send_call_back(user, &info, OwnCallBack::CancelPending);
    }

    fn send_call_back(&mut self, user: McpttId, info: &McpttInfo, state: OwnCallBack) {
        if self.is_online_for(Action::CallBack) {
            self.send_to_user(&user, info, Purpose::CallBack(user.clone()));
            self.set_own_call_back(user, Some(state));
            self.timers.ensure(Timer::CallBacks, self.now + TIME_TO_CONFIRM);
        }
    }

    fn set_own_call_back(&mut self, user: McpttId, state: Option<OwnCallBack>) {
        let before = match state {
            Some(state) => self.call_backs.own.insert(user.clone(), (state, self.now)),
            None => self.call_backs.own.remove(&user),
        };
        if before.map(|(state, _)| state) != state {
            self.emit(Event::OwnCallBack(user, state));
        }
    }

    /// A 200 changes nothing: only the other client's own MESSAGE confirms.
    pub(crate) fn call_back_answered(
        &mut self,
        user: McpttId,
        request: &Request,
        response: &Response,
    ) {
        if !response.status.is_success() {
            self.set_own_call_back(user, None);
            self.emit(Event::Failure(self.refusal(Action::CallBack, request, response)));
        }
    }

    pub(crate) fn call_back_confirmed(&mut self, user: McpttId, answer: &ResponseType) {
        match (self.call_backs.own.get(&user).map(|(state, _)| *state), answer) {
            (Some(OwnCallBack::ConfirmPending), ResponseType::CallBack) => {
                self.set_own_call_back(user, Some(OwnCallBack::Confirmed))
            }
            (Some(OwnCallBack::CancelPending), ResponseType::CallBackCancel) => {
                self.set_own_call_back(user, None)
            }
            _ => {}
        }
    }

    /// Muster's server says that a dispatcher has returned or dismissed a request, which is the
    /// user's own or else `other`'s. Nobody waits for a confirmation.
    pub(crate) fn call_back_closed(&mut self, other: McpttId, info: &McpttInfo) {
        if info.response_type.is_some() {
            self.set_own_call_back(other, None);
        } else {
            self.drop_call_back(&other);
        }
    }

    pub(crate) fn give_up_overdue_call_backs(&mut self) {
        let pending =
            self.call_backs.own.iter().filter(|(_, (state, _))| *state != OwnCallBack::Confirmed);
        let mut pending: Vec<_> =
            pending.map(|(user, (_, since))| (*since + TIME_TO_CONFIRM, user.clone())).collect();
        pending.sort();
        for (due, user) in pending {
            if due > self.now {
                return self.timers.set(Timer::CallBacks, due);
            }
            self.fail(Action::CallBack, &format!("{} did not confirm it.", user.user()));
            self.set_own_call_back(user, None);
        }
    }

    /// Stores or cancels a request, and confirms that. False if there is no room for it.
    pub(crate) fn take_call_back(
        &mut self,
        user: McpttId,
        info: &McpttInfo,
        age_seconds: u32,
    ) -> bool {
        let mut response = McpttInfo::default();
        if info.request_type == Some(RequestType::CallBackCancel) {
            response.response_type = Some(ResponseType::CallBackCancel);
            self.drop_call_back(&user);
        } else {
            response.response_type = Some(ResponseType::CallBack);
            let request = CallBack {
                user: user.clone(),
                urgency: info.urgency_ind.clone().unwrap_or(CallBackUrgency::Normal),
                age_seconds,
            };
            let waiting = &mut self.call_backs.waiting;
            match waiting.iter().position(|held| held.user == user) {
                Some(place) => waiting[place] = request,
                None if waiting.len() < MAX_WAITING => waiting.push(request),
                None => return false,
            }
            self.report_call_backs();
        }
        self.send_to_user(&user, &response, Purpose::Courtesy);
        true
    }

    pub(crate) fn return_call_back(&mut self, user: McpttId) {
        if self.private_call_with(&user).is_none() {
            let mut request = CallRequest::new(Target::User(user));
            request.commencement = Some(Commencement::Manual);
            self.originate(request);
        }
    }

    pub(crate) fn drop_call_back(&mut self, user: &McpttId) {
        if let Some(place) = self.call_backs.waiting.iter().position(|held| held.user == *user) {
            self.call_backs.waiting.remove(place);
            self.report_call_backs();
        }
    }

    /// The two are talking, which is all that either asked for.
    pub(crate) fn fulfil_call_backs(&mut self, peer: McpttId) {
        self.drop_call_back(&peer);
        self.set_own_call_back(peer, None);
    }

    fn report_call_backs(&mut self) {
        let mut queue = self.call_backs.waiting.clone();
        queue.sort_by_key(|request| {
            (request.urgency != CallBackUrgency::High, request.urgency == CallBackUrgency::Low)
        });
        self.emit(Event::CallBacks(queue));
    }
}
