//! Opening, checking and copying a SQLite store.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::damage::find_damage;
use super::{permissions, wal};
use crate::check_format;

/// Of the tables and of the bytes in them.
const FORMAT_VERSION: i64 = 7;
/// Each script, after the first version to have its tables. A new store runs them all, so that all stores are alike.
const MIGRATIONS: [(i64, &str); 5] = [
    (1, include_str!("version-1.sql")),
    (3, include_str!("version-3.sql")),
    (4, include_str!("version-4.sql")),
    (6, include_str!("version-6.sql")),
    (7, include_str!("version-7.sql")),
];
/// "sbtc" in ASCII.
const APPLICATION_ID: i64 = 0x7362_7463;

pub struct OpenedFile {
    pub path: PathBuf,
    pub connection: Connection,
    /// Held for as long as the store is open, to keep a second server out.
    pub lock: File,
}

/// Writes nothing to an existing file until it has passed its checks.
pub fn open(path: &Path, check_contents: bool) -> anyhow::Result<OpenedFile> {
    // The lock must be the same whichever link leads here.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    ensure!(!path.is_dir(), "it is a folder: name a file in it");
    let lock = lock(&path)?;
    if check_contents && let Some(damage) = wal::find_damage(&path)? {
        return Err(damaged(damage));
    }
    if !path.exists() {
        permissions::create_private(&path)?;
    }
    let version = inspect(&reader(&path)?, check_contents)?;
    permissions::make_private(&path);
    let connection = Connection::open(&path)?;
    // FULL syncs every commit; NORMAL could lose acknowledged rounds in a power cut.
    // The writer makes most checkpoints itself; the automatic ones are for large writes.
    connection.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA foreign_keys = OFF;
         PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 67108864; PRAGMA cache_size = -16000;",
    )?;
    if version != Some(FORMAT_VERSION) {
        let scripts: String =
            MIGRATIONS.iter().filter(|(first, _)| version < Some(*first)).map(|(_, script)| *script).collect();
        connection.execute_batch(&format!(
            "BEGIN; {scripts} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
        ))?;
    }
    if !check_contents {
        // Otherwise a damaged log's abandoned frames would fail the next check.
        connection.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?;
    }
    Ok(OpenedFile { path, connection, lock })
}

pub fn reader(path: &Path) -> rusqlite::Result<Connection> {
    Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)
}

/// Writes a consistent, checked copy of a store, which may be in use.
pub fn backup(store: &Path, copy: &Path) -> anyhow::Result<()> {
    ensure!(store.is_file(), "there is no such file");
    ensure!(!copy.exists(), "{} already exists: name a new file", copy.display());
    let source = reader(store)?;
    ensure!(inspect(&source, true)?.is_some(), "it is empty");
    // Under its final name only when whole, so that a failed backup cannot pass for a good one.
    let partial = std::path::absolute(copy)?.with_added_extension("partial");
    std::fs::remove_file(&partial).ok();
    permissions::create_private(&partial).with_context(|| format!("cannot create {}", copy.display()))?;
    source.execute("VACUUM INTO ?1", [partial.to_str().context("the copy's name is not valid UTF-8")?])?;
    File::options().write(true).open(&partial)?.sync_all()?;
    std::fs::rename(&partial, copy)?;
    // The new name is only durable once its folder is.
    partial.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all()).context("cannot sync the copy's folder")
}

fn lock(path: &Path) -> anyhow::Result<File> {
    let lock = File::options().create(true).append(true).open(path.with_added_extension("lock"));
    let lock = lock.context("its folder must exist and be writable")?;
    match lock.try_lock() {
        Ok(()) => Ok(lock),
        Err(TryLockError::WouldBlock) => {
            bail!("it is in use by another sbetc server: stop that one, or use PostgreSQL for several replicas")
        }
        Err(TryLockError::Error(error)) => Err(error).context("cannot lock it"),
    }
}

/// The format version, or `None` if the database is empty.
fn inspect(connection: &Connection, check_contents: bool) -> anyhow::Result<Option<i64>> {
    let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i64>(0)).map_err(describe);
    let application = number("PRAGMA application_id")?;
    if application == 0 && number("SELECT count(*) FROM sqlite_schema")? == 0 {
        return Ok(None);
    }
    ensure!(application == APPLICATION_ID, "it is a SQLite database, but not an sbetc store");
    let version = number("PRAGMA user_version")?;
    check_format(version, FORMAT_VERSION)?;
    match check_contents.then(|| find_damage(connection, version)).transpose().map_err(describe)?.flatten() {
        Some(damage) => Err(damaged(damage)),
        None => Ok(Some(version)),
    }
}

fn describe(error: rusqlite::Error) -> anyhow::Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase) => {
            anyhow::anyhow!("it is not a SQLite database, or its header is damaged; it was left untouched")
        }
        None | Some(ErrorCode::DatabaseCorrupt | ErrorCode::Unknown) => damaged(error),
        _ => error.into(),
    }
}

fn damaged(cause: impl std::fmt::Display) -> anyhow::Error {
    anyhow::anyhow!("it is damaged ({cause}) and was left untouched: restore a backup")
}
