//! Writes the server's notes, drops what is too old, and reads back what is open.

use std::time::Duration;

use anyhow::{Context, Result};
use muster_core::McpttId;
use muster_core::journal::{EndedAlert, Entry, Open};
use muster_media::Frame;
use muster_server::Note;
use rusqlite::{Connection, params};

/// So few at a time that an alert never waits long behind them.
pub const PURGE_BATCH: usize = 200;

fn insert(database: &Connection, time: i64, entry: &Entry) -> Result<i64> {
    let [unit, other] = [&entry.unit, &entry.other].map(|id| id.as_ref().map(McpttId::as_str));
    let mut insert = database.prepare_cached("INSERT INTO entries (time, kind, incident, unit, other, code, text) VALUES (?, ?, ?, ?, ?, ?, ?)")?;
    let id = insert.insert(params![
        time,
        entry.kind.name(),
        entry.incident,
        unit,
        other,
        entry.code.map(|code| code.0),
        entry.text
    ])?;
    for alert in &entry.answers {
        database
            .prepare_cached("INSERT INTO answers VALUES (?, ?)")?
            .execute(params![id, alert])?;
    }
    Ok(id)
}

/// Stores a note that the server gave at `time`.
pub fn write(database: &Connection, time: i64, note: &Note) -> Result<()> {
    let before = |age: &Duration| time - age.as_millis() as i64;
    match note {
        Note::Entry(entry) => drop(insert(database, time, entry)?),
        Note::Transmission { entry, age, speech } => {
            let id = insert(database, before(age), entry)?;
            // Frames that cannot be written must not hold up every note behind them.
            if let Some(file) = speech.as_ref().and_then(|frames| Frame::write_file(frames).ok()) {
                database.execute("INSERT INTO recordings VALUES (?, ?)", params![id, file])?;
            }
        }
        Note::Keep(open, age) => drop(database.execute(
            "INSERT OR REPLACE INTO open VALUES (?, ?, ?)",
            params![open.incident(), before(age), serde_json::to_string(open)?],
        )?),
        Note::Forget(incident) => {
            database.execute("DELETE FROM open WHERE incident = ?", [incident])?;
        }
        Note::AlertEnded(ended) => {
            database.execute(
                "INSERT INTO alert_ends (time, state) VALUES (?, ?)",
                params![time, serde_json::to_string(ended)?],
            )?;
            let newest_dropped = database.last_insert_rowid() - EndedAlert::KEPT as i64;
            database.execute("DELETE FROM alert_ends WHERE id <= ?", [newest_dropped])?;
        }
        Note::AnsweredByCall { alert, call } => {
            database.execute(
                "INSERT OR IGNORE INTO answers SELECT id, ? FROM entries INDEXED BY entries_by_incident
                 WHERE incident = ? AND kind = 'call-started' ORDER BY time DESC LIMIT 1",
                [alert, call],
            )?;
        }
        _ => {}
    }
    Ok(())
}

/// Drops some entries from before `time`, with their speech, and says how many. An incident that
/// is still open keeps its own.
pub fn purge(database: &Connection, time: i64) -> Result<usize> {
    database.execute("DELETE FROM alert_ends WHERE time < ?", [time])?;
    let old = "SELECT id FROM entries WHERE time < ?
        AND NOT EXISTS (SELECT 1 FROM open WHERE open.incident = entries.incident)
        AND NOT EXISTS (SELECT 1 FROM answers JOIN open USING (incident) WHERE entry = entries.id)
        LIMIT ?";
    Ok(database.execute(
        &format!("DELETE FROM entries WHERE id IN ({old})"),
        params![time, PURGE_BATCH as i64],
    )?)
}

/// The alerts and call-backs that are open, the oldest first, each with its age.
pub fn still_open(database: &Connection) -> Result<Vec<(Open, Duration)>> {
    let mut select = database.prepare("SELECT incident, since, state FROM open ORDER BY since")?;
    let rows = select.query_and_then([], |row| {
        let (incident, since, state): (String, i64, String) = row.try_into()?;
        let open = serde_json::from_str(&state)
            .with_context(|| format!("the open incident {incident} cannot be read"))?;
        Ok((open, Duration::from_millis((super::now() - since).max(0) as u64)))
    })?;
    rows.collect()
}

/// The ends of the latest alerts, the oldest first.
pub fn ended_alerts(database: &Connection) -> Result<Vec<EndedAlert>> {
    let mut select = database.prepare("SELECT state FROM alert_ends ORDER BY id")?;
    let rows = select.query_and_then([], |row| {
        serde_json::from_str(&row.get::<_, String>(0)?)
            .context("the end of an alert cannot be read")
    })?;
    rows.collect()
}

#[cfg(test)]
mod tests {
    use muster_core::journal::Kind;
    use muster_core::room::{AlertEnd, ServerTime};

    use super::*;

    #[test]
    fn only_the_latest_ends_of_alerts_are_kept_and_no_longer_than_entries() {
        let mut database = Connection::open_in_memory().unwrap();
        crate::journal::migrate(&mut database, crate::journal::MIGRATIONS).unwrap();
        let id: McpttId = "sip:a@h".parse().unwrap();
        for time in 0..EndedAlert::KEPT as i64 + 2 {
            let end = AlertEnd::new(time.to_string(), id.clone(), id.clone(), ServerTime(time));
            write(&database, time, &Note::AlertEnded(EndedAlert::new(end, Vec::new()))).unwrap();
        }
        let kept = ended_alerts(&database).unwrap();
        assert_eq!((kept.len(), &*kept[0].end.id), (EndedAlert::KEPT, "2"));
        purge(&database, 10).unwrap();
        assert_eq!(ended_alerts(&database).unwrap()[0].end.id, "10");
    }

    #[test]
    fn old_entries_go_with_their_speech_unless_their_incident_is_open() {
        let folder = tempfile::tempdir().unwrap();
        let database = crate::journal::open(folder.path()).unwrap();
        let id: McpttId = "sip:a@h".parse().unwrap();
        let open = Open::CallBack {
            incident: "open".into(),
            from: id.clone(),
            to: id,
            urgency: "low".into(),
        };
        write(&database, 0, &Note::Keep(open, Duration::ZERO)).unwrap();
        for (time, incident) in [
            (1, None),
            (2, Some("closed")),
            (3, Some("open")),
            (4, Some("call")),
            (100, Some("closed")),
        ] {
            let mut entry = Entry::new(Kind::Transmission, time);
            entry.incident = incident.map(str::to_owned);
            entry.answers = vec![if time == 4 { "open" } else { "closed" }.into()];
            write(
                &database,
                time,
                &Note::Transmission { entry, age: Duration::ZERO, speech: Some(Vec::new()) },
            )
            .unwrap();
        }
        assert_eq!(purge(&database, 50).unwrap(), 2);
        let left = "SELECT group_concat(text), (SELECT count(*) FROM recordings) FROM entries";
        assert_eq!(
            database.query_row(left, [], |row| <(String, i64)>::try_from(row)).unwrap(),
            ("3,4,100".into(), 3)
        );
    }
}
