//! `muster demo`: the real gateway on loopback, with simulated radios as its clients.

mod behaviour;
mod cast;
mod errands;
mod mouth;
mod panel;
mod radio;

use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use muster_core::api::Site;
use muster_core::directory::Role;
use muster_server::{Account, Config, Server};
use muster_sip::digest::Secret;
use tokio::net::TcpListener;

use self::behaviour::Temper;
use self::panel::Panel;
use crate::http::{self, Gateway};
use crate::hub::{self, Hub, MediaSockets};
use crate::roster::{self, Row};
use crate::{room, text};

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
    /// Keep no speech in the journal.
    #[arg(long)]
    no_recording: bool,
    /// How many seconds an access token lasts.
    #[arg(long, value_name = "N", default_value_t = 3600, value_parser = clap::value_parser!(u32).range(1..))]
    token_seconds: u32,
    #[command(flatten)]
    room: room::Options,
}

async fn listen(port: Option<u16>) -> Result<TcpListener> {
    let bind = async |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    match (bind(port.unwrap_or(USUAL_PORT)).await, port) {
        (bound, Some(port)) => bound.with_context(|| format!("cannot listen on port {port}")),
        (Ok(listener), None) => Ok(listener),
        (Err(_), None) => Ok(bind(0).await?),
    }
}

fn account(row: &Row) -> Account {
    Account::new(
        row.unit.clone(),
        row.profile.clone(),
        Secret::new(&row.unit.id.user(), DOMAIN, PASSWORD),
    )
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

pub async fn serve(options: Options) -> Result<()> {
    let rows =
        options.roster.as_ref().map_or_else(cast::rows, |file| roster::load(file, DOMAIN))?;
    let service = options.service_config.as_deref().map(text::read_document).transpose()?;
    let tiles = options.room.open_tiles()?;
    if let Err(cause) = rlimit::increase_nofile_limit(65_536) {
        tracing::warn!(%cause, "cannot raise the limit on open files");
    }
    let listener = listen(options.port).await?;
    let (address, sockets) =
        (listener.local_addr()?, MediaSockets::bind(Ipv4Addr::LOCALHOST.into())?);
    let site = Site::new(DOMAIN, &format!("http://{address}"));
    let mut config = Config::new(&site, sockets.ports()?);
    config.service = service.unwrap_or(config.service);
    config.record = !options.no_recording;
    config.limits.token_lifetime = Duration::from_secs(options.token_seconds.into());

    let tempers = tempers(&options, &rows);
    let is_dispatcher = |row: &&Row| row.unit.role == Role::Dispatcher;
    let dispatchers =
        Arc::new(rows.iter().filter(is_dispatcher).map(|row| row.unit.id.clone()).collect());
    let mut panel = Panel::new(&rows, &tempers, &config.service);
    for (index, temper) in tempers.iter().copied().filter(|(_, temper)| *temper != Temper::OffAir) {
        let row = &rows[index];
        panel.enlist(
            row,
            temper,
            radio::spawn(&site, config.media, &row.unit, temper, &dispatchers)?,
        );
    }
    let hub =
        Hub::start(Server::new(config, rows.iter().map(account).collect(), hub::seed()?), sockets)?;
    let storage = options.room.open_storage(&hub, &rows, DOMAIN)?;
    let simulated = tempers.iter().map(|(index, _)| *index).collect();
    let gateway = Gateway {
        hub,
        address,
        simulated,
        data: storage.folder.clone(),
        tiles,
        embed_origins: options.room.embed_origins,
    };
    println!("ready http://{address}");
    if let Some(row) = rows.iter().find(is_dispatcher) {
        println!("Sign in as {} with the password {PASSWORD}.", row.unit.id.user());
    }
    let outcome = tokio::select! {
        served = http::serve(listener, Arc::new(gateway), panel.into_router()) => served,
        stopped = told_to_stop() => stopped,
    };
    storage.close();
    Ok(outcome?)
}

async fn told_to_stop() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        let mut terminate =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        tokio::select! {
            interrupted = tokio::signal::ctrl_c() => interrupted,
            _ = terminate.recv() => Ok(()),
        }
    }
    #[cfg(not(unix))]
    tokio::signal::ctrl_c().await
}
