//! Checks what every request must satisfy (RFC 3261 8.2), and hands it to its procedure.

use muster_core::location::LocationReport;
use muster_core::mcpttinfo::McpttInfo;
use muster_core::message_kind::{MessageKind, Procedure, Recipient};
use muster_core::{Document, McpttId, WarningCode};
use muster_sip::{Body, Method, Request, Status};

use crate::participating::refusal_of_outside_controller;
use crate::rejection::{Outcome, Rejection, ensure};
use crate::{ConnectionId, PeerRole, Server};

const ALLOW: &str =
    "ACK, BYE, CANCEL, INVITE, MESSAGE, OPTIONS, PUBLISH, REFER, REGISTER, SUBSCRIBE, UPDATE";
const EXTENSIONS: [&str; 7] = [
    "path",
    "multiple-refer",
    "norefersub",
    "recipient-list-invite",
    "resource-priority",
    "tdialog",
    "timer",
];

/// Its text is passed on to others, who may be a thousand.
const MAX_INFO_BYTES: usize = 16 << 10;

/// The mcpttinfo in `body`. We hold no key, so one that hides what we need is refused.
pub(crate) fn readable_info(body: &Body) -> Outcome<Option<McpttInfo>> {
    let size = body.find(McpttInfo::MEDIA_TYPE).map_or(0, |part| part.data.len());
    ensure(size <= MAX_INFO_BYTES, || {
        let cause =
            format_args!("the mcpttinfo has {size} bytes, and the limit is {MAX_INFO_BYTES}");
        Rejection::because(Status::MESSAGE_TOO_LARGE, cause)
    })?;
    let info = McpttInfo::find_in(body)?;
    ensure(!info.as_ref().is_some_and(McpttInfo::hides_essentials), || {
        Rejection::forbidden(WarningCode::CANNOT_DECRYPT)
    })?;
    Ok(info)
}

fn check_extensions(request: &Request) -> Outcome {
    let known = |tag: &&str| EXTENSIONS.iter().any(|known| known.eq_ignore_ascii_case(tag));
    let unknown: Vec<_> = request.headers.list("Require").filter(|tag| !known(tag)).collect();
    ensure(unknown.is_empty(), || {
        Rejection::from(Status::BAD_EXTENSION).with("Unsupported", unknown.join(", "))
    })
}

impl Server {
    pub(crate) fn route(&mut self, id: ConnectionId, request: &mut Request) -> Outcome {
        self.limit_rate(id)?;
        if !self.reveal_request(id, request)? {
            return Ok(());
        }
        ensure(request.uri.is_sip(), || Status::UNSUPPORTED_URI_SCHEME.into())?;
        check_extensions(request)?;
        let in_dialog = request.headers.tag("To").is_some();
        match request.method {
            Method::Options => {
                let capabilities = request
                    .reply(Status::OK)
                    .with("Allow", ALLOW)
                    .with("Supported", EXTENSIONS.join(", "));
                self.respond(id, capabilities);
                return Ok(());
            }
            _ if self.is_closing && !in_dialog => {
                return Err(Rejection::because(
                    Status::SERVICE_UNAVAILABLE,
                    "the server is shutting down",
                ));
            }
            Method::Register if self.role_of(id) == Some(&PeerRole::Core) => {
                return self.register_third_party(id, request);
            }
            _ if id.is_trunk() => return self.route_from_trunk(id, request),
            Method::Register => return self.register(id, request),
            Method::Publish
                if self.role_of(id) == Some(&PeerRole::Core)
                    && request.headers.has("Event", "poc-settings") =>
            {
                self.identify_by_token(id, request)?
            }
            Method::Other(_) => {
                return Err(Rejection::from(Status::NOT_IMPLEMENTED).with("Allow", ALLOW));
            }
            _ => {}
        }
        // The identity is the connection's. Only a peer's P-Asserted-Identity has had a say in that.
        let user = self.registered_user(id)?;
        match request.method {
            Method::Publish if request.headers.has("Event", "presence") => {
                self.publish_standing(id, request)
            }
            Method::Subscribe if request.headers.has("Event", "presence") => {
                self.watch_standing(id, request)
            }
            Method::Publish => self.publish(id, user, request),
            Method::Invite | Method::Update | Method::Bye if in_dialog => {
                self.handle_in_session(id, request)
            }
            Method::Invite if McpttId::from(&request.uri) == self.config.preestablished_psi => {
                self.pre_establish(id, request)
            }
            Method::Invite if McpttId::from(&request.uri) == self.config.terminating_psi => {
                Err(refusal_of_outside_controller(request))
            }
            Method::Invite => self.originate_on_demand(id, request),
            Method::Refer => self.handle_refer(id, request),
            Method::Subscribe => self.subscribe(id, request),
            Method::Message => self.handle_message(id, request),
            Method::Update | Method::Bye | Method::Notify => Err(Status::DOES_NOT_EXIST.into()),
            _ => Err(Rejection::from(Status::METHOD_NOT_ALLOWED).with("Allow", ALLOW)),
        }
    }

    pub(crate) fn ensure_sent_to_psi(&self, request: &Request) -> Outcome {
        let psi = &self.config.psi;
        ensure(McpttId::from(&request.uri) == *psi, || {
            Rejection::because(
                Status::NOT_FOUND,
                format_args!("the participating function is {psi}"),
            )
        })
    }

    fn handle_message(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        self.ensure_sent_to_psi(request)?;
        let user = self.bound_user(id)?;
        let body = request.body()?;
        let info = readable_info(&body)?.unwrap_or_default();
        let report = LocationReport::find_in(&body);
        let kind = MessageKind::given(&body, &info, Recipient::Originating)?.ok_or_else(|| {
            if let Err(cause) = report.clone() {
                return cause.into();
            }
            Rejection::because(
                Status::UNSUPPORTED_MEDIA_TYPE,
                "the body is of no kind of MCPTT MESSAGE",
            )
        })?;
        match kind.procedure() {
            // A location that cannot be read must not cost an alert.
            Procedure::AdhocAlert => {
                self.handle_adhoc_alert(id, user, request, info, report.ok().flatten())
            }
            Procedure::Emergency => {
                self.handle_group_alert(id, user, request, &info, report.ok().flatten())
            }
            Procedure::CallBack | Procedure::Transfer => {
                self.relay_message(id, user, request, &body, info)
            }
            Procedure::Location => {
                if let Some(position) = report?.and_then(|report| report.position) {
                    self.accounts.move_to(user, position, Some(self.now));
                    self.reconsider(user);
                }
                self.respond(id, request.reply(Status::OK));
                Ok(())
            }
            _ => Err(Rejection::because(
                Status::NOT_IMPLEMENTED,
                format_args!("a {} is not served", kind.name()),
            )),
        }
    }
}
