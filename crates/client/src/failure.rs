//! Why something did not happen.

mod cause;

use muster_core::Warning;
use muster_sip::{Request, Response};
use serde::{Deserialize, Serialize};

pub use self::cause::FailureCause;
use crate::CallId;

/// A REFER by list can be hundreds of kilobytes, of which the start tells all.
const MAX_SHOWN_BYTES: usize = 8 << 10;
const HIDDEN: &str = "[hidden]";

/// What was being tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Action {
    /// Registration or service authorisation.
    SignIn,
    /// Setting up a pre-established session.
    Prepare,
    /// Making a call.
    Call,
    /// Going back into a call.
    Rejoin,
    /// Ending a call for everyone.
    Release,
    /// Changing a call's participants.
    Modify,
    /// Declaring or cancelling an emergency or imminent peril.
    Urgency,
    /// Transferring a private call.
    Transfer,
    /// Asking for a call-back, or taking that back.
    CallBack,
    /// Changing affiliations.
    Affiliate,
    /// Changing functional aliases.
    Alias,
    /// Raising an alert.
    RaiseAlert,
    /// Cancelling an alert.
    CancelAlert,
}

/// A refusal by the server, or by the client itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// What was being tried.
    pub action: Action,
    /// The call that could not be made or changed, if it got as far as having a name.
    pub call: Option<CallId>,
    /// The SIP status code; None if nothing was sent.
    pub status: Option<u16>,
    /// The reason phrase as received, or the client's own explanation.
    pub reason: String,
    /// Every warning in the response.
    pub warnings: Vec<Warning>,
    /// How many seconds the server asks us to wait.
    pub retry_after: Option<u32>,
    /// The request and the response, with secrets hidden.
    pub exchange: Option<String>,
    /// The cause, if it is an everyday one. It may be known without a status or a warning.
    #[serde(default)]
    pub cause: Option<FailureCause>,
}

impl Failure {
    /// A failure that the client found by itself.
    pub fn local(action: Action, reason: impl Into<String>) -> Self {
        Self {
            action,
            call: None,
            status: None,
            reason: reason.into(),
            warnings: Vec::new(),
            retry_after: None,
            exchange: None,
            cause: None,
        }
    }

    pub(crate) fn because(self, cause: FailureCause) -> Self {
        Self { cause: Some(cause), ..self }
    }

    pub(crate) fn about(self, call: CallId) -> Self {
        Self { call: Some(call), ..self }
    }

    pub(crate) fn refused(
        action: Action,
        request: &Request,
        response: &Response,
        token: &str,
    ) -> Self {
        let mut request = request.clone();
        for name in ["Authorization", "Proxy-Authorization"] {
            if request.headers.get(name).is_some() {
                request.headers.set(name, HIDDEN);
            }
        }
        let exchange = [request.to_bytes(), response.to_bytes()].map(|bytes| shown(&bytes, token));
        let warnings = Warning::all_in(&response.headers);
        Self {
            status: Some(response.status.0),
            cause: FailureCause::of(Some(response.status.0), &warnings),
            warnings,
            retry_after: response.headers.seconds("Retry-After"),
            exchange: Some(exchange.join("\n\n")),
            ..Self::local(action, &response.reason)
        }
    }

    /// The cause in one line.
    pub fn summary(&self) -> String {
        match (self.warnings.first(), self.status) {
            (Some(warning), _) => warning.to_string(),
            (None, Some(status)) => format!("{status} {}", self.reason),
            (None, None) => self.reason.clone(),
        }
    }
}

fn shown(message: &[u8], token: &str) -> String {
    let mut text = String::from_utf8_lossy(message).replace("\r\n", "\n");
    if !token.is_empty() {
        text = text.replace(token, HIDDEN);
    }
    let mut kept = text.trim_end().to_owned();
    if let Some(end) = (MAX_SHOWN_BYTES..kept.len()).find(|at| kept.is_char_boundary(*at)) {
        let more = kept.split_off(end).len();
        kept += &format!("\n… and {more} more bytes");
    }
    kept
}
