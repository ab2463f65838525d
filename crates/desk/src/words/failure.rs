//! What a failure is called, what it means, and what to do next.

use muster_client::{Action, Failure, FailureCause};

use super::count;

/// What failed, such as `Call refused`.
pub fn failure_title(failure: &Failure) -> String {
    let what = match failure.action {
        Action::SignIn => "Sign-in",
        Action::Prepare => "Preparing for calls",
        Action::Call => "Call",
        Action::Rejoin => "Rejoining",
        Action::Release => "Ending the call",
        Action::Modify => "Change of participants",
        Action::Urgency => "Change of urgency",
        Action::Transfer => "Transfer",
        Action::CallBack => "Call-back request",
        Action::Affiliate => "Change of talkgroups",
        Action::Alias => "Change of aliases",
        Action::RaiseAlert => "Your alert",
        Action::CancelAlert => "Clearing the alert",
        _ => "Request",
    };
    // An everyday cause is nobody's refusal, whichever status has carried it.
    let is_refusal = failure.cause.is_none()
        && failure.status.is_some_and(|status| !matches!(status, 408 | 480 | 487));
    format!("{what} {}", if is_refusal { "refused" } else { "failed" })
}

/// What a failure means, and what to do next. None if its reason says both.
pub fn failure_advice(failure: &Failure) -> Option<(&'static str, String)> {
    use FailureCause as Cause;
    const CALL_OTHERS: &str = "Check who is on air, then try again or call others.";

    let by_cause = failure.cause.and_then(|cause| {
        Some(match (cause, failure.action) {
            (Cause::OffAir, Action::CallBack) => (
                "The unit is off air, so it has not got your message.",
                "Reach someone else, or try again when the unit is on air.",
            ),
            (Cause::OffAir, _) => (
                "Whoever you called is off air.",
                "Call someone else, or try again when Units shows them on air.",
            ),
            (Cause::UnknownUser, _) => {
                ("The server knows no such user.", "Pick the unit from Units.")
            }
            (Cause::NoAnswer, _) => (
                "It rang, and nobody answered.",
                "Call again, ask the unit for a call-back, or call someone else.",
            ),
            (Cause::Declined, _) => {
                ("The call was turned down.", "Ask the unit for a call-back, or call someone else.")
            }
            (Cause::Busy, _) => (
                "Whoever you called is busy in other calls.",
                "Ask the unit for a call-back, or try again later.",
            ),
            (Cause::OwnCallLimit, _) => (
                "You are in as many group calls as your profile allows.",
                "Leave or end a call, then try again.",
            ),
            (Cause::NobodyAffiliated, _) => {
                ("Nobody else is on this talkgroup now.", "Pick its units in Units, and call them.")
            }
            (Cause::NobodyJoined, _) => ("Nobody took the call.", CALL_OTHERS),
            (Cause::NotInCall, _) => {
                ("You are no longer in that call.", "Rejoin it if it goes on, or make a new call.")
            }
            (Cause::TransferNotTaken, _) => (
                "The unit that you transferred to is off air, or did not take the call.",
                "Tell the other party, then transfer to someone else.",
            ),
            (Cause::TransferUnconfirmed, _) => (
                "The other party's radio may not be able to transfer.",
                "Ask them whether they got through. If not, have them call directly.",
            ),
            (Cause::LinkDown, _) => (
                "This desk has lost its link to the server, and is reconnecting.",
                "Try again when it shows Online.",
            ),
            (Cause::NoMedia, _) => (
                "The server was reached, but speech cannot pass between it and this desk.",
                "Try again. If it persists, report a fault in the network.",
            ),
            (Cause::NoPorts, _) => (
                "The gateway cannot carry another call for you.",
                "Leave or end a call, then try again.",
            ),
            (Cause::NoKeys, _) => (
                "The keys for an encrypted call cannot be had.",
                "Try again, or call without encryption if that is safe.",
            ),
            _ => return None,
        })
    });
    let mut codes = failure.warnings.iter().filter_map(|warning| warning.code);
    let by_code = codes.find_map(|code| code.meaning().zip(code.next_step()));
    if let Some((meaning, next_step)) = by_cause.or(by_code) {
        return Some((meaning, next_step.to_owned()));
    }
    if let Some(seconds) = failure.retry_after {
        let wait = count(seconds as usize, "second");
        return Some(("The server is busy.", format!("Try again in {wait}.")));
    }
    let (meaning, next_step) = match failure.status {
        None if failure.action == Action::CallBack => {
            ("The unit's radio may not have got your message.", "Call the unit instead.")
        }
        None if failure.warnings.is_empty() => return None,
        Some(408) => (
            "The server did not answer in time.",
            "Try again. If it persists, report a fault in the network.",
        ),
        Some(404) => ("The server could not find whom or what you named.", CALL_OTHERS),
        Some(487) => ("The call was ended before anyone answered.", "Call again."),
        None | Some(480 | 486 | 600..=699) => ("Nobody took the call.", CALL_OTHERS),
        Some(500..=599) => (
            "The server could not do it.",
            "Try again. If it persists, report a fault in the server.",
        ),
        Some(_) => {
            ("The server refused the request.", "Pass the SIP exchange below to an administrator.")
        }
    };
    Some((meaning, next_step.to_owned()))
}
