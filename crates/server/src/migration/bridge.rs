//! Passes a private call from a visitor's primary system on to the visitor.
//!
//! The partner acts as a proxy for the one dialog. Speech and floor control go straight between the
//! visitor and the primary system, whose call it is.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::Duration;

use muster_core::poc_settings::AnswerMode;
use muster_core::profile::Right;
use muster_core::{McpttId, WarningCode};
use muster_sip::header::CSeq;
use muster_sip::{Dialog, Message, Method, Request, Response, Status};

use crate::participating::refusal_of_outside_controller;
use crate::peers::identity_in;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::{Purpose, Timer};
use crate::{ConnectionId, PeerRole, Server};

/// Session timers keep a call that is alive from being silent for this long.
const LONGEST_SILENCE: Duration = Duration::from_secs(3600);
/// How long the last messages of a dialog may still be repeated.
const LINGER: Duration = Duration::from_secs(32);
const MAX_TRANSACTIONS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct BridgeKey(u64);

#[derive(Debug)]
enum Stage {
    Ringing,
    /// The visitor's side of the dialog, and the highest CSeq that they have used in it.
    Answered(Box<Dialog>, u32),
    Over,
}

/// A request that has been passed on. Its response gets these Vias back, whatever it claims.
#[derive(Debug)]
struct Passed {
    to: ConnectionId,
    branch: String,
    vias: Vec<String>,
}

#[derive(Debug)]
struct Bridge {
    primary: ConnectionId,
    device: ConnectionId,
    invite: Request,
    stage: Stage,
    passed: VecDeque<Passed>,
}

#[derive(Debug, Default)]
pub(super) struct Bridges {
    all: BTreeMap<BridgeKey, Bridge>,
    by_call_id: HashMap<String, BridgeKey>,
}

impl Bridge {
    /// The other side from the link that a message has come by.
    fn far_side(&self, link: ConnectionId) -> Option<ConnectionId> {
        let is_device =
            link == self.device || link.peer().is_some() && link.peer() == self.device.peer();
        if link == self.primary { Some(self.device) } else { is_device.then_some(self.primary) }
    }

    fn follow(&mut self, to: ConnectionId, message: &Message) {
        let is_from_visitor = to == self.primary;
        let Ok(CSeq { number, method }) = message.headers().typed("CSeq") else { return };
        match (message, &mut self.stage) {
            (Message::Request(_), _) if method == Method::Bye => self.stage = Stage::Over,
            (Message::Request(_), Stage::Answered(_, highest)) if is_from_visitor => {
                *highest = number.max(*highest)
            }
            (Message::Response(response), Stage::Ringing)
                if method == Method::Invite && !response.status.is_provisional() =>
            {
                let dialog = Dialog::as_server(
                    &self.invite,
                    &response.headers.tag("To").unwrap_or_default(),
                )
                .ok();
                self.stage = dialog
                    .filter(|_| response.status.is_success())
                    .map_or(Stage::Over, |dialog| Stage::Answered(Box::new(dialog), 0));
            }
            _ => {}
        }
    }

    fn pass_response(&self, link: ConnectionId, mut response: Response) -> Option<Message> {
        let branch = response.headers.branch()?;
        let passed = self.passed.iter().find(|passed| {
            passed.branch == branch && self.far_side(passed.to) == self.far_side(link)
        })?;
        response.headers.remove("Via");
        passed.vias.iter().rev().for_each(|via| response.headers.push_front("Via", via));
        Some(Message::Response(response))
    }
}

impl Server {
    /// The device that a partner system's INVITE is for (11.1.1.3.2).
    fn called_visitor(&self, trunk: ConnectionId, invite: &Request) -> Outcome<ConnectionId> {
        let callee = identity_in(&invite.headers, "To").and_then(|id| self.accounts.with_id(&id));
        let is_theirs = |user: &_| {
            self.accounts[*user]
                .primary_id
                .as_ref()
                .is_some_and(|id| self.partner_of(id) == trunk.peer())
        };
        let info = crate::routing::readable_info(&invite.body()?)?.unwrap_or_default();
        let is_private = info.kind().is_some_and(|kind| kind.is_private());
        let is_emergency = info.emergency_ind == Some(true.into());
        let is_served = is_private
            && McpttId::from(&invite.uri) == self.config.terminating_psi
            && !self.is_closing;
        let user = callee
            .filter(|user| is_served && is_theirs(user))
            .ok_or_else(|| refusal_of_outside_controller(invite))?;
        ensure(
            is_emergency || self.migrations.bridges.all.len() < self.config.limits.calls,
            || Rejection::congested("the server carries as many calls as it can"),
        )?;
        self.require(user, Right::PrivateParticipation, WarningCode::CALLEE_BARRED)?;
        self.accounts[user]
            .devices
            .last()
            .copied()
            .ok_or_else(|| Rejection::because(Status::NOT_FOUND, "the called user is off air"))
    }

    pub(crate) fn refusal_of_redirected_call(
        &self,
        trunk: ConnectionId,
        invite: &Request,
    ) -> Rejection {
        self.called_visitor(trunk, invite)
            .err()
            .unwrap_or_else(|| Status::SERVER_INTERNAL_ERROR.into())
    }

    fn open_bridge(&mut self, link: ConnectionId, message: &Message) -> Option<BridgeKey> {
        let (Some(PeerRole::Partner { .. }), Message::Request(invite)) =
            (self.role_of(link), message)
        else {
            return None;
        };
        (invite.method == Method::Invite && invite.headers.tag("To").is_none()).then_some(())?;
        let (device, key) = (self.called_visitor(link, invite).ok()?, BridgeKey(self.serial()));
        self.sip.send_raw(link, invite.reply(Status::TRYING).to_bytes());
        let bridges = &mut self.migrations.bridges;
        bridges.by_call_id.insert(invite.headers.call_id().to_owned(), key);
        bridges.all.insert(
            key,
            Bridge {
                primary: link,
                device,
                invite: invite.clone(),
                stage: Stage::Ringing,
                passed: VecDeque::new(),
            },
        );
        Some(key)
    }

    /// Passes on a message of a redirected call, and gives back any other.
    pub(crate) fn cross_bridge(&mut self, link: ConnectionId, message: Message) -> Option<Message> {
        let known = self.migrations.bridges.by_call_id.get(message.headers().call_id()).copied();
        let Some(key) = known.or_else(|| self.open_bridge(link, &message)) else {
            return Some(message);
        };
        let Some(to) = self.migrations.bridges.all[&key].far_side(link) else {
            return Some(message);
        };
        let passed = match message {
            Message::Response(response) if self.sip.asked_of(&response).is_some() => {
                return Some(Message::Response(response));
            }
            Message::Response(response) => {
                self.migrations.bridges.all[&key].pass_response(link, response)?
            }
            Message::Request(request) => Message::Request(self.pass_request(key, to, request)?),
        };
        let bridge = self.migrations.bridges.all.get_mut(&key)?;
        bridge.follow(to, &passed);
        self.timers.set(
            Timer::Bridge(key),
            self.now + if matches!(bridge.stage, Stage::Over) { LINGER } else { LONGEST_SILENCE },
        );
        self.sip.send_raw(to, passed.to_bytes());
        None
    }

    fn pass_request(
        &mut self,
        key: BridgeKey,
        to: ConnectionId,
        mut request: Request,
    ) -> Option<Request> {
        let Bridge { primary, device, .. } = *self.migrations.bridges.all.get(&key)?;
        if to == primary {
            // The primary system trusts this link, so a visitor may send on it only what belongs to a call.
            let is_of_call = matches!(
                request.method,
                Method::Ack
                    | Method::Bye
                    | Method::Cancel
                    | Method::Info
                    | Method::Invite
                    | Method::Update
            );
            (is_of_call && request.headers.tag("To").is_some() && self.limit_rate(device).is_ok())
                .then_some(())?;
            ["P-Asserted-Identity", "Route"]
                .into_iter()
                .for_each(|name| request.headers.remove(name));
        } else if McpttId::from(&request.uri) == self.config.terminating_psi {
            let registration = self.connections.get(&device)?.registration.as_ref()?;
            request.uri = registration.contact.uri.clone();
            registration.path.iter().for_each(|hop| request.headers.push("Route", hop));
            // Steps 7 and 8.
            if self.binding(device)?.answer_mode != Some(AnswerMode::Automatic)
                && request.headers.get("Answer-Mode").is_some()
            {
                request.headers.set("Answer-Mode", AnswerMode::Manual.to_header());
            }
        }
        // A CANCEL and the ACK of a refusal must have the branch of their INVITE.
        let vias: Vec<_> = request.headers.all("Via").map(str::to_owned).collect();
        let passed = &mut self.migrations.bridges.all.get_mut(&key)?.passed;
        let earlier = passed
            .iter()
            .find(|passed| passed.to == to && passed.vias.first() == vias.first())
            .map(|passed| passed.branch.clone());
        let branch = earlier.unwrap_or_else(|| {
            let branch = format!("z9hG4bK{}", self.entropy.tag());
            passed.push_front(Passed { to, branch: branch.clone(), vias });
            passed.truncate(MAX_TRANSACTIONS);
            branch
        });
        request.headers.push_front("Via", self.sip.via(&to, branch));
        Some(request)
    }

    pub(crate) fn drop_bridge(&mut self, key: BridgeKey) {
        self.timers.stop(&Timer::Bridge(key));
        let Some(Bridge { primary, invite, stage, .. }) = self.migrations.bridges.all.remove(&key)
        else {
            return;
        };
        self.migrations.bridges.by_call_id.remove(invite.headers.call_id());
        match stage {
            Stage::Ringing => self.respond(primary, invite.reply(Status::TEMPORARILY_UNAVAILABLE)),
            Stage::Answered(mut dialog, highest) => {
                let mut bye = dialog.request(Method::Bye);
                bye.headers
                    .set("CSeq", CSeq { number: highest.saturating_add(1), method: Method::Bye });
                self.sip.send(primary, bye, Purpose::Courtesy, self.now);
            }
            Stage::Over => {}
        }
    }

    /// The caller must not talk on to a visitor who has gone.
    pub(crate) fn break_bridges_to(&mut self, device: ConnectionId) {
        let broken =
            self.migrations.bridges.all.iter().filter(|(_, bridge)| bridge.device == device);
        broken
            .map(|(key, _)| *key)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|key| self.drop_bridge(key));
    }
}
