//! Snapshots, checkpoints and archives on SQLite.

use async_trait::async_trait;
use rusqlite::{Connection, params};
use sbetc_base::LogOffset;

use super::sql::{execute, select, select_value};
use super::{SqliteStore, log};
use crate::purge::SEGMENTS_PER_PURGE;
use crate::states::{ArchiveColumns, CHECKPOINTS_PER_PURGE};
use crate::{ArchiveRow, Checkpoint, LogWrite, Sealed, SessionKey, StateStore, StoreResult, sql_integer};

pub fn write(connection: &Connection, key: SessionKey, log: &LogWrite) -> rusqlite::Result<()> {
    if let Some(state) = &log.snapshot {
        let upsert = "INSERT INTO snapshots VALUES (?1, ?2) ON CONFLICT DO UPDATE SET state = excluded.state";
        execute(connection, upsert, params![key.0, state.0])?;
    }
    if let Some(ArchiveRow { floor, curve, state }) = &log.archive {
        let replace = "REPLACE INTO archives VALUES (?1, ?2, ?3, ?4)";
        execute(connection, replace, params![key.0, sql_integer(floor.0), curve.0, state.0])?;
    }
    for Checkpoint { offset, state } in &log.checkpoints {
        let insert = "INSERT INTO checkpoints VALUES (?1, ?2, ?3)";
        execute(connection, insert, params![key.0, sql_integer(offset.0), state.0])?;
    }
    Ok(())
}

/// It is 0 if nothing has expired.
pub fn floor(connection: &Connection, key: SessionKey) -> rusqlite::Result<i64> {
    Ok(select_value(connection, "SELECT floor FROM archives WHERE session = ?1", [key.0])?.unwrap_or(0))
}

/// Deletes a batch of the checkpoints up to `end`, and says whether there may be more.
pub fn purge_checkpoints(connection: &Connection, key: SessionKey, end: i64) -> rusqlite::Result<bool> {
    let delete = "DELETE FROM checkpoints WHERE rowid IN (SELECT rowid FROM checkpoints WHERE session = ?1 AND at <= ?2 LIMIT ?3)";
    Ok(execute(connection, delete, [key.0, end, sql_integer(CHECKPOINTS_PER_PURGE)])? == CHECKPOINTS_PER_PURGE)
}

#[async_trait]
impl StateStore for SqliteStore {
    async fn snapshot(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT state FROM snapshots JOIN heads USING (session) WHERE session = ?1";
        Ok(self.read(move |connection| select_value(connection, sql, [key.0])).await?.map(Sealed))
    }

    async fn checkpoint(&self, key: SessionKey, end: LogOffset) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT state FROM checkpoints JOIN heads USING (session) WHERE session = ?1 AND at <= ?2
            ORDER BY at DESC LIMIT 1";
        Ok(self.read(move |connection| select_value(connection, sql, [key.0, sql_integer(end.0)])).await?.map(Sealed))
    }

    async fn archive(&self, key: SessionKey) -> StoreResult<Option<ArchiveRow>> {
        let sql = "SELECT floor, curve, state FROM archives JOIN heads USING (session) WHERE session = ?1";
        let mut rows = self.read(move |connection| select::<ArchiveColumns>(connection, sql, [key.0])).await?;
        Ok(rows.pop().map(ArchiveRow::from))
    }

    async fn archived_curve(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT curve FROM archives JOIN heads USING (session) WHERE session = ?1";
        Ok(self.read(move |connection| select_value(connection, sql, [key.0])).await?.map(Sealed))
    }

    async fn purge_expired(&self, key: SessionKey) -> StoreResult<bool> {
        self.commit(move |connection| {
            let floor = floor(connection, key)?;
            let has_segments = log::expire(connection, key, floor, SEGMENTS_PER_PURGE)?;
            Ok(Ok(purge_checkpoints(connection, key, floor)? || has_segments))
        })
        .await
    }

    async fn upgrade_progress(&self) -> StoreResult<Option<String>> {
        let sql = "SELECT upgrade_progress FROM census WHERE upgrade_progress IS NOT NULL";
        self.read(move |connection| select_value(connection, sql, [])).await
    }

    async fn set_upgrade_progress(&self, progress: String) -> StoreResult<()> {
        let update = "UPDATE census SET upgrade_progress = ?1";
        self.commit(move |connection| execute(connection, update, [&progress]).map(|_| Ok(()))).await
    }
}
