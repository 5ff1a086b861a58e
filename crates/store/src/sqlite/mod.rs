//! The default store: one file, one writing thread, and a few readers.

mod damage;
mod file;
mod log;
mod permissions;
mod receipts;
mod sql;
mod states;
mod wal;
mod webhooks;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Context;
use async_trait::async_trait;
use parking_lot::Mutex;
use rusqlite::{Connection, ErrorCode, params};
use tokio::sync::Semaphore;

pub use file::backup;
use sbetc_base::LogOffset;

use super::purge::SEGMENTS_PER_PURGE;
use super::{
    Change, Deadlines, JobRow, KEPT_JOBS, LogWrite, NewSession, Receipt, Sealed, Segment, SessionColumns, SessionKey,
    SessionRow, Store, StoreError, StoreOptions, StoreResult, sql_integer,
};
use log::Link;
use sql::{execute, select, select_value};
use writer::{Outcome, Writer};

const READERS: usize = 4;
const KEY_OF_ID: &str = "SELECT key FROM sessions WHERE id = ?1";
const NEXT_TO_PURGE: &str = "SELECT session, newest FROM deleted LIMIT 1";
const SELECT_SESSIONS: &str = "SELECT key, sessions.id, settings, running_interval_ms,
    coalesce(linked.last, segments.last), substr(coalesce(linked.records, segments.records), -4), revision, pending,
    silent_at_ms FROM sessions CROSS JOIN heads ON heads.session = key
    LEFT JOIN linked_segments AS linked ON linked.id = newest AND linked.session = key
    LEFT JOIN segments ON linked.id IS NULL AND segments.session = key
        AND segments.after = (SELECT max(after) FROM segments WHERE session = key)";

pub struct SqliteStore {
    path: PathBuf,
    max_sessions: u64,
    writer: Writer,
    last_write_failed: AtomicBool,
    idle_readers: Arc<Mutex<Vec<Connection>>>,
    reader_permits: Arc<Semaphore>,
}

impl SqliteStore {
    pub fn open(path: &Path, options: StoreOptions) -> anyhow::Result<Self> {
        let opened = file::open(path, options.check_on_open)
            .with_context(|| format!("cannot open the store {}", path.display()))?;
        Ok(Self {
            path: opened.path,
            max_sessions: options.max_sessions,
            writer: Writer::start(opened.connection, opened.lock, options.max_queued_writes)?,
            last_write_failed: AtomicBool::new(false),
            idle_readers: Arc::default(),
            reader_permits: Arc::new(Semaphore::new(READERS)),
        })
    }

    async fn commit<T: Send + 'static>(
        &self,
        action: impl FnMut(&Connection) -> Outcome<T> + Send + 'static,
    ) -> StoreResult<T> {
        let result = self.writer.write(action).await;
        if matches!(result, Ok(_) | Err(StoreError::Unavailable(_))) {
            self.last_write_failed.store(result.is_err(), Ordering::Relaxed);
        }
        result
    }

    async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> StoreResult<T> {
        let unavailable = |error: &dyn std::error::Error| StoreError::Unavailable(error.to_string());
        let permit = Arc::clone(&self.reader_permits).acquire_owned().await.map_err(|error| unavailable(&error))?;
        let (path, idle) = (self.path.clone(), Arc::clone(&self.idle_readers));
        let read = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            let reused = idle.lock().pop();
            let connection = reused.map_or_else(|| file::reader(&path), Ok)?;
            let value = query(&connection)?;
            idle.lock().push(connection);
            Ok(value)
        });
        read.await.map_err(|error| unavailable(&error))?
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => Self::Damaged(error.to_string()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

fn write_change(connection: &Connection, key: SessionKey, change: &Change) -> Outcome<()> {
    let head = "SELECT newest FROM heads WHERE session = ?1 AND revision = ?2";
    let Some(mut newest) = select_value(connection, head, [key.0, change.expected.0.cast_signed()])? else {
        return Ok(Err(StoreError::Conflict));
    };
    if let Err(refusal) = receipts::keep(connection, change.receipt.as_ref())? {
        return Ok(Err(refusal));
    }
    if let Some(offset) = change.cut_after {
        newest = log::cut(connection, key, newest, offset, usize::MAX)?.newest;
        execute(connection, "DELETE FROM snapshots WHERE session = ?1", [key.0])?;
    }
    if let Some(offset) = change.drop_checkpoints_after {
        execute(connection, "DELETE FROM checkpoints WHERE session = ?1 AND at > ?2", [key.0, sql_integer(offset.0)])?;
    }
    let newest = write_log(connection, key, newest, &change.log)?;
    let (Deadlines { close_at_ms, silent_at_ms }, pending) =
        (change.deadlines, change.pending.as_ref().map(Sealed::bytes));
    let update = "UPDATE heads SET revision = ?2, pending = ?3, newest = ?4, close_at_ms = ?5, silent_at_ms = ?6 WHERE session = ?1";
    execute(connection, update, (key.0, change.revision.0.cast_signed(), pending, newest, close_at_ms, silent_at_ms))?;
    Ok(Ok(()))
}

fn write_log(connection: &Connection, key: SessionKey, newest: Link, log: &LogWrite) -> rusqlite::Result<Link> {
    states::write(connection, key, log)?;
    log::append(connection, key, newest, &log.segments)
}

fn purge_batch(connection: &Connection) -> rusqlite::Result<()> {
    let Some((key, newest)) = select(connection, NEXT_TO_PURGE, [])?.pop() else { return Ok(()) };
    let cut = log::cut(connection, SessionKey(key), newest, LogOffset::default(), SEGMENTS_PER_PURGE)?;
    if !states::purge_checkpoints(connection, SessionKey(key), i64::MAX)? && cut.is_complete {
        execute(connection, "DELETE FROM snapshots WHERE session = ?1", [key])?;
        execute(connection, "DELETE FROM archives WHERE session = ?1", [key])?;
        execute(connection, "DELETE FROM deleted WHERE session = ?1", [key])?;
    } else {
        execute(connection, "UPDATE deleted SET newest = ?2 WHERE session = ?1", (key, cut.newest))?;
    }
    Ok(())
}

#[async_trait]
impl Store for SqliteStore {
    async fn check_ready(&self) -> StoreResult<()> {
        if self.last_write_failed.load(Ordering::Relaxed) {
            // A real commit, since a server that is not ready gets no other writes to recover with.
            let touch = "UPDATE census SET rowid = rowid + 1";
            self.commit(|connection| execute(connection, touch, []).map(Ok)).await?;
        }
        self.read(|connection| select_value::<i64>(connection, "SELECT sessions FROM census", [])).await.map(drop)
    }

    async fn close(&self) {
        // The writer folds the write-ahead log into the file only if it closes last.
        self.reader_permits.acquire_many(READERS as u32).await.ok();
        self.reader_permits.close();
        self.idle_readers.lock().clear();
        self.writer.stop().await;
    }

    async fn create(&self, session: NewSession) -> StoreResult<SessionKey> {
        let max_sessions = self.max_sessions;
        self.commit(move |connection| {
            let NewSession { id, settings, running_interval_ms, revision, log, pending, deadlines, receipt } = &session;
            if select_value::<i64>(connection, KEY_OF_ID, [id])?.is_some() {
                return Ok(Err(StoreError::Conflict));
            }
            let room = "SELECT 1 FROM census WHERE sessions < ?1";
            if select_value::<i64>(connection, room, [sql_integer(max_sessions)])?.is_none() {
                return Ok(Err(StoreError::TooManySessions(max_sessions)));
            }
            if let Err(refusal) = receipts::keep(connection, receipt.as_ref())? {
                return Ok(Err(refusal));
            }
            execute(connection, "UPDATE census SET sessions = sessions + 1", [])?;
            let insert = "INSERT INTO sessions (id, running_interval_ms, settings) VALUES (?1, ?2, ?3)";
            execute(connection, insert, params![id, running_interval_ms.map(sql_integer), settings.0])?;
            let key = SessionKey(connection.last_insert_rowid());
            let newest = write_log(connection, key, None, log)?;
            let (Deadlines { close_at_ms, silent_at_ms }, pending) = (deadlines, pending.as_ref().map(Sealed::bytes));
            let head = (key.0, revision.0.cast_signed(), pending, newest, close_at_ms, silent_at_ms);
            execute(connection, "INSERT INTO heads VALUES (?1, ?2, ?3, ?4, ?5, ?6)", head).map(|_| Ok(key))
        })
        .await
    }

    async fn find(&self, id: &str) -> StoreResult<Option<SessionRow>> {
        let (sql, id) = (format!("{SELECT_SESSIONS} WHERE sessions.id = ?1"), id.to_owned());
        self.read(move |connection| {
            Ok(match select::<SessionColumns>(connection, &sql, [id])?.pop().map(SessionRow::from) {
                Some(row) if log::has_lost_its_end(connection, row.key)? => {
                    Err(StoreError::Damaged("the end of the session's log is missing".into()))
                }
                row => Ok(row),
            })
        })
        .await?
    }

    async fn list(&self, after: &str, limit: usize) -> StoreResult<Vec<SessionRow>> {
        let sql = format!("{SELECT_SESSIONS} WHERE sessions.id > ?1 ORDER BY sessions.id LIMIT ?2");
        let params = (after.to_owned(), sql_integer(limit));
        let rows = self.read(move |connection| select::<SessionColumns>(connection, &sql, params)).await?;
        Ok(rows.into_iter().map(SessionRow::from).collect())
    }

    async fn delete(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<bool> {
        let id = id.to_owned();
        self.commit(move |connection| {
            let Some(key) = select_value::<i64>(connection, KEY_OF_ID, [&id])? else { return Ok(Ok(false)) };
            if let Err(refusal) = receipts::keep(connection, receipt.as_ref())? {
                return Ok(Err(refusal));
            }
            execute(connection, "DELETE FROM sessions WHERE key = ?1", [key])?;
            let queue = "INSERT INTO deleted VALUES (?1, (SELECT newest FROM heads WHERE session = ?1))";
            execute(connection, queue, [key])?;
            execute(connection, "DELETE FROM heads WHERE session = ?1", [key])?;
            execute(connection, "DELETE FROM webhooks WHERE session = ?1", [key])?;
            execute(connection, "UPDATE census SET sessions = sessions - 1", [])?;
            Ok(Ok(true))
        })
        .await
    }

    async fn purge(&self) -> StoreResult<bool> {
        if self.read(|connection| select_value::<i64>(connection, NEXT_TO_PURGE, [])).await?.is_none() {
            return Ok(false);
        }
        self.commit(|connection| purge_batch(connection).map(|()| Ok(true))).await
    }

    async fn set_running_interval(&self, key: SessionKey, interval_ms: Option<u64>) -> StoreResult<()> {
        let update = "UPDATE sessions SET running_interval_ms = ?2 WHERE key = ?1";
        let params = (key.0, interval_ms.map(sql_integer));
        let updated = self.commit(move |connection| execute(connection, update, params).map(Ok)).await?;
        (updated > 0).then_some(()).ok_or(StoreError::Conflict)
    }

    async fn running_feeds(&self) -> StoreResult<Vec<(String, u64)>> {
        let sql = "SELECT id, running_interval_ms FROM sessions WHERE running_interval_ms IS NOT NULL";
        let rows = self.read(|connection| select::<(String, i64)>(connection, sql, [])).await?;
        Ok(rows.into_iter().map(|(id, interval_ms)| (id, interval_ms.unsigned_abs())).collect())
    }

    async fn closing_rounds(&self, by_ms: i64, limit: usize) -> StoreResult<Vec<(String, i64)>> {
        let sql = "SELECT id, close_at_ms FROM heads CROSS JOIN sessions ON key = session
            WHERE close_at_ms <= ?1 ORDER BY close_at_ms LIMIT ?2";
        self.read(move |connection| select(connection, sql, [by_ms, sql_integer(limit)])).await
    }

    async fn silent_feed_count(&self, now_ms: i64) -> StoreResult<u64> {
        let sql = "SELECT count(*) FROM heads WHERE silent_at_ms <= ?1";
        Ok(self.read(move |connection| select_value(connection, sql, [now_ms])).await?.map_or(0, i64::unsigned_abs))
    }

    async fn write(&self, key: SessionKey, change: Change) -> StoreResult<()> {
        self.commit(move |connection| write_change(connection, key, &change)).await
    }

    async fn segments(&self, key: SessionKey, from: LogOffset, limit: usize) -> StoreResult<Vec<Segment>> {
        self.read(move |connection| log::read(connection, key, from, limit)).await
    }

    async fn create_job(&self, id: &str, status: String, receipt: Option<Receipt>) -> StoreResult<()> {
        let id = id.to_owned();
        self.commit(move |connection| {
            if let Err(refusal) = receipts::keep(connection, receipt.as_ref())? {
                return Ok(Err(refusal));
            }
            execute(connection, "INSERT INTO jobs (id, is_open, status) VALUES (?1, 1, ?2)", [&id, &status])?;
            let oldest_kept = connection.last_insert_rowid() - KEPT_JOBS + 1;
            execute(connection, "DELETE FROM jobs WHERE number < ?1 AND NOT is_open", [oldest_kept])?;
            Ok(Ok(()))
        })
        .await
    }

    async fn update_job(&self, id: &str, job: JobRow, report: Option<String>) -> StoreResult<bool> {
        let update = "UPDATE jobs SET is_open = ?2, status = ?3, report = ?4 WHERE id = ?1 AND is_open";
        let id = id.to_owned();
        self.commit(move |connection| {
            Ok(Ok(execute(connection, update, params![id, job.is_open, job.status, report])? > 0))
        })
        .await
    }

    async fn job(&self, id: &str) -> StoreResult<Option<String>> {
        let id = id.to_owned();
        self.read(move |connection| select_value(connection, "SELECT status FROM jobs WHERE id = ?1", [id])).await
    }

    async fn job_report(&self, id: &str) -> StoreResult<Option<String>> {
        let (sql, id) = ("SELECT report FROM jobs WHERE id = ?1 AND report IS NOT NULL", id.to_owned());
        self.read(move |connection| select_value(connection, sql, [id])).await
    }

    async fn delete_job(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<()> {
        let id = id.to_owned();
        self.commit(move |connection| match receipts::keep(connection, receipt.as_ref())? {
            Ok(()) => execute(connection, "DELETE FROM jobs WHERE id = ?1", [&id]).map(|_| Ok(())),
            refused => Ok(refused),
        })
        .await
    }
}
