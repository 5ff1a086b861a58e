//! Brings sessions up to date in the background, after a release has changed what a snapshot holds.
//!
//! Otherwise each would replay its log on its first request, and a whole market's next bar would wait for them all.

use std::hash::{BuildHasher, RandomState};
use std::num::NonZero;
use std::sync::Arc;

use sbetc_session::Snapshot;
use sbetc_store::{StoreError, StoreResult};
use tokio::task::JoinSet;

use super::draft::{Draft, Operation};
use super::loading::current_snapshot;
use super::log::{SHORTEST_SNAPSHOT_INTERVAL, Stored};
use super::{Error, REST_AFTER_FAILURE, Result, Service};

struct SaveReplay;

impl Operation for SaveReplay {
    type Output = bool;
    const ACKNOWLEDGES: bool = false;

    async fn run(&self, draft: &mut Draft) -> Result<bool> {
        let has_replayed = draft.lease.unsaved.is_some();
        if has_replayed {
            draft.force_commit();
        }
        Ok(has_replayed)
    }
}

async fn until_answered<T, Answer: Future<Output = StoreResult<T>>>(call: impl Fn() -> Answer) -> T {
    loop {
        match call().await {
            Ok(answer) => return answer,
            Err(_) => tokio::time::sleep(REST_AFTER_FAILURE).await,
        }
    }
}

impl Service {
    /// Returns once every session has been looked at. The store keeps the place, so a restart goes on from there.
    pub async fn upgrade_sessions(self: Arc<Self>) {
        let versions: Vec<String> = Snapshot::all_versions().map(|version| version.to_string()).collect();
        let (done, upgrading) = (versions.join("."), metrics::gauge!("sbetc_upgrading"));
        upgrading.set(1.0);
        let progress = until_answered(|| self.store.upgrade_progress()).await.unwrap_or_default();
        if progress == done {
            return upgrading.set(0.0);
        }
        let (mut after, mut upgraded) = (progress.strip_prefix(&format!("{done} after ")).unwrap_or("").to_owned(), 0);
        while let Some(page) = self.next_page(&mut after).await {
            let before = upgraded;
            upgraded += self.upgrade_all(page).await;
            if upgraded > before {
                tracing::info!("brought {upgraded} sessions up to date with this release so far");
                until_answered(|| self.store.set_upgrade_progress(format!("{done} after {after}"))).await;
            }
        }
        until_answered(|| self.store.set_upgrade_progress(done.clone())).await;
        upgrading.set(0.0);
        if upgraded > 0 {
            tracing::info!("every session is up to date with this release");
        }
    }

    /// Returns how many needed it.
    async fn upgrade_all(self: &Arc<Self>, mut sessions: Vec<Stored>) -> usize {
        // Replicas go through a page in different orders, so each finds much of it done by the others.
        let order = RandomState::new();
        sessions.retain(|stored| stored.rounds() > SHORTEST_SNAPSHOT_INTERVAL);
        sessions.sort_by_cached_key(|stored| order.hash_one(stored.row.key));
        // A replay gives way to requests every 100 µs or so, and so may have every core.
        let at_once = std::thread::available_parallelism().map_or(1, NonZero::get);
        let (mut tasks, mut upgraded) = (JoinSet::new(), 0);
        for stored in sessions {
            if tasks.len() == at_once {
                upgraded += usize::from(matches!(tasks.join_next().await, Some(Ok(true))));
            }
            tasks.spawn(Arc::clone(self).upgrade_patiently(stored));
        }
        upgraded + tasks.join_all().await.into_iter().filter(|&was_needed| was_needed).count()
    }

    async fn upgrade_patiently(self: Arc<Self>, stored: Stored) -> bool {
        loop {
            match self.upgrade(&stored).await {
                Ok(was_needed) => return was_needed,
                Err(Error::NoSession) => return false,
                Err(Error::Store(StoreError::Unavailable(_) | StoreError::Busy | StoreError::Conflict)) => {
                    tokio::time::sleep(REST_AFTER_FAILURE).await;
                }
                Err(error) => {
                    tracing::warn!(session = stored.row.id, %error, "a session cannot be brought up to date");
                    return false;
                }
            }
        }
    }

    async fn upgrade(self: &Arc<Self>, stored: &Stored) -> Result<bool> {
        if let Some(snapshot) = self.store.snapshot(stored.row.key).await?
            && current_snapshot(stored, &snapshot)?.is_some()
        {
            return Ok(false);
        }
        let (mut lease, has_replayed) = self.perform(&stored.row.id, &SaveReplay, None).await?;
        // Sessions that nobody has asked for must not push the live ones out of memory.
        lease.0.loaded = None;
        metrics::counter!("sbetc_sessions_upgraded_total").increment(has_replayed.into());
        Ok(has_replayed)
    }
}
