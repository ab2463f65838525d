//! The SIP header values that mark a request as MCPTT.

use muster_sip::header::NameAddr;
use muster_sip::{Headers, Params, Request, Uri};

/// The IMS communication service identifier of MCPTT.
pub const ICSI: &str = "urn:urn-7:3gpp-service.ims.icsi.mcptt";

/// The two Accept-Contact values that ask for an MCPTT client (RFC 3841).
pub const ACCEPT_CONTACT: [&str; 2] = [
    "*;+g.3gpp.mcptt;require;explicit",
    "*;+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\";require;explicit",
];

/// The Reason that turns leaving a call into releasing it for everyone (6.2.5).
pub const RELEASE_REASON: &str = "SIP;cause=200;text=\"User requested release\"";

/// Muster's own header: how many seconds ago the alert or the call-back in this MESSAGE was raised.
pub const ALERT_AGE: &str = "Muster-Alert-Age";

/// Muster's own header: a token for one raising of an alert, which a client's repeats of it share.
pub const ALERT_RAISING: &str = "Muster-Alert-Raising";

/// The text of the Reason with which Muster's server says that a call-back no longer waits.
pub const CALL_BACK_CLOSED: &str = "Call-back closed";

/// Muster's own header: how many seconds ago the group call of this INVITE or NOTIFY began.
pub const CALL_AGE: &str = "Muster-Call-Age";

/// A Contact with the two MCPTT feature tags (RFC 3840).
pub fn contact(uri: Uri) -> NameAddr {
    NameAddr::from(uri)
        .with("+g.3gpp.mcptt", None)
        .with("+g.3gpp.icsi-ref", Some(&ICSI.replace(':', "%3A")))
}

/// Adds both Accept-Contact values.
pub fn require_mcptt(request: Request) -> Request {
    ACCEPT_CONTACT.iter().fold(request, |request, value| request.with("Accept-Contact", value))
}

/// The Info-Package of an INFO that carries an mcpttinfo (annex J.2).
pub const INFO_PACKAGE: &str = "g.3gpp.mcptt-info";

/// A Reason (RFC 3326) that gives this text.
pub fn reason(text: &str) -> String {
    let text = text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " ");
    format!("SIP;cause=200;text=\"{text}\"")
}

/// The text of each Reason.
pub fn reasons(headers: &Headers) -> impl Iterator<Item = String> {
    headers
        .list("Reason")
        .filter_map(|reason| Params::split_off(reason).1.get("text").map(str::to_owned))
}

/// Whether a BYE, or a REFER that stands for one, asks to end the call for everyone.
pub fn asks_for_release(headers: &Headers) -> bool {
    reasons(headers).any(|text| text.eq_ignore_ascii_case("User requested release"))
}
