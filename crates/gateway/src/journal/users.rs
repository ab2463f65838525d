//! `muster user`: passwords, and who is disabled. A gateway that is running follows at once.

use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use muster_sip::digest::Secret;
use rusqlite::{Connection, params};

use super::credentials;
use crate::config::{Config, USUAL_FILE};
use crate::roster::{self, Row};
use crate::text;

const SHORTEST_PASSWORD: usize = 8;

#[derive(clap::Subcommand)]
enum Action {
    /// Set a password, which is asked for or read from standard input. The old one's sign-ins end.
    Password {
        /// The user part of their MCPTT ID.
        name: String,
    },
    /// Sign a user out everywhere, and keep them out.
    Disable {
        /// The user part of their MCPTT ID.
        name: String,
    },
    /// Let a disabled user sign in again.
    Enable {
        /// The user part of their MCPTT ID.
        name: String,
    },
    /// Print each user of the roster, and whether they can sign in.
    List,
}

#[derive(clap::Args)]
pub struct Options {
    #[command(subcommand)]
    action: Action,
    /// The gateway's configuration.
    #[arg(long, value_name = "FILE", default_value = USUAL_FILE, global = true)]
    config: PathBuf,
}

fn ask_password() -> Result<String> {
    let password = if io::stdin().is_terminal() {
        let typed = rpassword::prompt_password("Password: ")?;
        ensure!(typed == rpassword::prompt_password("Again: ")?, "the two differ");
        typed
    } else {
        let mut bytes = Vec::new();
        io::stdin().read_to_end(&mut bytes)?;
        text::decode(&bytes)?.trim_end_matches(['\r', '\n']).to_owned()
    };
    ensure!(!password.contains(char::is_control), "a password is one line, without tabs");
    ensure!(
        password.chars().count() >= SHORTEST_PASSWORD,
        "a password needs at least {SHORTEST_PASSWORD} characters"
    );
    Ok(password)
}

fn list(database: &Connection, rows: &[Row]) -> Result<String> {
    let passwords = credentials::passwords(database)?;
    let line = |row: &Row| {
        let user = row.unit.id.user();
        let state = match passwords.get(&user.to_lowercase()) {
            Some((_, true)) => "disabled",
            Some((Some(_), _)) => "has a password",
            _ => "has no password",
        };
        format!("{user}\t{state}\n")
    };
    Ok(rows.iter().map(line).collect())
}

/// Gives what to print.
pub fn run(options: Options) -> Result<String> {
    let config = Config::load(&options.config)?;
    ensure!(config.edge.is_none(), "an edge has no users of its own; do this at the server");
    let rows = config
        .read("roster", &config.roster, |file| roster::load(file, &config.domain))?
        .unwrap_or_default();
    let database = super::open(&config.data_folder())?;
    let spelling = |name: &str| {
        let mut users = rows.iter().map(|row| row.unit.id.user());
        users
            .find(|user| user.to_lowercase() == name.trim().to_lowercase())
            .with_context(|| format!("`{name}` is not in the roster"))
    };
    match &options.action {
        Action::List => return list(&database, &rows),
        Action::Password { name } => {
            let user = spelling(name)?;
            let secret = Secret::new(&user, &config.domain, &ask_password()?);
            let [md5, sha256] = secret.to_hashes();
            let set = "INSERT INTO passwords VALUES (?1, ?2, ?3, 0) ON CONFLICT DO UPDATE SET md5 = ?2, sha256 = ?3";
            database.execute(set, params![user.to_lowercase(), md5, sha256])?
        }
        Action::Disable { name } | Action::Enable { name } => {
            let set = "INSERT INTO passwords VALUES (?1, NULL, NULL, ?2) ON CONFLICT DO UPDATE SET disabled = ?2";
            database.execute(
                set,
                params![
                    spelling(name)?.to_lowercase(),
                    matches!(options.action, Action::Disable { .. })
                ],
            )?
        }
    };
    Ok(String::new())
}
