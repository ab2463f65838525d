//! Reads what a REFER or an INVITE asks for into the one form that the controlling function takes.

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::{McpttInfo, clear};
use muster_core::poc_settings::AnswerMode;
use muster_core::resource_lists::ResourceLists;
use muster_core::sdp::Description;
use muster_core::{CallKind, Document, McpttId, WarningCode};
use muster_sip::{Body, Method, Request, Status, Uri};

use crate::rejection::{Outcome, Rejection};
use crate::routing::readable_info;

/// Which call is meant.
#[derive(Debug)]
pub(crate) enum Target {
    /// A new one, with these users and aliases. The list is empty if criteria name them.
    New(Vec<McpttId>),
    /// The one of this alert's group or talkgroup.
    Group(Option<McpttId>),
    /// The one with this session identity.
    Rejoin(McpttId),
}

/// How the caller wants a private call to be answered (RFC 5373).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Answering {
    /// Answer-Mode, which the called user's own setting may still make manual.
    pub mode: Option<AnswerMode>,
    /// Priv-Answer-Mode, which overrides that setting.
    pub privileged: Option<AnswerMode>,
}

impl Answering {
    fn read<'a>(header: impl Fn(&str) -> Option<&'a str>) -> Self {
        let mode = |name| header(name).and_then(AnswerMode::from_header);
        Self { mode: mode("Answer-Mode"), privileged: mode("Priv-Answer-Mode") }
    }
}

/// What the participating function passes on (17.3.2.2.1 steps 12 to 16).
///
/// Both functions live in one process, so this stands in for the INVITE between them.
#[derive(Debug)]
pub(crate) struct CallRequest {
    pub kind: CallKind,
    pub target: Target,
    pub info: McpttInfo,
    pub by_refer: bool,
    pub answering: Answering,
    pub resource_priority: Vec<String>,
    pub location: Option<LocationReport>,
    /// Its own SDP. A fault in it is answered only after the checks that come first.
    pub offer: Outcome<Option<Description>>,
    /// Whether it asks for the floor; None if it has no SDP (6.4).
    pub implicit_floor_request: Option<bool>,
}

impl CallRequest {
    /// The forms of 17.2.2.2.1 and 11.1.1.2.2.1, and the rejoin of 17.2.5.2.1.
    pub fn from_refer(refer: &Request, refer_to: &Uri) -> Outcome<Self> {
        if refer_to.is_sip() {
            return Self::read(
                refer,
                &Body::in_uri(refer_to)?,
                Target::Rejoin(refer_to.into()),
                Answering::default(),
            );
        }
        let section = refer
            .body()?
            .referenced_by(refer_to)
            .ok_or_else(|| Rejection::forbidden(WarningCode::NO_CALLED_PARTY))?;
        let entries = ResourceLists::find_in(&section)?.unwrap_or_default().0;
        // Every entry repeats the same body, so the first speaks for all.
        let first = entries.iter().find(|entry| entry.header("body").is_some());
        let body = first.map(Body::in_uri).transpose()?.unwrap_or(section);
        let answering = Answering::read(|name| first?.header(name));
        Self::read(
            refer,
            &body,
            Target::New(entries.iter().map(McpttId::from).collect()),
            answering,
        )
    }

    /// A call on demand, or a rejoin if the INVITE goes to a session identity.
    pub fn from_invite(invite: &Request, psi: &McpttId) -> Outcome<Self> {
        let (body, addressee) = (invite.body()?, McpttId::from(&invite.uri));
        let entries = ResourceLists::find_in(&body)?.unwrap_or_default().0;
        let target = if addressee == *psi {
            Target::New(entries.iter().map(McpttId::from).collect())
        } else {
            Target::Rejoin(addressee)
        };
        Self::read(invite, &body, target, Answering::read(|name| invite.headers.get(name)))
    }

    fn read(request: &Request, body: &Body, target: Target, answering: Answering) -> Outcome<Self> {
        let no_info = || Rejection::because(Status::BAD_REQUEST, "there is no mcptt-info body");
        let info = readable_info(body)?.ok_or_else(no_info)?;
        let kind = info.kind().ok_or_else(|| {
            Rejection::because(Status::NOT_IMPLEMENTED, "this session type is not served")
        })?;
        let names_group = kind.is_talkgroup()
            || kind == CallKind::Adhoc && info.adhoc_alert_group_ind == Some(true);
        let target = match target {
            Target::New(entries) if names_group => Target::Group(match &entries[..] {
                [] => clear(&info.request_uri).cloned(),
                [group] => Some(group.clone()),
                _ => None,
            }),
            other => other,
        };
        let offer = Description::find_in(body).map_err(Rejection::from);
        Ok(Self {
            kind,
            target,
            info,
            by_refer: request.method == Method::Refer,
            answering: if kind == CallKind::Private { answering } else { Answering::default() },
            resource_priority: request
                .headers
                .list("Resource-Priority")
                .map(str::to_owned)
                .collect(),
            // A location that cannot be read must not cost an emergency call.
            location: LocationReport::find_in(body).ok().flatten(),
            implicit_floor_request: offer
                .iter()
                .flatten()
                .next()
                .map(|offer| offer.floor.implicit_request),
            offer,
        })
    }

    /// The users or aliases that it lists.
    pub fn entries(&self) -> &[McpttId] {
        if let Target::New(entries) = &self.target { entries } else { &[] }
    }

    /// Whether its one entry is a functional alias.
    pub fn is_to_alias(&self) -> bool {
        self.info.call_to_functional_alias_ind == Some(true)
    }

    /// Whether both parties are to talk at once.
    pub fn is_duplex(&self) -> bool {
        self.kind.is_private()
            && self.offer.iter().flatten().any(|offer| !offer.has_floor_control())
    }

    /// Refuses an SDP that is malformed, or lacks the speech codec.
    pub fn ensure_media_usable(&self) -> Outcome {
        self.offer.as_ref().map(drop).map_err(Clone::clone)
    }
}
