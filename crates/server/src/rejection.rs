//! A refusal on its way to becoming a response.

use std::fmt;

use muster_core::sdp::SdpError;
use muster_core::xml::XmlError;
use muster_core::{Warning, WarningCode};
use muster_sip::header::WarningValue;
use muster_sip::{Part, Request, Response, Status, SyntaxError};

/// What a procedure gives when it does not go on with its steps.
pub(crate) type Outcome<T = ()> = Result<T, Rejection>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rejection {
    pub status: Status,
    pub warning: Option<Warning>,
    headers: Vec<(&'static str, String)>,
    body: Option<Box<Part>>,
}

impl Rejection {
    pub fn new(status: Status, warning: impl Into<Warning>) -> Self {
        Self { warning: Some(warning.into()), ..status.into() }
    }

    /// A refusal for which the specification has no code, explained in words.
    pub fn because(status: Status, cause: impl fmt::Display) -> Self {
        Self::new(status, Warning::plain(cause))
    }

    pub fn forbidden(code: WarningCode) -> Self {
        Self::new(Status::FORBIDDEN, code)
    }

    pub fn unauthorised() -> Self {
        Self::new(Status::FORBIDDEN, Warning::not_allowed("user authorisation"))
    }

    /// 500 with Retry-After, for a lack of resources.
    pub fn congested(cause: &str) -> Self {
        Self::because(Status::SERVER_INTERNAL_ERROR, cause).with("Retry-After", 5)
    }

    /// What another client answered.
    pub fn relayed(response: &Response) -> Self {
        let warning =
            Warning::all_in(&response.headers).into_iter().find(|warning| warning.code.is_some());
        Self { warning, ..response.status.into() }
    }

    pub fn code(&self) -> Option<WarningCode> {
        self.warning.as_ref()?.code
    }

    pub fn with(mut self, name: &'static str, value: impl fmt::Display) -> Self {
        self.headers.push((name, value.to_string()));
        self
    }

    pub fn with_body(self, part: Part) -> Self {
        Self { body: Some(Box::new(part)), ..self }
    }

    pub fn into_response(self, request: &Request, agent: &str) -> Response {
        let mut response = request.reply(self.status);
        if let Some(warning) = self.warning {
            response
                .headers
                .push("Warning", WarningValue::miscellaneous(agent, warning.to_string()));
        }
        self.headers.iter().for_each(|(name, value)| response.headers.push(name, value));
        self.body.into_iter().fold(response, |response, part| response.with_body(*part))
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.warning {
            Some(warning) => warning.fmt(f),
            None => write!(f, "{} {}", self.status.0, self.status.phrase()),
        }
    }
}

impl From<Status> for Rejection {
    fn from(status: Status) -> Self {
        Self { status, warning: None, headers: Vec::new(), body: None }
    }
}

impl From<SyntaxError> for Rejection {
    fn from(cause: SyntaxError) -> Self {
        Self::because(Status::BAD_REQUEST, cause)
    }
}

impl From<XmlError> for Rejection {
    fn from(cause: XmlError) -> Self {
        Self::because(Status::BAD_REQUEST, cause)
    }
}

impl From<SdpError> for Rejection {
    fn from(cause: SdpError) -> Self {
        let malformed = matches!(cause, SdpError::Malformed(_));
        Self::because(
            if malformed { Status::BAD_REQUEST } else { Status::NOT_ACCEPTABLE_HERE },
            cause,
        )
    }
}

/// Goes on only if `condition` holds.
pub(crate) fn ensure(condition: bool, rejection: impl FnOnce() -> Rejection) -> Outcome {
    if condition { Ok(()) } else { Err(rejection()) }
}
