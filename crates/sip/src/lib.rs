//! SIP (RFC 3261), free of I/O.
//!
//! Bytes, time and randomness come in as arguments, so the same code runs in a browser
//! worker, in the gateway and on virtual time. Nothing here knows about MCPTT.

mod body;
mod dialog;
pub mod digest;
mod entropy;
pub mod header;
mod liveness;
mod message;
mod params;
mod parse;
mod repeater;
pub mod session_timer;
mod status;
mod time;
mod transaction;
mod uri;

pub use body::{Body, Part};
pub use dialog::{Dialog, DialogId};
pub use entropy::Entropy;
pub use header::Headers;
pub use liveness::{Backoff, KeepAlive, Probe};
pub use message::{Message, Method, Request, Response};
pub use params::Params;
pub use parse::{Frame, Malformed};
pub use repeater::Repeater;
pub use status::Status;
pub use time::{Instant, Timers};
pub use transaction::{Inbound, TransactionId, Transactions};
pub use uri::Uri;

/// Why a piece of SIP text could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SyntaxError(String);

impl SyntaxError {
    fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }

    /// Says what is wrong with `text`, quoting no more of it than fits a log line.
    fn about(text: &str, problem: &str) -> Self {
        let shown: String = text.chars().take(60).collect();
        let cut = if shown.len() < text.len() { "…" } else { "" };
        Self(format!("`{}{cut}` {problem}", shown.escape_debug()))
    }
}
