//! The one statement that writes a group of changes, each to a session of its own.
//!
//! It never waits for a session's lock, so groups from several replicas cannot deadlock, and a
//! session that is held up holds up no other.

use std::collections::HashMap;

use super::failure::Failure;
use super::pool::{LONG_DEADLINE, Pool, deadline_for};
use super::receipts::ReceiptArrays;
use super::states::StateArrays;
use super::values::{Parameters, SegmentArrays, columns};
use crate::{Change, Sealed, SessionKey, StoreError, StoreResult, sql_integer};

/// An upsert goes by the key's index, where an update's join might read the whole table.
const STAMP: &str = "WITH change AS (
    SELECT *, (
        SELECT true FROM sbetc_heads WHERE session = sent.session AND revision = expected FOR UPDATE SKIP LOCKED
    ) AS is_held
    FROM unnest($1, $2, $3, $4, $5, $11, $12) AS sent (session, expected, next, pending, snapshot, close_at_ms, silent_at_ms)
), stamped AS (
    INSERT INTO sbetc_heads SELECT session, next, pending, close_at_ms, silent_at_ms FROM change WHERE is_held
    ON CONFLICT (session) DO UPDATE SET revision = excluded.revision, pending = excluded.pending,
        close_at_ms = excluded.close_at_ms, silent_at_ms = excluded.silent_at_ms
)";
const SAVE_SNAPSHOTS: &str = ", saved AS (
    INSERT INTO sbetc_snapshots SELECT session, snapshot FROM change WHERE is_held AND snapshot IS NOT NULL
    ON CONFLICT (session) DO UPDATE SET state = excluded.state
)";
const KEEP_RECEIPTS: &str = ", kept AS (
    INSERT INTO sbetc_receipts SELECT key, expires_ms, content
    FROM unnest($13, $14, $15, $16) AS receipt (session, key, expires_ms, content)
    WHERE session IN (SELECT session FROM change WHERE is_held)
)";
const SAVE_ARCHIVES: &str = ", archived AS (
    INSERT INTO sbetc_archives SELECT * FROM unnest($20, $21, $22, $23) AS archive (session)
    WHERE session IN (SELECT session FROM change WHERE is_held)
    ON CONFLICT (session) DO UPDATE SET floor = excluded.floor, curve = excluded.curve, state = excluded.state
)";
const ADD_CHECKPOINTS: &str = ", checkpoints AS (
    INSERT INTO sbetc_checkpoints SELECT * FROM unnest($17, $18, $19) AS checkpoint (session)
    WHERE session IN (SELECT session FROM change WHERE is_held)
)";
/// For a group of one, like `CUT_AND_APPEND`.
const REPLACE_CHECKPOINTS: &str = ", dropped AS (
    DELETE FROM sbetc_checkpoints WHERE session = $1[1] AND (SELECT is_held FROM change) AND at > $24 RETURNING 1
), checkpoints AS (
    INSERT INTO sbetc_checkpoints SELECT * FROM unnest($17, $18, $19)
    WHERE (SELECT is_held FROM change) AND (SELECT count(*) FROM dropped) >= 0
)";
const APPEND: &str = ", appended AS (
    INSERT INTO sbetc_segments SELECT * FROM unnest($6, $7, $8, $9) AS segment (session)
    WHERE session IN (SELECT session FROM change WHERE is_held)
)";
/// For a group of one. The count makes the cut finish before any segment takes a freed key.
const CUT_AND_APPEND: &str = ", forgotten AS (
    DELETE FROM sbetc_snapshots WHERE session = (SELECT session FROM change WHERE is_held AND snapshot IS NULL)
), cut AS (
    DELETE FROM sbetc_segments WHERE session = $1[1] AND (SELECT is_held FROM change) AND last > $10
    AND follows >= coalesce((SELECT max(follows) FROM sbetc_segments WHERE session = $1[1] AND follows <= $10), 0)
    RETURNING 1
), appended AS (
    INSERT INTO sbetc_segments SELECT * FROM unnest($6, $7, $8, $9)
    WHERE (SELECT is_held FROM change) AND (SELECT count(*) FROM cut) >= 0
)";
const REPORT: &str = "
SELECT session, is_held IS TRUE, CASE WHEN is_held THEN true
    ELSE (SELECT revision = expected FROM sbetc_heads WHERE session = change.session) IS TRUE END
FROM change";

/// Only `Written` changed anything.
#[derive(Clone, Debug)]
pub enum WriteStatus {
    Written,
    /// The session is gone, or at another revision.
    Stale,
    /// Another write to the session is under way, and may yet fail.
    Contended,
    /// The server refused the data of this change or of another in its group.
    Refused(Failure),
}

pub fn bytes_of(change: &Change) -> usize {
    let others = change.pending.iter().chain(change.receipt.iter().map(|receipt| &receipt.content));
    change.log.bytes() + others.map(|sealed| sealed.bytes().len()).sum::<usize>()
}

pub fn deletes_rows(change: &Change) -> bool {
    change.cut_after.or(change.drop_checkpoints_after).is_some()
}

/// Returns one status for each change, in order. A change that `deletes_rows` must come alone.
pub async fn commit(pool: &Pool, group: &[(SessionKey, &Change)]) -> StoreResult<Vec<WriteStatus>> {
    let changes = || group.iter().map(|&(_, change)| change);
    let sessions: Vec<_> = group.iter().map(|(key, _)| key.0).collect();
    let expected: Vec<_> = changes().map(|change| change.expected.0.cast_signed()).collect();
    let next: Vec<_> = changes().map(|change| change.revision.0.cast_signed()).collect();
    let pending: Vec<_> = changes().map(|change| change.pending.as_ref().map(Sealed::bytes)).collect();
    let snapshots: Vec<_> = changes().map(|change| change.log.snapshot.as_ref().map(Sealed::bytes)).collect();
    let cut = changes().find_map(|change| change.cut_after).map(|offset| sql_integer(offset.0));
    let close_at: Vec<_> = changes().map(|change| change.deadlines.close_at_ms).collect();
    let silent_at: Vec<_> = changes().map(|change| change.deadlines.silent_at_ms).collect();
    let keyed: Vec<_> = group.iter().filter(|(_, change)| change.receipt.is_some()).map(|(key, _)| key.0).collect();
    let receipts = ReceiptArrays::of(changes().filter_map(|change| change.receipt.as_ref()));
    let dropped = changes().find_map(|change| change.drop_checkpoints_after).map(|offset| sql_integer(offset.0));
    let (mut log, mut states) = (SegmentArrays::default(), StateArrays::default());
    for (key, change) in group {
        log.add(*key, &change.log.segments);
        states.add(*key, &change.log);
    }

    // The server plans the statement anew each time, so it gets only the parts that this group needs.
    let save = if snapshots.iter().any(Option::is_some) { SAVE_SNAPSHOTS } else { "" };
    let keep = if keyed.is_empty() { "" } else { KEEP_RECEIPTS };
    let archive = if states.archive_sessions.is_empty() { "" } else { SAVE_ARCHIVES };
    let checkpoints = match dropped {
        Some(_) => REPLACE_CHECKPOINTS,
        None if states.checkpoint_sessions.is_empty() => "",
        None => ADD_CHECKPOINTS,
    };
    let append = if cut.is_some() { CUT_AND_APPEND } else { APPEND };
    let sql = [STAMP, save, keep, archive, checkpoints, append, REPORT].concat();
    let parameters: Parameters = &[
        &sessions,
        &expected,
        &next,
        &pending,
        &snapshots,
        &log.sessions,
        &log.follows,
        &log.lasts,
        &log.records,
        &cut,
        &close_at,
        &silent_at,
        &keyed,
    ];
    let parameters = [&states.after(&receipts.after(parameters))[..], &[&dropped]].concat();
    let for_deleting = cut.or(dropped).map(|_| LONG_DEADLINE).unwrap_or_default();
    let deadline = deadline_for(changes().map(bytes_of).sum()) + for_deleting;
    metrics::histogram!("sbetc_commit_group_size").record(group.len() as f64);
    let rows = match pool.write(deadline, &sql, &parameters).await? {
        Ok(rows) => columns::<(i64, bool, bool)>(&rows)?,
        Err(refusal) => return Ok(vec![WriteStatus::Refused(refusal); group.len()]),
    };
    let status = |(session, is_written, is_current)| match (is_written, is_current) {
        (true, _) => (session, WriteStatus::Written),
        (false, true) => (session, WriteStatus::Contended),
        (false, false) => (session, WriteStatus::Stale),
    };
    let mut statuses: HashMap<_, _> = rows.into_iter().map(status).collect();
    let in_order = sessions.iter().map(|session| statuses.remove(session)).collect::<Option<_>>();
    in_order.ok_or_else(|| StoreError::Unavailable("PostgreSQL left a write unanswered".into()))
}
