//! Receipts on SQLite.

use async_trait::async_trait;
use rusqlite::Connection;

use super::SqliteStore;
use super::sql::{execute, select_value};
use super::writer::Outcome;
use crate::receipts::RECEIPTS_PER_PURGE;
use crate::{Receipt, ReceiptKey, ReceiptStore, Sealed, StoreError, StoreResult, sql_integer};

/// Call it before a write's first change, once nothing else can refuse that write.
pub fn keep(connection: &Connection, receipt: Option<&Receipt>) -> Outcome<()> {
    let Some(Receipt { key, expires_ms, content }) = receipt else { return Ok(Ok(())) };
    let added =
        execute(connection, "INSERT OR IGNORE INTO receipts VALUES (?1, ?2, ?3)", (key, expires_ms, &content.0))?;
    Ok((added > 0).then_some(()).ok_or(StoreError::Repeated))
}

#[async_trait]
impl ReceiptStore for SqliteStore {
    async fn receipt(&self, key: ReceiptKey) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT content FROM receipts WHERE key = ?1";
        Ok(self.read(move |connection| select_value(connection, sql, [key])).await?.map(Sealed))
    }

    async fn keep_receipt(&self, receipt: Receipt) -> StoreResult<()> {
        self.commit(move |connection| keep(connection, Some(&receipt))).await
    }

    async fn purge_receipts(&self, now_ms: i64) -> StoreResult<bool> {
        let any = "SELECT 1 FROM receipts WHERE expires_ms <= ?1 LIMIT 1";
        if self.read(move |connection| select_value::<i64>(connection, any, [now_ms])).await?.is_none() {
            return Ok(false);
        }
        let delete = "DELETE FROM receipts WHERE rowid IN (SELECT rowid FROM receipts WHERE expires_ms <= ?1 LIMIT ?2)";
        let batch = [now_ms, sql_integer(RECEIPTS_PER_PURGE)];
        self.commit(move |connection| execute(connection, delete, batch).map(|_| Ok(true))).await
    }
}
