//! The client-server key, which protects mcpttinfo and floor control on one connection (7.3.1A).

use std::net::SocketAddr;

use muster_core::relay::{Datagram, Stream};
use muster_core::{WarningCode, confidential};
use muster_keys::mikey::{MEDIA_TYPE, Message};
use muster_keys::srtp::Control;
use muster_keys::{Job, Key, Purpose};
use muster_sip::{Inbound, Instant, Method, Request, Response};

use crate::rejection::{Outcome, Rejection};
use crate::{ConnectionId, Output, Server};

#[derive(Debug, Default)]
pub(crate) enum LinkKey {
    #[default]
    Unused,
    /// The PUBLISH that has brought it waits.
    Opening(Box<Request>, Message),
    Ready {
        key: Key,
        upload: Message,
        control: Box<Control>,
    },
}

impl Server {
    fn link_key(&self, id: ConnectionId) -> Option<&Key> {
        if let LinkKey::Ready { key, .. } = &self.connections.get(&id)?.key {
            Some(key)
        } else {
            None
        }
    }

    /// False if the request has been put aside until the key that it brings has been opened.
    fn take_upload(&mut self, id: ConnectionId, request: &Request) -> Outcome<bool> {
        let body = (request.method == Method::Publish).then(|| request.body().ok()).flatten();
        let Some(message) =
            body.and_then(|body| Some(Message(body.find(MEDIA_TYPE)?.data.clone())))
        else {
            return Ok(true);
        };
        let from = self.accounts.id(self.registered_user(id)?).to_string();
        match &mut self.connection_mut(id)?.key {
            LinkKey::Ready { upload, .. } if *upload == message => return Ok(true),
            LinkKey::Opening(..) => {
                return Err(Rejection::congested("another key is being opened"));
            }
            key => *key = LinkKey::Opening(Box::new(request.clone()), message.clone()),
        }
        self.outputs.push_back(Output::Keys(id, Job::Open(Purpose::ClientServer, from, message)));
        Ok(false)
    }

    /// Takes in what has come of an [`Output::Keys`], or why nothing has.
    pub fn handle_keys(
        &mut self,
        id: ConnectionId,
        outcome: Result<muster_keys::Outcome, String>,
        now: Instant,
    ) {
        self.now = now;
        let Some(connection) = self.connections.get_mut(&id) else { return };
        let LinkKey::Opening(request, upload) = std::mem::take(&mut connection.key) else { return };
        match outcome {
            Ok(muster_keys::Outcome { key, .. }) => {
                connection.key =
                    LinkKey::Ready { control: Box::new(Control::new(&key, false)), key, upload };
                self.handle_inbound(Inbound::Request(id, *request));
            }
            Err(cause) => {
                tracing::warn!(cause, "a client-server key was not taken");
                self.reject(id, &request, Rejection::forbidden(WarningCode::MIKEY_FAILED));
            }
        }
    }

    /// Decrypts a request. False if it must wait for its key.
    pub(crate) fn reveal_request(
        &mut self,
        id: ConnectionId,
        request: &mut Request,
    ) -> Outcome<bool> {
        if !self.take_upload(id, request)? {
            return Ok(false);
        }
        let revealed = self.link_key(id).map_or(Ok(()), |key| {
            confidential::reveal(&request.headers, &mut request.payload, key)
        });
        revealed.map(|()| true).map_err(|_| Rejection::forbidden(WarningCode::CANNOT_DECRYPT))
    }

    /// A response cannot be refused, so what cannot be decrypted stays unread.
    pub(crate) fn reveal_response(&self, id: ConnectionId, response: &mut Response) {
        if let Some(key) = self.link_key(id) {
            let _ = confidential::reveal(&response.headers, &mut response.payload, key);
        }
    }

    /// What protects floor and call control with the client at this address, if anything does.
    pub(crate) fn control_cipher(&mut self, address: SocketAddr) -> Option<&mut Control> {
        let id = self.sessions.get(self.sessions.receiving_at(address)?)?.connection;
        if let LinkKey::Ready { control, .. } = &mut self.connections.get_mut(&id)?.key {
            Some(control)
        } else {
            None
        }
    }

    /// None if it cannot be protected as it should be, and so must not be sent.
    pub(crate) fn conceal(&mut self, output: Output) -> Option<Output> {
        Some(match output {
            Output::Sip(id, frame) => {
                match self.connections.get(&id).map(|connection| &connection.key) {
                    Some(LinkKey::Ready { key, .. }) => {
                        Output::Sip(id, confidential::conceal(frame, key, &mut self.entropy)?)
                    }
                    _ => Output::Sip(id, frame),
                }
            }
            Output::Datagram(mut datagram @ Datagram { stream: Stream::Control, .. }) => {
                if let Some(cipher) = self.control_cipher(datagram.peer) {
                    datagram.payload = cipher.protect(&datagram.payload).ok()?;
                }
                Output::Datagram(datagram)
            }
            other => other,
        })
    }
}
