//! The gateway's routes.

mod api;
mod console;
mod history;
mod metrics;
mod room;
mod sockets;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use axum::extract::State;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::response::Response;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Json, Router, middleware};
use muster_core::api::Site;
use tokio::net::TcpListener;
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;

pub use self::api::{Bearer, Refused};
use crate::hub::Hub;
use crate::origin::Origin;
use crate::tiles::TileSet;

/// What every route shares.
pub struct Gateway {
    pub hub: Arc<Hub>,
    pub address: SocketAddr,
    /// Indexes in the roster of the radios that are simulated.
    pub simulated: Vec<usize>,
    /// The folder of the journal.
    pub data: PathBuf,
    pub tiles: Option<TileSet>,
    /// The pages that may frame the console and command it.
    pub embed_origins: Vec<Origin>,
}

pub type Shared = Arc<Gateway>;

/// Serves the gateway's routes, and the demo's under `/api/demo`.
pub async fn serve(listener: TcpListener, gateway: Shared, demo: Router<Shared>) -> io::Result<()> {
    let router = Router::new()
        .route("/config.json", get(site))
        .route("/api/token", post(api::token))
        .route("/api/user-profile", get(api::user_profile))
        .route("/api/service-config", get(api::service_config))
        .route("/api/directory", get(api::directory))
        .route("/api/presence", get(api::presence))
        .route("/api/acknowledge", post(room::acknowledge))
        .route("/api/dismiss-call-back", post(room::dismiss_call_back))
        .route("/api/history", get(history::page))
        .route("/api/history.csv", get(history::csv))
        .route("/api/recordings/{id}", get(history::recording))
        .route("/tiles/{z}/{x}/{y}", get(room::tile))
        .nest("/api/demo", demo)
        .route("/healthz", get("ok\n"))
        .route("/metrics", get(metrics::report))
        .fallback(get(console::file))
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest))
        .layer(middleware::map_response(harden))
        .route("/sip", get(sockets::sip))
        .route("/media", get(sockets::media))
        .with_state(gateway);
    // Nagle's algorithm would hold back speech and floor requests.
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await
}

async fn harden(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    response
}

/// Names the gateway as the client did, so that `localhost` and a tunnel's port both work.
async fn site(State(gateway): State<Shared>, headers: HeaderMap) -> Json<Site> {
    let host = headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let origin =
        format!("http://{}", host.map_or(gateway.address.to_string(), |host| host.to_string()));
    let mut site = gateway.hub.with(|server, _| Site::new(&server.config().domain, &origin));
    site.tiles = gateway.tiles.as_ref().map(|tiles| tiles.about.clone());
    site.embed_origins = gateway.embed_origins.iter().map(Origin::to_string).collect();
    site.demo_url = Some(format!("{}/demo", site.api_url));
    Json(site)
}
