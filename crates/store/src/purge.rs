//! Removes the rows of deleted sessions, and expired receipts, in the background.

use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep};

use super::{Store, sql_integer};

/// Few enough that a write behind one batch waits only milliseconds.
pub(super) const SEGMENTS_PER_PURGE: usize = 500;
const IDLE_PAUSE: Duration = Duration::from_secs(2);
/// Resting this many times as long as a batch took leaves most of the store's time to live sessions.
const REST_RATIO: u32 = 3;

/// Runs until dropped.
pub async fn keep_purging(store: &dyn Store) {
    let mut was_failing = false;
    loop {
        let start = Instant::now();
        let now_ms = sql_integer(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis());
        let purged =
            async { Ok::<_, super::StoreError>(store.purge().await? | store.purge_receipts(now_ms).await?) }.await;
        if let (Err(error), false) = (&purged, was_failing) {
            tracing::warn!(%error, "deleted sessions and expired idempotency keys cannot be purged for now");
        }
        was_failing = purged.is_err();
        sleep(if purged == Ok(true) { (REST_RATIO * start.elapsed()).min(IDLE_PAUSE) } else { IDLE_PAUSE }).await;
    }
}
