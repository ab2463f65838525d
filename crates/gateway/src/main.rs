//! `muster`: the gateway, and tools for the files that it reads.

mod config;
mod decode;
mod demo;
mod edge;
mod http;
mod hub;
mod journal;
mod keys;
mod linger;
mod listener;
mod oidc;
mod origin;
mod ports;
mod roster;
mod serve;
mod signals;
mod text;
mod tiles;
mod tls;
mod transport;

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};
use muster_core::directory::{Criteria, Directory};
use tracing_subscriber::EnvFilter;

/// A dispatcher console for 3GPP Mission Critical Push-To-Talk.
#[derive(Parser)]
#[command(name = "muster", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the console on loopback, with simulated radios. Every password is `demo`.
    Demo(demo::Options),
    /// Write a commented configuration, and a roster to start from.
    Init {
        /// Where to write it.
        #[arg(default_value = config::USUAL_FILE)]
        file: PathBuf,
        /// The data folder to name in it.
        #[arg(long, value_name = "DIR")]
        data: Option<String>,
    },
    /// Serve consoles and radios. SIGHUP reloads the roster and the certificate.
    Serve(serve::Options),
    /// Set passwords, and disable users.
    User(journal::users::Options),
    /// Print a SIP message or an MCPTT XML body as JSON.
    Decode {
        /// The message or the body.
        file: PathBuf,
    },
    /// Print the journal as JSON Lines, the oldest entry first.
    History {
        /// The gateway's data folder.
        #[arg(long, value_name = "DIR")]
        data: PathBuf,
    },
    /// Issue, list and revoke the credentials of kiosks.
    Position(journal::positions::Options),
    /// Print a roster as JSON.
    Roster {
        /// The roster, as a spreadsheet saves it in CSV.
        file: PathBuf,
        /// Print only the MCPTT IDs that match these criteria, one a line.
        #[arg(long = "match", value_name = "CRITERIA")]
        criteria: Option<Criteria>,
        /// The domain of IDs that are written as bare names.
        #[arg(long, default_value = demo::DOMAIN)]
        domain: String,
    },
}

fn print_roster(file: &Path, criteria: Option<Criteria>, domain: &str) -> Result<String> {
    let rows = roster::load(file, domain)?;
    let Some(criteria) = criteria else { return Ok(serde_json::to_string_pretty(&rows)? + "\n") };
    let directory = Directory::new(rows.into_iter().map(|row| row.unit).collect());
    if let Some(key) = directory.unknown_key(&criteria) {
        eprintln!("note: no unit has a value for `{key}`");
    }
    Ok(directory
        .matching(&criteria)
        .iter()
        .map(|index| format!("{}\n", directory.units()[*index].id))
        .collect())
}

fn run_gateway(gateway: impl Future<Output = Result<()>>) -> Result<()> {
    if let Err(cause) = rlimit::increase_nofile_limit(65_536) {
        tracing::warn!(%cause, "cannot raise the limit on open files");
    }
    tokio::runtime::Runtime::new()?.block_on(gateway)
}

fn start_log(command: &Command) {
    let log = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_from_env("MUSTER_LOG").unwrap_or_else(|_| "info".into()))
        .with_writer(io::stderr);
    match (command, io::stderr().is_terminal()) {
        (Command::Serve(_), false) => log.json().flatten_event(true).init(),
        (_, is_terminal) => log.with_ansi(is_terminal).init(),
    }
}

fn execute(command: Command) -> Result<()> {
    let text = match command {
        Command::Demo(options) => return run_gateway(demo::serve(options)),
        Command::Serve(options) => return run_gateway(serve::run(options)),
        Command::Init { file, data } => config::init(&file, data.as_deref())?,
        Command::User(options) => journal::users::run(options)?,
        Command::History { data } => {
            return journal::export::json_lines(&data, io::stdout().lock());
        }
        Command::Position(options) => journal::positions::run(options)?,
        Command::Decode { file } => serde_json::to_string_pretty(&decode::file(&file)?)? + "\n",
        Command::Roster { file, criteria, domain } => print_roster(&file, criteria, &domain)?,
    };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

fn main() -> ExitCode {
    let command = Arguments::parse().command;
    start_log(&command);
    match execute(command) {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever reads has seen enough.
        Err(error)
            if error
                .downcast_ref::<io::Error>()
                .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
