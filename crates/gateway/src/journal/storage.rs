//! The journal's life from start-up to shut-down.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Result};
use muster_core::directory::Role;

use super::writer::Writer;
use super::{credentials, positions, store};
use crate::hub::Hub;
use crate::roster::Row;

/// A journal that is being written.
pub struct Storage {
    folder: PathBuf,
    hub: Arc<Hub>,
    writer: JoinHandle<()>,
    _lock: File,
}

/// Two gateways would each take the other's open alerts for their own.
fn lock(folder: &Path) -> Result<File> {
    let lock = File::create(folder.join("gateway.lock"))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    lock.try_lock().with_context(|| format!("another gateway is using {}", folder.display()))?;
    Ok(lock)
}

impl Storage {
    /// Gives the server what was open when it last ran, and starts to write what it notes.
    pub fn open(folder: &Path, keep_days: u16, hub: &Arc<Hub>) -> Result<Self> {
        let mut database = super::open(folder)?;
        let lock = lock(folder)?;
        super::upgrade(&mut database, folder)?;
        credentials::enforce(&database, hub)?;
        for ended in store::ended_alerts(&database)? {
            hub.with(|server, _| server.restore_ended(ended));
        }
        for (open, age) in store::still_open(&database)? {
            if !hub.with(|server, now| server.restore(open.clone(), age, now)) {
                tracing::warn!(
                    incident = open.incident(),
                    "an open incident names someone who is not in the roster"
                );
            }
        }
        let writer = Writer {
            database,
            retention: Duration::from_secs(u64::from(keep_days) * 86_400),
            hub: hub.clone(),
        };
        let writer = std::thread::Builder::new().name("journal".into()).spawn(|| writer.run())?;
        Ok(Self { folder: folder.to_owned(), hub: hub.clone(), writer, _lock: lock })
    }

    /// Tells `muster position`, which has no roster, whom it may issue credentials for.
    pub fn note_roster(&self, rows: &[Row], realm: &str) {
        let dispatchers = rows
            .iter()
            .filter(|row| row.unit.role == Role::Dispatcher)
            .map(|row| row.unit.id.user());
        let noted = super::open(&self.folder)
            .and_then(|mut database| positions::set_dispatchers(&mut database, dispatchers, realm));
        // A full disk must not keep the gateway from starting.
        if let Err(cause) = noted {
            tracing::warn!(%cause, "cannot store the roster's dispatchers");
        }
    }

    /// Waits until what has been noted is stored.
    pub fn close(self) {
        self.hub.journal.close();
        let _ = self.writer.join();
    }
}
