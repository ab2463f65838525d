//! Finds entries of the journal.

use anyhow::{Context, Result};
use muster_core::journal::{Entry, History, Kind, Record};
use muster_core::{McpttId, WarningCode};
use rusqlite::types::Value;
use rusqlite::{Connection, OptionalExtension, Row, params_from_iter};
use serde::Deserialize;

const PAGE: usize = 100;
const COLUMNS: &str = "id, time, kind, incident, unit, other, code, text, EXISTS (SELECT 1 FROM recordings WHERE entry = id), (SELECT json_group_array(incident) FROM answers WHERE entry = id)";

/// What to look for. Every condition that is given must hold.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    /// Milliseconds since 1970.
    from: Option<i64>,
    to: Option<i64>,
    /// As either party.
    unit: Option<McpttId>,
    kind: Option<Kind>,
    code: Option<u16>,
    /// As its own, or as an alert that it answers.
    incident: Option<String>,
    /// Only what is older than the entry with this number.
    before: Option<i64>,
}

impl Query {
    fn conditions(&self) -> (String, Vec<Value>) {
        let all = [
            ("time >= ?N", self.from.map(Value::from)),
            ("time < ?N", self.to.map(Value::from)),
            ("(unit = ?N OR other = ?N)", self.unit.as_ref().map(|id| id.to_string().into())),
            ("kind = ?N", self.kind.map(|kind| kind.name().to_owned().into())),
            ("code = ?N", self.code.map(Value::from)),
            (
                "(incident = ?N OR id IN (SELECT entry FROM answers WHERE incident = ?N))",
                self.incident.clone().map(Value::from),
            ),
            (
                "(time, id) < (SELECT time, id FROM entries WHERE id = ?N)",
                self.before.map(Value::from),
            ),
        ];
        let (mut sql, mut values) = (String::from("1"), Vec::new());
        for (condition, value) in
            all.into_iter().filter_map(|(condition, value)| Some((condition, value?)))
        {
            values.push(value);
            sql += &format!(" AND {}", condition.replace("?N", &format!("?{}", values.len())));
        }
        (sql, values)
    }
}

fn record(row: &Row) -> Result<Record> {
    let kind: String = row.get(2)?;
    let mut entry = Entry::new(
        Kind::named(&kind).with_context(|| format!("an entry is of the unknown kind `{kind}`"))?,
        row.get::<_, String>(7)?,
    );
    let id = |column| {
        anyhow::Ok(row.get::<_, Option<String>>(column)?.map(McpttId::try_from).transpose()?)
    };
    (entry.incident, entry.unit, entry.other) = (row.get(3)?, id(4)?, id(5)?);
    entry.code = row.get::<_, Option<u16>>(6)?.map(WarningCode);
    entry.answers = serde_json::from_str(&row.get::<_, String>(9)?)?;
    Ok(Record::new(row.get(0)?, super::rfc3339(row.get(1)?), entry, row.get(8)?))
}

/// Gives `take` each record that matches, the oldest first.
pub fn each(
    database: &Connection,
    query: &Query,
    mut take: impl FnMut(Record) -> Result<()>,
) -> Result<()> {
    let (conditions, values) = query.conditions();
    let mut select = database
        .prepare(&format!("SELECT {COLUMNS} FROM entries WHERE {conditions} ORDER BY time, id"))?;
    select.query_and_then(params_from_iter(values), record)?.try_for_each(|record| take(record?))
}

/// The newest records that match, and the refusals among all of them.
pub fn page(database: &Connection, query: &Query) -> Result<History> {
    let (conditions, values) = query.conditions();
    let mut history = History::default();
    let mut select = database.prepare(&format!(
        "SELECT {COLUMNS} FROM entries WHERE {conditions} ORDER BY time DESC, id DESC LIMIT {}",
        PAGE + 1
    ))?;
    history.records =
        select.query_and_then(params_from_iter(&values), record)?.collect::<Result<_>>()?;
    history.more = history.records.len() > PAGE;
    history.records.truncate(PAGE);
    let mut count = database.prepare(&format!("SELECT code, count(*) FROM entries WHERE kind = 'refusal' AND {conditions} GROUP BY code ORDER BY 2 DESC, code"))?;
    let failures = count.query_map(params_from_iter(&values), |row| {
        Ok((row.get::<_, Option<u16>>(0)?.map(WarningCode), row.get(1)?))
    })?;
    history.failures = failures.collect::<Result<_, _>>()?;
    Ok(history)
}

/// A transmission's speech as it is stored.
pub fn speech(database: &Connection, id: i64) -> Result<Option<Vec<u8>>> {
    Ok(database
        .query_row("SELECT speech FROM recordings WHERE entry = ?", [id], |row| row.get(0))
        .optional()?)
}
