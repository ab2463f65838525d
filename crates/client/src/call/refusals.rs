//! What follows when a call is refused: another try, a try elsewhere, or its failure.

use std::time::Duration;

use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::{CallKind, Document, Warning, WarningCode};
use muster_sip::{Response, Status};

use super::{Ask, Phase};
use crate::client::Timer;
use crate::{Action, CallId, Client, Event, Failure, FailureCause, Target};

const MAX_RETRIES: u8 = 5;

impl Client {
    /// Fails the new calls that wait for a session which cannot be had. False if there are none.
    pub(crate) fn fail_waiting_calls(&mut self, failure: &Failure) -> bool {
        let starting: Vec<_> =
            self.waiting_calls().filter(|(_, ask)| matches!(ask, Ask::Start(_))).collect();
        for (id, _) in &starting {
            self.call_failed(*id, Failure { action: Action::Call, ..failure.clone() });
        }
        !starting.is_empty()
    }

    fn try_chat_again(&mut self, id: CallId) {
        let chat = self
            .calls
            .get(&id)
            .filter(|call| call.about.kind == CallKind::Chat && call.exit.is_none());
        chat.and_then(|call| call.about.group.clone())
            .into_iter()
            .for_each(|group| self.chat_lost(group));
    }

    pub(crate) fn call_failed(&mut self, id: CallId, failure: Failure) {
        if matches!(failure.status, Some(408 | 481 | 491 | 500..=599)) {
            self.try_chat_again(id);
        }
        let ending = FailureCause::ending(failure.cause);
        self.emit(Event::Failure(failure.about(id)));
        self.calls.entry(id).and_modify(|call| call.about.emergency.refuse());
        self.end_call(id, ending);
    }

    /// Whether the user's other group calls are as many as their profile allows.
    fn is_at_call_limit(&self, besides: CallId) -> bool {
        let others = self.calls.iter().filter(|(id, call)| {
            let is_present = call.channel().is_some()
                || matches!(call.phase, Phase::Inviting(..) | Phase::Offered { .. });
            **id != besides && is_present && !call.about.kind.is_private()
        });
        self.access.profile.max_group_calls.is_some_and(|limit| others.count() >= limit as usize)
    }

    /// The request to make instead, if the refusal says what that is.
    fn corrected(
        &mut self,
        id: CallId,
        ask: &Ask,
        failure: &Failure,
        response: &Response,
    ) -> Option<Ask> {
        let (Ask::Start(request), call) = (ask, self.calls.get_mut(&id)?) else { return None };
        let mut request = request.clone();
        let has = |code| failure.warnings.iter().any(|warning| warning.code == Some(code));
        match (&request.target, call.about.kind) {
            (Target::Alias(alias), _) if response.status == Status::MULTIPLE_CHOICES => {
                let holder =
                    clear(&McpttInfo::find_in(&response.body().ok()?).ok()??.request_uri)?.clone();
                call.extras.called_functional_alias = Some(alias.clone().into());
                (call.about.peer, request.target) = (Some(holder.clone()), Target::User(holder));
            }
            (_, CallKind::Prearranged) if has(WarningCode::GROUP_IS_CHAT) && call.retries == 0 => {
                call.about.kind = CallKind::Chat
            }
            (_, CallKind::Chat) if has(WarningCode::GROUP_IS_PREARRANGED) && call.retries == 0 => {
                call.about.kind = CallKind::Prearranged
            }
            _ => return None,
        }
        call.retries += 1;
        Some(Ask::Start(request))
    }

    pub(super) fn request_refused(
        &mut self,
        id: CallId,
        ask: Ask,
        mut failure: Failure,
        response: &Response,
    ) {
        let status = response.status;
        if let Some(corrected) = self.corrected(id, &ask, &failure, response) {
            return self.set_phase(id, Phase::Waiting(corrected));
        }
        self.set_phase(id, Phase::Left);
        // Warning 103 does not say whose limit it is.
        let is_limit = |warning: &Warning| warning.code == Some(WarningCode::TOO_MANY_CALLS);
        if failure.warnings.iter().any(is_limit)
            && (matches!(ask, Ask::Rejoin) || self.is_at_call_limit(id))
        {
            failure.cause = Some(FailureCause::OwnCallLimit);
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
                self.try_chat_again(id);
                self.end_call(id, "The call ended while you were out of it");
            }
            Ask::Rejoin => {
                let is_barred = failure.warnings.iter().any(|warning| {
                    matches!(
                        warning.code,
                        Some(WarningCode::PARTICIPATION_BARRED | WarningCode::NOT_AFFILIATED)
                    )
                });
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
}
