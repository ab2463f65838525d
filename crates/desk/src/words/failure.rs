//! What a failure is called, what it means, and what to do next.

use muster_client::{Action, Failure};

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
    let is_refusal = failure.status.is_some_and(|status| status != 408 && status != 480);
    format!("{what} {}", if is_refusal { "refused" } else { "failed" })
}

/// What a status means and what to do next, for a refusal that has no known warning code.
pub fn failure_advice(failure: &Failure) -> Option<(&'static str, String)> {
    let (meaning, next_step) = match (failure.status?, failure.retry_after) {
        (_, Some(seconds)) => {
            return Some((
                "The server is busy.",
                format!("Try again in {}.", count(seconds as usize, "second")),
            ));
        }
        (408, _) => (
            "The server did not answer in time.",
            "Try again. If it persists, report a fault in the network.",
        ),
        (404, _) => (
            "The server could not find whom or what you named.",
            "Check who is on air, then try again or call others.",
        ),
        (480 | 486 | 600..=699, _) => {
            ("Nobody took the call.", "Check who is on air, then try again or call others.")
        }
        (500..=599, _) => (
            "The server could not do it.",
            "Try again. If it persists, report a fault in the server.",
        ),
        _ => {
            ("The server refused the request.", "Pass the SIP exchange below to an administrator.")
        }
    };
    Some((meaning, next_step.to_owned()))
}
