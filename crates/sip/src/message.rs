//! Requests and responses.

use std::fmt::{self, Write};
use std::str::FromStr;

use crate::header::{CSeq, NameAddr};
use crate::params::is_token;
use crate::{Body, Entropy, Headers, Status, SyntaxError, Uri};

macro_rules! methods {
    ($($variant:ident $text:literal)*) => {
        /// A request's method.
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $(#[doc = $text] $variant,)*
            /// Any other token.
            Other(String),
        }

        impl Method {
            /// The method as it is written.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $text,)*
                    Self::Other(text) => text,
                }
            }
        }

        impl FromStr for Method {
            type Err = SyntaxError;

            fn from_str(text: &str) -> Result<Self, SyntaxError> {
                match text {
                    $($text => Ok(Self::$variant),)*
                    _ if is_token(text) => Ok(Self::Other(text.to_owned())),
                    _ => Err(SyntaxError::about(text, "is not a method")),
                }
            }
        }
    };
}

methods! {
    Ack "ACK" Bye "BYE" Cancel "CANCEL" Info "INFO" Invite "INVITE" Message "MESSAGE"
    Notify "NOTIFY" Options "OPTIONS" Publish "PUBLISH" Refer "REFER" Register "REGISTER"
    Subscribe "SUBSCRIBE" Update "UPDATE"
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A SIP request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// The method.
    pub method: Method,
    /// The Request-URI.
    pub uri: Uri,
    /// Header fields. Content-Length is always written from the body.
    pub headers: Headers,
    /// The body's bytes.
    pub payload: Vec<u8>,
}

/// A SIP response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    /// The status code.
    pub status: Status,
    /// The reason phrase, as received.
    pub reason: String,
    /// Header fields. Content-Length is always written from the body.
    pub headers: Headers,
    /// The body's bytes.
    pub payload: Vec<u8>,
}

/// Either kind of message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// A request.
    Request(Request),
    /// A response.
    Response(Response),
}

impl Request {
    /// A request outside any dialog (RFC 3261 8.1.1). The transaction layer adds its Via.
    pub fn new(method: Method, uri: Uri, from: Uri, to: Uri, entropy: &mut Entropy) -> Self {
        let from = NameAddr::from(from).with("tag", Some(&entropy.tag()));
        Self::addressed(CSeq { number: 1, method }, uri, &from, &to.into(), &entropy.secret())
    }

    pub(crate) fn addressed(
        cseq: CSeq,
        uri: Uri,
        from: &NameAddr,
        to: &NameAddr,
        call_id: &str,
    ) -> Self {
        let mut headers = Headers::roomy();
        headers.push("Max-Forwards", 70);
        headers.push("From", from);
        headers.push("To", to);
        headers.push("Call-ID", call_id);
        headers.push("CSeq", &cseq);
        Self { method: cseq.method, uri, headers, payload: Vec::new() }
    }

    /// This request as a new transaction with the next CSeq, for a retry or a refresh.
    pub fn successor(&self) -> Self {
        let mut next = self.clone();
        next.headers.remove("Via");
        let number = self.sequence().wrapping_add(1);
        next.headers.set("CSeq", CSeq { number, method: self.method.clone() });
        next
    }

    /// The CSeq number; zero if there is none.
    pub fn sequence(&self) -> u32 {
        self.headers.typed::<CSeq>("CSeq").map_or(0, |cseq| cseq.number)
    }

    /// A response to this request (RFC 3261 8.2.6).
    pub fn reply(&self, status: Status) -> Response {
        Response::answering(&self.headers, status)
    }

    fn write_start_line(&self, out: &mut String) -> fmt::Result {
        write!(out, "{} {} SIP/2.0\r\n", self.method, self.uri)
    }
}

impl Response {
    pub(crate) fn answering(request: &Headers, status: Status) -> Self {
        let mut headers = Headers::roomy();
        for name in ["Via", "From", "To", "Call-ID", "CSeq"] {
            headers.copy_from(request, name);
        }
        Self { status, reason: status.phrase().to_owned(), headers, payload: Vec::new() }
    }

    /// Gives To this tag, unless it has one.
    pub fn ensure_tag(&mut self, tag: &str) {
        if let (Some(to), None) = (self.headers.get("To"), self.headers.tag("To")) {
            self.headers.set("To", format!("{to};tag={tag}"));
        }
    }

    fn write_start_line(&self, out: &mut String) -> fmt::Result {
        write!(out, "SIP/2.0 {} {}\r\n", self.status.0, self.reason)
    }
}

macro_rules! shared_by_messages {
    ($($kind:ty),*) => {$(
        impl $kind {
            /// Appends a header field.
            #[must_use]
            pub fn with(mut self, name: &str, value: impl fmt::Display) -> Self {
                self.headers.push(name, value);
                self
            }

            /// Sets the body: one part as it is, several as `multipart/mixed`.
            #[must_use]
            pub fn with_body(mut self, body: impl Into<Body>) -> Self {
                let (headers, payload) = body.into().into_entity();
                headers.iter().for_each(|(name, value)| self.headers.set(name, value));
                self.payload = payload;
                self
            }

            /// The body, taken apart.
            pub fn body(&self) -> Result<Body, SyntaxError> {
                Body::read(&self.headers, &self.payload)
            }

            /// The message as it goes on the wire.
            pub fn to_bytes(&self) -> Vec<u8> {
                let mut head = String::with_capacity(self.headers.size() + self.payload.len() + 128);
                let _ = self.write_start_line(&mut head);
                self.headers.write(&mut head);
                let _ = write!(head, "Content-Length: {}\r\n\r\n", self.payload.len());
                let mut bytes = head.into_bytes();
                bytes.extend_from_slice(&self.payload);
                bytes
            }
        }
    )*};
}

shared_by_messages!(Request, Response);

impl Message {
    /// The message as it goes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        match self {
            Self::Request(request) => request.to_bytes(),
            Self::Response(response) => response.to_bytes(),
        }
    }

    /// The header fields.
    pub fn headers(&self) -> &Headers {
        match self {
            Self::Request(request) => &request.headers,
            Self::Response(response) => &response.headers,
        }
    }

    /// The body, taken apart.
    pub fn body(&self) -> Result<Body, SyntaxError> {
        match self {
            Self::Request(request) => request.body(),
            Self::Response(response) => response.body(),
        }
    }
}
