//! Asks the gateway about a credential without signing in, so that the kiosk stays in service.

use gloo_net::http::Request;
use muster_core::api::{Refusal, Site};
use web_sys::{AbortSignal, UrlSearchParams};

use crate::messages::Credentials;

const PATIENCE_MILLISECONDS: u32 = 5000;

pub enum Verdict {
    Accepted,
    /// With the gateway's reason.
    Refused(String),
    /// The gateway is down, or takes no sign-ins for now.
    Unknown,
}

fn patience() -> AbortSignal {
    AbortSignal::timeout_with_u32(PATIENCE_MILLISECONDS)
}

/// None while the gateway does not answer.
pub async fn site() -> Option<Site> {
    let request = Request::get("config.json").abort_signal(Some(&patience()));
    request.send().await.ok()?.json().await.ok()
}

async fn ask_at(token_url: &str, credentials: &Credentials) -> Option<Verdict> {
    let form = UrlSearchParams::new().ok()?;
    form.append("username", &credentials.user);
    form.append("password", &credentials.password);
    let request = Request::post(token_url).abort_signal(Some(&patience())).body(form).ok()?;
    let response = request.send().await.ok()?;
    if response.ok() {
        return Some(Verdict::Accepted);
    }
    let refusal: Refusal = response.json().await.ok()?;
    (refusal.error == "invalid_grant").then_some(Verdict::Refused(refusal.error_description))
}

pub async fn ask(credentials: &Credentials) -> Verdict {
    for way in site().await.map(|site| site.ways()).unwrap_or_default() {
        if let Some(verdict) = ask_at(&way.token_url, credentials).await {
            return verdict;
        }
    }
    Verdict::Unknown
}
