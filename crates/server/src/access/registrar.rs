//! REGISTER (RFC 3261 10.3). A registration lives and dies with its connection.

use std::time::Duration;

use muster_sip::digest::{Algorithm, Challenge, Credentials};
use muster_sip::header::{NameAddr, delta_seconds};
use muster_sip::{Body, Request, Status, Uri};

use super::SignInError;
use super::connection::{Registration, TIME_TO_REGISTER};
use crate::accounts::UserKey;
use crate::peers::{identity_in, vias};
use crate::rejection::{Outcome, Rejection, ensure};
use crate::server::Timer;
use crate::{ConnectionId, Server};

const NONCE_LIFETIME: Duration = Duration::from_secs(30);
const MAX_EXPIRES: u32 = 3600;

impl Server {
    pub(crate) fn register(&mut self, id: ConnectionId, request: &Request) -> Outcome {
        let address = request.headers.typed::<NameAddr>("To")?.uri.bare();
        let contact = match request.headers.get("Contact") {
            None | Some("*") => None,
            Some(_) => Some(request.headers.typed::<NameAddr>("Contact")?),
        };
        let Some(user) = self.identify(id, request)? else { return Ok(()) };
        self.ensure_own_address(user, &address)?;

        let asked =
            contact.as_ref().and_then(|contact| delta_seconds(contact.params.get("expires")?));
        let expires =
            asked.or(request.headers.seconds("Expires")).unwrap_or(MAX_EXPIRES).min(MAX_EXPIRES);
        if expires > 0 && !self.admit_visitor(id, user, request)? {
            return Ok(());
        }
        self.note_registering(id, request);
        match contact {
            _ if expires == 0 => {
                self.sign_off(id);
                self.connection_mut(id)?.registration = None;
                self.timers.set(Timer::Registration(id), self.now + TIME_TO_REGISTER);
            }
            Some(contact) => {
                let contact = contact.with("expires", Some(&expires.to_string()));
                let path = request.headers.list("Path").map(str::to_owned).collect();
                self.connection_mut(id)?.registration =
                    Some(Registration { address, contact, path });
                self.timers
                    .set(Timer::Registration(id), self.now + Duration::from_secs(expires.into()));
            }
            None => {}
        }
        let mut response = request
            .reply(Status::OK)
            .with_body(Body::default().and(self.migration_result(user, true)));
        if request.headers.has("Supported", "path") {
            response.headers.copy_from(&request.headers, "Path");
        }
        if let Some(Registration { address, contact, .. }) = &self.connection_mut(id)?.registration
        {
            response = response
                .with("Contact", contact)
                .with("P-Associated-URI", format_args!("<{address}>"));
        }
        self.respond(id, response);
        Ok(())
    }

    /// The connection's user. None means that a challenge has been sent.
    fn identify(&mut self, id: ConnectionId, request: &Request) -> Outcome<Option<UserKey>> {
        let (now, credentials) = (self.now, Credentials::offered(request, &self.config.domain));
        let connection = self.connection_mut(id)?;
        // Anyone behind a proxy can name a flow, so there it takes the proxy's word or a new proof.
        let is_vouched_for = match &connection.flow {
            Some(flow) => {
                identity_in(&request.headers, "P-Asserted-Identity").as_ref()
                    == Some(&flow.identity)
            }
            None => {
                !connection.is_datagram
                    || connection.registered_in.as_deref() == Some(request.headers.call_id())
            }
        };
        let is_reusable = connection.flow.is_some() || connection.is_datagram;
        if connection.user.is_some() && is_vouched_for {
            return Ok(connection.user);
        }
        // Taken, so that each nonce allows one guess.
        let (nonce, address) = (connection.nonce.take(), connection.address);
        let is_fresh = |offered: &&Credentials| {
            nonce.as_ref().is_some_and(|(nonce, until)| nonce == offered.nonce() && now < *until)
        };
        let Some(credentials) = credentials.as_ref().filter(is_fresh) else {
            return self.challenge(id, request, credentials.is_some()).map(|()| None);
        };
        let proof = self.authenticate(credentials.user(), address, |_, secret| {
            credentials.prove(secret, "REGISTER")
        });
        let proof = proof.map_err(|error| match error {
            SignInError::Throttled(seconds) => {
                Rejection::because(Status::SERVICE_UNAVAILABLE, error).with("Retry-After", seconds)
            }
            SignInError::WrongCredentials
            | SignInError::Disabled
            | SignInError::Removed
            | SignInError::PasswordChanged
            | SignInError::CredentialEnded => Rejection::because(Status::FORBIDDEN, error),
        })?;
        if is_reusable {
            self.ensure_own_address(
                proof.user,
                &request.headers.typed::<NameAddr>("To")?.uri.bare(),
            )?;
        }
        self.take_proof(id, proof).map(Some)
    }

    fn challenge(&mut self, id: ConnectionId, request: &Request, stale: bool) -> Outcome {
        let nonce = self.entropy.secret();
        // The strongest should come first (RFC 8760 2.3), but stacks that know only MD5 read only one:
        // JsSIP, over WebSocket, the last, and SIPp the first.
        let is_browser =
            vias(&request.headers).last().is_none_or(|via| via.transport.starts_with("WS"));
        let mut algorithms = [Algorithm::Sha256, Algorithm::Md5];
        algorithms.rotate_left(usize::from(!is_browser));
        let response = algorithms.into_iter().fold(
            request.reply(Status::UNAUTHORIZED),
            |response, algorithm| {
                response.with(
                    "WWW-Authenticate",
                    Challenge::new(&self.config.domain, &nonce, algorithm, stale),
                )
            },
        );
        self.connection_mut(id)?.nonce = Some((nonce, self.now + NONCE_LIFETIME));
        self.respond(id, response);
        Ok(())
    }

    fn ensure_own_address(&self, user: UserKey, address: &Uri) -> Outcome {
        let id = self.accounts.id(user);
        let own = address.same_address(&Uri::sip(&id.user(), &self.config.domain))
            || address.same_address(&id.uri());
        ensure(own, || {
            Rejection::because(
                Status::FORBIDDEN,
                format_args!("this connection speaks only for {id}"),
            )
        })
    }
}
