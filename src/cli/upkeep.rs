//! `sbetc backup` and `sbetc health`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::client::{Client, block_on};

#[derive(clap::Args)]
pub struct BackupArgs {
    /// The SQLite store, which may be in use
    #[arg(long, env = "SBETC_STORE", hide_env_values = true, default_value = "sbetc.db")]
    store: String,
    /// The new file to write; serve it with --store to restore
    copy: PathBuf,
}

pub fn backup(args: BackupArgs) -> anyhow::Result<()> {
    ensure!(!args.store.contains("://"), "backup copies a SQLite file: use pg_dump for PostgreSQL");
    crate::store::backup(args.store.as_ref(), &args.copy).with_context(|| format!("cannot back up {}", args.store))
}

#[derive(clap::Args)]
pub struct HealthArgs {
    /// The address the server listens on
    #[arg(long, env = "SBETC_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDRESS")]
    listen: String,
}

pub fn health(args: HealthArgs) -> anyhow::Result<()> {
    let address = args.listen.replace("0.0.0.0:", "127.0.0.1:").replace("[::]:", "[::1]:");
    block_on(async { Ok(Client::new(&format!("http://{address}"), None, Duration::ZERO)?.check_health().await?) })
}
