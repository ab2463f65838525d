//! What users sign in with, from the database to the server.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use muster_server::{Password, PositionCredential};
use muster_sip::digest::Secret;
use rusqlite::{Connection, params};

use crate::hub::{self, Hub};

/// Keeps an older reading from being put in force after a newer one.
static TURN: Mutex<()> = Mutex::new(());

fn positions(database: &Connection) -> Result<Vec<PositionCredential>> {
    let mut select = database.prepare(
        "SELECT id, user, md5, sha256 FROM positions WHERE expires IS NULL OR expires > ?",
    )?;
    let rows = select.query_map([super::now()], |row| {
        let (id, user, md5, sha256): (i64, _, _, _) = row.try_into()?;
        Ok(PositionCredential::new(id as u64, user, Secret::from_hashes([md5, sha256])))
    })?;
    Ok(rows.collect::<Result<_, _>>()?)
}

/// By sign-in name in lower case: the secret, and whether the user is disabled.
pub fn passwords(database: &Connection) -> Result<HashMap<String, (Option<Secret>, bool)>> {
    let mut select = database.prepare("SELECT user, md5, sha256, disabled FROM passwords")?;
    let rows = select.query_map([], |row| {
        let (user, md5, sha256, is_disabled): (_, Option<String>, Option<String>, _) =
            row.try_into()?;
        Ok((user, (md5.zip(sha256).map(|hashes| Secret::from_hashes(hashes.into())), is_disabled)))
    })?;
    Ok(rows.collect::<Result<_, _>>()?)
}

/// Puts what is stored in force, and gives the time at which the next credential expires.
pub fn enforce(database: &Connection, hub: &Hub) -> Result<Option<i64>> {
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let next = database.query_row(
        "SELECT min(expires) FROM positions WHERE expires > ?",
        [super::now()],
        |row| row.get(0),
    )?;
    let passwords = passwords(database)?
        .into_iter()
        .map(|(user, (secret, is_disabled))| (user, Password::new(secret, is_disabled)));
    let (passwords, positions) = (passwords.collect(), positions(database)?);
    hub.with(|server, now| {
        server.set_passwords(passwords, now);
        server.set_positions(positions, now);
    });
    Ok(next)
}

/// Makes a password for one shift of a user whom an identity provider has vouched for.
pub fn issue_for_shift(
    database: &Connection,
    user: &str,
    realm: &str,
    lifetime: Duration,
) -> Result<String> {
    let (password, now) = (hub::secret()?, super::now());
    let secret = Secret::new(user, realm, &password);
    let [md5, sha256] = secret.to_hashes();
    database.execute("DELETE FROM positions WHERE expires <= ?", [now])?;
    database.execute(
        "INSERT INTO positions (user, md5, sha256, issued, expires) VALUES (?, ?, ?, ?, ?)",
        params![user, md5, sha256, now, now + lifetime.as_millis() as i64],
    )?;
    Ok(password)
}
