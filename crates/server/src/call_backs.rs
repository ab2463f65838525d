//! The queue of requests for a call-back that all dispatchers share.
//!
//! 11.1.5 keeps a request in the called client alone, where a reload would lose it and no other
//! dispatcher could return it.

use std::collections::{BTreeMap, BTreeSet};

use muster_core::journal::{Kind, Open};
use muster_core::mcpttinfo::{CallBackUrgency, McpttInfo, RequestType, ResponseType};
use muster_core::room::{self, CallBackEnd, CallBackOutcome};
use muster_core::{Document, McpttId, headers};
use muster_sip::{Instant, Method};

use crate::accounts::UserKey;
use crate::journal::Since;
use crate::server::Purpose;
use crate::{ConnectionId, Note, Server, TokenHolder};

#[derive(Debug)]
struct CallBack {
    incident: String,
    urgency: CallBackUrgency,
    since: Since,
}

/// Tells one of a request's two parties that it no longer waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ClosingNotice {
    recipient: UserKey,
    other: UserKey,
    is_for_asker: bool,
}

impl ClosingNotice {
    /// The one for the user who asked, and the one for the dispatcher.
    fn both(from: UserKey, to: UserKey) -> [Self; 2] {
        [
            Self { recipient: from, other: to, is_for_asker: true },
            Self { recipient: to, other: from, is_for_asker: false },
        ]
    }
}

#[derive(Debug, Default)]
pub(crate) struct CallBacks {
    /// By who asks, and then by whom they asked for.
    waiting: BTreeMap<(UserKey, UserKey), CallBack>,
    /// Notices that no client has answered. They are sent again when their recipient comes back.
    owed: BTreeSet<ClosingNotice>,
}

impl CallBacks {
    /// The dispatchers whom `from` has asked for, each with the request's incident.
    pub fn asked_by(&self, from: UserKey) -> impl Iterator<Item = (UserKey, &str)> {
        let requests = self.waiting.range((from, UserKey(0))..=(from, UserKey(usize::MAX)));
        requests.map(|((_, to), request)| (*to, &*request.incident))
    }

    pub fn settle(&mut self, notice: ClosingNotice) {
        self.owed.remove(&notice);
    }
}

impl Server {
    /// A dispatcher drops `from`'s request to them without returning it.
    pub fn dismiss_call_back(&mut self, holder: TokenHolder, from: &McpttId, now: Instant) {
        self.now = now;
        if let Some(from) = self.accounts.with_id(from) {
            self.close_call_back(from, holder.0, holder.0, CallBackOutcome::Dismissed, "dismissed");
        }
    }

    /// Any dispatcher drops the request with this incident, if it still waits.
    pub(crate) fn dismiss_queued_call_back(&mut self, by: UserKey, incident: &str) {
        if let Some(request) = self.room.call_back(incident)
            && let Some(from) = self.accounts.with_id(&request.from)
            && let Some(to) = self.accounts.with_id(&request.to)
        {
            self.close_call_back(from, to, by, CallBackOutcome::Dismissed, "dismissed");
        }
    }

    pub(crate) fn open_call_back(&mut self, from: UserKey, to: UserKey, urgency: CallBackUrgency) {
        let held = self.call_backs.waiting.remove(&(from, to));
        let (incident, since) = match held {
            Some(held) => (held.incident, held.since),
            None => (self.entropy.tag(), Since::now(self.now)),
        };
        let mut entry = self.entry(
            Kind::CallBackRequested,
            Some(&incident),
            Some(from),
            format!("urgency {urgency}"),
        );
        entry.other = Some(self.accounts.id(to));
        self.note(Note::Entry(entry));
        for notice in ClosingNotice::both(from, to) {
            self.call_backs.settle(notice);
        }
        let asked = self.room.call_back(&incident).map(|queued| queued.asked);
        if self.accounts.is_dispatcher(to) || asked.is_some() {
            let asked = asked.unwrap_or(self.room.time_of(since));
            let (from, to) = (self.accounts.id(from), self.accounts.id(to));
            self.queue_call_back(room::CallBack::new(incident, from, to, urgency, asked), since);
        }
    }

    /// Puts a request in the queue and in the journal. None if the roster lacks its users.
    pub(crate) fn queue_call_back(&mut self, request: room::CallBack, since: Since) -> Option<()> {
        let parties = (self.accounts.with_id(&request.from)?, self.accounts.with_id(&request.to)?);
        let held =
            CallBack { incident: request.id.clone(), urgency: request.urgency.clone(), since };
        self.call_backs.waiting.insert(parties, held);
        self.note(Note::Keep(Open::RoomCallBack(request.clone()), since.age(self.now)));
        self.room.put_call_back(request);
        Some(())
    }

    /// `asker` and `other` are in a private call. With a dispatcher, that returns all that `asker`
    /// has asked of any dispatcher.
    pub(crate) fn return_call_backs(&mut self, asker: UserKey, other: UserKey, how: &str) {
        let asked: Vec<_> = self.call_backs.asked_by(asker).map(|(to, _)| to).collect();
        for to in asked {
            if to == other || self.accounts.is_dispatcher(other) {
                self.close_call_back(asker, to, other, CallBackOutcome::Returned, how);
            }
        }
    }

    pub(crate) fn cancel_call_back(&mut self, from: UserKey, to: UserKey) {
        self.close_call_back(from, to, from, CallBackOutcome::Cancelled, "cancelled");
    }

    fn close_call_back(
        &mut self,
        from: UserKey,
        to: UserKey,
        by: UserKey,
        outcome: CallBackOutcome,
        how: &str,
    ) {
        let Some(CallBack { incident, .. }) = self.call_backs.waiting.remove(&(from, to)) else {
            return;
        };
        let mut entry = self.entry(Kind::CallBackClosed, Some(&incident), Some(by), how);
        entry.other = Some(self.accounts.id(if by == from { to } else { from }));
        self.note(Note::Entry(entry));
        self.note(Note::Forget(incident.clone()));
        self.room.end_call_back(CallBackEnd::new(incident, self.accounts.id(by), outcome));

        for notice in ClosingNotice::both(from, to) {
            let devices = self.accounts[notice.recipient].devices.clone();
            // A client learns by 11.1.5 of a cancellation, and of a call between the two.
            let knows = match outcome {
                CallBackOutcome::Cancelled => notice.is_for_asker || !devices.is_empty(),
                CallBackOutcome::Returned => by == to && devices.len() == 1,
                _ => false,
            };
            if !knows {
                self.call_backs.owed.insert(notice);
                for id in devices {
                    self.send_closing_notice(id, notice);
                }
            }
        }
    }

    /// It has the body of a cancellation or of its confirmation, and a Reason that tells our own
    /// clients that the server sent it.
    fn send_closing_notice(&mut self, id: ConnectionId, notice: ClosingNotice) {
        let mut info = McpttInfo::default();
        info.request_uri = Some(self.accounts.id(notice.recipient).into());
        info.calling_user_id = Some(self.accounts.id(notice.other).into());
        if notice.is_for_asker {
            info.response_type = Some(ResponseType::CallBackCancel);
        } else {
            info.request_type = Some(RequestType::CallBackCancel);
        }
        if let Some(message) = self.request_to(id, Method::Message) {
            let message = message
                .with("Reason", headers::reason(headers::CALL_BACK_CLOSED))
                .with_body(info.to_part());
            self.sip.send(id, message, Purpose::CallBackClosed(notice), self.now);
        }
    }

    /// Tells a new device of the requests that have closed, and gives it those that wait for its
    /// user, the oldest first.
    pub(crate) fn resend_call_backs(&mut self, id: ConnectionId, user: UserKey) {
        let first = ClosingNotice { recipient: user, other: UserKey(0), is_for_asker: false };
        let owed = self.call_backs.owed.range(first..).take_while(|owed| owed.recipient == user);
        for notice in owed.copied().collect::<Vec<_>>() {
            self.send_closing_notice(id, notice);
        }
        let waiting = self.call_backs.waiting.iter().filter(|((_, to), _)| *to == user);
        let mut waiting: Vec<_> = waiting
            .map(|((from, _), held)| (held.since.age(self.now), *from, held.urgency.clone()))
            .collect();
        waiting.sort_by_key(|(age, ..)| std::cmp::Reverse(*age));
        for (age, from, urgency) in waiting {
            let mut info = McpttInfo::default();
            (info.request_uri, info.calling_user_id) =
                (Some(self.accounts.id(user).into()), Some(self.accounts.id(from).into()));
            (info.request_type, info.urgency_ind) = (Some(RequestType::CallBack), Some(urgency));
            self.send_message(id, info.to_part().into(), Some(age.as_secs()), Purpose::Courtesy);
        }
    }
}
