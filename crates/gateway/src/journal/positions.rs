//! `muster position`: the credentials with which kiosks sign in by themselves.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use muster_sip::digest::Secret;
use rusqlite::{Connection, params};

#[derive(clap::Subcommand)]
enum Action {
    /// Make a credential, and print the address that gives it to a kiosk. It is shown only once.
    Issue {
        /// What the position is called, such as "wall screen".
        name: String,
        /// The dispatcher that it signs in as.
        #[arg(long)]
        user: String,
    },
    /// End a credential. A kiosk that uses it is signed out at once.
    Revoke {
        /// What the position is called.
        name: String,
    },
    /// Print each position's name, user and time of issue.
    List,
}

#[derive(clap::Args)]
pub struct Options {
    #[command(subcommand)]
    action: Action,
    /// The gateway's data folder.
    #[arg(long, value_name = "DIR", global = true)]
    data: Option<PathBuf>,
}

pub fn set_dispatchers(
    database: &mut Connection,
    users: impl Iterator<Item = String>,
    realm: &str,
) -> Result<()> {
    let transaction = database.transaction()?;
    transaction.execute("DELETE FROM dispatchers", [])?;
    for user in users {
        transaction.execute("INSERT INTO dispatchers VALUES (?, ?)", [&user, realm])?;
    }
    Ok(transaction.commit()?)
}

fn issue(database: &Connection, name: &str, user: &str) -> Result<String> {
    ensure!(
        !name.is_empty() && !name.contains(char::is_control),
        "the position needs a name on one line"
    );
    let mut select = database.prepare("SELECT user, realm FROM dispatchers")?;
    let dispatchers: Vec<(String, String)> =
        select.query_map([], |row| row.try_into())?.collect::<Result<_, _>>()?;
    let found = dispatchers.iter().find(|(known, _)| known.to_lowercase() == user.to_lowercase());
    let (user, realm) = found.with_context(|| {
        format!("`{user}` is no dispatcher in the roster that the gateway last ran with")
    })?;
    let password = crate::hub::secret()?;
    let secret = Secret::new(user, realm, &password);
    let [md5, sha256] = secret.to_hashes();
    let insert =
        "INSERT OR IGNORE INTO positions (name, user, md5, sha256, issued) VALUES (?, ?, ?, ?, ?)";
    ensure!(
        database.execute(insert, params![name, user, md5, sha256, super::now()])? == 1,
        "there is already a position called `{name}`; revoke it first"
    );
    eprintln!("Open this once at the kiosk, after the gateway's address:");
    Ok(format!(
        "/?kiosk#user={}&key={password}\n",
        form_urlencoded::byte_serialize(user.as_bytes()).collect::<String>()
    ))
}

/// Gives what to print.
pub fn run(options: Options) -> Result<String> {
    let folder = options.data.context("name the gateway's data folder with --data DIR")?;
    // A mistyped folder must not get a journal of its own.
    drop(super::open_to_read(&folder)?);
    let database = super::open(&folder)?;
    match options.action {
        Action::Issue { name, user } => issue(&database, name.trim(), user.trim()),
        Action::Revoke { name } => {
            ensure!(
                database.execute("DELETE FROM positions WHERE name = ?", [name.trim()])? == 1,
                "there is no position called `{name}`"
            );
            Ok(String::new())
        }
        Action::List => {
            let mut select = database.prepare(
                "SELECT name, user, issued FROM positions WHERE name IS NOT NULL ORDER BY name",
            )?;
            let lines = select.query_map([], |row| {
                let (name, user, issued): (String, String, i64) = row.try_into()?;
                Ok(format!("{name}\t{user}\t{}\n", super::rfc3339(issued)))
            })?;
            Ok(lines.collect::<Result<_, _>>()?)
        }
    }
}
