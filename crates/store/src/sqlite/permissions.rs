//! Keeps a store from the machine's other users, since it holds the secrets of webhooks.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

const OWNER_ONLY: u32 = 0o600;
const OTHERS: u32 = 0o007;

/// SQLite takes an empty file for a new database, and gives its companion files the same permissions.
pub fn create_private(path: &Path) -> io::Result<()> {
    File::options().write(true).create_new(true).mode(OWNER_ONLY).open(path).map(drop)
}

/// A store that only its group can read was shared on purpose, and is left so.
pub fn make_private(store: &Path) {
    for suffix in ["", "-wal", "-shm"] {
        let mut file = store.as_os_str().to_owned();
        file.push(suffix);
        if fs::metadata(&file).is_ok_and(|metadata| metadata.permissions().mode() & OTHERS != 0)
            && let Err(error) = fs::set_permissions(&file, PermissionsExt::from_mode(OWNER_ONLY))
        {
            tracing::warn!(%error, "other users can read {}: run chmod 600 on it as its owner", file.display());
        }
    }
}
