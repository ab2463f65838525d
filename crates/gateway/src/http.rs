//! The gateway's routes.

mod api;
mod console;
mod desk;
mod front;
mod guard;
mod history;
mod metered;
pub mod metrics;
mod room;
mod sockets;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use axum::{Router, middleware};
use tower_http::CompressionLevel;
use tower_http::compression::CompressionLayer;

pub use self::api::{Bearer, Credentials, Refused, Since, token_in, xml};
pub use self::desk::MAX_BODY_BYTES;
pub use self::front::Front;
pub use self::guard::Caller;
use self::metered::{MeteredListener, Remote};
pub use self::room::accept_room;
pub use self::sockets::{Link, relay};
use crate::hub::Hub;
use crate::listener::Listener;

const MAX_FORM_BYTES: usize = 64 << 10;

/// What the routes of the built-in server share.
pub struct Gateway {
    pub hub: Arc<Hub>,
    /// Indexes in the roster of the radios that are simulated.
    pub simulated: Vec<usize>,
    /// The folder of the journal.
    pub data: PathBuf,
    /// With this the server fetches its own keys, as users do with their access tokens.
    pub own_token: String,
}

pub type Shared = Arc<Gateway>;

/// The routes of the built-in server.
pub fn routes() -> Router<Shared> {
    Router::new()
        .route("/api/token", post(api::token))
        .route("/api/identity", get(api::identity))
        .route("/api/user-profile", get(api::user_profile))
        .route("/api/service-config", get(api::service_config))
        .route("/api/directory", get(api::directory))
        .route("/api/presence", get(api::presence))
        .route("/api/acknowledge", post(room::acknowledge))
        .route("/api/dismiss-call-back", post(room::dismiss_call_back))
        .route(
            "/api/desk",
            get(desk::read).post(desk::merge).layer(DefaultBodyLimit::max(MAX_BODY_BYTES)),
        )
        .route("/api/history", get(history::page))
        .route("/api/history.csv", get(history::csv))
        .route("/api/recordings/{id}", get(history::recording))
        .route("/metrics", get(metrics::report))
        .layer(compression())
        .route("/api/room", get(room::follow).post(room::request))
        .route("/sip", get(sockets::sip))
        .route("/media", get(sockets::media))
}

pub fn compression() -> CompressionLayer {
    CompressionLayer::new().quality(CompressionLevel::Fastest)
}

/// Serves the console, and beside it the routes of a server or an edge.
pub async fn serve(listener: Listener, front: Front, routes: Router) -> io::Result<()> {
    let front = Arc::new(front);
    let console = Router::new()
        .route("/config.json", get(front::site))
        .route("/tiles/{z}/{x}/{y}", get(front::tile))
        .route("/healthz", get("ok\n"))
        .fallback(get(console::file))
        .layer(compression())
        .with_state(front.clone());
    let router = routes
        .merge(console)
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
        .layer(guard::cors(&front))
        .layer(middleware::from_fn_with_state(front, guard::admit));
    // Of listeners that are not its own, axum gives the far address only for a tapped one.
    axum::serve(
        MeteredListener(listener).tap_io(|_| {}),
        router.into_make_service_with_connect_info::<Remote>(),
    )
    .await
}
