//! `muster serve`: the gateway as its configuration describes it.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use axum::serve::Listener as _;
use muster_core::api::Site;
use muster_core::relay::Ports;
use muster_core::service_config::ServiceConfig;
use muster_server::{Account, Server};
use tokio::task::block_in_place;

use crate::config::{Config, USUAL_FILE};
use crate::edge::Edge;
use crate::http::{self, Front, Gateway};
use crate::hub::{self, Hub, MediaSockets};
use crate::journal::Storage;
use crate::listener::Listener;
use crate::oidc::Provider;
use crate::ports::Relay;
use crate::roster::{self, Row};
use crate::signals::{Order, Signals};
use crate::tiles::TileSet;
use crate::tls::Identity;
use crate::{keys, text, tls, transport};

#[derive(clap::Args)]
pub struct Options {
    /// The configuration, which `muster init` writes.
    #[arg(long, value_name = "FILE", default_value = USUAL_FILE)]
    config: PathBuf,
    /// Only read it and the files that it names, and say what is wrong.
    #[arg(long)]
    check: bool,
}

/// The files that say who the users are and what they may do. They are taken together or not at all.
pub struct Documents {
    pub rows: Vec<Row>,
    pub service: ServiceConfig,
}

impl Documents {
    pub fn read(config: &Config) -> Result<Self> {
        let rows =
            config.read("roster", &config.roster, |file| roster::load(file, &config.domain))?;
        let service = config.read("service_config", &config.service_config, text::read_document)?;
        Ok(Self {
            rows: rows.unwrap_or_default(),
            service: service.unwrap_or_else(|| ServiceConfig::new(&config.domain)),
        })
    }

    fn accounts(&self) -> Vec<Account> {
        self.rows.iter().map(|row| row.account(None)).collect()
    }
}

enum Service {
    Server(Arc<Hub>, Storage),
    Edge(Arc<Edge>),
    Keys,
}

impl Service {
    fn reload(&self, config: &Config) -> Result<()> {
        match self {
            Self::Keys => {}
            Self::Edge(edge) => edge.load(config)?,
            Self::Server(hub, storage) => {
                let documents = Documents::read(config)?;
                let accounts = documents.accounts();
                hub.with(|server, now| server.reload(accounts, documents.service, now));
                storage.note_roster(&documents.rows, &config.domain);
            }
        }
        Ok(())
    }
}

async fn start_server(
    config: &Config,
    documents: Documents,
    identity: &Arc<Identity>,
) -> Result<(Arc<Hub>, Storage, Ports)> {
    let media = &config.media;
    let sockets = MediaSockets::bind(media.address, media.audio_port, media.control_port)
        .with_context(|| format!("{}: cannot open the server's ports", config.at("media")))?;
    let (ports, sip) = (sockets.ports()?, transport::Sockets::bind(config, identity).await?);
    let mut settings = muster_server::Config::new(&Site::new(&config.domain, ""), ports);
    settings.peers = config.peers.iter().map(|peer| sip.describe(peer)).collect();
    (settings.service, settings.record) = (documents.service.clone(), config.journal.record);
    let has_keys = config.keys.secret_file.is_some() || config.keys.url.is_some();
    settings.preconfigured_group = has_keys.then(|| keys::preconfigured_group(&config.domain));
    config.limits.apply(&mut settings.limits);
    let hub = Hub::start(Server::new(settings, documents.accounts(), hub::seed()?), sockets)?;
    let storage = Storage::open(&config.data_folder(), config.journal.keep_days.get(), &hub)
        .with_context(|| config.at("data"))?;
    storage.note_roster(&documents.rows, &config.domain);
    sip.start(&hub, &config.peers);
    Ok((hub, storage, ports))
}

fn open_tiles(config: &Config) -> Result<Option<TileSet>> {
    let open = |place: &String| {
        let place = if place.contains("://") {
            place.clone()
        } else {
            config.path(place).display().to_string()
        };
        TileSet::open(&place, config.map.credit.clone()).with_context(|| config.at("map.tiles"))
    };
    config.map.tiles.as_ref().map(open).transpose()
}

fn report_reload(what: &str, outcome: Result<()>) {
    match outcome {
        Ok(()) => tracing::info!(what, "reloaded"),
        Err(cause) => tracing::error!(
            what,
            cause = format!("{cause:#}"),
            "not reloaded; the old one stays in force"
        ),
    }
}

/// Gives the server its keys, and the routes of a key service that runs beside it.
fn start_keys(
    config: &Config,
    gateway: &Arc<Gateway>,
    service: Option<keys::Service>,
) -> Result<Router> {
    let source = match (&service, &config.keys.url) {
        (Some(service), _) => keys::Source::Here(service.clone()),
        (None, Some(url)) => keys::Source::Remote {
            client: tls::http_client(config)?,
            url: url.to_string(),
            token: gateway.own_token.clone(),
        },
        (None, None) => return Ok(Router::new()),
    };
    keys::Holder::new(source).serve(&gateway.hub);
    Ok(service.map(|service| service.routes(gateway.clone())).unwrap_or_default())
}

/// Starts whichever of the three the configuration describes. None if it is only being checked.
async fn start(
    config: &Config,
    identity: &Arc<Identity>,
    is_check: bool,
) -> Result<Option<Service>> {
    let (documents, tiles) = (Documents::read(config)?, open_tiles(config)?);
    let (provider, edge) = (Provider::new(config)?, Edge::new(config)?);
    // A check makes no secret, as it may not run as the service's user.
    let secret_file =
        config.keys.secret_file.clone().filter(|file| !is_check || config.path(file).exists());
    let key_service = config
        .read("keys.secret_file", &secret_file, keys::master_secret)?
        .map(|secret| keys::Service::new(secret, &config.domain));
    if is_check {
        return Ok(None);
    }
    let listen = config.http.listen;
    let listener =
        Listener::bind(listen, config.serves_https().then(|| identity.acceptor()).transpose()?)
            .await
            .with_context(|| format!("{}: cannot listen on {listen}", config.at("http.listen")))?;
    let (service, routes, server_ports) = match (edge, key_service, &config.keys.server_api_url) {
        (Some(edge), ..) => {
            std::net::UdpSocket::bind((config.media.address, 0))
                .with_context(|| config.at("media.address"))?;
            (Service::Edge(edge.clone()), edge.into_routes(), None)
        }
        (None, Some(key_service), Some(api_url)) => (
            Service::Keys,
            key_service.routes_alone(tls::http_client(config)?, api_url.as_str()),
            None,
        ),
        (None, key_service, _) => {
            let (hub, storage, ports) = start_server(config, documents, identity).await?;
            let gateway = Arc::new(Gateway {
                hub: hub.clone(),
                simulated: Vec::new(),
                data: config.data_folder(),
                own_token: hub::secret()?,
            });
            let oidc =
                provider.map(|provider| provider.into_routes(gateway.clone())).unwrap_or_default();
            let routes = start_keys(config, &gateway, key_service)?.merge(oidc);
            (
                Service::Server(hub, storage),
                routes.merge(http::routes().with_state(gateway)),
                Some(ports),
            )
        }
    };
    let mut front =
        Front::new(config, listener.local_addr()?, Relay::new(&config.media, server_ports));
    front.tiles = tiles;
    let ready = format!("ready {}", front.origin_for(None));
    match service {
        Service::Keys => tokio::spawn(axum::serve(listener, routes).into_future()),
        _ => tokio::spawn(http::serve(listener, front, routes)),
    };
    println!("{ready}");
    Ok(Some(service))
}

pub async fn run(options: Options) -> Result<()> {
    let (config, identity) = (Config::load(&options.config)?, Arc::new(Identity::default()));
    identity.load(&config)?;
    let mut signals = Signals::listen()?;
    let Some(service) = start(&config, &identity, options.check).await? else { return Ok(()) };
    while signals.next().await == Order::Reload {
        block_in_place(|| {
            report_reload("roster", service.reload(&config));
            if config.tls.certificate.is_some() {
                report_reload("certificate", identity.load(&config));
            }
        });
    }
    tracing::info!("shutting down");
    if let Service::Server(hub, storage) = service {
        hub.shut_down().await;
        storage.close();
    }
    Ok(())
}
