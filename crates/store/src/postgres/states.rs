//! Snapshots, checkpoints and archives on PostgreSQL.

use async_trait::async_trait;
use sbetc_base::LogOffset;

use super::PostgresStore;
use super::pool::LONG_DEADLINE;
use super::values::{FromRow, Parameter, Parameters, columns};
use crate::purge::SEGMENTS_PER_PURGE;
use crate::states::{ArchiveColumns, CHECKPOINTS_PER_PURGE};
use crate::{ArchiveRow, Checkpoint, LogWrite, Sealed, SessionKey, StateStore, StoreResult, sql_integer};

/// Checkpoints and archives turned into one array per column, for `unnest`.
#[derive(Default)]
pub struct StateArrays<'a> {
    pub checkpoint_sessions: Vec<i64>,
    offsets: Vec<i64>,
    checkpoints: Vec<&'a [u8]>,
    pub archive_sessions: Vec<i64>,
    floors: Vec<i64>,
    curves: Vec<&'a [u8]>,
    archives: Vec<&'a [u8]>,
}

impl<'a> StateArrays<'a> {
    pub fn add(&mut self, key: SessionKey, log: &'a LogWrite) {
        for Checkpoint { offset, state } in &log.checkpoints {
            self.checkpoint_sessions.push(key.0);
            self.offsets.push(sql_integer(offset.0));
            self.checkpoints.push(state.bytes());
        }
        if let Some(ArchiveRow { floor, curve, state }) = &log.archive {
            self.archive_sessions.push(key.0);
            self.floors.push(sql_integer(floor.0));
            self.curves.push(curve.bytes());
            self.archives.push(state.bytes());
        }
    }

    /// Returns the `first` parameters of a statement, and then these seven, in the order of the tables' columns.
    pub fn after<'b>(&'b self, first: &[&'b dyn Parameter]) -> Vec<&'b dyn Parameter> {
        let Self { checkpoint_sessions, offsets, checkpoints, archive_sessions, floors, curves, archives } = self;
        [first, &[checkpoint_sessions, offsets, checkpoints, archive_sessions, floors, curves, archives]].concat()
    }
}

impl PostgresStore {
    async fn select_large<Columns: FromRow>(
        &self,
        sql: &str,
        parameters: Parameters<'_>,
    ) -> StoreResult<Option<Columns>> {
        Ok(columns(&self.pool.read(LONG_DEADLINE, sql, parameters).await?)?.pop())
    }

    async fn select_sealed(&self, sql: &str, parameters: Parameters<'_>) -> StoreResult<Option<Sealed>> {
        Ok(self.select_large(sql, parameters).await?.map(|(bytes,)| Sealed(bytes)))
    }
}

#[async_trait]
impl StateStore for PostgresStore {
    async fn snapshot(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT state FROM sbetc_snapshots JOIN sbetc_heads USING (session) WHERE session = $1";
        self.select_sealed(sql, &[&key.0]).await
    }

    async fn checkpoint(&self, key: SessionKey, end: LogOffset) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT state FROM sbetc_checkpoints JOIN sbetc_heads USING (session) WHERE session = $1 AND at <= $2
            ORDER BY at DESC LIMIT 1";
        self.select_sealed(sql, &[&key.0, &sql_integer(end.0)]).await
    }

    async fn archive(&self, key: SessionKey) -> StoreResult<Option<ArchiveRow>> {
        let sql = "SELECT floor, curve, state FROM sbetc_archives JOIN sbetc_heads USING (session) WHERE session = $1";
        Ok(self.select_large::<ArchiveColumns>(sql, &[&key.0]).await?.map(ArchiveRow::from))
    }

    async fn archived_curve(&self, key: SessionKey) -> StoreResult<Option<Sealed>> {
        let sql = "SELECT curve FROM sbetc_archives JOIN sbetc_heads USING (session) WHERE session = $1";
        self.select_sealed(sql, &[&key.0]).await
    }

    async fn purge_expired(&self, key: SessionKey) -> StoreResult<bool> {
        let [segments, checkpoints] = [SEGMENTS_PER_PURGE, CHECKPOINTS_PER_PURGE].map(sql_integer);
        self.execute(include_str!("expire.sql"), &[&key.0, &segments, &checkpoints]).await
    }

    async fn upgrade_progress(&self) -> StoreResult<Option<String>> {
        let mut rows = self.select("SELECT upgrade_progress FROM sbetc_store", &[]).await?;
        Ok(rows.pop().and_then(|(progress,)| progress))
    }

    async fn set_upgrade_progress(&self, progress: String) -> StoreResult<()> {
        self.execute("UPDATE sbetc_store SET upgrade_progress = $1", &[&progress]).await.map(drop)
    }
}
