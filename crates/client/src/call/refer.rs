//! Writes the REFER requests of 17.2.2.2.1, 17.2.5.2.1 and 6.2.4.2.

use muster_core::headers::{ACCEPT_CONTACT, RELEASE_REASON, require_mcptt};
use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::profile::Right;
use muster_core::relay::Channel;
use muster_core::resource_lists::ResourceLists;
use muster_core::{Document, McpttId, Urgency};
use muster_sip::header::NameAddr;
use muster_sip::{Body, Method, Request, Uri};

use super::Exit;
use crate::{CallRequest, Client, Target};

/// Steps 7b and 9b: an entry that carries the request to be made of its target.
fn entry(target: &McpttId, body: &Body) -> Uri {
    let with_tags = |uri: Uri, tag: &&str| uri.with_header("Accept-Contact", tag);
    body.clone().into_uri(ACCEPT_CONTACT.iter().fold(target.uri(), with_tags))
}

impl Client {
    /// Steps 1 to 3, 6, 10 and 11, which every REFER shares.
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
        channel: Channel,
        call: &CallRequest,
    ) -> Option<Request> {
        let content_id = format!("{}@{}", self.entropy.tag(), self.config.site.domain);
        let mut refer = self
            .refer_in(channel, Uri::cid(&content_id))?
            .with("Require", "multiple-refer")
            .with("Content-ID", format_args!("<{content_id}>"));
        if call.urgency != Urgency::Normal {
            refer = refer
                .with("Resource-Priority", self.access.service.resource_priority(call.urgency));
        }
        let body = self.describe_request(channel, call)?;
        let list = |targets: &[McpttId]| {
            ResourceLists(targets.iter().map(|target| entry(target, &body)).collect()).to_part()
        };
        Some(match &call.target {
            Target::List(users) => refer.with_body(list(users)),
            Target::Criteria(_) => require_mcptt(refer).with_body(body),
            Target::Alert(group) => refer.with_body(list(std::slice::from_ref(group))),
        })
    }

    /// The SDP, the mcpttinfo and the location of steps 7b iii, 8d to 8v and 9b iii.
    fn describe_request(&self, channel: Channel, call: &CallRequest) -> Option<Body> {
        let mut info = McpttInfo::adhoc();
        info.client_id = Some(self.client_id.clone().into());
        info.functional_alias = call.alias.clone().map(Into::into);
        info.user_requested_priority = call.priority;
        info.indicate(call.urgency, true);
        if let Target::Alert(_) = call.target {
            info.adhoc_alert_group_ind = Some(true);
        } else {
            info.request_uri = call.group.clone().map(Into::into);
            info.broadcast_ind = call.broadcast.then_some(true);
        }
        if let Target::Criteria(criteria) = &call.target {
            info.criteria = Some(criteria.clone());
        }
        let session = self.sessions.ready.get(&channel)?;
        let offer = call.talk_first.then(|| {
            let mut offer = session.local.clone();
            offer.floor.implicit_request = true;
            offer.to_part(session.sdp_version + 1)
        });
        let shares_location =
            call.talk_first && self.access.profile.allows(Right::LocationWhenTalking);
        let location = self.position.filter(|_| shares_location).map(|position| {
            LocationReport::new(position, call.urgency == Urgency::Emergency).to_part()
        });
        Some(Body::default().and(offer).and(info.to_part()).and(location))
    }

    /// 17.2.5.2.1
    pub(super) fn refer_to_rejoin(&mut self, channel: Channel, call: &McpttId) -> Option<Request> {
        let refer_to = Body::from(McpttInfo::adhoc().to_part()).into_uri(call.uri());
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
