//! Durable storage: each session's settings, its log of rounds and its latest snapshot.
//!
//! A store keeps sealed bytes and knows nothing of learners. The log is a chain of segments, each
//! keyed by the position it follows, so two writers that start from the same position collide and
//! the database decides which of them wrote the round.

#[cfg(test)]
mod conformance;
mod location;
mod memory;
mod postgres;
mod sealed;
mod sqlite;

use std::sync::Arc;

use async_trait::async_trait;

pub use location::Location;
pub use sealed::{Checksum, Sealed};
pub use sqlite::backup;

use crate::session::Position;

/// The version of the tables and of the bytes in them. Version 1 differs only in its snapshots, which
/// loading passes over, so a migration only raises the number to keep older servers out.
const FORMAT_VERSION: i64 = 2;
/// Finished backtests are forgotten once this many newer ones exist.
const KEPT_JOBS: i64 = 100;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StoreError {
    /// The id is taken, the log has moved on, or the session is gone. Nothing was written.
    #[error("another write came first")]
    Conflict,
    #[error("the store already holds its limit of {0} sessions")]
    TooManySessions(u64),
    #[error("too many writes are waiting for the store")]
    Busy,
    /// A write may or may not have been committed.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    #[error("the store is damaged: {0}")]
    Damaged(String),
}

pub type StoreResult<T> = Result<T, StoreError>;

/// Never reused, so a session that is deleted and created again gets another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SessionKey(i64);

#[derive(Clone, Debug, PartialEq)]
pub struct SessionRow {
    pub key: SessionKey,
    pub id: String,
    pub settings: Sealed,
    pub running_interval_ms: Option<u64>,
    /// The end of the log.
    pub position: Position,
    /// Of the last segment. Records hold running sums, so it tells apart two logs of one length.
    pub tail: Option<Checksum>,
}

pub struct NewSession {
    pub id: String,
    pub settings: Sealed,
    pub running_interval_ms: Option<u64>,
    pub log: LogWrite,
}

/// The records after position `after`, up to and including `last`.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub after: Position,
    pub last: Position,
    pub records: Sealed,
}

/// Written whole or not at all.
#[derive(Default)]
pub struct LogWrite {
    pub segments: Vec<Segment>,
    pub snapshot: Option<Sealed>,
}

impl LogWrite {
    pub fn tail(&self) -> Option<Checksum> {
        self.segments.last()?.records.checksum()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct JobRow {
    /// Only an open job can be updated.
    pub is_open: bool,
    pub status: String,
}

/// Every write returns only once it is durable.
#[async_trait]
pub trait Store: Send + Sync {
    /// Whether other processes write here too, so that a cached session can go stale.
    fn is_shared(&self) -> bool {
        false
    }

    /// Fails unless the store can be expected to take a write.
    async fn check_ready(&self) -> StoreResult<()>;

    /// Finishes queued writes and releases the store.
    async fn close(&self) {}

    async fn create(&self, session: NewSession) -> StoreResult<SessionKey>;

    async fn find(&self, id: &str) -> StoreResult<Option<SessionRow>>;

    /// Sessions whose id sorts after `after`, in byte order.
    async fn list(&self, after: &str, limit: usize) -> StoreResult<Vec<SessionRow>>;

    /// False if there was no such session.
    async fn delete(&self, id: &str) -> StoreResult<bool>;

    async fn set_running_interval(&self, key: SessionKey, interval_ms: Option<u64>) -> StoreResult<()>;

    /// The id and interval of each feed that runs by itself.
    async fn running_feeds(&self) -> StoreResult<Vec<(String, u64)>>;

    /// The first segment must follow the end of the log as the caller last saw it.
    async fn append(&self, key: SessionKey, write: LogWrite) -> StoreResult<()>;

    async fn snapshot(&self, key: SessionKey) -> StoreResult<Option<Sealed>>;

    /// Up to `limit` segments in order, from the first that ends at or after `from`.
    async fn segments(&self, key: SessionKey, from: Position, limit: usize) -> StoreResult<Vec<Segment>>;

    /// Adds an open job.
    async fn create_job(&self, id: &str, status: String) -> StoreResult<()>;

    /// False if the job is closed or gone.
    async fn update_job(&self, id: &str, job: JobRow, report: Option<String>) -> StoreResult<bool>;

    /// The job's status.
    async fn job(&self, id: &str) -> StoreResult<Option<String>>;

    async fn job_report(&self, id: &str) -> StoreResult<Option<String>>;

    async fn delete_job(&self, id: &str) -> StoreResult<()>;
}

#[derive(Clone, Copy)]
pub struct StoreOptions {
    pub max_sessions: u64,
    pub max_queued_writes: usize,
    /// Whether to read a whole SQLite file for damage before using it.
    pub check_on_open: bool,
}

pub async fn open(location: &str, options: StoreOptions) -> anyhow::Result<Arc<dyn Store>> {
    Ok(match Location::parse(location)? {
        Location::Memory => Arc::new(memory::MemoryStore::new(options)),
        Location::Postgres => Arc::new(postgres::PostgresStore::open(location, options).await?),
        // Checking a large file takes a while, and must not keep a signal waiting.
        Location::File(path) => {
            Arc::new(tokio::task::spawn_blocking(move || sqlite::SqliteStore::open(&path, options)).await??)
        }
    })
}

fn check_format(version: i64) -> anyhow::Result<()> {
    anyhow::ensure!(
        version <= FORMAT_VERSION,
        "it was written by a newer sbetc (store format {version}; this one reads up to {FORMAT_VERSION}): upgrade sbetc"
    );
    anyhow::ensure!(version >= 1, "it is damaged: its format version is {version}");
    Ok(())
}

/// Positions and limits as SQL integers; a position past any log stays past it.
fn sql_integer(value: impl TryInto<i64>) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}

type SessionColumns = (i64, String, Vec<u8>, Option<i64>, Option<i64>, Option<Vec<u8>>);

impl From<SessionColumns> for SessionRow {
    fn from((key, id, settings, interval_ms, position, tail): SessionColumns) -> Self {
        Self {
            key: SessionKey(key),
            id,
            settings: Sealed(settings),
            running_interval_ms: interval_ms.map(i64::unsigned_abs),
            position: Position(position.map_or(0, i64::unsigned_abs)),
            tail: tail.and_then(|ending| Sealed(ending).checksum()),
        }
    }
}

type SegmentColumns = (i64, i64, Vec<u8>);

impl From<SegmentColumns> for Segment {
    fn from((after, last, records): SegmentColumns) -> Self {
        Self { after: Position(after.unsigned_abs()), last: Position(last.unsigned_abs()), records: Sealed(records) }
    }
}
