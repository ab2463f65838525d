//! `muster demo`: the real gateway on loopback, with simulated radios as its clients.

mod behaviour;
mod cast;
mod clips;
mod errands;
mod mouth;
mod panel;
mod radio;
mod traffic;

use std::collections::HashSet;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use axum::serve::Listener as _;
use muster_core::McpttId;
use muster_core::api::Site;
use muster_core::directory::Role;
use muster_server::{Config, Server};
use muster_sip::Entropy;
use muster_sip::digest::Secret;
use tokio::sync::mpsc;

use self::behaviour::Temper;
use self::panel::Panel;
use self::traffic::Traffic;
use crate::http::{self, Front, Gateway};
use crate::hub::{self, Hub, MediaSockets};
use crate::journal::Storage;
use crate::listener::Listener;
use crate::origin::Origin;
use crate::ports::Relay;
use crate::roster::{self, Row};
use crate::signals::Signals;
use crate::tiles::TileSet;
use crate::{keys, text};

pub const DOMAIN: &str = "muster.example";
const PASSWORD: &str = "demo";
const USUAL_PORT: u16 = 8080;
/// Each takes a few sockets, so in a larger roster the rest stay off air.
const MAX_SIMULATED: usize = 100;

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// The port; 0 picks a free one. [default: 8080, or a free one if that is taken]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// A roster to use in place of the demo's own.
    #[arg(long, value_name = "FILE")]
    roster: Option<PathBuf>,
    /// A TS 24.484 service configuration to use in place of the defaults.
    #[arg(long, value_name = "FILE")]
    service_config: Option<PathBuf>,
    /// Simulate no radios.
    #[arg(long)]
    no_radios: bool,
    /// Keep the simulated radios from talking among themselves. With --roster they never do.
    #[arg(long)]
    no_traffic: bool,
    /// Keep no speech in the journal.
    #[arg(long)]
    no_recording: bool,
    /// Encrypt mcpttinfo and floor control between each client and the server.
    #[arg(long)]
    protect_signalling: bool,
    /// How many seconds an access token lasts.
    #[arg(long, value_name = "N", default_value_t = 3600, value_parser = clap::value_parser!(u32).range(1..))]
    token_seconds: u32,
    /// The folder of the journal, which is made if need be. [default: one that goes at exit]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many days the journal's entries and recordings are kept.
    #[arg(long, value_name = "N", default_value_t = 90, value_parser = clap::value_parser!(u16).range(1..))]
    keep_days: u16,
    /// The map's tiles: an MBTiles file, or a URL with {z}, {x} and {y}.
    #[arg(long, value_name = "FILE|URL")]
    tiles: Option<String>,
    /// Whom the map credits for its tiles.
    #[arg(long, value_name = "TEXT", requires = "tiles")]
    tiles_credit: Option<String>,
    /// The origin of a page that may frame the console and command it. It may be repeated.
    #[arg(long = "embed-origin", value_name = "ORIGIN")]
    embed_origins: Vec<Origin>,
}

async fn listen(port: Option<u16>) -> Result<Listener> {
    let bind = async |port| Listener::bind((Ipv4Addr::LOCALHOST, port).into(), None).await;
    match (bind(port.unwrap_or(USUAL_PORT)).await, port) {
        (bound, Some(port)) => bound.with_context(|| format!("cannot listen on port {port}")),
        (Ok(listener), None) => Ok(listener),
        (Err(_), None) => Ok(bind(0).await?),
    }
}

/// The rows to simulate, and how each behaves.
fn tempers(options: &Options, rows: &[Row]) -> Vec<(usize, Temper)> {
    let radios = rows.iter().enumerate().filter(|(_, row)| row.unit.role == Role::Radio);
    let count = if options.no_radios { 0 } else { MAX_SIMULATED };
    radios
        .take(count)
        .enumerate()
        .map(|(nth, (index, row))| (index, Temper::of(nth, &row.unit.name)))
        .collect()
}

/// Starts the simulated radios, and any traffic between them. Gives the panel that commands them.
fn start_radios(
    site: &Site,
    config: &Config,
    rows: &[Row],
    tempers: &[(usize, Temper)],
    has_traffic: bool,
) -> Result<Panel> {
    let desks = rows.iter().filter(|row| row.unit.role == Role::Dispatcher);
    let dispatchers: Arc<HashSet<McpttId>> =
        Arc::new(desks.map(|row| row.unit.id.clone()).collect());
    let mut panel = Panel::new(rows, tempers, &config.service);
    let mut traffic = Traffic::new(dispatchers.clone(), Entropy::new(hub::seed()?));
    let (reporter, reports) = mpsc::unbounded_channel();
    let mut talkers = Vec::new();
    for (index, temper) in tempers.iter().copied().filter(|(_, temper)| *temper != Temper::OffAir) {
        let row = &rows[index];
        let talks = has_traffic && temper.is_obliging();
        let reporter = talks.then(|| (traffic.enlist(&row.unit), reporter.clone()));
        let orders = radio::spawn(site, config.media, &row.unit, temper, &dispatchers, reporter)?;
        if talks {
            talkers.push(orders.clone());
        }
        panel.enlist(row, temper, orders);
    }
    if has_traffic {
        tokio::spawn(traffic.run(reports, talkers));
    }
    Ok(panel)
}

pub async fn serve(options: Options) -> Result<()> {
    let rows =
        options.roster.as_ref().map_or_else(cast::rows, |file| roster::load(file, DOMAIN))?;
    let service = options.service_config.as_deref().map(text::read_document).transpose()?;
    let tiles = options
        .tiles
        .as_ref()
        .map(|place| TileSet::open(place, options.tiles_credit.clone()))
        .transpose()?;
    let mut signals = Signals::listen()?;
    let listener = listen(options.port).await?;
    let (address, sockets) =
        (listener.local_addr()?, MediaSockets::bind(Ipv4Addr::LOCALHOST.into(), 0, 0)?);
    let mut site = Site::new(DOMAIN, &format!("http://{address}"));
    (site.keys_url, site.protects_signalling) =
        (Some(format!("{}/keys", site.api_url)), options.protect_signalling);
    let mut config = Config::new(&site, sockets.ports()?);
    config.service = service.unwrap_or(config.service);
    config.preconfigured_group = Some(keys::preconfigured_group(DOMAIN));
    config.record = !options.no_recording;
    config.limits.token_lifetime = Duration::from_secs(options.token_seconds.into());
    let has_traffic = !options.no_traffic && !options.no_radios && options.roster.is_none();
    if has_traffic {
        config.talkgroup_hang_time = traffic::HANG_TIME;
    }

    let tempers = tempers(&options, &rows);
    let panel = start_radios(&site, &config, &rows, &tempers, has_traffic)?;
    let key_service = keys::Service::new(hub::seed()?, DOMAIN);
    let mut front = Front::demo(site, address, Relay::to(config.media));
    (front.tiles, front.embed_origins) = (tiles, options.embed_origins);
    let accounts = rows
        .iter()
        .map(|row| row.account(Some(Secret::new(&row.unit.id.user(), DOMAIN, PASSWORD))));
    let hub = Hub::start(Server::new(config, accounts.collect(), hub::seed()?), sockets)?;
    let temporary =
        options.data.is_none().then(|| tempfile::TempDir::with_prefix("muster-")).transpose()?;
    let data =
        options.data.or(temporary.as_ref().map(|made| made.path().to_owned())).unwrap_or_default();
    let storage = Storage::open(&data, options.keep_days, &hub)?;
    storage.note_roster(&rows, DOMAIN);
    let simulated = tempers.iter().map(|(index, _)| *index).collect();
    let gateway =
        Arc::new(Gateway { hub: hub.clone(), simulated, data, own_token: hub::secret()? });
    keys::Holder::new(keys::Source::Here(key_service.clone())).serve(&hub);
    let routes = http::routes().nest("/api/demo", panel.into_router()).with_state(gateway.clone());
    tokio::spawn(http::serve(listener, front, routes.merge(key_service.routes(gateway))));
    println!("ready http://{address}");
    if let Some(row) = rows.iter().find(|row| row.unit.role == Role::Dispatcher) {
        println!("Sign in as {} with the password {PASSWORD}.", row.unit.id.user());
    }
    // The demo has nothing to reload, and ends with its terminal.
    signals.next().await;
    hub.shut_down().await;
    storage.close();
    Ok(())
}
