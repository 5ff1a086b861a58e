//! Feeds that run by themselves.
//!
//! Every replica ticks every feed, on a grid of the wall clock, and a round carries its tick as its
//! time. Times must increase, so a tick is played once however many replicas try, with no leader.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::{CancellationToken, DropGuard};

use super::{Error, Lease, Result, Service, uninterrupted};
use crate::session::check_interval;
use crate::store::StoreError;
use crate::time::{NANOS_PER_MILLI, Time};

const MAX_RUNNING_FEEDS: usize = 1_000;
/// How soon a replica notices a feed that another one started.
const DISCOVERY_INTERVAL: Duration = Duration::from_secs(1);

impl Service {
    /// Runs the feed at this pace, or pauses it.
    pub async fn set_feed_interval(self: Arc<Self>, id: String, interval_ms: Option<u64>) -> Result<Lease> {
        check_interval("interval_ms", interval_ms)?;
        uninterrupted(async move {
            let mut lease = self.open(&id).await?;
            lease.session.settings().feed.as_ref().ok_or(Error::NoFeed)?;
            if interval_ms.is_some() && lease.running_interval_ms.is_none() {
                self.check_room_for_feed().await?;
            }
            let stored = self.store.set_running_interval(lease.key, interval_ms).await;
            stored.map_err(|error| if error == StoreError::Conflict { Error::NoSession } else { error.into() })?;
            lease.running_interval_ms = interval_ms;
            self.feeds_changed.notify_one();
            Ok(lease)
        })
        .await
    }

    pub(super) async fn check_room_for_feed(&self) -> Result<()> {
        let has_room = self.store.running_feeds().await?.len() < MAX_RUNNING_FEEDS;
        has_room
            .then_some(())
            .ok_or_else(|| Error::TooMany(format!("{MAX_RUNNING_FEEDS} feeds are running: pause one first")))
    }

    /// Keeps one task per running feed, until dropped.
    pub async fn run_feeds(self: Arc<Self>) {
        let mut tasks: HashMap<(String, u64), DropGuard> = HashMap::new();
        loop {
            if let Ok(feeds) = self.store.running_feeds().await {
                let feeds: HashSet<_> = feeds.into_iter().collect();
                tasks.retain(|feed, _| feeds.contains(feed));
                for feed in feeds {
                    tasks.entry(feed).or_insert_with_key(|(id, interval_ms)| {
                        let stop = CancellationToken::new();
                        tokio::spawn(Arc::clone(&self).run_feed(id.clone(), *interval_ms, stop.clone()));
                        stop.drop_guard()
                    });
                }
            }
            tokio::time::timeout(DISCOVERY_INTERVAL, self.feeds_changed.notified()).await.ok();
        }
    }

    async fn run_feed(self: Arc<Self>, id: String, interval_ms: u64, stop: CancellationToken) {
        let (interval, mut was_failing) = (interval_ms as i64, false);
        loop {
            let now_ms = jiff::Timestamp::now().as_millisecond();
            let tick_ms = (now_ms / interval + 1) * interval;
            let wait = tokio::time::sleep(Duration::from_millis(tick_ms.abs_diff(now_ms)));
            if stop.run_until_cancelled(wait).await.is_none() {
                return;
            }
            let failure = self.tick(&id, Time(tick_ms * NANOS_PER_MILLI)).await.err();
            let failure =
                failure.filter(|error| !matches!(error, Error::NoSession | Error::Store(StoreError::Conflict)));
            if let (Some(error), false) = (&failure, was_failing) {
                tracing::warn!(session = id, %error, "the feed cannot advance");
            }
            was_failing = failure.is_some();
        }
    }

    async fn tick(self: &Arc<Self>, id: &str, time: Time) -> Result<()> {
        let mut lease = self.open(id).await?;
        let is_due = lease.running_interval_ms.is_some() && lease.session.latest_time() < Some(time);
        if is_due { self.try_advance(&mut lease, 1, Some(time)).await } else { Ok(()) }
    }
}
