//! Tells subscribers who is in a call (10.1.3, RFC 4575, RFC 6665).

use std::collections::BTreeMap;
use std::time::Duration;

use muster_core::conference::{ConferenceInfo, Participant, Standing};
use muster_core::headers::CALL_AGE;
use muster_core::profile::Right;
use muster_core::{Document, McpttId, WarningCode};
use muster_sip::{Dialog, DialogId, Instant, Method, Request, Status};

use super::call::{Absence, Call, CallKey, Involvement};
use crate::accounts::UserKey;
use crate::participating::Farewell;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::{Purpose, Timer};
use crate::{ConnectionId, Server};

const MAX_EXPIRES: u32 = 3600;
/// Changes within this time share a NOTIFY, so that a large call does not send one per member.
const COALESCING: Duration = Duration::from_millis(50);

/// A connection watches a call at most once.
pub(crate) type WatchKey = (CallKey, ConnectionId);

#[derive(Debug)]
pub(crate) struct Subscription {
    user: UserKey,
    dialog: Dialog,
    call_id: String,
    expires: Instant,
    version: u32,
}

pub(crate) type Subscriptions = BTreeMap<WatchKey, Subscription>;

impl Server {
    pub(crate) fn subscribe(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        let user = self.bound_user(id)?;
        ensure(request.headers.has("Event", "conference"), || {
            Rejection::from(Status::BAD_EVENT).with("Allow-Events", "conference, presence")
        })?;
        let identity = McpttId::from(&request.uri);
        let key = self
            .calls
            .with_identity(&identity)
            .ok_or_else(|| Rejection::new(Status::NOT_FOUND, WarningCode::NO_SUCH_CALL))?;
        self.ensure_may_watch(key, user)?;

        let watch = (key, id);
        let seconds = request.headers.seconds("Expires").unwrap_or(MAX_EXPIRES).min(MAX_EXPIRES);
        let expires = self.now + Duration::from_secs(seconds.into());
        if let Some(dialog) = DialogId::of_received(&request.headers) {
            let held =
                self.subscriptions.get_mut(&watch).filter(|held| *held.dialog.id() == dialog);
            held.ok_or(Status::DOES_NOT_EXIST)?.expires = expires;
        } else {
            let dialog = Dialog::as_server(request, &self.entropy.tag())?;
            let call_id = request.headers.call_id().to_owned();
            self.subscriptions
                .insert(watch, Subscription { user, dialog, call_id, expires, version: 0 });
        }
        let response = self.subscriptions[&watch].dialog.reply(request, Status::OK);
        self.respond(
            id,
            response.with("Contact", format_args!("<{identity}>")).with("Expires", seconds),
        );
        self.timers.set(Timer::Subscription(watch), expires);
        if let Some(everyone) = self.conference_info(key, None) {
            self.notify(watch, everyone);
        }
        Ok(())
    }

    pub(crate) fn watches_conference(
        &self,
        id: ConnectionId,
        request: &Request,
        dialog: &DialogId,
    ) -> bool {
        let call = self.calls.with_identity(&McpttId::from(&request.uri));
        call.and_then(|call| self.subscriptions.get(&(call, id)))
            .is_some_and(|held| held.dialog.id() == dialog)
    }

    fn may_see_participants(&self, key: CallKey, user: UserKey) -> bool {
        self.calls.get(key).is_some_and(|call| {
            call.kind.is_talkgroup()
                || !call.kind.is_private()
                    && self.accounts.allows(user, Right::SeeAdhocParticipants)
        })
    }

    fn ensure_may_watch(&self, key: CallKey, user: UserKey) -> Outcome {
        let is_member =
            self.calls.involvement(key, user).is_some_and(|involvement| !involvement.is_excluded());
        ensure(is_member && self.may_see_participants(key, user), || {
            Rejection::forbidden(WarningCode::SUBSCRIPTION_BARRED)
        })?;
        // Local policy: whoever makes a broadcast may see who hears it.
        ensure(
            self.calls.get(key).is_some_and(|call| !call.is_broadcast() || call.initiator == user),
            || Rejection::new(Status::TEMPORARILY_UNAVAILABLE, WarningCode::BROADCAST_SUBSCRIPTION),
        )
    }

    /// The state of the `changed` members, or of all.
    fn conference_info(
        &self,
        key: CallKey,
        changed: Option<Vec<UserKey>>,
    ) -> Option<ConferenceInfo> {
        let call = self.calls.get(key)?;
        let partial = changed.is_some();
        let members = changed
            .unwrap_or_else(|| call.members.keys().copied().collect())
            .into_iter()
            .filter_map(|user| {
                let (standing, reason) = call.member(user)?.involvement.standing();
                Some(Participant::new(self.accounts.id(user), standing, reason))
            });
        let strangers = call.strangers.iter().map(|id| {
            Participant::new(id.clone(), Standing::Unreachable, Some("unknown user".into()))
        });
        let mut info = ConferenceInfo::new(call.group.clone()?, members.chain(strangers).collect());
        (info.partial, info.subject) = (partial, call.info.criteria.clone());
        Some(info)
    }

    fn watchers(&self, key: CallKey) -> Vec<WatchKey> {
        self.subscriptions
            .range((key, ConnectionId::FIRST)..)
            .map(|(watch, _)| *watch)
            .take_while(|watch| watch.0 == key)
            .collect()
    }

    pub(super) fn report_change(&mut self, key: CallKey, user: UserKey) {
        if let Some(call) = self.calls.get_mut(key) {
            call.unreported.insert(user);
            self.timers.ensure(Timer::Notify(key), self.now + COALESCING);
        }
    }

    pub(crate) fn notify_changes(&mut self, key: CallKey) {
        let changed = self
            .calls
            .get_mut(key)
            .map(|call| std::mem::take(&mut call.unreported).into_iter().collect());
        let watchers = self.watchers(key);
        let Some(info) = self.conference_info(key, changed).filter(|_| !watchers.is_empty()) else {
            return;
        };
        for watch in watchers {
            let user = self.subscriptions[&watch].user;
            // A reload may have taken the right away.
            if !self.may_see_participants(key, user) {
                self.end_subscription(watch, "rejected", Some(&Farewell::MayNotWatch));
                continue;
            }
            self.notify(watch, info.clone());
            let farewell = match self.calls.involvement(key, user) {
                Some(Involvement::Absent(Absence::Unmatched)) => {
                    self.calls.get(key).map(Call::farewell_to_unmatched)
                }
                Some(Involvement::Absent(Absence::Removed)) | None => None,
                Some(_) => continue,
            };
            self.end_subscription(watch, "rejected", farewell.as_ref());
        }
    }

    fn notify(&mut self, watch: WatchKey, mut info: ConferenceInfo) {
        let Some(subscription) = self.subscriptions.get_mut(&watch) else { return };
        subscription.version += 1;
        info.version = subscription.version;
        let state = format!("active;expires={}", (subscription.expires - self.now).as_secs());
        if let Some(request) = self.notification(watch, &state) {
            self.sip.send(
                watch.1,
                request.with_body(info.to_part()),
                Purpose::Notification(watch),
                self.now,
            );
        }
    }

    fn notification(&mut self, watch: WatchKey, state: &str) -> Option<Request> {
        let request = self.subscriptions.get_mut(&watch)?.dialog.request(Method::Notify);
        let call = self.calls.get(watch.0)?;
        Some(
            request
                .with("Contact", format_args!("<{}>", call.identity))
                .with("Event", "conference")
                .with("Subscription-State", state)
                .with(CALL_AGE, call.age_seconds(self.now)),
        )
    }

    pub(crate) fn terminate_subscription(&mut self, watch: WatchKey, reason: &str) {
        self.end_subscription(watch, reason, None);
    }

    /// Someone who has left the call gets no Disconnect, so the last NOTIFY says what that would.
    fn end_subscription(&mut self, watch: WatchKey, reason: &str, farewell: Option<&Farewell>) {
        if let Some(mut request) = self.notification(watch, &format!("terminated;reason={reason}"))
        {
            if let Some(text) = farewell.and_then(Farewell::text) {
                request.headers.push("Reason", muster_core::headers::reason(&text));
            }
            self.sip.send(watch.1, request, Purpose::Courtesy, self.now);
        }
        self.drop_subscription(watch);
    }

    /// Ends the subscription that `notify` belonged to, unless a newer one has replaced it.
    pub(crate) fn notification_refused(&mut self, watch: WatchKey, notify: &Request) {
        if self
            .subscriptions
            .get(&watch)
            .is_some_and(|held| held.call_id == notify.headers.call_id())
        {
            self.drop_subscription(watch);
        }
    }

    fn drop_subscription(&mut self, watch: WatchKey) {
        self.subscriptions.remove(&watch);
        self.timers.stop(&Timer::Subscription(watch));
    }

    pub(super) fn end_subscriptions_to(&mut self, key: CallKey, farewell: &Farewell) {
        let released_by = self.calls.get(key).and_then(|call| call.released_by);
        for watch in self.watchers(key) {
            let is_own_act = Some(self.subscriptions[&watch].user) == released_by;
            let farewell = if is_own_act { &Farewell::ReleasedByYou } else { farewell };
            self.end_subscription(watch, "noresource", Some(farewell));
        }
    }

    pub(crate) fn drop_subscriptions_of(&mut self, id: ConnectionId) {
        let own: Vec<_> =
            self.subscriptions.keys().copied().filter(|watch| watch.1 == id).collect();
        own.into_iter().for_each(|watch| self.drop_subscription(watch));
    }
}
