//! Reads one message from one transport frame (RFC 3261 7, RFC 7118 5).

use std::borrow::Cow;

use crate::header::{CSeq, NameAddr, Via, WarningValue};
use crate::{Headers, Message, Request, Response, Status, SyntaxError, Uri};

/// What one frame of a message-oriented transport holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "it is taken apart as soon as it is read")]
pub enum Frame {
    /// CRLF CRLF, which asks for [`Frame::PONG`] (RFC 5626 4.4.1).
    Ping,
    /// CRLF, or nothing at all.
    Pong,
    /// A request or a response.
    Message(Message),
}

/// A frame that is not SIP that we can act on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Malformed {
    cause: SyntaxError,
    status: Status,
    /// The request's headers, if it can be answered.
    request: Option<Headers>,
}

impl Malformed {
    fn new(status: Status, cause: SyntaxError, start_line: &str, headers: Headers) -> Self {
        let answerable = !is_response(start_line)
            && !start_line.starts_with("ACK ")
            && headers.get("Via").is_some();
        Self { cause, status, request: answerable.then_some(headers) }
    }

    /// The refusal to send, naming the cause. None if the frame is better dropped.
    pub fn response(&self, agent: &str) -> Option<Response> {
        let warning = WarningValue::miscellaneous(agent, self.cause.to_string());
        Some(Response::answering(self.request.as_ref()?, self.status).with("Warning", warning))
    }
}

/// More than any real message has, and few enough to keep look-ups by name cheap.
const MAX_HEADER_LINES: usize = 1024;
const MAX_STREAM_HEAD_BYTES: usize = 64 << 10;

impl Frame {
    /// The keep-alive request.
    pub const PING: &'static [u8] = b"\r\n\r\n";
    /// The keep-alive answer.
    pub const PONG: &'static [u8] = b"\r\n";

    /// How many bytes at the start of a stream are one frame (RFC 3261 18.3); None until they have all
    /// come. After an error the stream cannot be followed any further.
    pub fn length_in(stream: &[u8], limit: usize) -> Result<Option<usize>, Malformed> {
        if Self::PING.starts_with(stream) || stream.starts_with(Self::PING) {
            return Ok(Some(Self::PING.len()).filter(|length| stream.len() >= *length));
        }
        if let [b'\r' | b'\n', ..] = stream {
            return Ok(Some(1));
        }
        let (head, rest) = split_head(&stream[..stream.len().min(MAX_STREAM_HEAD_BYTES)]);
        let head_length = stream.len().min(MAX_STREAM_HEAD_BYTES) - rest.len();
        let is_whole = head.len() < head_length;
        if !is_whole && stream.len() < MAX_STREAM_HEAD_BYTES {
            return Ok(None);
        }
        let text = text_of(head);
        let (headers, _) = Headers::parse(text.lines().skip(1).take(MAX_HEADER_LINES));
        let length = headers
            .get("Content-Length")
            .and_then(|length| length.parse::<usize>().ok())
            .map(|body| head_length.saturating_add(body));
        let (status, cause) = match length {
            _ if !is_whole => (
                Status::MESSAGE_TOO_LARGE,
                format!("the headers have more than {MAX_STREAM_HEAD_BYTES} bytes"),
            ),
            Some(length) if length <= limit => {
                return Ok((length <= stream.len()).then_some(length));
            }
            Some(length) => (
                Status::MESSAGE_TOO_LARGE,
                format!("the message has {length} bytes, and the limit is {limit}"),
            ),
            None => {
                (Status::BAD_REQUEST, "on a stream every message needs a Content-Length".into())
            }
        };
        Err(Malformed::new(
            status,
            SyntaxError::new(cause),
            text.lines().next().unwrap_or_default(),
            headers,
        ))
    }

    /// Reads a frame, refusing one of more than `limit` bytes.
    pub fn parse(frame: &[u8], limit: usize) -> Result<Self, Malformed> {
        let Some(start) = frame.iter().position(|byte| !matches!(byte, b'\r' | b'\n')) else {
            return Ok(if frame == Self::PING { Self::Ping } else { Self::Pong });
        };
        let (head, rest) = split_head(&frame[start..]);
        let head = text_of(&head[..head.len().min(limit)]);
        let mut lines = head.lines();
        let start_line = lines.next().unwrap_or_default();
        let (headers, stray_line) = Headers::parse(lines.by_ref().take(MAX_HEADER_LINES));

        let bad = |cause| (Status::BAD_REQUEST, cause);
        let checked = if frame.len() > limit {
            let cause = format!("the message has {} bytes, and the limit is {limit}", frame.len());
            Err((Status::MESSAGE_TOO_LARGE, SyntaxError::new(cause)))
        } else if lines.next().is_some() {
            Err(bad(SyntaxError::new(format!(
                "there are more than {MAX_HEADER_LINES} header lines"
            ))))
        } else {
            StartLine::parse(start_line).and_then(|start| {
                stray_line.map_or_else(|| check_essentials(&start, &headers), Err).map_err(bad)?;
                Ok((start, payload(&headers, rest).map_err(bad)?.to_vec()))
            })
        };
        match checked {
            Ok((StartLine::Request(method, uri), payload)) => {
                Ok(Self::Message(Message::Request(Request { method, uri, headers, payload })))
            }
            Ok((StartLine::Response(status, reason), payload)) => {
                Ok(Self::Message(Message::Response(Response { status, reason, headers, payload })))
            }
            Err((status, cause)) => Err(Malformed::new(status, cause, start_line, headers)),
        }
    }
}

/// `from_utf8_lossy` is several times slower on text that has no fault.
pub(crate) fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

/// Splits at the first empty line, whether lines end in CRLF or in LF alone.
pub(crate) fn split_head(bytes: &[u8]) -> (&[u8], &[u8]) {
    let line_starts = std::iter::once(0).chain(memchr::memchr_iter(b'\n', bytes).map(|at| at + 1));
    for start in line_starts {
        if let [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] = &bytes[start..] {
            return (&bytes[..start], rest);
        }
    }
    (bytes, &[])
}

enum StartLine {
    Request(crate::Method, Uri),
    Response(Status, String),
}

fn is_response(line: &str) -> bool {
    line.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("SIP/"))
}

impl StartLine {
    fn parse(line: &str) -> Result<Self, (Status, SyntaxError)> {
        let bad = |cause| (Status::BAD_REQUEST, cause);
        let check_version = |version: &str| match version.eq_ignore_ascii_case("SIP/2.0") {
            true => Ok(()),
            false => {
                Err((Status::VERSION_NOT_SUPPORTED, SyntaxError::about(version, "is not SIP/2.0")))
            }
        };
        if is_response(line) {
            let mut words = line.splitn(3, ' ');
            check_version(words.next().unwrap_or_default())?;
            let code =
                words.next().and_then(|code| code.parse().ok()).filter(|c| (100..700).contains(c));
            let code =
                code.ok_or_else(|| bad(SyntaxError::about(line, "has no status from 100 to 699")))?;
            // The phrase is for people: one outside the grammar must not hide the status.
            return Ok(Self::Response(
                Status(code),
                words.next().unwrap_or_default().trim().to_owned(),
            ));
        }
        let words: Vec<_> = line.split_ascii_whitespace().take(4).collect();
        let [method, uri, version] = words[..] else {
            return Err(bad(SyntaxError::about(line, "is not a method, a URI and a SIP version")));
        };
        check_version(version)?;
        let uri: Uri = uri.parse().map_err(bad)?;
        if !uri.headers.is_empty() {
            return Err(bad(SyntaxError::new("a Request-URI may not have a headers portion")));
        }
        Ok(Self::Request(method.parse().map_err(bad)?, uri))
    }
}

/// The headers without which a message cannot be matched to a transaction or a dialog.
fn check_essentials(start: &StartLine, headers: &Headers) -> Result<(), SyntaxError> {
    for name in ["From", "To", "Call-ID", "CSeq", "Content-Length"] {
        if headers.all(name).nth(1).is_some() {
            return Err(SyntaxError::new(format!("there is more than one {name} header")));
        }
    }
    headers.typed::<Via>("Via")?;
    headers.typed::<NameAddr>("From")?;
    headers.typed::<NameAddr>("To")?;
    if headers.call_id().is_empty() {
        return Err(SyntaxError::new("the Call-ID header is missing"));
    }
    match (start, headers.typed::<CSeq>("CSeq")?) {
        (StartLine::Request(method, _), cseq) if *method != cseq.method => {
            Err(SyntaxError::about(cseq.method.as_str(), "in CSeq is not the request's method"))
        }
        _ => Ok(()),
    }
}

/// RFC 3261 18.3: bytes beyond Content-Length are discarded, and without one the frame decides.
fn payload<'a>(headers: &Headers, rest: &'a [u8]) -> Result<&'a [u8], SyntaxError> {
    let Some(length) = headers.get("Content-Length") else { return Ok(rest) };
    let length: usize =
        length.parse().map_err(|_| SyntaxError::about(length, "is not a valid Content-Length"))?;
    rest.get(..length).ok_or_else(|| {
        SyntaxError::new(format!(
            "Content-Length is {length}, but the body has {} bytes",
            rest.len()
        ))
    })
}
