//! Starts a call or rejoins one, in a pre-established session (17.2.2.2.1, 17.2.5.2.1).

use std::time::Duration;

use muster_core::WarningCode;
use muster_core::relay::Channel;
use muster_sip::{Request, Response, Status};

use super::{Ask, Phase};
use crate::client::{Purpose, Timer};
use crate::{Action, CallId, CallRequest, Client, Event, Failure, Target};

/// Longer than the server's three tries at a Connect.
const TIME_TO_CONNECT: Duration = Duration::from_secs(8);
const MAX_RETRIES: u8 = 5;

impl Client {
    pub(crate) fn originate(&mut self, request: CallRequest) {
        if let Err(reason) = self.check_locally(&request) {
            return self.fail(Action::Call, reason);
        }
        if let Target::Alert(group) = &request.target
            && let Some(id) = self.call_where(|call| call.about.group.as_ref() == Some(group))
        {
            let call = &self.calls[&id];
            let is_enough = call.exit.is_none() && call.about.urgency >= request.urgency;
            match call.phase {
                // It may be long over. The server joins us to whichever call the group now has.
                Phase::Left => self.end_call(id, "Called again"),
                Phase::Exiting(..) => {}
                _ if is_enough => return self.answer(id),
                _ => {}
            }
        }
        let caller = self.access.profile.id.clone();
        let (_, call) = self.add_call(Phase::Waiting(Ask::Start(Box::new(request.clone()))));
        let about = &mut call.about;
        (about.caller, about.urgency) = (Some(caller), request.urgency);
        match request.target {
            Target::Alert(group) => about.group = Some(group),
            Target::Criteria(text) => {
                (about.criteria, about.broadcast) = (Some(text), request.broadcast)
            }
            Target::List(_) => about.broadcast = request.broadcast,
        }
    }

    fn check_locally(&self, request: &CallRequest) -> Result<(), &'static str> {
        match &request.target {
            _ if !self.link.is_online() => Err("The link is down. Try again when it is back."),
            _ if !self.access.service.adhoc_supported => {
                Err("Adhoc group calls are not allowed on this system.")
            }
            Target::List(users) if users.is_empty() => Err("Nobody is selected."),
            Target::Criteria(text) if text.trim().is_empty() => Err("The criteria are empty."),
            _ => Ok(()),
        }
    }

    pub(crate) fn rejoin(&mut self, id: CallId) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        call.exit = None;
        if matches!(call.phase, Phase::Left) {
            self.set_phase(id, Phase::Waiting(Ask::Rejoin));
        }
    }

    /// The calls that need a session, the most urgent last.
    pub(crate) fn waiting_calls(&self) -> impl DoubleEndedIterator<Item = (CallId, Ask)> + use<> {
        let mut waiting: Vec<_> = self
            .calls
            .iter()
            .rev()
            .filter_map(|(id, call)| match &call.phase {
                Phase::Waiting(ask) => Some((call.about.urgency, *id, ask.clone())),
                _ => None,
            })
            .collect();
        waiting.sort_by_key(|(urgency, ..)| *urgency);
        waiting.into_iter().map(|(_, id, ask)| (id, ask))
    }

    pub(crate) fn place_waiting_calls(&mut self) {
        for (id, ask) in self.waiting_calls().rev() {
            // The server takes the newest spare for a call to us, so we take the oldest.
            let Some(channel) = self.sessions.spares().next() else { return };
            let refer = match (&ask, self.calls[&id].identity.clone()) {
                (Ask::Start(request), _) => self.refer_to_start(channel, request),
                (Ask::Rejoin, identity) => {
                    identity.and_then(|call| self.refer_to_rejoin(channel, &call))
                }
            };
            if let Some(refer) = refer {
                self.set_phase(id, Phase::Referring(channel, ask.clone()));
                self.send(refer, Purpose::Refer(id, channel, ask));
            }
        }
    }

    /// Fails the new calls that wait for a session which cannot be had. False if there are none.
    pub(crate) fn fail_waiting_calls(&mut self, failure: &Failure) -> bool {
        let starting: Vec<_> =
            self.waiting_calls().filter(|(_, ask)| matches!(ask, Ask::Start(_))).collect();
        for (id, _) in &starting {
            self.call_failed(*id, Failure { action: Action::Call, ..failure.clone() });
        }
        !starting.is_empty()
    }

    fn call_failed(&mut self, id: CallId, failure: Failure) {
        self.emit(Event::Failure(failure));
        self.end_call(id, "The call could not be made");
    }

    pub(crate) fn refer_answered(
        &mut self,
        id: CallId,
        channel: Channel,
        ask: Ask,
        refer: &Request,
        response: &Response,
    ) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        let is_awaited = matches!(call.phase, Phase::Referring(held, _) if held == channel);
        if response.status.is_success() {
            call.learn(&response.body().unwrap_or_default());
            if is_awaited {
                self.set_phase(id, Phase::Connecting(channel, ask));
                self.timers.set(Timer::Connect(id), self.now + TIME_TO_CONNECT);
            }
        } else if is_awaited {
            self.refer_refused(id, channel, ask, self.refusal(Action::Call, refer, response));
        }
    }

    fn refer_refused(&mut self, id: CallId, channel: Channel, ask: Ask, failure: Failure) {
        let status = Status(failure.status.unwrap_or_default());
        self.set_phase(id, Phase::Left);
        if matches!(status, Status::REQUEST_TIMEOUT | Status::DOES_NOT_EXIST) {
            self.hang_up(channel);
        }
        // The server called us into this same call meanwhile.
        if let Some(other) = self.sessions.carrying(id) {
            return self.join(id, other);
        }
        let Some(call) = self.calls.get_mut(&id) else { return };
        let is_passing =
            matches!((status.0, &ask), (481 | 491, _) | (408 | 500..=599, Ask::Rejoin));
        if is_passing && call.retries < MAX_RETRIES {
            let wait = match failure.retry_after {
                Some(seconds) => Duration::from_secs(seconds.min(10).into()),
                None => Duration::from_millis(100) * u32::from(call.retries).pow(2),
            };
            call.retries += 1;
            self.set_phase(id, Phase::Pausing(ask));
            return self.timers.set(Timer::Retry(id), self.now + wait);
        }
        call.retries = 0;
        let failure = Failure { action: ask.action(), ..failure };
        match ask {
            Ask::Start(_) => self.call_failed(id, failure),
            Ask::Rejoin if status == Status::NOT_FOUND => {
                self.end_call(id, "The call ended while you were out of it");
            }
            Ask::Rejoin => {
                let is_barred = failure
                    .warnings
                    .iter()
                    .any(|warning| warning.code == Some(WarningCode::PARTICIPATION_BARRED));
                if call.exit.take() != Some(super::Exit::Leave) {
                    self.emit(Event::Failure(failure));
                }
                if is_barred {
                    self.end_call(id, "You were taken out of the call")
                } else {
                    self.subscribe(id)
                }
            }
        }
    }

    pub(crate) fn retry(&mut self, id: CallId) {
        let Some(call) = self.calls.get_mut(&id) else { return };
        call.changes_paused = false;
        if let Phase::Pausing(ask) = &call.phase {
            let phase = Phase::Waiting(ask.clone());
            self.set_phase(id, phase);
        }
    }

    /// The server accepted the REFER, but nothing comes over the media path.
    pub(crate) fn connect_overdue(&mut self, id: CallId) {
        if let Some(channel) = self.calls.get(&id).and_then(super::CallRecord::channel) {
            self.hang_up(channel);
        }
    }
}
