//! Simulated feeds, played on request or running by themselves.
//!
//! Every replica ticks every feed, on a grid of the wall clock, and a round carries its tick as its
//! time. Times must increase, so a tick is played once however many replicas try, with no leader.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use sbetc_base::input::require;
use sbetc_base::time::Time;
use sbetc_store::StoreError;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::draft::{Draft, Operation, max_rounds_per_request};
use super::{Error, Keyed, Lease, Result, Service};

const MAX_RUNNING_FEEDS: usize = 1_000;
/// How soon a replica notices a feed that another one started.
const DISCOVERY_INTERVAL: Duration = Duration::from_secs(1);

struct Advance {
    rounds: u64,
    first_round: Option<u64>,
}

impl Draft {
    async fn apply_simulated(&mut self, time: Option<Time>) -> Result<()> {
        let step = self.lease.session.simulated_step(time)?;
        self.apply(step).await.map(drop)
    }
}

impl Operation for Advance {
    type Output = ();

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        let (session, rounds) = (draft.session(), self.rounds);
        session.check_open_round(self.first_round)?;
        session.settings().feed.as_ref().ok_or(Error::NoFeed)?;
        let most = max_rounds_per_request(session.settings());
        require!((1..=most as u64).contains(&rounds), "`rounds` is {rounds}: give 1 to {most}");
        for _ in 0..rounds {
            draft.apply_simulated(None).await?;
        }
        Ok(())
    }
}

struct Tick(Time);

impl Operation for Tick {
    type Output = ();
    const ACKNOWLEDGES: bool = false;

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        if draft.lease.running_interval_ms.is_some() && !draft.session().has_closed(self.0) {
            draft.apply_simulated(Some(self.0)).await?;
        }
        Ok(())
    }
}

impl Service {
    /// With `first_round`, only if that is the open round.
    pub async fn advance(
        self: &Arc<Self>,
        id: &str,
        rounds: u64,
        first_round: Option<u64>,
        keyed: Keyed<'_, ()>,
    ) -> Result<Lease> {
        Ok(self.perform(id, &Advance { rounds, first_round }, keyed).await?.0)
    }

    /// Runs the feed at this pace, or pauses it.
    pub async fn set_feed_interval(self: &Arc<Self>, id: &str, interval_ms: Option<u64>) -> Result<Lease> {
        let mut lease = self.open(id).await?;
        lease.session.settings().feed.as_ref().ok_or(Error::NoFeed)?;
        if interval_ms.is_some() && lease.running_interval_ms.is_none() {
            self.check_room_for_feed().await?;
        }
        let stored = self.store.set_running_interval(lease.key, interval_ms).await;
        stored.map_err(|error| if error == StoreError::Conflict { Error::NoSession } else { error.into() })?;
        lease.running_interval_ms = interval_ms;
        self.feeds_changed.notify_one();
        Ok(lease)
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
            let now_ms = self.now().millis();
            let tick_ms = (now_ms / interval + 1) * interval;
            let wait = tokio::time::sleep(Duration::from_millis(tick_ms.abs_diff(now_ms)));
            if stop.run_until_cancelled(wait).await.is_none() {
                return;
            }
            let failure = self.perform(&id, &Tick(Time::from_millis(tick_ms)), None).await.err();
            let failure =
                failure.filter(|error| !matches!(error, Error::NoSession | Error::Store(StoreError::Conflict)));
            if let (Some(error), false) = (&failure, was_failing) {
                tracing::warn!(session = id, %error, "the feed cannot advance");
            }
            was_failing = failure.is_some();
        }
    }
}
