//! The one thread that writes the journal, so that no call or word ever waits for the disk.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use muster_core::journal::{Entry, Kind};
use muster_server::{Note, Ticket};
use rusqlite::Connection;

use super::{credentials, store};
use crate::hub::Hub;

/// Entries that may wait in memory while the disk fails, and frames of speech with them.
const MAX_ENTRIES: usize = 50_000;
const MAX_FRAMES: usize = 200_000;
/// How often a failed write is tried again, and changed credentials are looked for.
const TICK: Duration = Duration::from_millis(500);
/// Entries are gathered for this long, unless an alert waits among them.
const GATHERING: Duration = Duration::from_millis(200);
/// A write that takes longer counts as failing.
const PATIENCE: Duration = Duration::from_secs(3);
const PURGE_INTERVAL: Duration = Duration::from_secs(600);

/// What is not on disk yet, each with its time.
#[derive(Default)]
struct Backlog {
    entries: Vec<(i64, Note)>,
    frames: usize,
    /// The latest Keep or Forget of each incident. These are never dropped.
    open: BTreeMap<String, (i64, Note)>,
    lost_entries: usize,
    lost_recordings: usize,
}

impl Backlog {
    fn push(&mut self, time: i64, mut note: Note) {
        match &mut note {
            Note::Keep(open, _) => {
                return drop(self.open.insert(open.incident().to_owned(), (time, note)));
            }
            Note::Forget(incident) => {
                return drop(self.open.insert(incident.clone(), (time, note)));
            }
            _ if self.entries.len() >= MAX_ENTRIES => return self.lost_entries += 1,
            Note::Transmission { speech, .. } => {
                self.lost_recordings +=
                    usize::from(speech.take_if(|_| self.frames > MAX_FRAMES).is_some());
                self.frames += speech.as_ref().map_or(0, Vec::len);
            }
            _ => {}
        }
        self.entries.push((time, note));
    }

    fn absorb(&mut self, newer: Self) {
        self.lost_entries += newer.lost_entries;
        self.lost_recordings += newer.lost_recordings;
        newer
            .entries
            .into_iter()
            .chain(newer.open.into_values())
            .for_each(|(time, note)| self.push(time, note));
    }

    fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.open.is_empty()
    }

    fn write(&self, database: &mut Connection) -> Result<()> {
        let transaction = database.transaction()?;
        self.entries
            .iter()
            .chain(self.open.values())
            .try_for_each(|(time, note)| store::write(&transaction, *time, note))?;
        if self.lost_entries + self.lost_recordings > 0 {
            let text = format!(
                "{} entries and {} recordings could not be stored",
                self.lost_entries, self.lost_recordings
            );
            store::write(&transaction, super::now(), &Note::Entry(Entry::new(Kind::Gap, text)))?;
        }
        Ok(transaction.commit()?)
    }
}

/// Other work for the connection that writes.
type Job = Box<dyn FnOnce(&mut Connection) + Send>;

#[derive(Default)]
struct Inbox {
    notes: Backlog,
    tickets: Vec<Ticket>,
    jobs: Vec<Job>,
    /// Whether to write without gathering more.
    is_urgent: bool,
    is_closing: bool,
    writing_since: Option<Instant>,
    fault: Option<String>,
}

impl Inbox {
    fn is_stuck(&self) -> bool {
        self.writing_since.is_some_and(|since| since.elapsed() > PATIENCE)
    }
}

/// The way to the writer. Its lock is never held while the disk is used.
#[derive(Default)]
pub struct Journal {
    inbox: Mutex<Inbox>,
    is_urgent: Condvar,
}

impl Journal {
    fn inbox(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a note. A ticket comes straight back if the disk is stuck.
    pub fn take(&self, note: Note) -> Option<Ticket> {
        let mut inbox = self.inbox();
        match note {
            Note::Confirm(ticket) if inbox.is_stuck() => return Some(ticket),
            Note::Confirm(ticket) => {
                inbox.tickets.push(ticket);
                self.hurry(inbox);
            }
            // Desks have been told that it is over, so a crash should not bring it back.
            Note::Forget(_) => {
                inbox.notes.push(super::now(), note);
                self.hurry(inbox);
            }
            note => inbox.notes.push(super::now(), note),
        }
        None
    }

    /// Has the writer do this after the notes that wait. The caller must bound how many jobs wait.
    pub fn run(&self, job: impl FnOnce(&mut Connection) + Send + 'static) {
        let mut inbox = self.inbox();
        inbox.jobs.push(Box::new(job));
        self.hurry(inbox);
    }

    fn hurry(&self, mut inbox: MutexGuard<'_, Inbox>) {
        inbox.is_urgent = true;
        self.is_urgent.notify_one();
    }

    /// Why it cannot be written, while it cannot.
    pub fn fault(&self) -> Option<String> {
        let inbox = self.inbox();
        inbox.is_stuck().then(|| "the disk does not answer".into()).or_else(|| inbox.fault.clone())
    }

    /// Has the writer store what it has, and stop.
    pub fn close(&self) {
        self.inbox().is_closing = true;
        self.is_urgent.notify_one();
    }
}

/// Owns the connection that writes.
pub struct Writer {
    pub database: Connection,
    pub retention: Duration,
    pub hub: Arc<Hub>,
}

impl Writer {
    pub fn run(mut self) {
        let hub = self.hub.clone();
        let (journal, mut backlog) = (&hub.journal, Backlog::default());
        let (mut next_purge, mut followed) = (Instant::now(), None);
        loop {
            let wait = if backlog.is_empty() { GATHERING } else { TICK };
            let waited = journal.is_urgent.wait_timeout_while(journal.inbox(), wait, |inbox| {
                !inbox.is_urgent && !inbox.is_closing
            });
            let mut inbox = waited.unwrap_or_else(PoisonError::into_inner).0;
            let (notes, tickets, is_closing) = (
                std::mem::take(&mut inbox.notes),
                std::mem::take(&mut inbox.tickets),
                inbox.is_closing,
            );
            let jobs = std::mem::take(&mut inbox.jobs);
            inbox.is_urgent = false;
            inbox.writing_since = Some(Instant::now());
            drop(inbox);

            backlog.absorb(notes);
            let written =
                if backlog.is_empty() { Ok(()) } else { backlog.write(&mut self.database) };
            if written.is_ok() {
                backlog = Backlog::default();
            }
            // An alert that could not be stored has still been delivered, so it is confirmed.
            tickets
                .into_iter()
                .for_each(|ticket| hub.with(|server, now| server.handle_stored(ticket, now)));
            for job in jobs {
                job(&mut self.database);
            }
            let kept_up =
                self.follow_credentials(&mut followed).and_then(|()| self.purge(&mut next_purge));
            self.report(written.and(kept_up).err().map(|cause| cause.to_string()));
            if is_closing {
                return;
            }
        }
    }

    fn report(&self, fault: Option<String>) {
        let mut inbox = self.hub.journal.inbox();
        inbox.writing_since = None;
        let before = std::mem::replace(&mut inbox.fault, fault.clone());
        drop(inbox);
        match (before, fault) {
            (None, Some(cause)) => tracing::error!(cause, "the journal cannot be written"),
            (Some(_), None) => tracing::info!("the journal is written again"),
            _ => {}
        }
    }

    fn purge(&self, next: &mut Instant) -> Result<()> {
        if Instant::now() >= *next
            && store::purge(&self.database, super::now() - self.retention.as_millis() as i64)?
                < store::PURGE_BATCH
        {
            *next = Instant::now() + PURGE_INTERVAL;
        }
        Ok(())
    }

    /// `muster user` and `muster position` are other processes, whose commits change the data
    /// version. `followed` is the version that is in force, and the time until which it holds.
    fn follow_credentials(&self, followed: &mut Option<(i64, i64)>) -> Result<()> {
        let version = self.database.pragma_query_value(None, "data_version", |row| row.get(0))?;
        if followed.is_none_or(|(seen, until)| seen != version || until <= super::now()) {
            *followed = Some((
                version,
                credentials::enforce(&self.database, &self.hub)?.unwrap_or(i64::MAX),
            ));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backlog_that_overflows_still_keeps_what_is_open_and_says_what_it_lost() {
        let folder = tempfile::tempdir().unwrap();
        let mut database = crate::journal::open(folder.path()).unwrap();
        let mut backlog = Backlog::default();
        (0..MAX_ENTRIES + 3)
            .for_each(|_| backlog.push(1, Note::Entry(Entry::new(Kind::Joined, ""))));
        let id: muster_core::McpttId = "sip:a@h".parse().unwrap();
        let open = muster_core::journal::Open::CallBack {
            incident: "i".into(),
            from: id.clone(),
            to: id,
            urgency: "low".into(),
        };
        backlog.push(1, Note::Keep(open, Duration::ZERO));
        backlog.write(&mut database).unwrap();

        let gap: String = database
            .query_row("SELECT text FROM entries WHERE kind = 'gap'", [], |row| row.get(0))
            .unwrap();
        assert_eq!(
            (&*gap, store::still_open(&database).unwrap().len()),
            ("3 entries and 0 recordings could not be stored", 1)
        );
    }
}
