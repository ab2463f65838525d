//! Reads what a REFER or an INVITE asks for into the one form that the controlling function takes.

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, SessionType, clear};
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Request, Status, Uri};

use crate::rejection::{Outcome, Rejection, ensure};
use crate::routing::readable_info;

/// Which call is meant.
#[derive(Debug)]
pub(crate) enum Target {
    /// A new one, with these users and aliases. The list is empty if criteria name them.
    New(Vec<McpttId>),
    /// The one for this alert's group.
    AlertGroup(Option<McpttId>),
    /// The one with this session identity.
    Rejoin(McpttId),
}

/// What the participating function passes on (17.3.2.2.1 steps 12 to 16).
///
/// Both functions live in one process, so this stands in for the INVITE between them.
#[derive(Debug)]
pub(crate) struct CallRequest {
    pub target: Target,
    pub info: McpttInfo,
    pub resource_priority: Vec<String>,
    pub location: Option<LocationReport>,
    /// Whether its own SDP asks for the floor; None if it has no SDP (6.4).
    pub implicit_floor_request: Option<bool>,
}

impl CallRequest {
    /// The three forms of 17.2.2.2.1, and the rejoin of 17.2.5.2.1.
    pub fn from_refer(refer: &Request, refer_to: &Uri) -> Outcome<Self> {
        if refer_to.is_sip() {
            return Self::read(refer, &Body::in_uri(refer_to)?, Target::Rejoin(refer_to.into()));
        }
        let dangling =
            || Rejection::because(Status::BAD_REQUEST, "Refer-To names no part of the body");
        let section = refer.body()?.referenced_by(refer_to).ok_or_else(dangling)?;
        let entries = ResourceLists::find_in(&section)?.unwrap_or_default().0;
        // Every entry repeats the same body, so the first speaks for all.
        let inner = entries
            .iter()
            .find(|entry| entry.header("body").is_some())
            .map(Body::in_uri)
            .transpose()?;
        Self::read(
            refer,
            &inner.unwrap_or(section),
            Target::New(entries.iter().map(McpttId::from).collect()),
        )
    }

    /// 17.2.2.1, or a rejoin if the INVITE goes to a session identity.
    pub fn from_invite(invite: &Request, psi: &McpttId) -> Outcome<Self> {
        let (body, addressee) = (invite.body()?, McpttId::from(&invite.uri));
        let entries = ResourceLists::find_in(&body)?.unwrap_or_default().0;
        let target = if addressee == *psi {
            Target::New(entries.iter().map(McpttId::from).collect())
        } else {
            Target::Rejoin(addressee)
        };
        Self::read(invite, &body, target)
    }

    fn read(request: &Request, body: &Body, target: Target) -> Outcome<Self> {
        let no_info = || Rejection::because(Status::BAD_REQUEST, "there is no mcptt-info body");
        let info = readable_info(body)?.ok_or_else(no_info)?;
        ensure(info.session_type == Some(SessionType::Adhoc), || {
            Rejection::because(Status::NOT_IMPLEMENTED, "only the session type adhoc is served")
        })?;
        let target = match target {
            // Step 12a.
            Target::New(entries) if info.adhoc_alert_group_ind == Some(true) => {
                Target::AlertGroup(match &entries[..] {
                    [] => clear(&info.request_uri).cloned(),
                    [group] => Some(group.clone()),
                    _ => None,
                })
            }
            other => other,
        };
        Ok(Self {
            target,
            info,
            resource_priority: request
                .headers
                .list("Resource-Priority")
                .map(str::to_owned)
                .collect(),
            location: LocationReport::find_in(body)?,
            implicit_floor_request: Description::find_in(body)?
                .map(|offer| offer.floor.implicit_request),
        })
    }
}
