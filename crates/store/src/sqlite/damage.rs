//! Reads a whole store for damage.

use rusqlite::{Connection, OptionalExtension};

use crate::sealed::unseal;

/// Before version 4, every segment is indexed.
const BROKEN_INDEX: &str = "SELECT session FROM (
    SELECT session, after, last, lag(last, 1, 0) OVER (PARTITION BY session ORDER BY after) AS previous FROM segments
    WHERE session IN (SELECT key FROM sessions)
) WHERE after != previous OR last <= after";
const BROKEN_LINK: &str = include_str!("broken-link.sql");
const FLOOR: &str = "coalesce((SELECT floor FROM archives WHERE session = later.session), 0)";

/// The first fault found, in words. What deleted sessions left is never read, and so is not checked.
pub fn find_damage(connection: &Connection, version: i64) -> rusqlite::Result<Option<String>> {
    // Unlike quick_check, this compares each index with its table.
    let structure: String = connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
    if structure != "ok" {
        return Ok(Some(structure.replace('\n', " ")));
    }
    let id_of = |key: i64| -> rusqlite::Result<String> {
        connection.query_row("SELECT id FROM sessions WHERE key = ?1", [key], |row| row.get(0))
    };
    let floor = if version >= 7 { FLOOR } else { "0" };
    let broken_chain = if version >= 4 { BROKEN_LINK.replace(":floor", floor) } else { BROKEN_INDEX.into() };
    if let Some(key) = connection.query_row(&broken_chain, [], |row| row.get(0)).optional()? {
        return Ok(Some(format!("the log of session {:?} has a gap", id_of(key)?)));
    }
    let mut newer_blobs = String::new();
    if version >= 3 {
        let headless = "SELECT key FROM sessions WHERE key NOT IN (SELECT session FROM heads)";
        if let Some(key) = connection.query_row(headless, [], |row| row.get(0)).optional()? {
            return Ok(Some(format!("session {:?} has no revision", id_of(key)?)));
        }
        newer_blobs += " UNION ALL SELECT session, pending FROM heads WHERE pending IS NOT NULL";
    }
    if version >= 4 {
        newer_blobs +=
            " UNION ALL SELECT session, records FROM linked_segments WHERE +session IN (SELECT key FROM sessions)";
    }
    if version >= 7 {
        for (column, table) in [("state", "checkpoints"), ("state", "archives"), ("curve", "archives")] {
            newer_blobs += &format!(
                " UNION ALL SELECT session, {column} FROM {table} WHERE +session IN (SELECT key FROM sessions)"
            );
        }
    }
    // The plus keeps SQLite reading each table in the order of the file.
    let mut blobs = connection.prepare(&format!(
        "SELECT key, settings FROM sessions
         UNION ALL SELECT session, state FROM snapshots WHERE +session IN (SELECT key FROM sessions)
         UNION ALL SELECT session, records FROM segments WHERE +session IN (SELECT key FROM sessions) {newer_blobs}"
    ))?;
    let mut rows = blobs.query([])?;
    while let Some(row) = rows.next()? {
        if row.get_ref(1)?.as_blob().ok().and_then(unseal).is_none() {
            return Ok(Some(format!("a checksum in session {:?} does not match", id_of(row.get(0)?)?)));
        }
    }
    Ok(None)
}
