//! REGISTER (RFC 3261 10.2), and service authorisation by PUBLISH (7.2.2).

use std::time::Duration;

use muster_core::mcpttinfo::McpttInfo;
use muster_core::poc_settings::PocSettings;
use muster_core::{Document, Warning, WarningCode};
use muster_sip::header::{NameAddr, delta_seconds};
use muster_sip::{Body, Method, Request, Response, Status, Uri};

use crate::client::{Purpose, Timer};
use crate::{Action, Client};

const REGISTRATION_SECONDS: u32 = 600;

/// Half of a granted time: at least a second, and short enough for any platform's timer.
pub(crate) fn time_to_refresh(granted_seconds: u32) -> Duration {
    Duration::from_secs((granted_seconds / 2).clamp(1, 86_400).into())
}

/// Whether the server has lost our binding. Behind a proxy the link outlives that.
pub(crate) fn is_forgotten(response: &Response) -> bool {
    Warning::all_in(&response.headers)
        .iter()
        .any(|warning| warning.code == Some(WarningCode::USER_UNKNOWN))
}

impl Client {
    /// A refresh finds out whether we are still in service, and signs in again if not.
    pub(crate) fn doubt_service(&mut self) {
        if self.link.is_online() {
            self.timers.set(Timer::Authorisation, self.now);
        }
    }

    fn registration(&mut self, seconds: u32) -> Option<Request> {
        let mut request = match &self.link.open()?.registration {
            Some(last) => last.successor(),
            None => {
                let (registrar, address) = (Uri::sip("", &self.config.site.domain), self.address());
                Request::new(
                    Method::Register,
                    registrar,
                    address.clone(),
                    address,
                    &mut self.entropy,
                )
                .with("Contact", &self.contact)
                .with("Supported", "path")
            }
        };
        request.headers.remove("Authorization");
        request.headers.set("Expires", seconds);
        Some(request)
    }

    pub(crate) fn register(&mut self) {
        if let Some(request) = self.registration(REGISTRATION_SECONDS) {
            self.send(request, Purpose::Register);
        }
    }

    pub(crate) fn register_answered(&mut self, request: &Request, response: &Response) {
        let asked = request.headers.seconds("Expires").unwrap_or_default();
        let minimum = response.headers.seconds("Min-Expires").filter(|minimum| *minimum > asked);
        if let (Status::INTERVAL_TOO_BRIEF, Some(minimum)) = (response.status, minimum) {
            let mut longer = request.successor();
            longer.headers.set("Expires", minimum);
            return self.send(longer, Purpose::Register);
        }
        if !response.status.is_success() {
            return self.sign_in_refused(self.refusal(Action::SignIn, request, response));
        }
        // Other devices' contacts are listed too, and need not be readable.
        let contacts = response.headers.list("Contact").filter_map(|value| value.parse().ok());
        let granted = contacts
            .filter(|contact: &NameAddr| contact.uri.same_address(&self.contact.uri))
            .find_map(|contact| delta_seconds(contact.params.get("expires")?))
            .or(response.headers.seconds("Expires"));
        self.timers.set(Timer::Registration, self.now + time_to_refresh(granted.unwrap_or(asked)));
        if self.link.open().is_some_and(|open| open.registration.replace(request.clone()).is_none())
        {
            self.publish();
        }
    }

    fn publication(&mut self, seconds: u32) -> Option<Request> {
        let entity_tag = self.link.open()?.entity_tag.clone();
        let request = self
            .request_to(Method::Publish, self.config.site.psi.uri())
            .with("Event", "poc-settings")
            .with("Expires", seconds);
        if let Some(entity_tag) = entity_tag {
            return Some(request.with("SIP-If-Match", entity_tag));
        }
        let mut info = McpttInfo::default();
        info.access_token = Some(self.access.token.clone().into());
        info.client_id = Some(self.client_id.clone().into());
        let settings = PocSettings::new(self.client_id.clone(), self.config.answer_mode);
        Some(
            request.with_body(
                Body::from(info.to_part()).and(settings.to_part()).and(self.key_upload()),
            ),
        )
    }

    pub(crate) fn publish(&mut self) {
        if let Some(request) = self.publication(u32::MAX) {
            self.send(request, Purpose::Publish);
        }
    }

    pub(crate) fn publish_answered(&mut self, request: &Request, response: &Response) {
        if !response.status.is_success() {
            // A 412 too starts again from the top, since the token may have expired by now.
            return self.sign_in_refused(self.refusal(Action::SignIn, request, response));
        }
        let granted = response.headers.seconds("Expires").unwrap_or(u32::MAX);
        let at_most =
            self.config.site.refresh_seconds.map_or(u32::MAX, |seconds| seconds.saturating_mul(2));
        self.timers.set(Timer::Authorisation, self.now + time_to_refresh(granted.min(at_most)));
        let entity_tag = response.headers.get("SIP-ETag").unwrap_or_default().to_owned();
        if self.link.open().is_some_and(|open| open.entity_tag.replace(entity_tag).is_none()) {
            self.went_online();
        }
    }

    /// Takes back the settings and the registration, without waiting for the answers.
    pub(super) fn deregister(&mut self) {
        let is_registered = self.link.open().is_some_and(|open| open.registration.is_some());
        let log_off = if self.link.is_online() { self.publication(0) } else { None };
        let removal = self.registration(0).filter(|_| is_registered);
        for request in log_off.into_iter().chain(removal) {
            self.send(request, Purpose::Courtesy);
        }
    }
}
