//! Durable storage: each session's settings, its log of rounds, and its states along that log.
//!
//! A store keeps sealed bytes and knows nothing of learners. Every write names the revision of the
//! session that it builds on, so the database decides which of two rivals wrote a round.

#[cfg(test)]
mod conformance;
mod location;
mod memory;
mod postgres;
mod purge;
mod receipts;
mod sealed;
mod sqlite;
mod states;
mod webhooks;

use std::num::NonZeroU16;
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::BoxFuture;

pub use location::Location;
pub use purge::keep_purging;
pub use receipts::{Receipt, ReceiptKey, ReceiptStore};
pub use sealed::{Checksum, Sealed};
pub use sqlite::backup;
pub use states::{ArchiveRow, Checkpoint, StateStore};
pub use webhooks::{WebhookRow, WebhookStore};

use sbetc_base::LogOffset;

/// Finished backtests are forgotten once this many newer ones exist.
const KEPT_JOBS: i64 = 100;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StoreError {
    /// The id is taken, the revision has moved on, or the session is gone. Nothing was written.
    #[error("another write came first")]
    Conflict,
    /// Nothing was written.
    #[error("another request with this Idempotency-Key came first")]
    Repeated,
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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionKey(i64);

impl SessionKey {
    /// Whether a count that grew from `from` to `to` passed this session's turn, which comes once in each `period`.
    /// Sessions that were created together get different turns.
    pub fn has_turn_between(self, from: u64, to: u64, period: u64) -> bool {
        let turns = |count: u64| count.wrapping_add(self.0.cast_unsigned()) / period;
        turns(from) != turns(to)
    }
}

/// Drawn at random for each write, so that no rewind or failover brings one back. A migrated session starts at 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Revision(pub u64);

#[derive(Clone, Debug, PartialEq)]
pub struct SessionRow {
    pub key: SessionKey,
    pub id: String,
    pub settings: Sealed,
    pub running_interval_ms: Option<u64>,
    /// The end of the log.
    pub offset: LogOffset,
    /// Of the last segment. Records hold running sums, so it tells apart two logs of one length.
    pub tail: Option<Checksum>,
    pub revision: Revision,
    /// What the session has accepted since its last record.
    pub pending: Option<Sealed>,
    /// A session that was last written before store version 6 has none.
    pub silent_at_ms: Option<i64>,
}

/// These Unix milliseconds are kept beside a session, so that the clock can be checked against them without loading it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Deadlines {
    /// Its waiting round is to close then.
    pub close_at_ms: Option<i64>,
    /// Its feed counts as silent from then on.
    pub silent_at_ms: Option<i64>,
}

pub struct NewSession {
    pub id: String,
    pub settings: Sealed,
    pub running_interval_ms: Option<u64>,
    pub revision: Revision,
    pub log: LogWrite,
    pub pending: Option<Sealed>,
    pub deadlines: Deadlines,
    pub receipt: Option<Receipt>,
}

/// One write to a session, made whole or not at all.
#[derive(Default)]
pub struct Change {
    /// The revision that the caller last saw.
    pub expected: Revision,
    pub revision: Revision,
    /// First deletes the snapshot, and every segment that ends past this offset.
    pub cut_after: Option<LogOffset>,
    /// First deletes every checkpoint past this offset.
    pub drop_checkpoints_after: Option<LogOffset>,
    /// Its segments, if any, continue the log.
    pub log: LogWrite,
    /// These two replace the stored ones.
    pub pending: Option<Sealed>,
    pub deadlines: Deadlines,
    pub receipt: Option<Receipt>,
}

/// The records after offset `after`, up to and including `last`.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub after: LogOffset,
    pub last: LogOffset,
    pub records: Sealed,
}

#[derive(Default)]
pub struct LogWrite {
    pub segments: Vec<Segment>,
    /// The snapshot and the archive each replace the stored one.
    pub snapshot: Option<Sealed>,
    pub archive: Option<ArchiveRow>,
    pub checkpoints: Vec<Checkpoint>,
}

impl LogWrite {
    fn bytes(&self) -> usize {
        let archive = self.archive.iter().flat_map(|archive| [&archive.curve, &archive.state]);
        let states = self.checkpoints.iter().map(|checkpoint| &checkpoint.state).chain(&self.snapshot).chain(archive);
        self.segments.iter().map(|segment| &segment.records).chain(states).map(|sealed| sealed.0.len()).sum()
    }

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
pub trait Store: StateStore + WebhookStore + ReceiptStore {
    /// Whether other processes write here too, so that a cached session can go stale.
    fn is_shared(&self) -> bool {
        false
    }

    /// Fails unless the store can be expected to take a write.
    async fn check_ready(&self) -> StoreResult<()>;

    /// Returns once all that this replica could have read is as durable as an acknowledged write.
    /// Call it before acknowledging something that was found rather than written, and then check
    /// that the session's revision still stands: a failover since the read may have lost it.
    async fn confirm(&self) -> StoreResult<()> {
        Ok(())
    }

    /// Finishes queued writes and releases the store.
    async fn close(&self) {}

    async fn create(&self, session: NewSession) -> StoreResult<SessionKey>;

    async fn find(&self, id: &str) -> StoreResult<Option<SessionRow>>;

    /// Sessions whose id sorts after `after`, in byte order.
    async fn list(&self, after: &str, limit: usize) -> StoreResult<Vec<SessionRow>>;

    /// False if there was no such session. It vanishes at once, and leaves its log to `purge`.
    async fn delete(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<bool>;

    /// Removes a small batch of what deleted sessions left. False if there was nothing to remove.
    async fn purge(&self) -> StoreResult<bool>;

    /// Leaves the revision as it is, and no `write` touches the interval, so neither undoes or refuses the other.
    async fn set_running_interval(&self, key: SessionKey, interval_ms: Option<u64>) -> StoreResult<()>;

    /// The id and interval of each feed that runs by itself.
    async fn running_feeds(&self) -> StoreResult<Vec<(String, u64)>>;

    /// The id and `close_at_ms` of up to `limit` sessions whose round is to close by `by_ms`, the earliest first.
    async fn closing_rounds(&self, by_ms: i64, limit: usize) -> StoreResult<Vec<(String, i64)>>;

    /// It reads every session's small row.
    async fn silent_feed_count(&self, now_ms: i64) -> StoreResult<u64>;

    /// A conflict unless the session exists and its revision is `change.expected`.
    async fn write(&self, key: SessionKey, change: Change) -> StoreResult<()>;

    /// Up to `limit` segments in order, from the first that ends at or after `from`.
    async fn segments(&self, key: SessionKey, from: LogOffset, limit: usize) -> StoreResult<Vec<Segment>>;

    /// Adds an open job.
    async fn create_job(&self, id: &str, status: String, receipt: Option<Receipt>) -> StoreResult<()>;

    /// False if the job is closed or gone.
    async fn update_job(&self, id: &str, job: JobRow, report: Option<String>) -> StoreResult<bool>;

    /// The job's status.
    async fn job(&self, id: &str) -> StoreResult<Option<String>>;

    async fn job_report(&self, id: &str) -> StoreResult<Option<String>>;

    async fn delete_job(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<()>;
}

#[derive(Clone, Copy)]
pub struct StoreOptions {
    pub max_sessions: u64,
    pub max_queued_writes: usize,
    /// Whether to read a whole SQLite file for damage before using it.
    pub check_on_open: bool,
    /// Connections to PostgreSQL; by default, what suits the server's limits.
    pub pool_size: Option<NonZeroU16>,
}

/// A plain `async fn` would be compiled in its caller's crate, and with it the tasks that it starts.
pub fn open(location: &str, options: StoreOptions) -> BoxFuture<'_, anyhow::Result<Arc<dyn Store>>> {
    Box::pin(open_location(location, options))
}

async fn open_location(location: &str, options: StoreOptions) -> anyhow::Result<Arc<dyn Store>> {
    Ok(match Location::parse(location)? {
        Location::Memory => Arc::new(memory::MemoryStore::new(options)),
        Location::Postgres => Arc::new(postgres::PostgresStore::open(location, options).await?),
        // Checking a large file takes a while, and must not keep a signal waiting.
        Location::File(path) => {
            Arc::new(tokio::task::spawn_blocking(move || sqlite::SqliteStore::open(&path, options)).await??)
        }
    })
}

fn check_format(version: i64, newest: i64) -> anyhow::Result<()> {
    anyhow::ensure!(
        version <= newest,
        "it was written by a newer sbetc (store format {version}; this one reads up to {newest}): upgrade sbetc"
    );
    anyhow::ensure!(version >= 1, "it is damaged: its format version is {version}");
    Ok(())
}

/// Offsets and limits as SQL integers; an offset past any log stays past it.
fn sql_integer(value: impl TryInto<i64>) -> i64 {
    value.try_into().unwrap_or(i64::MAX)
}

type SessionColumns =
    (i64, String, Vec<u8>, Option<i64>, Option<i64>, Option<Vec<u8>>, i64, Option<Vec<u8>>, Option<i64>);

impl From<SessionColumns> for SessionRow {
    fn from((key, id, settings, interval_ms, offset, tail, revision, pending, silent_at_ms): SessionColumns) -> Self {
        Self {
            key: SessionKey(key),
            id,
            settings: Sealed(settings),
            running_interval_ms: interval_ms.map(i64::unsigned_abs),
            offset: LogOffset(offset.map_or(0, i64::unsigned_abs)),
            tail: tail.and_then(|ending| Sealed(ending).checksum()),
            revision: Revision(revision.cast_unsigned()),
            pending: pending.map(Sealed),
            silent_at_ms,
        }
    }
}

type SegmentColumns = (i64, i64, Vec<u8>);

impl From<SegmentColumns> for Segment {
    fn from((after, last, records): SegmentColumns) -> Self {
        Self { after: LogOffset(after.unsigned_abs()), last: LogOffset(last.unsigned_abs()), records: Sealed(records) }
    }
}
