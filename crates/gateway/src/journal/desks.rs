//! The parts of each user's desk, which are stored without being read.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use muster_core::McpttId;
use rusqlite::{Connection, TransactionBehavior};
use serde_json::value::RawValue;

/// The size of all of one user's parts, as a JSON object.
pub const MAX_BYTES: usize = 256 << 10;

/// Parts by name. None stands for a part that is to be removed.
pub type Parts = BTreeMap<String, Option<Box<RawValue>>>;

/// The desk would be larger than [`MAX_BYTES`].
#[derive(Debug, thiserror::Error)]
#[error("The desk is larger than the {} KiB that are stored for each user.", MAX_BYTES >> 10)]
pub struct TooLarge;

pub fn read(database: &Connection, user: &McpttId) -> Result<Parts> {
    let mut select = database.prepare("SELECT part, value FROM desks WHERE user = ?")?;
    let parts = select.query_and_then([user.as_str()], |row| {
        Ok((row.get(0)?, Some(RawValue::from_string(row.get(1)?)?)))
    })?;
    parts.collect()
}

/// Makes all of the changes, or none.
pub fn merge(database: &mut Connection, user: &McpttId, changes: &Parts) -> Result<()> {
    let transaction = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
    for (part, value) in changes {
        match value {
            Some(value) => transaction
                .prepare_cached("INSERT OR REPLACE INTO desks VALUES (?, ?, ?)")?
                .execute([user.as_str(), part, value.get()])?,
            None => transaction
                .prepare_cached("DELETE FROM desks WHERE user = ? AND part = ?")?
                .execute([user.as_str(), part])?,
        };
    }
    ensure!(serde_json::to_vec(&read(&transaction, user)?)?.len() <= MAX_BYTES, TooLarge);
    Ok(transaction.commit()?)
}
