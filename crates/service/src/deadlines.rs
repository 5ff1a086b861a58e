//! What the clock sets off: rounds that have waited long enough, and feeds that have gone silent.
//!
//! Every replica tries to close every overdue round. A closing is an ordinary write, so only one succeeds.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sbetc_base::time::Time;
use sbetc_session::Session;
use sbetc_store::{Deadlines, StoreError};
use tokio::sync::Semaphore;
use tokio::task::JoinHandle;

use super::draft::{Draft, Operation};
use super::{Error, REST_AFTER_FAILURE, Result, Service};

/// Each look takes in the deadlines that will pass before the next.
const LOOK_INTERVAL: Duration = Duration::from_secs(1);
const MOST_CLOSINGS_PER_LOOK: usize = 10_000;
/// This is enough to fill the store's commits, and well under its queue.
const CLOSINGS_AT_ONCE: usize = 256;
/// However often the metrics are read, counting silent feeds takes at most a fiftieth of the time.
const REST_PER_COUNT: u32 = 49;

pub(super) fn deadlines_of(session: &Session) -> Deadlines {
    Deadlines { close_at_ms: session.deadline().map(Time::millis), silent_at_ms: session.silent_at().map(Time::millis) }
}

struct CloseIfOverdue;

impl Operation for CloseIfOverdue {
    type Output = ();
    const ACKNOWLEDGES: bool = false;

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        let Some(step) = draft.lease.session.take_overdue_round(draft.now) else { return Ok(()) };
        draft.apply(step).await.map(drop)
    }
}

impl Service {
    pub(super) async fn close_if_overdue(self: &Arc<Self>, id: &str) -> Result<()> {
        self.perform(id, &CloseIfOverdue, None).await.map(drop)
    }

    /// Runs until dropped.
    pub async fn keep_closing_rounds(self: Arc<Self>) {
        let (mut tasks, turns) = (HashMap::<_, JoinHandle<()>>::new(), Arc::new(Semaphore::new(CLOSINGS_AT_ONCE)));
        loop {
            tasks.retain(|_, task| !task.is_finished());
            let by_ms = self.now().millis() + LOOK_INTERVAL.as_millis() as i64;
            for closing in self.store.closing_rounds(by_ms, MOST_CLOSINGS_PER_LOOK).await.unwrap_or_default() {
                let close =
                    |(id, at_ms): &(String, i64)| Arc::clone(&self).close_at(id.clone(), *at_ms, Arc::clone(&turns));
                tasks.entry(closing).or_insert_with_key(|closing| tokio::spawn(close(closing)));
            }
            tokio::time::sleep(LOOK_INTERVAL).await;
        }
    }

    async fn close_at(self: Arc<Self>, id: String, at_ms: i64, turns: Arc<Semaphore>) {
        // The stored time is rounded down to its millisecond.
        let wait_ms = (at_ms + 1).saturating_sub(self.now().millis()).max(0);
        tokio::time::sleep(Duration::from_millis(wait_ms.unsigned_abs())).await;
        let turn = turns.acquire().await;
        match self.close_if_overdue(&id).await {
            Ok(()) | Err(Error::NoSession | Error::Store(StoreError::Conflict)) => {}
            Err(error) => {
                drop(turn);
                tracing::warn!(session = id, %error, "a round cannot be closed at its deadline");
                tokio::time::sleep(REST_AFTER_FAILURE).await;
            }
        }
    }

    /// Brings the gauge of silent feeds up to date, unless that was done just now. It keeps its value if the store fails.
    pub async fn count_silent_feeds(&self) {
        let Ok(mut next_count) = self.next_silent_count.try_lock() else { return };
        let started = Instant::now();
        if started >= *next_count {
            if let Ok(count) = self.store.silent_feed_count(self.now().millis()).await {
                metrics::gauge!("sbetc_silent_feeds").set(count as f64);
            }
            *next_count = Instant::now() + started.elapsed() * REST_PER_COUNT;
        }
    }
}
