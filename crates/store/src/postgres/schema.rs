//! Creates or migrates the tables.

use super::pool::{LONG_DEADLINE, Pool, USUAL_DEADLINE};
use super::values::columns;
use crate::check_format;

/// Of the tables and of the bytes in them. Versions 1 and 2 have the same tables, and so have 3 and 5. A new store is
/// made with the first and then migrated, so that all stores are alike.
const FORMAT_VERSION: i64 = 7;

pub async fn prepare_tables(pool: &Pool) -> anyhow::Result<()> {
    let (first_tables, to_version_3) = (include_str!("version-1.sql"), include_str!("version-3.sql"));
    let (to_version_6, to_version_7) = (include_str!("version-6.sql"), include_str!("version-7.sql"));
    // Replicas that start together take turns, for as long as the first one needs.
    let migration = format!(
        "DO $$ BEGIN
            SET LOCAL lock_timeout = 0;
            PERFORM pg_advisory_xact_lock(hashtext('sbetc_store'));
            IF NOT EXISTS (SELECT FROM pg_class WHERE relname = 'sbetc_store' AND pg_table_is_visible(oid)) THEN
                {first_tables}
                INSERT INTO sbetc_store VALUES (1, 0);
            END IF;
            IF (SELECT format_version FROM sbetc_store) IN (1, 2) THEN
                {to_version_3}
            END IF;
            IF (SELECT format_version FROM sbetc_store) IN (1, 2, 3, 5) THEN
                {to_version_6}
            END IF;
            IF (SELECT format_version FROM sbetc_store) IN (1, 2, 3, 5, 6) THEN
                {to_version_7}
                UPDATE sbetc_store SET format_version = {FORMAT_VERSION};
            END IF;
        END $$"
    );
    pool.write(LONG_DEADLINE, &migration, &[]).await??;
    let version = pool.read(USUAL_DEADLINE, "SELECT format_version FROM sbetc_store", &[]).await?;
    check_format(columns(&version)?.pop().map_or(0, |(version,)| version), FORMAT_VERSION)
}
