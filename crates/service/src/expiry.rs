//! Lets the rounds before a session's latest `keep_rounds` expire, in the background.
//!
//! An archive is worked out from the log, with no lock. One ordinary commit then stores it and raises the floor, and
//! only after that are the rounds deleted. So a crash at any point leaves at worst some rows for the next expiry.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use sbetc_session::{Floor, Schedule};
use sbetc_store::{ArchiveRow, StoreError};
use tokio::sync::Notify;
use tokio::task::JoinSet;

use super::draft::{Draft, Operation};
use super::log::{Stored, snapshot_interval};
use super::webhooks::last_round_sent;
use super::{Error, Loaded, Result, Service};

/// They share the store's commits, and are few enough that a step behind all their deletes waits only milliseconds.
const EXPIRIES_AT_ONCE: usize = 4;
/// A session's rounds expire in about this many batches for each `keep_rounds` of them.
const TURNS_PER_HISTORY: u64 = 8;
/// An archive is as large as a snapshot, so a short history has no more turns than this for each snapshot.
const TURNS_PER_SNAPSHOT: u64 = 5;

/// These are the sessions that may have rounds to expire.
#[derive(Default)]
pub(super) struct Queue {
    waiting: Mutex<Waiting>,
    has_more: Notify,
}

#[derive(Default)]
struct Waiting {
    in_order: VecDeque<String>,
    /// Each id that is queued or being worked on is here, with whether it has been asked for since that work began.
    is_asked_for: HashMap<String, bool>,
}

impl Queue {
    fn push(&self, id: &str) {
        let mut waiting = self.waiting.lock();
        if waiting.is_asked_for.insert(id.into(), true).is_none() {
            waiting.in_order.push_back(id.into());
            self.has_more.notify_one();
        }
    }

    /// `finish` must follow.
    async fn next(&self) -> String {
        loop {
            let has_more = self.has_more.notified();
            {
                let mut waiting = self.waiting.lock();
                if let Some(id) = waiting.in_order.pop_front() {
                    waiting.is_asked_for.insert(id.clone(), false);
                    return id;
                }
            }
            has_more.await;
        }
    }

    fn finish(&self, id: &str) {
        let was_asked_again = self.waiting.lock().is_asked_for.remove(id) == Some(true);
        if was_asked_again {
            self.push(id);
        }
    }
}

impl Service {
    fn keep_rounds(&self, schedule: Schedule) -> Option<u64> {
        schedule.keep_rounds.or(self.default_keep_rounds)
    }

    /// One round more than `keep_rounds` stays, so that a rewind can undo that many.
    fn highest_floor(&self, schedule: Schedule, rounds: u64) -> u64 {
        self.keep_rounds(schedule).map_or(0, |kept| rounds.saturating_sub(kept + 1))
    }

    pub(super) fn expire_soon(&self, Loaded { session, .. }: &Loaded) {
        if self.highest_floor(session.schedule(), session.rounds()) > session.pending().floor.round {
            self.expiries.push(&session.settings().id);
        }
    }

    /// Does the same if the rounds after `since` have passed the session's turn.
    pub(super) fn expire_at_its_turn(&self, loaded: &Loaded, since: u64) {
        let Some(kept) = self.keep_rounds(loaded.session.schedule()) else { return };
        let period = (kept / TURNS_PER_HISTORY).max(snapshot_interval(&loaded.session) / TURNS_PER_SNAPSHOT);
        if loaded.key().has_turn_between(since, loaded.session.rounds(), period) {
            self.expire_soon(loaded);
        }
    }

    /// Runs until dropped.
    pub async fn keep_expiring(self: Arc<Self>) {
        let mut workers = JoinSet::new();
        for _ in 0..EXPIRIES_AT_ONCE {
            workers.spawn(Arc::clone(&self).work_on_expiries());
        }
        if self.default_keep_rounds.is_some() {
            self.queue_long_histories().await;
        }
        workers.join_all().await;
    }

    /// A new default must also reach the sessions that take no more rounds.
    async fn queue_long_histories(&self) {
        let mut after = String::new();
        while let Some(page) = self.next_page(&mut after).await {
            let is_long =
                |stored: &&Stored| self.highest_floor(stored.schedule(), stored.rounds()) > stored.floor().round;
            page.iter().filter(is_long).for_each(|stored| self.expiries.push(&stored.row.id));
        }
    }

    async fn work_on_expiries(self: Arc<Self>) {
        loop {
            let id = self.expiries.next().await;
            match self.expire(&id).await {
                Ok(()) | Err(Error::NoSession) => {}
                Err(Error::Store(StoreError::Conflict)) => self.expiries.push(&id),
                Err(error) => tracing::warn!(session = id, %error, "old rounds cannot expire until the next try"),
            }
            self.expiries.finish(&id);
        }
    }

    pub(super) async fn expire(self: &Arc<Self>, id: &str) -> Result<()> {
        let stored = self.stored(id).await?;
        let highest = self.highest_floor(stored.schedule(), stored.rounds());
        let round = last_round_sent(self, &stored).await?.map_or(highest, |sent| sent.min(highest));
        if round > stored.floor().round {
            let (floor, archive) = self.vouch_for(&stored, self.archive_up_to(&stored, round).await).await?;
            self.perform(id, &RaiseFloor { service: self, stored: &stored, floor, archive }, None).await?;
        }
        loop {
            let started = Instant::now();
            if !self.store.purge_expired(stored.row.key).await? {
                return Ok(());
            }
            // Resting as long as a batch took leaves live sessions at least half of the store's time.
            tokio::time::sleep(started.elapsed()).await;
        }
    }
}

struct RaiseFloor<'a> {
    service: &'a Service,
    /// The archive was worked out from this.
    stored: &'a Stored,
    floor: Floor,
    archive: ArchiveRow,
}

impl Operation for RaiseFloor<'_> {
    type Output = ();
    const ACKNOWLEDGES: bool = false;

    async fn run(&self, draft: &mut Draft) -> Result<()> {
        let (session, pending) = (draft.session(), draft.session().pending());
        let is_same_log =
            draft.lease.key() == self.stored.row.key && pending.rewind_count() == self.stored.pending.rewind_count();
        if !is_same_log || self.floor.round > self.service.highest_floor(session.schedule(), session.rounds()) {
            return Err(StoreError::Conflict.into());
        }
        if self.floor.round > pending.floor.round {
            metrics::counter!("sbetc_rounds_expired_total").increment(self.floor.round - pending.floor.round);
            draft.lease.session.raise_floor(self.floor);
            draft.archive = Some(Box::new(self.archive.clone()));
        }
        Ok(())
    }
}
