//! Session timers (RFC 4028), which find dialogs whose peer has silently gone.

use std::time::Duration;

use crate::header::delta_seconds;
use crate::{Headers, Params, Request, Response};

/// The shortest interval that RFC 4028 allows, in seconds.
pub const MINIMUM: u32 = 90;
/// The interval that we ask for, in seconds.
pub const DEFAULT: u32 = 1800;

/// The terms agreed for one dialog.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SessionTimer {
    seconds: u32,
    we_refresh: bool,
}

fn session_expires(headers: &Headers) -> Option<(u32, Option<bool>)> {
    let (seconds, params) = Params::split_off(headers.get("Session-Expires")?);
    Some((
        delta_seconds(seconds)?,
        params.get("refresher").map(|who| who.eq_ignore_ascii_case("uac")),
    ))
}

/// Asks for a session timer in an INVITE or UPDATE, leaving the refresher to the peer.
pub fn offer(request: Request, seconds: u32) -> Request {
    request.with("Supported", "timer").with("Session-Expires", seconds)
}

impl SessionTimer {
    /// The terms on which to accept `request` (section 9). None calls for a 422 with Min-SE.
    pub fn negotiate(request: &Request) -> Option<Self> {
        let supported = request.headers.has("Supported", "timer");
        let floor = request.headers.seconds("Min-SE").unwrap_or(0);
        let (seconds, by_client) =
            session_expires(&request.headers).unwrap_or((DEFAULT.max(floor), None));
        let we_refresh = !(supported && by_client.unwrap_or(true));
        (seconds >= MINIMUM || !supported)
            .then_some(Self { seconds: seconds.max(MINIMUM), we_refresh })
    }

    /// States the negotiated terms in our 2xx.
    pub fn confirm(self, response: Response) -> Response {
        let refresher = if self.we_refresh { "uas" } else { "uac" };
        let response = response
            .with("Session-Expires", format_args!("{};refresher={refresher}", self.seconds));
        if self.we_refresh { response } else { response.with("Require", "timer") }
    }

    /// The terms in a 2xx to our request (7.2). If the peer states none, we refresh.
    pub fn granted(response: &Response) -> Self {
        let (seconds, by_client) = session_expires(&response.headers).unwrap_or((DEFAULT, None));
        Self { seconds: seconds.max(MINIMUM), we_refresh: by_client.unwrap_or(true) }
    }

    /// Carries the current terms in a re-INVITE or UPDATE of ours (7.4).
    pub fn renew(self, request: Request) -> Request {
        let refresher = if self.we_refresh { "uac" } else { "uas" };
        request
            .with("Supported", "timer")
            .with("Session-Expires", format_args!("{};refresher={refresher}", self.seconds))
    }

    /// Whether [`SessionTimer::delay`] leads to a refresh of ours rather than to a BYE.
    pub fn we_refresh(self) -> bool {
        self.we_refresh
    }

    /// How long after the last refresh we must act (section 10).
    pub fn delay(self) -> Duration {
        let seconds = if self.we_refresh {
            self.seconds / 2
        } else {
            self.seconds - 32.min(self.seconds / 3)
        };
        Duration::from_secs(seconds.into())
    }
}
