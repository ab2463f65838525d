//! Serves the console's files, which are embedded in the binary.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, LazyLock};

use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{Html, IntoResponse, Response};

use super::{Front, guard};

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/console.rs"));
/// What Trunk writes where the page needs a nonce.
const NONCE_PLACEHOLDER: &str = "{{__TRUNK NONCE__}}";

/// One tag for all the files, since they only work as a set.
static ENTITY_TAG: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    FILES.hash(&mut hasher);
    format!("W/\"{:x}\"", hasher.finish())
});

pub async fn file(
    State(front): State<Arc<Front>>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, StatusCode> {
    let wanted = Some(&uri.path()[1..]).filter(|name| !name.is_empty()).unwrap_or("index.html");
    let content = find(wanted).ok_or(StatusCode::NOT_FOUND)?;
    let media_type = match wanted.rsplit('.').next().unwrap_or_default() {
        "html" => return page(content, &front, &headers),
        "js" => "text/javascript",
        "wasm" => "application/wasm",
        "css" => "text/css",
        "svg" => "image/svg+xml",
        "txt" => "text/plain; charset=utf-8",
        _ => "application/octet-stream",
    };
    let caching = [
        (header::ETAG, ENTITY_TAG.as_str()),
        (header::CACHE_CONTROL, "no-cache"),
        (header::VARY, "accept-encoding"),
    ];
    if headers.get(header::IF_NONE_MATCH).is_some_and(|held| *held == **ENTITY_TAG) {
        return Ok((StatusCode::NOT_MODIFIED, caching).into_response());
    }
    let packed = find(&format!("{wanted}.br")).filter(|_| accepts_brotli(&headers));
    let encoding = packed.map(|_| [(header::CONTENT_ENCODING, "br")]);
    let media_type = [(header::CONTENT_TYPE, media_type)];
    Ok((caching, media_type, encoding, packed.unwrap_or(content)).into_response())
}

fn find(wanted: &str) -> Option<&'static [u8]> {
    FILES.iter().find(|(name, _)| *name == wanted).map(|(_, content)| *content)
}

/// Browsers name it without a weight. Whoever gives one is left to the compression layer.
fn accepts_brotli(headers: &HeaderMap) -> bool {
    let accepted = headers.get(header::ACCEPT_ENCODING).and_then(|value| value.to_str().ok());
    accepted.is_some_and(|codings| codings.split(',').any(|coding| coding.trim() == "br"))
}

fn page(template: &[u8], front: &Front, headers: &HeaderMap) -> Result<Response, StatusCode> {
    let nonce = crate::hub::secret().map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    let policy = guard::policy(front, &front.origin_for(headers.get(header::HOST)), Some(&nonce));
    let html = String::from_utf8_lossy(template).replace(NONCE_PLACEHOLDER, &nonce);
    Ok(([(header::CONTENT_SECURITY_POLICY, policy)], Html(html)).into_response())
}
