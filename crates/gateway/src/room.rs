//! The control room's settings, and the journal's life from start-up to shut-down.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Result};
use muster_core::directory::Role;
use tempfile::TempDir;

use crate::hub::Hub;
use crate::journal::{self, Writer, positions};
use crate::origin::Origin;
use crate::roster::Row;
use crate::tiles::TileSet;

#[derive(clap::Args)]
pub struct Options {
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
    pub embed_origins: Vec<Origin>,
}

/// A journal that is being written.
pub struct Storage {
    pub folder: PathBuf,
    hub: Arc<Hub>,
    writer: JoinHandle<()>,
    _lock: File,
    _temporary: Option<TempDir>,
}

/// Two gateways would each take the other's open alerts for their own.
fn lock(folder: &Path) -> Result<File> {
    let lock = File::create(folder.join("gateway.lock"))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    lock.try_lock().with_context(|| format!("another gateway is using {}", folder.display()))?;
    Ok(lock)
}

impl Options {
    pub fn open_tiles(&self) -> Result<Option<TileSet>> {
        self.tiles.as_ref().map(|place| TileSet::open(place, self.tiles_credit.clone())).transpose()
    }

    /// Gives the server what was open when it last ran, and starts to write what it notes.
    pub fn open_storage(&self, hub: &Arc<Hub>, rows: &[Row], realm: &str) -> Result<Storage> {
        let (folder, temporary) = match &self.data {
            Some(folder) => (folder.clone(), None),
            None => tempfile::Builder::new()
                .prefix("muster-")
                .tempdir()
                .map(|made| (made.path().to_owned(), Some(made)))?,
        };
        let mut database = journal::open(&folder)?;
        let lock = lock(&folder)?;
        let dispatchers = rows
            .iter()
            .filter(|row| row.unit.role == Role::Dispatcher)
            .map(|row| row.unit.id.user());
        // A full disk must not keep the gateway from starting.
        if let Err(cause) = positions::set_dispatchers(&mut database, dispatchers, realm) {
            tracing::warn!(%cause, "cannot store the roster's dispatchers");
        }
        let (open, in_force) = (journal::still_open(&database)?, positions::in_force(&database)?);
        hub.with(|server, now| {
            server.set_positions(in_force, now);
            for (open, _) in
                open.iter().filter(|(open, age)| !server.restore(open.clone(), *age, now))
            {
                tracing::warn!(
                    incident = open.incident(),
                    "an open alert or call-back names someone who is not in the roster"
                );
            }
        });
        let writer = Writer {
            database,
            retention: Duration::from_secs(u64::from(self.keep_days) * 86_400),
            hub: hub.clone(),
        };
        let writer = std::thread::Builder::new().name("journal".into()).spawn(|| writer.run())?;
        Ok(Storage { folder, hub: hub.clone(), writer, _lock: lock, _temporary: temporary })
    }
}

impl Storage {
    /// Waits until what has been noted is stored.
    pub fn close(self) {
        self.hub.journal.close();
        let _ = self.writer.join();
    }
}
