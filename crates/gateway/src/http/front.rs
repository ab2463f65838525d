//! What a browser is shown, whether a server or an edge stands behind it.

use std::net::SocketAddr;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::IntoResponse;
use muster_core::api::{Addresses, Site};

use crate::config::{Config, Networks};
use crate::origin::Origin;
use crate::ports::Relay;
use crate::tiles::TileSet;

/// Through a proxy, a console hears of a lost server only when a request fails.
const PROXIED_REFRESH_SECONDS: u32 = 10;
/// It is fixed when Kamailio is compiled.
const KAMAILIO_FRAME_BYTES: u32 = 65_534;

pub struct Front {
    /// What `/config.json` says, but for the addresses.
    site: Site,
    address: SocketAddr,
    url: Option<Origin>,
    pub(super) is_https: bool,
    /// The demo guards no secret, and lets any page try its sockets.
    pub(super) is_demo: bool,
    has_oidc: bool,
    has_keys: bool,
    /// That of a key service elsewhere.
    pub(super) keys_origin: Option<Origin>,
    pub(super) sip_urls: Vec<reqwest::Url>,
    pub(super) other_edges: Vec<Origin>,
    pub(super) proxies: Networks,
    pub(super) metrics_from: Networks,
    pub(super) relay: Arc<Relay>,
    pub tiles: Option<TileSet>,
    /// The pages that may frame the console and command it.
    pub embed_origins: Vec<Origin>,
}

impl Front {
    pub fn demo(site: Site, address: SocketAddr, relay: Arc<Relay>) -> Self {
        Self {
            site,
            address,
            url: None,
            is_https: false,
            is_demo: true,
            has_oidc: false,
            has_keys: true,
            keys_origin: None,
            sip_urls: Vec::new(),
            other_edges: Vec::new(),
            proxies: Networks::default(),
            metrics_from: Networks::loopback(),
            relay,
            tiles: None,
            embed_origins: Vec::new(),
        }
    }

    pub fn new(config: &Config, address: SocketAddr, relay: Arc<Relay>) -> Self {
        let (http, mut site) = (&config.http, Site::new(&config.domain, ""));
        let (mut sip_urls, mut other_edges) = (Vec::new(), Vec::new());
        (site.keys_url, site.protects_signalling) =
            (config.keys.url.as_ref().map(|url| url.to_string()), config.keys.protect_signalling);
        if let Some(edge) = &config.edge {
            site.psi = edge.psi.clone().unwrap_or(site.psi);
            site.preestablished_psi =
                edge.preestablished_psi.clone().unwrap_or(site.preestablished_psi);
            (site.documents_only, site.refresh_seconds) =
                (edge.api_url.is_none(), Some(PROXIED_REFRESH_SECONDS));
            site.message_bytes = Some(edge.message_bytes.map_or(KAMAILIO_FRAME_BYTES, u32::from));
            sip_urls.extend(edge.sip_urls.iter().map(|url| url.0.clone()));
            other_edges.extend(edge.other_edges.iter().map(|origin| origin.0.clone()));
        }
        Self {
            url: http.url.clone().map(|url| url.0),
            is_https: config.serves_https() || http.proxy_ends_tls,
            is_demo: false,
            has_oidc: config.oidc.is_some(),
            has_keys: config.keys.secret_file.is_some(),
            keys_origin: config.keys.url.as_ref().and_then(|url| Origin::of(url).ok()),
            sip_urls,
            other_edges,
            proxies: http.proxies.clone(),
            metrics_from: http.metrics_from.clone(),
            embed_origins: http.embed_origins.iter().map(|origin| origin.0.clone()).collect(),
            ..Self::demo(site, address, relay)
        }
    }

    /// Without a configured URL it names the gateway as the client did, so that `localhost` and a
    /// tunnel's port both work.
    pub fn origin_for(&self, host: Option<&HeaderValue>) -> String {
        let scheme = if self.is_https { "https" } else { "http" };
        let named = || {
            let host = Authority::try_from(host?.as_bytes()).ok()?;
            format!("{scheme}://{host}").parse::<Origin>().ok()
        };
        self.url
            .clone()
            .or_else(named)
            .map_or_else(|| format!("{scheme}://{}", self.address), |origin| origin.to_string())
    }

    /// Every edge with every proxy. Each step changes both, as a console cannot tell which has failed.
    fn ways(&self, own: &str) -> Vec<Addresses> {
        let others = self.other_edges.iter().map(Origin::as_str).filter(|other| *other != own);
        let (edges, proxies): (Vec<_>, _) =
            ([own].into_iter().chain(others).collect(), self.sip_urls.len().max(1));
        let way = |number: usize| {
            let (round, edge) = (number / edges.len(), number % edges.len());
            let mut way = Addresses::of(edges[edge]);
            way.sip_url = self
                .sip_urls
                .get((round + edge) % proxies)
                .map_or(way.sip_url, ToString::to_string);
            way
        };
        (0..edges.len() * proxies).map(way).collect()
    }
}

pub async fn site(State(front): State<Arc<Front>>, headers: HeaderMap) -> Json<Site> {
    let mut site = front.site.clone();
    site.fallbacks = front.ways(&front.origin_for(headers.get(header::HOST)));
    let own = site.fallbacks.remove(0);
    (site.sip_url, site.media_url, site.token_url, site.api_url) =
        (own.sip_url, own.media_url, own.token_url, own.api_url);
    site.tiles = front.tiles.as_ref().map(|tiles| tiles.about.clone());
    site.embed_origins = front.embed_origins.iter().map(Origin::to_string).collect();
    site.oidc_url = front.has_oidc.then(|| format!("{}/oidc", site.api_url));
    site.keys_url = front.has_keys.then(|| format!("{}/keys", site.api_url)).or(site.keys_url);
    site.demo_url = front.is_demo.then(|| format!("{}/demo", site.api_url));
    Json(site)
}

pub async fn tile(
    State(front): State<Arc<Front>>,
    Path((zoom, x, y)): Path<(u8, u32, u32)>,
) -> Result<impl IntoResponse, StatusCode> {
    let read = tokio::task::spawn_blocking(move || {
        front.tiles.as_ref().map_or(Ok(None), |tiles| tiles.tile(zoom, x, y))
    });
    let Ok(Ok(tile)) = read.await else { return Err(StatusCode::INTERNAL_SERVER_ERROR) };
    let (media_type, tile) = tile.ok_or(StatusCode::NOT_FOUND)?;
    Ok(([(header::CONTENT_TYPE, media_type), (header::CACHE_CONTROL, "max-age=86400")], tile))
}
