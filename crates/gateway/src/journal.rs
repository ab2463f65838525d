//! The journal: one SQLite database in the data folder.

pub mod credentials;
pub mod desks;
pub mod export;
pub mod positions;
pub mod search;
mod storage;
mod store;
pub mod users;
mod writer;

use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OpenFlags, TransactionBehavior};

pub use self::storage::Storage;
pub use self::writer::Journal;

/// Each takes the schema to the next version, and is never changed once it is released.
const MIGRATIONS: &[&str] =
    &[include_str!("journal/schema-1.sql"), include_str!("journal/schema-2.sql")];
/// "MUST", which tells the file from another program's database.
const APPLICATION_ID: i32 = 0x4d55_5354;

/// The wall clock, in milliseconds since 1970.
pub fn now() -> i64 {
    UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64)
}

fn rfc3339(milliseconds: i64) -> String {
    humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(milliseconds.max(0) as u64))
        .to_string()
}

fn file_in(folder: &Path) -> PathBuf {
    folder.join("journal.sqlite")
}

/// The schema's version, which must be one that this release knows.
fn version(database: &Connection, latest: usize) -> Result<usize> {
    let number = |pragma| database.pragma_query_value(None, pragma, |row| row.get::<_, i32>(0));
    let (application, version) = (number("application_id")?, number("user_version")? as usize);
    let is_empty =
        database.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| row.get(0))?;
    ensure!(application == APPLICATION_ID || is_empty, "it is another program's database");
    ensure!(
        version <= latest,
        "it has version {version} of the schema, and this release of Muster knows only up to {latest}"
    );
    Ok(version)
}

/// Applies all that are due, or none.
fn migrate(database: &mut Connection, migrations: &[&str]) -> Result<()> {
    if version(database, migrations.len())? == migrations.len() {
        return Ok(());
    }
    let transaction = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
    for migration in &migrations[version(&transaction, migrations.len())?..] {
        transaction.execute_batch(migration)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", migrations.len() as i32)?;
    Ok(transaction.commit()?)
}

/// It holds speech and credentials. A file that is there is not touched: closing it would drop the
/// locks that SQLite holds on it for this process.
fn create_private(file: &Path, folder: &Path) -> std::io::Result<()> {
    #[cfg(unix)]
    if !file.exists() {
        use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
        let file = std::fs::OpenOptions::new().mode(0o600).create(true).append(true).open(file)?;
        // The superuser may set a password before the service has first run.
        let owner = folder.metadata()?;
        let _ = fchown(file, Some(owner.uid()), Some(owner.gid()));
    }
    Ok(())
}

/// Brings the schema up to date. Only a gateway that holds the folder's lock does this, since one of
/// an earlier release may still be running, and would refuse the file.
fn upgrade(database: &mut Connection, folder: &Path) -> Result<()> {
    migrate(database, MIGRATIONS)
        .with_context(|| format!("cannot upgrade the journal {}", file_in(folder).display()))
}

/// Opens the journal to write, making it if need be. One of an earlier version is left at that.
pub fn open(folder: &Path) -> Result<Connection> {
    let file = file_in(folder);
    let open = || {
        std::fs::create_dir_all(folder)?;
        create_private(&file, folder)?;
        let mut database = Connection::open(&file)?;
        if version(&database, MIGRATIONS.len())? == 0 {
            migrate(&mut database, MIGRATIONS)?;
        }
        // Readers then never hold up a write, and a commit is on disk when it returns.
        database.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON")?;
        anyhow::Ok(database)
    };
    open().with_context(|| format!("cannot use the journal {}", file.display()))
}

/// Opens a journal that exists, of any version, to read.
pub fn open_to_read(folder: &Path) -> Result<Connection> {
    let file = file_in(folder);
    ensure!(file.is_file(), "there is no journal in {}", folder.display());
    let read = || {
        let database = Connection::open_with_flags(&file, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        let version = version(&database, MIGRATIONS.len())?;
        if version == 1 {
            // Searches name this table. A temporary one is not in the file.
            database.execute_batch("CREATE TEMP TABLE answers (entry INTEGER, incident TEXT)")?;
        }
        anyhow::Ok((version > 0).then_some(database))
    };
    read()
        .with_context(|| format!("cannot read the journal {}", file.display()))?
        .map_or_else(|| open(folder), Ok)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_use_a_journal_of_version_1_as_it_is_and_a_gateway_upgrades_it() {
        let folder = tempfile::tempdir().unwrap();
        let mut first = Connection::open(file_in(folder.path())).unwrap();
        migrate(&mut first, &MIGRATIONS[..1]).unwrap();
        first
            .execute("INSERT INTO entries (time, kind, text) VALUES (1, 'joined', 'kept')", [])
            .unwrap();
        let print = || {
            let mut lines = Vec::new();
            export::json_lines(folder.path(), &mut lines).unwrap();
            String::from_utf8(lines).unwrap()
        };
        let (before, mut database) = (print(), open(folder.path()).unwrap());
        assert!(before.contains("kept"));
        assert_eq!(version(&first, 1).unwrap(), 1);

        upgrade(&mut database, folder.path()).unwrap();
        assert_eq!((version(&first, 2).unwrap(), print()), (2, before));
    }

    #[test]
    fn migrations_keep_what_is_there_and_apply_all_or_none() {
        let mut database = Connection::open_in_memory().unwrap();
        migrate(&mut database, MIGRATIONS).unwrap();
        database
            .execute("INSERT INTO entries (time, kind, text) VALUES (1, 'joined', 'kept')", [])
            .unwrap();
        let later = |more: &[&'static str]| [MIGRATIONS, more].concat();
        let step = "ALTER TABLE entries ADD COLUMN later TEXT";

        assert!(migrate(&mut database, &later(&[step, "not SQL"])).is_err());
        migrate(&mut database, &later(&[step])).unwrap();
        assert_eq!(
            database
                .query_row("SELECT text FROM entries WHERE later IS NULL", [], |row| row
                    .get::<_, String>(0))
                .unwrap(),
            "kept"
        );
        assert!(
            migrate(&mut database, MIGRATIONS)
                .unwrap_err()
                .to_string()
                .contains("this release of Muster knows only")
        );
    }
}
