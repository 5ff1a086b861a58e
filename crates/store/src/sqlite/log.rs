//! A session's log, with only some of its segments in an index.
//!
//! An entry in an index by session costs a page of its own in each commit, and again at each checkpoint. So most
//! segments are only appended to a table that all sessions share, and each names the one before it.

use rusqlite::{Connection, params};
use sbetc_base::LogOffset;

use super::sql::{execute, select, select_value};
use super::states::floor;
use crate::{Segment, SessionKey, sql_integer};

/// A segment is indexed each time the log has grown by this many offsets, which bounds the links that a read follows.
const INDEX_EVERY: u64 = 32;

/// The id of the linked segment that comes before some place in a log. `None` if an indexed one does, or nothing.
pub type Link = Option<i64>;

type Columns = (i64, i64, Vec<u8>, Link);

/// What is left after a cut.
pub struct Cut {
    pub newest: Link,
    pub is_complete: bool,
}

/// Continues the log that ends at `newest`, and returns its new end.
pub fn append(connection: &Connection, key: SessionKey, newest: Link, segments: &[Segment]) -> rusqlite::Result<Link> {
    segments.iter().try_fold(newest, |previous, segment| {
        let Segment { after, last, records } = segment;
        let row = params![key.0, sql_integer(after.0), sql_integer(last.0), previous, records.bytes()];
        if key.has_turn_between(after.0, last.0, INDEX_EVERY) {
            let insert = "INSERT INTO segments (session, after, last, previous, records) VALUES (?1, ?2, ?3, ?4, ?5)";
            execute(connection, insert, row).map(|_| None)
        } else {
            execute(connection, "INSERT INTO linked_segments VALUES (NULL, ?1, ?2, ?3, ?4, ?5)", row)?;
            Ok(Some(connection.last_insert_rowid()))
        }
    })
}

/// Deletes up to `most` of the segments that end past `offset`, from the end of the log.
pub fn cut(
    connection: &Connection,
    key: SessionKey,
    mut newest: Link,
    offset: LogOffset,
    most: usize,
) -> rusqlite::Result<Cut> {
    let linked = "SELECT after, last, previous FROM linked_segments WHERE session = ?1 AND id = ?2";
    let indexed = "SELECT after, last, previous FROM segments WHERE session = ?1 ORDER BY after DESC LIMIT 1";
    let (offset, mut expected_end) = (sql_integer(offset.0), None);
    for _ in 0..most {
        let found: Option<(i64, i64, Link)> = match newest {
            Some(id) => select(connection, linked, [key.0, id])?.pop(),
            None => select(connection, indexed, [key.0])?.pop(),
        };
        if newest.is_none() && found.is_none() && expected_end <= Some(floor(connection, key)?) {
            return Ok(Cut { newest, is_complete: true });
        }
        let (after, last, previous) = found.unwrap_or_default();
        if (newest.is_some() && found.is_none()) || expected_end.is_some_and(|end| end != last) {
            return cut_damaged(connection, key, offset);
        }
        if last <= offset {
            return Ok(Cut { newest, is_complete: true });
        }
        match newest {
            Some(id) => execute(connection, "DELETE FROM linked_segments WHERE id = ?1", [id])?,
            None => execute(connection, "DELETE FROM segments WHERE session = ?1 AND after = ?2", [key.0, after])?,
        };
        (newest, expected_end) = (previous, Some(after));
    }
    Ok(Cut { newest, is_complete: false })
}

/// Deletes about `most` of the segments that end by `floor`, from the start of the log, and says whether there may be more.
///
/// An indexed segment goes together with the linked ones before it, so that no link is left to name one that is gone.
pub fn expire(connection: &Connection, key: SessionKey, floor: i64, most: usize) -> rusqlite::Result<bool> {
    let oldest = "SELECT after, last, previous FROM segments WHERE session = ?1 ORDER BY after LIMIT 1";
    let unlink = "DELETE FROM linked_segments WHERE id = ?1 AND session = ?2 AND last <= ?3 RETURNING previous";
    let mut deleted = 0;
    while deleted < most {
        let found: Option<(i64, i64, Link)> = select(connection, oldest, [key.0])?.pop();
        let Some((after, _, mut link)) = found.filter(|&(_, last, _)| last <= floor) else { return Ok(false) };
        deleted += execute(connection, "DELETE FROM segments WHERE session = ?1 AND after = ?2", [key.0, after])?;
        while let Some(id) = link {
            link = select::<(Link,)>(connection, unlink, [id, key.0, floor])?.pop().and_then(|(previous,)| previous);
            deleted += 1;
        }
    }
    Ok(true)
}

/// Needs no links, but reads every session's linked segments.
fn cut_damaged(connection: &Connection, key: SessionKey, offset: i64) -> rusqlite::Result<Cut> {
    execute(connection, "DELETE FROM segments WHERE session = ?1 AND last > ?2", [key.0, offset])?;
    execute(connection, "DELETE FROM linked_segments WHERE session = ?1 AND last > ?2", [key.0, offset])?;
    let newest = "SELECT id FROM linked_segments WHERE session = ?1
        AND after >= coalesce((SELECT last FROM segments WHERE session = ?1 ORDER BY after DESC), 0) ORDER BY id DESC";
    Ok(Cut { newest: select_value(connection, newest, [key.0])?, is_complete: true })
}

/// Whether the session's head names a segment that is not there.
pub fn has_lost_its_end(connection: &Connection, key: SessionKey) -> rusqlite::Result<bool> {
    let lost = "SELECT 1 FROM heads WHERE session = ?1 AND newest IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM linked_segments WHERE id = newest AND session = ?1)";
    Ok(select_value::<i64>(connection, lost, [key.0])?.is_some())
}

/// Up to `limit` segments in order, from the first that ends at or after `from`.
pub fn read(connection: &Connection, key: SessionKey, from: LogOffset, limit: usize) -> rusqlite::Result<Vec<Segment>> {
    // Every query must see the same commit.
    let transaction = connection.unchecked_transaction()?;
    let newest = select_value::<Link>(&transaction, "SELECT newest FROM heads WHERE session = ?1", [key.0])?;
    let Some(newest) = newest else { return Ok(Vec::new()) };
    let mut indexed = transaction.prepare_cached(
        "SELECT after, last, records, previous FROM segments WHERE session = ?1 AND last >= ?2
        AND after >= coalesce((SELECT max(after) FROM segments WHERE session = ?1 AND after < ?2), 0) ORDER BY after",
    )?;
    let (from, mut segments) = (sql_integer(from.0), Vec::new());
    let mut rows = indexed.query([key.0, from])?;
    while segments.len() < limit {
        let Some(row) = rows.next()? else {
            segments.extend(follow_links(&transaction, key, newest, from, i64::MAX)?);
            break;
        };
        let (after, last, records, previous): Columns = row.try_into()?;
        segments.extend(follow_links(&transaction, key, previous, from, after)?);
        segments.push((after, last, records).into());
    }
    segments.truncate(limit);
    Ok(segments)
}

/// The run of linked segments that ends at `link`, oldest first, as far as they end from `from` to `to`.
///
/// The range shrinks with each, so damage cannot make it loop. It then leaves a gap, which the caller finds.
fn follow_links(
    connection: &Connection,
    key: SessionKey,
    mut link: Link,
    from: i64,
    mut to: i64,
) -> rusqlite::Result<impl Iterator<Item = Segment>> {
    let by_id = "SELECT after, last, records, previous FROM linked_segments
        WHERE id = ?1 AND session = ?2 AND last BETWEEN ?3 AND ?4 AND after < last";
    let mut newest_first = Vec::new();
    while let Some(id) = link.filter(|_| from <= to)
        && let Some((after, last, records, previous)) =
            select::<Columns>(connection, by_id, [id, key.0, from, to])?.pop()
    {
        newest_first.push(Segment::from((after, last, records)));
        (link, to) = (previous, after);
    }
    Ok(newest_first.into_iter().rev())
}
