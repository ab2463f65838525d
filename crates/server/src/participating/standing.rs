//! A user's affiliations (9.2.2) and functional aliases (9A.2.2): set by PUBLISH, told by NOTIFY.

use std::collections::BTreeSet;

use muster_core::mcpttinfo::{McpttInfo, RequestType, clear};
use muster_core::pidf::{Holding, Pidf, Topic};
use muster_core::{Document, McpttId, WarningCode};
use muster_sip::{Dialog, DialogId, Method, Request, Status};

use crate::accounts::UserKey;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;
use crate::server::Purpose;
use crate::{ConnectionId, Server};

/// Whether a request sets something up for good, or else takes it down. Nothing between is allowed.
fn is_lasting(request: &Request) -> Outcome<bool> {
    match request.headers.seconds("Expires") {
        Some(0) => Ok(false),
        Some(u32::MAX) => Ok(true),
        _ => Err(Rejection::from(Status::INTERVAL_TOO_BRIEF).with("Min-Expires", u32::MAX)),
    }
}

/// The result of one PUBLISH, which only its sender is told.
#[derive(Default)]
struct Echo {
    publication: Option<String>,
    to_take_over: Vec<McpttId>,
}

impl Server {
    /// The user whom the request is from, and whom it must be about.
    fn own_subject(&self, id: ConnectionId, request: &Request) -> Outcome<(UserKey, McpttInfo)> {
        let user = self.bound_user(id)?;
        self.ensure_sent_to_psi(request)?;
        let info = readable_info(&request.body()?)?.unwrap_or_default();
        ensure(
            clear(&info.request_uri).is_none_or(|subject| *subject == self.accounts.id(user)),
            Rejection::unauthorised,
        )?;
        Ok((user, info))
    }

    pub(crate) fn watch_standing(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        let (user, info) = self.own_subject(id, request)?;
        let (is_lasting, tag) = (is_lasting(request)?, self.entropy.tag());
        let watches = &mut self.connection_mut(id)?.watches;
        let topic = if let Some(dialog) = DialogId::of_received(&request.headers) {
            *watches.iter().find(|(_, held)| *held.id() == dialog).ok_or(Status::DOES_NOT_EXIST)?.0
        } else {
            let topic = if info.request_type == Some(RequestType::AliasStatus) {
                Topic::Alias
            } else {
                Topic::Affiliation
            };
            watches.insert(topic, Dialog::as_server(request, &tag)?);
            topic
        };
        let response = watches[&topic]
            .reply(request, Status::OK)
            .with("Expires", if is_lasting { u32::MAX } else { 0 });
        self.respond(id, response.with("Contact", format_args!("<{}>", self.config.psi)));
        self.send_standing(id, user, topic, Echo::default(), is_lasting);
        Ok(())
    }

    pub(crate) fn publish_standing(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        let (user, _) = self.own_subject(id, request)?;
        let is_lasting = is_lasting(request)?;
        let unclear = || {
            Rejection::because(
                Status::BAD_REQUEST,
                "there is no PIDF of affiliations or functional aliases",
            )
        };
        let pidf = Pidf::find_in(&request.body()?)?.ok_or_else(unclear)?;
        let topic = pidf.topic.ok_or_else(unclear)?;
        ensure(pidf.entity == self.accounts.id(user), Rejection::unauthorised)?;
        let mut wanted: BTreeSet<_> = pidf.entries.into_iter().map(|(id, _)| id).collect();
        if !is_lasting && !wanted.is_empty() {
            wanted = self
                .standing(user, topic)
                .into_iter()
                .filter(|held| !wanted.contains(held))
                .collect();
        }
        let mut echo = Echo { publication: pidf.publication, ..Echo::default() };
        match topic {
            Topic::Affiliation => self.set_affiliations(user, wanted)?,
            Topic::Alias => {
                echo.to_take_over = self.activate_aliases(user, wanted, pidf.take_over)?
            }
        }
        let response = request.reply(Status::OK).with("SIP-ETag", self.entropy.tag());
        self.respond(id, response.with("Expires", if is_lasting { u32::MAX } else { 0 }));
        self.send_standing(id, user, topic, echo, true);
        self.tell_standing(user, topic, Some(id));
        self.reconsider(user);
        Ok(())
    }

    /// A group that the user does not belong to is left out, as the NOTIFY then shows.
    fn set_affiliations(&mut self, user: UserKey, mut wanted: BTreeSet<McpttId>) -> Outcome {
        let held = &self.accounts[user];
        wanted.retain(|group| held.profile.talkgroup(group).is_some());
        if !wanted.is_subset(&held.affiliations) {
            self.ensure_below_n2(user, wanted.len())?;
        }
        self.accounts[user].affiliations = wanted;
        Ok(())
    }

    pub(crate) fn ensure_below_n2(&self, user: UserKey, count: usize) -> Outcome {
        ensure(
            self.accounts[user]
                .profile
                .max_affiliations
                .is_none_or(|limit| count <= limit as usize),
            || Rejection::new(Status::BUSY_HERE, WarningCode::TOO_MANY_AFFILIATIONS),
        )
    }

    /// Affiliates a user who has not asked for it (9.2.2.2.12). False if they already were.
    pub(crate) fn affiliate_implicitly(&mut self, user: UserKey, group: &McpttId) -> bool {
        let is_new = self.accounts[user].affiliations.insert(group.clone());
        if is_new {
            self.tell_standing(user, Topic::Affiliation, None);
        }
        is_new
    }

    /// Gives the aliases that had no room, and that the user could take over.
    fn activate_aliases(
        &mut self,
        user: UserKey,
        wanted: BTreeSet<McpttId>,
        take_over: bool,
    ) -> Outcome<Vec<McpttId>> {
        let profile = &self.accounts[user].profile;
        ensure(wanted.iter().all(|alias| profile.alias(alias).is_some()), || {
            Rejection::forbidden(WarningCode::ALIAS_CHANGE_BARRED)
        })?;
        for displaced in self.accounts.set_aliases(user, wanted.clone(), take_over) {
            self.tell_standing(displaced, Topic::Alias, None);
        }
        let is_to_take = |alias: &McpttId| {
            !self.accounts.holds(user, alias) && self.accounts.may_take_over(user, alias)
        };
        Ok(wanted.into_iter().filter(is_to_take).collect())
    }

    pub(crate) fn standing(&self, user: UserKey, topic: Topic) -> Vec<McpttId> {
        match topic {
            Topic::Affiliation => self.accounts[user].affiliations.iter().cloned().collect(),
            Topic::Alias => self.accounts.active_aliases(user),
        }
    }

    pub(crate) fn tell_standing(
        &mut self,
        user: UserKey,
        topic: Topic,
        besides: Option<ConnectionId>,
    ) {
        for id in self.accounts[user].devices.clone().into_iter().filter(|id| Some(*id) != besides)
        {
            self.send_standing(id, user, topic, Echo::default(), true);
        }
    }

    /// Notifies a connection, if it has subscribed. Unless `is_lasting`, that ends the subscription.
    fn send_standing(
        &mut self,
        id: ConnectionId,
        user: UserKey,
        topic: Topic,
        echo: Echo,
        is_lasting: bool,
    ) {
        let Some(binding) = self.binding(id) else { return };
        let mut pidf = Pidf::new(topic, self.accounts.id(user), binding.client_id.clone());
        let holding = if topic == Topic::Alias { Holding::Activated } else { Holding::Affiliated };
        pidf.entries
            .extend(self.standing(user, topic).into_iter().map(|id| (id, Some(holding.clone()))));
        pidf.entries
            .extend(echo.to_take_over.into_iter().map(|id| (id, Some(Holding::TakeOverPossible))));
        pidf.publication = echo.publication;
        let Some(watches) = self.connections.get_mut(&id).map(|connection| &mut connection.watches)
        else {
            return;
        };
        let Some(notify) = watches.get_mut(&topic).map(|dialog| dialog.request(Method::Notify))
        else {
            return;
        };
        watches.retain(|held, _| is_lasting || *held != topic);
        let state = if is_lasting {
            format!("active;expires={}", u32::MAX)
        } else {
            "terminated;reason=timeout".into()
        };
        let notify = notify
            .with("Contact", format_args!("<{}>", self.config.psi))
            .with("Event", "presence")
            .with("Subscription-State", state);
        self.sip.send(id, notify.with_body(pidf.to_part()), Purpose::Courtesy, self.now);
    }
}
