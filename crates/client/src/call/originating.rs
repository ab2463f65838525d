//! Starts a call of any kind, or rejoins one (10.1.1.2, 10.1.2.2, 11.1.1.2, 17.2.2, 17.2.5).

use std::time::Duration;

use muster_core::relay::Channel;
use muster_core::{CallKind, McpttId, Urgency};
use muster_sip::{Request, Response, Status};

use super::refer::entries;
use super::{Ask, Phase};
use crate::alert::Scope;
use crate::client::{Purpose, Timer};
use crate::{Action, CallId, CallRequest, Change, Client, Commencement, Target};

/// Longer than the server's three tries at a Connect.
const TIME_TO_CONNECT: Duration = Duration::from_secs(8);
/// The 200 to a private call's REFER comes before it has even rung.
const TIME_TO_RING: Duration = Duration::from_secs(45);
/// Stands in for the Via that a request gets when it is sent, in working out its size.
const LONGEST_VIA: &str = "SIP/2.0/WSS 0123456789abcdef0123456789abcdef.invalid;branch=z9hG4bK0123456789abcdef0123456789abcdef;rport";

impl Client {
    /// Gives the call, if a new one has been started.
    pub(crate) fn originate(&mut self, mut request: CallRequest) -> Option<CallId> {
        // A REFER with one entry cannot be a first-to-answer call.
        if let Target::FirstOf(users) = &request.target
            && let [only] = &users[..]
        {
            (request.target, request.commencement) =
                (Target::User(only.clone()), Some(Commencement::Manual));
        }
        let kind = self.kind_of(&request.target);
        self.is_online_for(Action::Call).then_some(())?;
        self.check_locally(kind, &request)
            .map_err(|reason| self.fail(Action::Call, reason))
            .ok()?;
        if kind.is_private() {
            self.choose_private_urgency(&mut request);
        }
        // By a MESSAGE of its own it is repeated until it is confirmed, whatever becomes of the call.
        if let Target::Talkgroup(group) = &request.target
            && std::mem::take(&mut request.alert)
        {
            self.raise_alert(Scope::Talkgroup(group.clone()), None);
        }
        if self.is_met_by_ongoing_call(&request) {
            return None;
        }
        self.alerts.has_own_private |=
            request.alert && kind.is_private() && request.urgency == Urgency::Emergency;
        let caller = self.access.profile.id.clone();
        let (id, call) = self.add_call(Phase::Waiting(Ask::Start(Box::new(request.clone()))));
        let about = &mut call.about;
        (about.kind, about.caller, about.urgency) = (kind, Some(caller), request.urgency);
        about.protected = request.protect;
        about.duplex = request.duplex && kind.is_private();
        about.broadcast =
            request.broadcast && !kind.is_private() && !matches!(request.target, Target::Alert(_));
        if kind.is_private() && request.urgency == Urgency::Emergency {
            about.emergency.request(request.alert);
        }
        match request.target {
            Target::Alert(group) | Target::Talkgroup(group) => about.group = Some(group),
            Target::Criteria(text) => about.criteria = Some(text),
            Target::User(user) => about.peer = Some(user),
            Target::Alias(alias) | Target::FirstOfAlias(alias) => about.called_alias = Some(alias),
            Target::List(_) | Target::FirstOf(_) => {}
        }
        Some(id)
    }

    fn kind_of(&self, target: &Target) -> CallKind {
        match target {
            Target::List(_) | Target::Criteria(_) | Target::Alert(_) => CallKind::Adhoc,
            Target::User(_) | Target::Alias(_) => CallKind::Private,
            Target::FirstOf(_) | Target::FirstOfAlias(_) => CallKind::FirstToAnswer,
            Target::Talkgroup(group) => self.talkgroup_kind(group),
        }
    }

    fn check_locally(&self, kind: CallKind, request: &CallRequest) -> Result<(), &'static str> {
        match &request.target {
            _ if kind == CallKind::Adhoc && !self.access.service.adhoc_supported => {
                Err("Adhoc group calls are not allowed on this system.")
            }
            _ if kind.is_private() && request.urgency == Urgency::ImminentPeril => {
                Err("Only a group call can be one of imminent peril.")
            }
            _ if request.protect && self.config.site.keys_url.is_none() => {
                Err("This system has no key service, so calls cannot be encrypted.")
            }
            Target::Criteria(text) if text.trim().is_empty() => Err("The criteria are empty."),
            Target::Criteria(_) => Ok(()),
            listed if entries(listed).is_empty() => Err("Nobody is selected."),
            _ => Ok(()),
        }
    }

    pub(super) fn may_declare(&self, kind: CallKind, urgency: Urgency) -> bool {
        kind.permits_change(Urgency::Normal, urgency, |right| self.access.profile.allows(right))
    }

    /// 11.1.1.2.2.1 step 10. An ordinary call is better than none.
    fn choose_private_urgency(&mut self, request: &mut CallRequest) {
        if self.may_declare(CallKind::Private, Urgency::Emergency) {
            if self.is_in_emergency() {
                request.urgency = Urgency::Emergency;
            }
        } else if std::mem::take(&mut request.urgency) == Urgency::Emergency {
            self.fail(
                Action::Urgency,
                "You may not make an emergency private call, so this is an ordinary one.",
            );
        }
    }

    /// A group has one call at a time. If the user has it already, the request applies to that.
    fn is_met_by_ongoing_call(&mut self, request: &CallRequest) -> bool {
        let (Target::Alert(group) | Target::Talkgroup(group)) = &request.target else {
            return false;
        };
        let Some(id) = self.call_where(|call| {
            call.about.group.as_ref() == Some(group)
                && call.exit.is_none()
                && !matches!(call.phase, Phase::Exiting(..))
        }) else {
            return false;
        };
        let call = &self.calls[&id];
        if matches!(call.phase, Phase::Left) {
            // It may be long over. The server joins us to whichever call the group now has.
            self.end_call(id, "Called again");
            return false;
        }
        if request.protect && !call.about.protected {
            self.fail(Action::Call, "The group's call is under way, and is not encrypted.");
            return true;
        }
        if request.broadcast {
            return false;
        }
        if request.urgency > call.about.urgency {
            self.modify(id, Change::Urgency(request.urgency));
        }
        self.answer(id);
        true
    }

    /// The server has said which call `id` is, and that takes the place of any other record of it.
    pub(super) fn adopt_identity(&mut self, id: CallId, identity: McpttId) {
        if let Some(known) = self.call_with_identity(&identity).filter(|known| *known != id) {
            self.end_call(known, "Joined again");
        }
        self.calls.entry(id).and_modify(|call| call.identity = Some(identity));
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

    fn place_on_demand(&mut self, id: CallId, ask: Ask) {
        self.set_phase(id, Phase::Inviting(None, ask));
        self.ask_for_ports(Some(id));
    }

    pub(crate) fn place_waiting_calls(&mut self) {
        for (id, ask) in self.waiting_calls().rev() {
            if !self.prepare_key(id, &ask) {
                continue;
            }
            if matches!(&ask, Ask::Start(request) if request.on_demand) {
                self.place_on_demand(id, ask);
                continue;
            }
            // The server takes the newest spare for a call to us, so we take the oldest.
            let Some(channel) = self.sessions.spares().next() else { continue };
            let kind = self.calls[&id].about.kind;
            let refer = match (&ask, self.calls[&id].identity.clone()) {
                (Ask::Start(request), _) => self.refer_to_start(id, channel, request),
                (Ask::Rejoin, identity) => {
                    identity.and_then(|call| self.refer_to_rejoin(channel, &call, kind))
                }
            };
            let Some(refer) = refer else { continue };
            // Each entry of a REFER repeats the whole request, which an INVITE says once.
            let refer_with_via = || refer.clone().with("Via", LONGEST_VIA).to_bytes();
            let limit = self.config.site.message_bytes.filter(|_| matches!(ask, Ask::Start(_)));
            if limit.is_some_and(|limit| {
                self.conceal(refer_with_via()).unwrap_or_default().len() > limit as usize
            }) {
                self.place_on_demand(id, ask);
            } else {
                let may_join = match &ask {
                    Ask::Start(request) => matches!(request.target, Target::Alert(_)),
                    // Nothing is known of a call that is only followed.
                    Ask::Rejoin => {
                        kind == CallKind::Adhoc && self.calls[&id].about.caller.is_none()
                    }
                };
                self.calls.entry(id).and_modify(|call| call.awaits_terms = may_join);
                self.set_phase(id, Phase::Referring(channel, ask.clone()));
                self.send(refer, Purpose::Refer(id, channel, ask));
            }
        }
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
        call.awaits_terms = false;
        let is_awaited = matches!(call.phase, Phase::Referring(held, _) if held == channel);
        let (is_private, urgency) = (call.about.kind.is_private(), call.about.urgency);
        if response.status.is_success() {
            if !is_private {
                self.learn_from_acceptance(id, response, urgency);
            }
            if is_awaited {
                self.set_phase(id, Phase::Connecting(channel, ask));
                self.timers.set(
                    Timer::Connect(id),
                    self.now + if is_private { TIME_TO_RING } else { TIME_TO_CONNECT },
                );
            }
        } else if is_awaited {
            self.set_phase(id, Phase::Left);
            if matches!(response.status, Status::REQUEST_TIMEOUT | Status::DOES_NOT_EXIST) {
                self.hang_up(channel);
            }
            self.request_refused(id, ask, self.refusal(Action::Call, refer, response), response);
        } else if let (Phase::Joined(_), Ask::Start(request)) = (&call.phase, ask)
            && request.urgency > Urgency::Normal
        {
            // The Connect was for an earlier request to the same group, so the urgency is yet to ask for.
            (call.about.urgency, call.wanted_urgency) = (Urgency::Normal, Some(request.urgency));
            call.changes.push_back(Change::Urgency(request.urgency));
        }
    }

    /// The server accepted the REFER, but nothing comes over the media path.
    pub(crate) fn connect_overdue(&mut self, id: CallId) {
        if let Some(channel) = self.calls.get(&id).and_then(super::CallRecord::channel) {
            self.hang_up(channel);
        }
    }
}
