//! What every request must satisfy, and what every response says of how it may be used.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::{Front, Refused, Remote};
use crate::origin::Origin;
use crate::tiles::Source;

/// The address that a request has come from, beyond any proxies that are believed.
#[derive(Clone, Copy)]
pub struct Caller(pub IpAddr);

fn caller(front: &Front, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let values = headers.get_all("x-forwarded-for").iter().filter_map(|value| value.to_str().ok());
    let mut hops =
        values.flat_map(|value| value.split(',')).rev().map_while(|hop| hop.trim().parse().ok());
    let mut caller = peer;
    while front.proxies.contains(caller)
        && let Some(earlier) = hops.next()
    {
        caller = earlier;
    }
    caller
}

/// The Content-Security-Policy. Only the page has an inline script, and so a nonce.
pub fn policy(front: &Front, own: &str, nonce: Option<&str>) -> String {
    let both = |origin: &str| format!(" {origin} {}", origin.replacen("http", "ws", 1));
    let edges: String =
        [own].into_iter().chain(front.other_edges.iter().map(Origin::as_str)).map(both).collect();
    let proxies: String = front
        .sip_urls
        .iter()
        .map(|url| format!(" {}", url.origin().ascii_serialization()))
        .collect();
    let hosts: String = front.embed_origins.iter().map(|origin| format!(" {origin}")).collect();
    let tiles = match front.tiles.as_ref().map(|tiles| &tiles.source) {
        Some(Source::Remote(origin)) => format!(" {origin}"),
        _ => String::new(),
    };
    let keys = front.keys_origin.as_ref().map(|origin| format!(" {origin}")).unwrap_or_default();
    let nonce = nonce.map(|nonce| format!(" 'nonce-{nonce}'")).unwrap_or_default();
    format!(
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'{nonce}; worker-src 'self'; style-src 'self'; \
         connect-src 'self'{edges}{proxies}{keys}; img-src 'self' data:{tiles}; media-src blob:; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'self'{hosts}"
    )
}

/// Lets a console that another edge has served use this one.
pub fn cors(front: &Front) -> CorsLayer {
    let others = front.other_edges.iter().filter_map(|origin| origin.as_str().parse().ok());
    CorsLayer::new()
        .allow_origin(AllowOrigin::list(others))
        .allow_headers([header::AUTHORIZATION, header::CONTENT_TYPE])
        .max_age(Duration::from_secs(3600))
}

fn check(front: &Front, own: &str, caller: IpAddr, request: &Request) -> Result<(), Refused> {
    let is_ours = |origin: &HeaderValue| {
        origin == own || front.other_edges.iter().any(|edge| origin == edge.as_str())
    };
    // A radio sends no Origin, and a browser always does where it matters.
    if !front.is_demo && !request.headers().get(header::ORIGIN).is_none_or(is_ours) {
        return Err(Refused(
            StatusCode::FORBIDDEN,
            "wrong_origin",
            format!("Open the console at {own}."),
        ));
    }
    if request.uri().path() == "/metrics" && !front.metrics_from.contains(caller) {
        return Err(Refused(
            StatusCode::FORBIDDEN,
            "wrong_address",
            format!("{caller} is not in `http.metrics_from`."),
        ));
    }
    Ok(())
}

pub async fn admit(
    State(front): State<Arc<Front>>,
    ConnectInfo(peer): ConnectInfo<Remote>,
    mut request: Request,
    next: Next,
) -> Response {
    let own = front.origin_for(request.headers().get(header::HOST));
    let caller = caller(&front, peer.address.ip(), request.headers());
    request.extensions_mut().insert(Caller(caller));
    request.extensions_mut().insert(front.relay.clone());
    let mut response = match check(&front, &own, caller, &request) {
        Ok(()) => next.run(request).await,
        Err(refused) => refused.into_response(),
    };
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    // A worker is bound by the policy of its own script, not by the page's.
    if let Ok(policy) = policy(&front, &own, None).try_into() {
        headers.entry(header::CONTENT_SECURITY_POLICY).or_insert(policy);
    }
    if front.is_https {
        headers.insert(
            header::STRICT_TRANSPORT_SECURITY,
            HeaderValue::from_static("max-age=31536000"),
        );
    }
    response
}
