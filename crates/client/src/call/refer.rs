//! Writes the REFER requests of 10.1.1.2.2.1, 11.1.1.2.2.1, 17.2.2.2.1, 17.2.5.2.1 and 6.2.4.2, and
//! what an INVITE has in common with them.

use muster_core::headers::{ACCEPT_CONTACT, RELEASE_REASON, require_mcptt};
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::profile::Right;
use muster_core::relay::Channel;
use muster_core::resource_lists::ResourceLists;
use muster_core::{CallKind, Document, McpttId, Urgency};
use muster_sip::header::NameAddr;
use muster_sip::{Body, Method, Part, Request, Uri};

use super::Exit;
use crate::{CallId, CallRequest, Client, Commencement, Target};

/// The identities that stand for a target in a resource list.
pub(super) fn entries(target: &Target) -> &[McpttId] {
    match target {
        Target::List(users) | Target::FirstOf(users) => users,
        Target::Alert(one)
        | Target::User(one)
        | Target::Alias(one)
        | Target::FirstOfAlias(one)
        | Target::Talkgroup(one) => std::slice::from_ref(one),
        Target::Criteria(_) => &[],
    }
}

/// 11.1.1.2.2.1 steps 8a and 8b.
pub(super) fn answer_mode(call: &CallRequest) -> Option<(&'static str, &'static str)> {
    let is_private = matches!(call.target, Target::User(_) | Target::Alias(_));
    Some(match call.commencement.filter(|_| is_private)? {
        Commencement::Forced => ("Priv-Answer-Mode", "Auto"),
        Commencement::Automatic => ("Answer-Mode", "Auto"),
        Commencement::Manual => ("Answer-Mode", "Manual"),
    })
}

/// An entry that carries the request to be made of its target.
fn entry(target: &McpttId, call: &CallRequest, body: &Body) -> Uri {
    let headers =
        ACCEPT_CONTACT.map(|tag| ("Accept-Contact", tag)).into_iter().chain(answer_mode(call));
    body.clone()
        .into_uri(headers.fold(target.uri(), |uri, (name, value)| uri.with_header(name, value)))
}

impl Client {
    /// What every REFER shares.
    fn refer_in(&mut self, channel: Channel, refer_to: Uri) -> Option<Request> {
        let session = self.sessions.ready.get(&channel)?;
        let target_dialog = session.dialog.id().to_target_dialog();
        let refer = self
            .request_to(Method::Refer, session.pre_established.clone()?)
            .with("Refer-Sub", false)
            .with("Supported", "norefersub")
            .with("Target-Dialog", target_dialog)
            .with("Contact", &self.contact);
        Some(refer.with("Refer-To", NameAddr::from(refer_to)))
    }

    pub(super) fn refer_to_start(
        &mut self,
        id: CallId,
        channel: Channel,
        call: &CallRequest,
    ) -> Option<Request> {
        let content_id = format!("{}@{}", self.entropy.tag(), self.config.site.domain);
        let refer = self
            .refer_in(channel, Uri::cid(&content_id))?
            .with("Require", "multiple-refer")
            .with("Content-ID", format_args!("<{content_id}>"));
        let refer = self.with_priority(refer, call.urgency);
        let (session, is_duplex) =
            (self.sessions.ready.get(&channel)?, self.calls.get(&id)?.about.duplex);
        let key_message = self.calls.get(&id)?.key_message();
        let offer = (call.talk_first || is_duplex || key_message.is_some()).then(|| {
            let mut offer = session.local.clone();
            (offer.floor.implicit_request, offer.floor.no_floor_control) =
                (call.talk_first && !is_duplex, is_duplex);
            (offer.key_message, offer.is_savp) = (key_message, call.protect);
            offer.to_part(session.sdp_version + 1)
        });
        let body = self.request_body(offer, &self.requested_info(id, call), call);
        Some(match entries(&call.target) {
            [] => require_mcptt(refer).with_body(body),
            targets => refer.with_body(
                ResourceLists(targets.iter().map(|target| entry(target, call, &body)).collect())
                    .to_part(),
            ),
        })
    }

    /// 6.2.8.1.2: an urgent request says so with the service configuration's value.
    pub(super) fn with_priority(&self, request: Request, urgency: Urgency) -> Request {
        if urgency == Urgency::Normal {
            request
        } else {
            request.with("Resource-Priority", self.access.service.resource_priority(urgency))
        }
    }

    pub(super) fn requested_info(&self, id: CallId, call: &CallRequest) -> McpttInfo {
        let (record, kind) = (&self.calls[&id], self.calls[&id].about.kind);
        let mut info = record.extras.clone();
        info.session_type = Some(kind.session_type());
        info.client_id = Some(self.client_id.clone().into());
        info.functional_alias = call.alias.clone().map(Into::into);
        info.user_requested_priority = call.priority;
        info.broadcast_ind = record.about.broadcast.then_some(true);
        info.end_to_end_security = call.protect.then_some(true);
        info.indicate(call.urgency, true);
        if kind != CallKind::Adhoc && call.urgency == Urgency::Emergency {
            info.alert_ind = Some(call.alert.into());
        }
        match &call.target {
            Target::List(_) | Target::Criteria(_) => {
                (info.request_uri, info.criteria) =
                    (call.group.clone().map(Into::into), record.about.criteria.clone())
            }
            Target::Alert(_) => info.adhoc_alert_group_ind = Some(true),
            Target::Alias(_) | Target::FirstOfAlias(_) => {
                info.call_to_functional_alias_ind = Some(true)
            }
            Target::FirstOf(_) => info.call_to_functional_alias_ind = Some(false),
            Target::User(_) | Target::Talkgroup(_) => {}
        }
        info
    }

    /// The location goes with a request for the floor, or with an alert.
    pub(super) fn request_body(
        &self,
        offer: Option<Part>,
        info: &McpttInfo,
        call: &CallRequest,
    ) -> Body {
        let shares_location = call.talk_first
            && self.access.profile.allows(Right::LocationWhenTalking)
            || info.alert_ind == Some(true.into());
        let location = self.position.filter(|_| shares_location).map(|position| {
            LocationReport::new(position, call.urgency == Urgency::Emergency).to_part()
        });
        Body::default().and(offer).and(info.to_part()).and(location)
    }

    /// 10.1.1.2.4.2 and 17.2.5.2.1
    pub(super) fn refer_to_rejoin(
        &mut self,
        channel: Channel,
        call: &McpttId,
        kind: CallKind,
    ) -> Option<Request> {
        let refer_to = Body::from(McpttInfo::of(kind).to_part()).into_uri(call.uri());
        Some(self.refer_in(channel, refer_to)?.with("Require", "multiple-refer"))
    }

    /// 6.2.4.2 and 6.2.5.2
    pub(super) fn refer_to_exit(
        &mut self,
        channel: Channel,
        call: &McpttId,
        exit: Exit,
    ) -> Option<Request> {
        let refer = self.refer_in(channel, call.uri().with_param("method", "BYE"))?;
        Some(if exit == Exit::Release { refer.with("Reason", RELEASE_REASON) } else { refer })
    }
}
