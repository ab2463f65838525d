//! The user's affiliations (9.2.1) and functional aliases (9A.2.1): set by PUBLISH, learnt by NOTIFY.

use std::collections::BTreeSet;
use std::time::Duration;

use muster_core::mcpttinfo::{McpttInfo, RequestType};
use muster_core::pidf::{Holding, Pidf, Topic};
use muster_core::{CallKind, Document, McpttId};
use muster_sip::{Body, Method, Request, Response, Status};

use crate::client::{Purpose, Timer};
use crate::message::document_in;
use crate::{Action, CallRequest, Client, Event, Standing, Target};

const TIME_TO_RETRY: Duration = Duration::from_secs(3);

/// What is known of one topic.
#[derive(Debug, Default)]
struct Record {
    /// The Call-ID of the subscription.
    watch: Option<String>,
    /// What the server last said; None until it has, on this link.
    held: Option<BTreeSet<McpttId>>,
    /// What the user's changes add up to, if they have made any. A restarted server is told again.
    wanted: Option<BTreeSet<McpttId>>,
    /// The PUBLISH whose result is awaited.
    publication: Option<String>,
}

impl Record {
    fn is_settled(&self) -> bool {
        self.held.is_some() && self.publication.is_none()
    }
}

#[derive(Debug, Default)]
pub(crate) struct StandingRecord {
    records: [Record; 2],
    view: Standing,
    is_changed: bool,
    /// The chat groups that have been joined since affiliating. One that was left stays left.
    joined_chats: BTreeSet<McpttId>,
    /// Those whose call has ended or failed without the user's wish.
    lost_chats: BTreeSet<McpttId>,
}

impl StandingRecord {
    fn of(&mut self, topic: Topic) -> &mut Record {
        &mut self.records[usize::from(topic == Topic::Alias)]
    }

    /// What the server said on a link that is lost may no longer hold.
    pub fn forget_held(&mut self) {
        for record in &mut self.records {
            self.is_changed |= record.held.take().is_some();
        }
    }

    /// Keeps a chat group that the user has left from being joined again unasked.
    pub fn keep_out_of_chat(&mut self, group: McpttId) {
        self.joined_chats.insert(group);
    }
}

fn action(topic: Topic) -> Action {
    if topic == Topic::Alias { Action::Alias } else { Action::Affiliate }
}

impl Client {
    fn about_self(&mut self, method: Method, mut info: McpttInfo, pidf: Option<&Pidf>) -> Request {
        info.request_uri = Some(self.access.profile.id.clone().into());
        let expires = if pidf.is_some_and(|pidf| pidf.entries.is_empty()) { 0 } else { u32::MAX };
        let request =
            self.request_to_psi(method).with("Event", "presence").with("Expires", expires);
        request.with_body(Body::from(info.to_part()).and(pidf.map(Pidf::to_part)))
    }

    pub(crate) fn resume_standing(&mut self) {
        self.standing.records.iter_mut().for_each(|record| record.watch = None);
        self.adopt_profile();
    }

    pub(crate) fn adopt_profile(&mut self) {
        let (profile, view) = (&self.access.profile, &mut self.standing.view);
        view.talkgroups = profile.talkgroups.clone();
        view.aliases = profile.aliases.iter().map(|alias| alias.id.clone()).collect();
        self.mend_standing();
    }

    /// Has a chat group joined anew, after a pause.
    pub(crate) fn chat_lost(&mut self, group: McpttId) {
        self.standing.lost_chats.insert(group);
        self.timers.ensure(Timer::Standing, self.now + TIME_TO_RETRY);
    }

    /// Subscribes to whatever is not being watched, and has lost chat groups joined.
    pub(crate) fn mend_standing(&mut self) {
        if !self.link.is_online() {
            return;
        }
        let StandingRecord { view, joined_chats, lost_chats, is_changed, records } =
            &mut self.standing;
        joined_chats.retain(|group| !lost_chats.remove(group));
        *is_changed = true;
        let is_due = [
            !view.talkgroups.is_empty() && records[0].watch.is_none(),
            !view.aliases.is_empty() && records[1].watch.is_none(),
        ];
        for (topic, _) in Topic::ALL.into_iter().zip(is_due).filter(|(_, is_due)| *is_due) {
            let mut info = McpttInfo::default();
            info.request_type = (topic == Topic::Alias).then_some(RequestType::AliasStatus);
            let subscribe = self
                .about_self(Method::Subscribe, info, None)
                .with("Contact", &self.contact)
                .with("Accept", Pidf::MEDIA_TYPE);
            let record = self.standing.of(topic);
            (record.watch, record.held, record.publication) =
                (Some(subscribe.headers.call_id().to_owned()), None, None);
            self.send(subscribe, Purpose::Watch(topic));
            if let Some(wanted) = self.standing.of(topic).wanted.take() {
                self.publish_standing(topic, wanted, false);
            }
        }
    }

    pub(crate) fn watch_answered(&mut self, topic: Topic, request: &Request, response: &Response) {
        if matches!(response.status.0, 408 | 500..=599) {
            self.standing.of(topic).watch = None;
            self.timers.ensure(Timer::Standing, self.now + TIME_TO_RETRY);
        } else if !response.status.is_success() {
            self.emit(Event::Failure(self.refusal(action(topic), request, response)));
        }
    }

    /// The set that a change applies to. A PUBLISH lists everything, so it must be known.
    fn standing_to_change(&mut self, topic: Topic) -> Option<BTreeSet<McpttId>> {
        self.is_online_for(action(topic)).then_some(())?;
        let record = self.standing.of(topic);
        let known = record.wanted.clone().or_else(|| record.held.clone());
        if known.is_none() {
            self.fail(action(topic), "The server has not said what you have now.");
        }
        known
    }

    pub(crate) fn add_standing(&mut self, topic: Topic, id: McpttId, take_over: bool) {
        if let Some(mut wanted) = self.standing_to_change(topic) {
            wanted.insert(id);
            self.publish_standing(topic, wanted, take_over);
        }
    }

    pub(crate) fn set_affiliations(&mut self, groups: Vec<McpttId>) {
        if self.is_online_for(Action::Affiliate) {
            self.publish_standing(Topic::Affiliation, groups.into_iter().collect(), false);
        }
    }

    pub(crate) fn remove_standing(&mut self, topic: Topic, id: &McpttId) {
        if let Some(mut wanted) = self.standing_to_change(topic) {
            wanted.remove(id);
            self.publish_standing(topic, wanted, false);
        }
    }

    fn publish_standing(&mut self, topic: Topic, wanted: BTreeSet<McpttId>, take_over: bool) {
        let mut pidf = Pidf::new(topic, self.access.profile.id.clone(), self.client_id.clone());
        (pidf.publication, pidf.take_over) = (Some(self.entropy.tag()), take_over);
        pidf.entries = wanted.iter().map(|id| (id.clone(), None)).collect();
        let publish = self.about_self(Method::Publish, McpttInfo::default(), Some(&pidf));
        let record = self.standing.of(topic);
        (record.wanted, record.publication) = (Some(wanted), pidf.publication);
        self.standing.is_changed = true;
        self.send(publish, Purpose::Standing(topic));
    }

    /// A 200 is not the result, which comes by NOTIFY.
    pub(crate) fn standing_answered(
        &mut self,
        topic: Topic,
        request: &Request,
        response: &Response,
    ) {
        if response.status.is_success() {
            return;
        }
        let refused = document_in::<Pidf>(request).ok().and_then(|(pidf, _)| pidf?.publication);
        let record = self.standing.of(topic);
        if record.publication.take_if(|awaited| Some(&*awaited) == refused.as_ref()).is_some() {
            record.wanted = record.held.clone();
            self.standing.is_changed = true;
        }
        self.emit(Event::Failure(self.refusal(action(topic), request, response)));
    }

    pub(crate) fn handle_standing(&mut self, notify: &Request) {
        let is_watched = |topic: &Topic| {
            self.standing.of(*topic).watch.as_deref() == Some(notify.headers.call_id())
        };
        let Some(topic) = Topic::ALL.into_iter().find(is_watched) else {
            return self.respond(notify.reply(Status::DOES_NOT_EXIST));
        };
        match document_in::<Pidf>(notify) {
            Err(cause) => self.refuse(notify, Status::BAD_REQUEST, cause),
            Ok((pidf, _)) => {
                self.respond(notify.reply(Status::OK));
                pidf.into_iter().for_each(|pidf| self.take_standing(topic, &pidf));
            }
        }
    }

    fn take_standing(&mut self, topic: Topic, pidf: &Pidf) {
        let with = |wanted: &[Holding]| -> BTreeSet<_> {
            let entries = pidf.entries.iter().filter(|(_, holding)| {
                holding.as_ref().is_some_and(|holding| wanted.contains(holding))
            });
            entries.map(|(id, _)| id.clone()).collect()
        };
        let (held, to_take_over) =
            (with(&[Holding::Affiliated, Holding::Activated]), with(&[Holding::TakeOverPossible]));
        let is_settled = with(&[Holding::Affiliating, Holding::Activating]).is_empty();
        let record = self.standing.of(topic);
        let is_result = record
            .publication
            .take_if(|awaited| is_settled && Some(&*awaited) == pidf.publication.as_ref())
            .is_some();
        let asked = record.wanted.iter().flatten().filter(|_| is_result);
        let refused: Vec<_> = asked
            .filter(|id| !held.contains(id) && !to_take_over.contains(id))
            .map(McpttId::user)
            .collect();
        if record.publication.is_none() && record.wanted.is_some() {
            record.wanted = Some(held.clone());
        }
        record.held = Some(held.clone());
        if topic == Topic::Alias {
            (self.standing.view.active, self.standing.view.to_take_over) = (held, to_take_over);
        } else {
            self.standing.joined_chats.retain(|group| held.contains(group));
            self.standing.view.affiliated = held;
        }
        self.standing.is_changed = true;
        if !refused.is_empty() {
            let cause = if topic == Topic::Alias {
                "Others have it active"
            } else {
                "The server does not count you as a member"
            };
            self.fail(action(topic), &format!("{cause}: {}.", refused.join(", ")));
        }
    }

    /// Nobody is invited to a chat group, so it is heard only by joining it (10.1.2).
    pub(crate) fn join_chats(&mut self) {
        if !self.standing.is_changed || self.standing.of(Topic::Affiliation).held.is_none() {
            return;
        }
        let StandingRecord { view, joined_chats, .. } = &self.standing;
        let is_due = |group: &&McpttId| {
            !joined_chats.contains(*group) && self.talkgroup_kind(group) == CallKind::Chat
        };
        for group in view.affiliated.iter().filter(is_due).cloned().collect::<Vec<_>>() {
            self.standing.joined_chats.insert(group.clone());
            self.originate(CallRequest::new(Target::Talkgroup(group)));
        }
    }

    pub(crate) fn talkgroup_kind(&self, group: &McpttId) -> CallKind {
        let is_chat = self.access.profile.talkgroup(group).is_some_and(|group| group.chat);
        if is_chat { CallKind::Chat } else { CallKind::Prearranged }
    }

    pub(crate) fn report_standing(&mut self) {
        if std::mem::take(&mut self.standing.is_changed) {
            let mut view = self.standing.view.clone();
            // A user who can have none does not subscribe, so the server never says anything.
            view.affiliations_settled =
                view.talkgroups.is_empty() || self.standing.of(Topic::Affiliation).is_settled();
            view.aliases_settled =
                view.aliases.is_empty() || self.standing.of(Topic::Alias).is_settled();
            self.emit(Event::Standing(view));
        }
    }
}
