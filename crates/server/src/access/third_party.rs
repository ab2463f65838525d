//! Service authorisation of the clients of a SIP core (7.3.2, and step 1 of 7.3.3).

use std::time::Duration;

use muster_core::mcpttinfo::clear;
use muster_core::{McpttId, WarningCode};
use muster_sip::header::{NameAddr, WarningValue, delta_seconds};
use muster_sip::{Frame, Message, Method, Request, Response, Status};

use super::connection::Binding;
use crate::accounts::UserKey;
use crate::peers::{device_of, identity_in};
use crate::rejection::{Outcome, Rejection};
use crate::routing::readable_info;
use crate::server::Timer;
use crate::{ConnectionId, Server};

const DEFAULT_EXPIRES: u32 = 3600;

/// The client's own REGISTER. The core may send its response to that as well.
fn enclosed_register(request: &Request) -> Outcome<Option<Request>> {
    for part in request.body()?.parts().iter().filter(|part| part.media_type == "message/sip") {
        match Frame::parse(&part.data, usize::MAX) {
            Ok(Frame::Message(Message::Request(inner))) if inner.method == Method::Register => {
                return Ok(Some(inner));
            }
            Ok(_) => {}
            Err(cause) => {
                return Err(Rejection::because(
                    Status::BAD_REQUEST,
                    format_args!("message/sip: {cause}"),
                ));
            }
        }
    }
    Ok(None)
}

fn lifetime(request: &Request) -> u32 {
    let of_contact = request
        .headers
        .typed::<NameAddr>("Contact")
        .ok()
        .and_then(|contact| delta_seconds(contact.params.get("expires")?));
    of_contact.or(request.headers.seconds("Expires")).unwrap_or(DEFAULT_EXPIRES)
}

impl Server {
    pub(crate) fn register_third_party(
        &mut self,
        trunk: ConnectionId,
        request: &Request,
    ) -> Outcome {
        let peer = trunk.peer().unwrap_or_default();
        // Step 1.
        let identity = identity_in(&request.headers, "To")
            .ok_or_else(|| Rejection::because(Status::BAD_REQUEST, "To is no SIP URI"))?;
        let (inner, expires) = (enclosed_register(request)?, lifetime(request));
        let flows = self.flows_registered_by(peer, identity, inner.as_ref(), expires);
        for id in &flows {
            if expires == 0 {
                self.sign_off(*id);
            }
            self.connection_mut(*id)?.flow.iter_mut().for_each(|flow| flow.has_lifetime = true);
            self.timers
                .set(Timer::Registration(*id), self.now + Duration::from_secs(expires.into()));
        }
        let mut response = request.reply(Status::OK).with("Expires", expires);
        let mut newcomer = None;
        if let (Some(inner), [id], 1..) = (&inner, &flows[..], expires) {
            match self.authorise_enclosed(*id, trunk, inner, request) {
                Ok(Authorised::Waiting) => return Ok(()),
                Ok(Authorised::NotAsked) => {}
                Ok(Authorised::As { user, is_new }) => {
                    // Step 6.
                    response = self.with_devices_ind(response, user);
                    newcomer = is_new.then_some((*id, user));
                }
                Err(rejection) => response = self.note_unauthorised(response, &rejection),
            }
        }
        self.respond(trunk, response);
        // Step 7.
        newcomer.into_iter().for_each(|(id, user)| self.enter_service(id, user));
        Ok(())
    }

    /// The clause gives no refusal, and one could cost the user their registration at the core.
    pub(crate) fn note_unauthorised(
        &mut self,
        accepted: Response,
        rejection: &Rejection,
    ) -> Response {
        self.count_refusal(rejection);
        tracing::info!(cause = %rejection, "a third-party REGISTER gave no service authorisation");
        accepted.with(
            "Warning",
            WarningValue::miscellaneous(&self.config.domain, rejection.to_string()),
        )
    }

    /// One device's flow if the client's REGISTER is enclosed, and otherwise all of the identity's.
    fn flows_registered_by(
        &mut self,
        peer: usize,
        identity: McpttId,
        inner: Option<&Request>,
        expires: u32,
    ) -> Vec<ConnectionId> {
        let Some(inner) = inner else { return self.flows_of(peer, &identity) };
        self.flow_of_client(peer, &identity, inner)
            .or_else(|| {
                (expires > 0)
                    .then(|| self.open_flow(peer, identity, device_of(&inner.headers), None))
            })
            .into_iter()
            .collect()
    }

    fn authorise_enclosed(
        &mut self,
        id: ConnectionId,
        trunk: ConnectionId,
        inner: &Request,
        outer: &Request,
    ) -> Outcome<Authorised> {
        self.note_registering(id, inner);
        let info = readable_info(&inner.body()?)?.unwrap_or_default();
        let (Some(token), Some(client_id)) = (clear(&info.access_token), clear(&info.client_id))
        else {
            return Ok(Authorised::NotAsked);
        };
        // Steps 2 and 3.
        let user = self.take_token(id, token)?;
        // Steps 2a and 2b.
        self.ensure_below_authorisation_limit(id, user, client_id)?;
        if !self.admit_visitor(trunk, user, outer)? {
            return Ok(Authorised::Waiting);
        }
        if !self.accounts.is_on_air(user) {
            self.select_profile(user, None)?;
        }
        // Steps 4 and 4a. A refresh keeps the settings that have been published.
        let fresh = (None, self.entropy.tag());
        let (answer_mode, entity_tag) =
            self.binding(id).map_or(fresh, |held| (held.answer_mode, held.entity_tag.clone()));
        let is_new =
            self.bind(id, user, Binding { client_id: client_id.clone(), answer_mode, entity_tag })?;
        Ok(Authorised::As { user, is_new })
    }

    /// Behind a core the token says who the user is, and the next shift may bring another.
    fn take_token(&mut self, id: ConnectionId, token: &str) -> Outcome<UserKey> {
        let proof = self
            .proof_of(token, self.now)
            .ok_or_else(|| Rejection::forbidden(WarningCode::AUTHORISATION_FAILED))?;
        self.take_proof(id, proof)
    }

    pub(crate) fn identify_by_token(&mut self, id: ConnectionId, publish: &Request) -> Outcome {
        let info = readable_info(&publish.body()?)?.unwrap_or_default();
        clear(&info.access_token).map_or(Ok(()), |token| self.take_token(id, token).map(drop))
    }
}

enum Authorised {
    /// There is no token, which a PUBLISH may bring later.
    NotAsked,
    /// The user's primary system is being asked.
    Waiting,
    As {
        user: UserKey,
        is_new: bool,
    },
}
