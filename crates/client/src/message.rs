//! MESSAGE requests: tells apart those that come in, and addresses those that go to another user.

use muster_core::headers::{self, ALERT_AGE, CALL_BACK_CLOSED};
use muster_core::mcpttinfo::{McpttInfo, RequestType, ResponseType, clear};
use muster_core::resource_lists::ResourceLists;
use muster_core::{Document, McpttId};
use muster_sip::{Body, Method, Request, Status};

use crate::Client;
use crate::client::Purpose;

/// The document of this type in a request, with the whole body; or why that cannot be read.
pub(crate) fn document_in<D: Document>(request: &Request) -> Result<(Option<D>, Body), String> {
    let body = request.body().map_err(|cause| cause.to_string())?;
    Ok((D::find_in(&body).map_err(|cause| cause.to_string())?, body))
}

impl Client {
    pub(crate) fn handle_message(&mut self, message: &Request) {
        let (info, body) = match document_in::<McpttInfo>(message) {
            Ok((info, body)) => (info.unwrap_or_default(), body),
            Err(cause) => return self.refuse(message, Status::BAD_REQUEST, cause),
        };
        let sender = clear(&info.calling_user_id).cloned();
        let is_closed = headers::reasons(&message.headers).any(|text| text == CALL_BACK_CLOSED);
        let is_taken = match (sender, &info.request_type, &info.response_type) {
            (_, None, None) => self.take_alert_message(message, info, &body),
            (Some(other), ..) if is_closed => {
                self.call_back_closed(other, &info);
                true
            }
            (Some(sender), Some(RequestType::CallBack | RequestType::CallBackCancel), _) => self
                .take_call_back(
                    sender,
                    &info,
                    message.headers.seconds(ALERT_AGE).unwrap_or_default(),
                ),
            (
                Some(sender),
                _,
                Some(answer @ (ResponseType::CallBack | ResponseType::CallBackCancel)),
            ) => {
                self.call_back_confirmed(sender, answer);
                true
            }
            (Some(sender), Some(RequestType::Transfer), _) => self.take_transfer(sender, info),
            (Some(sender), _, Some(ResponseType::Transfer)) => {
                self.transfer_reported(&sender, &info);
                true
            }
            _ => false,
        };
        if is_taken {
            self.respond(message.reply(Status::OK));
        } else {
            self.refuse(message, Status::NOT_IMPLEMENTED, "this MESSAGE is not acted on");
        }
    }

    /// Sends `info` to another user's client, by way of the server.
    pub(crate) fn send_to_user(&mut self, user: &McpttId, info: &McpttInfo, purpose: Purpose) {
        let body = Body::from(info.to_part()).and(ResourceLists(vec![user.uri()]).to_part());
        let message = self.request_to_psi(Method::Message).with_body(body);
        self.send(message, purpose);
    }
}
