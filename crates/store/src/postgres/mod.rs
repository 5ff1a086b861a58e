//! The store that several replicas share.

mod canceller;
mod changes;
mod confirmation;
mod connection;
mod connector;
mod failure;
mod pool;
mod receipts;
mod schema;
mod settings;
mod states;
#[cfg(test)]
pub(super) mod tests;
mod values;
mod webhooks;
mod writer;

use std::sync::Arc;

use anyhow::Context;
use async_trait::async_trait;
use sbetc_base::LogOffset;
use tokio_postgres::error::SqlState;

use super::purge::SEGMENTS_PER_PURGE;
use super::{
    Change, JobRow, KEPT_JOBS, NewSession, Receipt, Sealed, Segment, SegmentColumns, SessionColumns, SessionKey,
    SessionRow, Store, StoreError, StoreOptions, StoreResult, sql_integer,
};
use confirmation::Confirmation;
use connector::Connector;
use pool::{Pool, USUAL_DEADLINE, deadline_for};
use receipts::ReceiptArrays;
use settings::Settings;
use states::StateArrays;
use values::{FromRow, Parameters, SegmentArrays, columns};
use writer::Writer;

const USUAL_POOL_SIZE: usize = 16;
/// Under a connection limit, room is left for a second replica and for a third that replaces one.
const REPLICAS_UNDER_A_LIMIT: usize = 3;

macro_rules! select_sessions {
    ($rest:literal) => {
        concat!(
            "SELECT key, id, settings, running_interval_ms, last, substr(records, length(records) - 3), revision, pending, silent_at_ms
            FROM sbetc_sessions JOIN sbetc_heads ON session = key LEFT JOIN LATERAL (
                SELECT last, records FROM sbetc_segments WHERE session = key ORDER BY follows DESC LIMIT 1
            ) AS tail ON true ",
            $rest
        )
    };
}

pub struct PostgresStore {
    pool: Arc<Pool>,
    writer: Writer,
    confirmation: Confirmation,
    max_sessions: u64,
}

impl PostgresStore {
    pub async fn open(url: &str, options: StoreOptions) -> anyhow::Result<Self> {
        let settings = Settings::from_url(url)?;
        let servers: Vec<_> = settings.servers.iter().map(ToString::to_string).collect();
        let pool = Arc::new(Pool::new(Connector::new(settings), options.max_queued_writes));
        let prepare = async {
            schema::prepare_tables(&pool).await?;
            anyhow::Ok(match options.pool_size {
                Some(size) => size.get().into(),
                None => fitting_pool_size(&pool).await?,
            })
        };
        let size =
            prepare.await.with_context(|| format!("cannot open the PostgreSQL store at {}", servers.join(",")))?;
        pool.grow(size - 1);
        tracing::debug!("using up to {size} connections to PostgreSQL");
        let writer = Writer::start(Arc::clone(&pool), options.max_queued_writes);
        Ok(Self { pool, writer, confirmation: Confirmation::default(), max_sessions: options.max_sessions })
    }

    /// Whether the statement returned a row.
    async fn execute(&self, sql: &str, parameters: Parameters<'_>) -> StoreResult<bool> {
        Ok(!self.pool.write(USUAL_DEADLINE, sql, parameters).await??.is_empty())
    }

    async fn select<Columns: FromRow>(&self, sql: &str, parameters: Parameters<'_>) -> StoreResult<Vec<Columns>> {
        columns(&self.pool.read(USUAL_DEADLINE, sql, parameters).await?)
    }
}

async fn fitting_pool_size(pool: &Pool) -> StoreResult<usize> {
    let limit = "SELECT least(nullif(rolconnlimit, -1), nullif(datconnlimit, -1)) FROM pg_roles, pg_database
        WHERE rolname = session_user AND NOT rolsuper AND datname = current_database()";
    Ok(match columns::<(Option<i32>,)>(&pool.read(USUAL_DEADLINE, limit, &[]).await?)?.pop() {
        Some((Some(limit),)) => (limit.unsigned_abs() as usize / REPLICAS_UNDER_A_LIMIT).clamp(1, USUAL_POOL_SIZE),
        _ => USUAL_POOL_SIZE,
    })
}

/// PostgreSQL's text cannot hold a NUL. No id has one, nor this character, which sorts next to it.
fn as_text(id: &str) -> String {
    id.replace('\0', "\x01")
}

#[async_trait]
impl Store for PostgresStore {
    fn is_shared(&self) -> bool {
        true
    }

    async fn check_ready(&self) -> StoreResult<()> {
        self.confirm().await
    }

    async fn confirm(&self) -> StoreResult<()> {
        self.confirmation.wait(&self.pool).await
    }

    async fn create(&self, session: NewSession) -> StoreResult<SessionKey> {
        let NewSession { id, settings, running_interval_ms, revision, log, pending, deadlines, receipt } = &session;
        let receipt = ReceiptArrays::of(receipt);
        let mut segments = SegmentArrays::default();
        segments.add(SessionKey(0), &log.segments);
        let mut states = StateArrays::default();
        states.add(SessionKey(0), log);
        let parameters: Parameters = &[
            id,
            &running_interval_ms.map(sql_integer),
            &settings.bytes(),
            &revision.0.cast_signed(),
            &pending.as_ref().map(Sealed::bytes),
            &log.snapshot.as_ref().map(Sealed::bytes),
            &segments.follows,
            &segments.lasts,
            &segments.records,
            &sql_integer(self.max_sessions),
            &deadlines.close_at_ms,
            &deadlines.silent_at_ms,
        ];
        let parameters = states.after(&receipt.after(parameters));
        match self.pool.write(deadline_for(log.bytes()), include_str!("create.sql"), &parameters).await? {
            Ok(rows) => columns(&rows)?.pop().map(|(key,)| SessionKey(key)).ok_or(StoreError::Conflict),
            Err(full) if full.is(&SqlState::NOT_NULL_VIOLATION) => Err(StoreError::TooManySessions(self.max_sessions)),
            Err(refusal) => Err(refusal.into()),
        }
    }

    async fn find(&self, id: &str) -> StoreResult<Option<SessionRow>> {
        let mut rows = self.select::<SessionColumns>(select_sessions!("WHERE id = $1"), &[&as_text(id)]).await?;
        Ok(rows.pop().map(SessionRow::from))
    }

    async fn list(&self, after: &str, limit: usize) -> StoreResult<Vec<SessionRow>> {
        let page = select_sessions!("WHERE id > $1 ORDER BY id LIMIT $2");
        let rows = self.select::<SessionColumns>(page, &[&as_text(after), &sql_integer(limit)]).await?;
        Ok(rows.into_iter().map(SessionRow::from).collect())
    }

    async fn delete(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<bool> {
        let delete = "WITH deleted AS (DELETE FROM sbetc_sessions WHERE id = $1 RETURNING key),
            head AS (DELETE FROM sbetc_heads WHERE session = (SELECT key FROM deleted) RETURNING session),
            noted AS (INSERT INTO sbetc_deleted SELECT session FROM head),
            receipt AS (INSERT INTO sbetc_receipts SELECT sent.* FROM head, unnest($2, $3, $4) AS sent)
            UPDATE sbetc_store SET session_count = session_count - 1 WHERE EXISTS (SELECT FROM head) RETURNING 1";
        let existed = self.execute(delete, &ReceiptArrays::of(&receipt).after(&[&as_text(id)])).await?;
        if !existed {
            // This may be the retry of a delete that has not reached the standby.
            self.confirm().await?;
        }
        Ok(existed)
    }

    async fn purge(&self) -> StoreResult<bool> {
        // Most calls find nothing, and need take no lock on the log.
        let has_work = !self.select::<(i64,)>("SELECT session FROM sbetc_deleted LIMIT 1", &[]).await?.is_empty();
        Ok(has_work && self.execute(include_str!("purge.sql"), &[&sql_integer(SEGMENTS_PER_PURGE)]).await?)
    }

    async fn set_running_interval(&self, key: SessionKey, interval_ms: Option<u64>) -> StoreResult<()> {
        let update = "UPDATE sbetc_sessions SET running_interval_ms = $2 WHERE key = $1 RETURNING 1";
        self.execute(update, &[&key.0, &interval_ms.map(sql_integer)]).await?.then_some(()).ok_or(StoreError::Conflict)
    }

    async fn running_feeds(&self) -> StoreResult<Vec<(String, u64)>> {
        let sql = "SELECT id, running_interval_ms FROM sbetc_sessions WHERE running_interval_ms IS NOT NULL";
        let rows = self.select::<(String, i64)>(sql, &[]).await?;
        Ok(rows.into_iter().map(|(id, interval_ms)| (id, interval_ms.unsigned_abs())).collect())
    }

    async fn closing_rounds(&self, by_ms: i64, limit: usize) -> StoreResult<Vec<(String, i64)>> {
        let sql = "SELECT id, close_at_ms FROM sbetc_heads JOIN sbetc_sessions ON key = session
            WHERE close_at_ms <= $1 ORDER BY close_at_ms LIMIT $2";
        self.select(sql, &[&by_ms, &sql_integer(limit)]).await
    }

    async fn silent_feed_count(&self, now_ms: i64) -> StoreResult<u64> {
        let counts = self.select("SELECT count(*) FROM sbetc_heads WHERE silent_at_ms <= $1", &[&now_ms]).await?;
        Ok(counts.first().map_or(0, |(count,): &(i64,)| count.unsigned_abs()))
    }

    async fn write(&self, key: SessionKey, change: Change) -> StoreResult<()> {
        self.writer.write(key, change).await
    }

    async fn segments(&self, key: SessionKey, from: LogOffset, limit: usize) -> StoreResult<Vec<Segment>> {
        let page = "SELECT follows, last, records FROM sbetc_segments WHERE session = $1 AND last >= $2
            AND follows >= coalesce((SELECT max(follows) FROM sbetc_segments WHERE session = $1 AND follows < $2), 0)
            AND EXISTS (SELECT FROM sbetc_heads WHERE session = $1) ORDER BY follows LIMIT $3";
        let rows = self.select::<SegmentColumns>(page, &[&key.0, &sql_integer(from.0), &sql_integer(limit)]).await?;
        Ok(rows.into_iter().map(Segment::from).collect())
    }

    async fn create_job(&self, id: &str, status: String, receipt: Option<Receipt>) -> StoreResult<()> {
        let insert =
            "WITH added AS (INSERT INTO sbetc_jobs (id, is_open, status) VALUES ($1, true, $2) RETURNING number),
            receipt AS (INSERT INTO sbetc_receipts SELECT * FROM unnest($4, $5, $6))
            DELETE FROM sbetc_jobs WHERE number <= (SELECT number FROM added) - $3 AND NOT is_open";
        self.execute(insert, &ReceiptArrays::of(&receipt).after(&[&id, &status, &KEPT_JOBS])).await.map(drop)
    }

    async fn update_job(&self, id: &str, job: JobRow, report: Option<String>) -> StoreResult<bool> {
        let update =
            "UPDATE sbetc_jobs SET is_open = $2, status = $3, report = $4 WHERE id = $1 AND is_open RETURNING 1";
        self.execute(update, &[&id, &job.is_open, &job.status, &report]).await
    }

    async fn job(&self, id: &str) -> StoreResult<Option<String>> {
        let sql = "SELECT status FROM sbetc_jobs WHERE id = $1";
        Ok(self.select(sql, &[&as_text(id)]).await?.pop().map(|(status,)| status))
    }

    async fn job_report(&self, id: &str) -> StoreResult<Option<String>> {
        let sql = "SELECT report FROM sbetc_jobs WHERE id = $1 AND report IS NOT NULL";
        Ok(self.select(sql, &[&as_text(id)]).await?.pop().map(|(report,)| report))
    }

    async fn delete_job(&self, id: &str, receipt: Option<Receipt>) -> StoreResult<()> {
        let delete = "WITH receipt AS (INSERT INTO sbetc_receipts SELECT * FROM unnest($2, $3, $4))
            DELETE FROM sbetc_jobs WHERE id = $1";
        self.execute(delete, &ReceiptArrays::of(&receipt).after(&[&as_text(id)])).await.map(drop)
    }
}
