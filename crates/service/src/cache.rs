//! Loaded sessions, each behind its own lock.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sbetc_session::{LogOffset, Session};
use sbetc_store::{Checksum, Revision, SessionKey};
use tokio::sync::{Notify, OwnedMutexGuard};

use super::checkpoints::Checkpoints;
use super::{Service, ServiceOptions};

/// A sweep for idle sessions holds one shard at a time, so that a request waits for a small part of it at most.
const SHARDS: usize = 256;

pub struct Loaded {
    pub session: Session,
    pub running_interval_ms: Option<u64>,
    pub default_keep_rounds: Option<u64>,
    pub(super) key: SessionKey,
    pub(super) committed: Committed,
    /// How many reads in a row have found that no other replica had written.
    pub(super) quiet_reads: u32,
    /// The load replayed more than a snapshot would have spared, so the next commit saves one, and these with it.
    pub(super) unsaved: Option<Box<Checkpoints>>,
    pub(super) last_used: Instant,
    charged_to: Arc<AtomicUsize>,
    charged_bytes: usize,
    /// The charge was for this many assets or arms.
    charged_names: usize,
}

/// How much of a session the store has.
#[derive(Clone, Copy, Default)]
pub(super) struct Committed {
    pub revision: Revision,
    pub offset: LogOffset,
    /// Of the segment that ends at `offset`.
    pub tail: Option<Checksum>,
    pub edits: u64,
}

impl Loaded {
    pub fn key(&self) -> SessionKey {
        self.key
    }

    pub(super) fn is_ahead_of_store(&self) -> bool {
        self.session.edits() != self.committed.edits
    }

    /// A session's size changes only with its assets or arms.
    fn renew_charge(&mut self) {
        let names = self.session.settings().roster.len();
        if std::mem::replace(&mut self.charged_names, names) != names {
            let before = std::mem::replace(&mut self.charged_bytes, self.session.heap_bytes());
            self.charged_to.fetch_add(self.charged_bytes, Ordering::Relaxed);
            self.charged_to.fetch_sub(before, Ordering::Relaxed);
        }
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        self.charged_to.fetch_sub(self.charged_bytes, Ordering::Relaxed);
    }
}

#[derive(Clone, Default)]
struct Slot {
    loaded: Arc<tokio::sync::Mutex<Option<Loaded>>>,
    changed: Arc<Notify>,
}

/// The only access to a session id on this replica, while it lasts.
pub(super) struct Locked {
    pub loaded: OwnedMutexGuard<Option<Loaded>>,
    pub changed: Arc<Notify>,
}

impl Drop for Locked {
    /// However a request ends, memory never stays ahead of the store.
    fn drop(&mut self) {
        self.loaded.take_if(|loaded| loaded.is_ahead_of_store());
        self.loaded.iter_mut().for_each(Loaded::renew_charge);
    }
}

/// A lock on a session that is loaded and up to date.
pub struct Lease(pub(super) Locked);

impl Deref for Lease {
    type Target = Loaded;

    fn deref(&self) -> &Loaded {
        self.0.loaded.as_ref().expect("a lease is only made from a loaded session")
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Loaded {
        self.0.loaded.as_mut().expect("a lease is only made from a loaded session")
    }
}

type Shard = Mutex<HashMap<Box<str>, Slot>>;

pub(super) struct Cache {
    shards: [Shard; SHARDS],
    bytes: Arc<AtomicUsize>,
    options: ServiceOptions,
}

impl Cache {
    pub fn new(options: ServiceOptions) -> Self {
        Self { shards: std::array::from_fn(|_| Shard::default()), bytes: Arc::default(), options }
    }

    fn shard(&self, id: &str) -> &Shard {
        &self.shards[crc32fast::hash(id.as_bytes()) as usize % SHARDS]
    }

    fn slot(&self, id: &str) -> Slot {
        let mut slots = self.shard(id).lock();
        slots.get(id).cloned().unwrap_or_else(|| slots.entry(id.into()).or_default().clone())
    }

    pub async fn lock(&self, id: &str) -> Locked {
        let Slot { loaded, changed } = self.slot(id);
        Locked { loaded: loaded.lock_owned().await, changed }
    }

    pub fn admit(
        &self,
        session: Session,
        key: SessionKey,
        committed: Committed,
        running_interval_ms: Option<u64>,
    ) -> Loaded {
        let (charged_bytes, charged_names) = (session.heap_bytes(), session.settings().roster.len());
        let used = self.bytes.fetch_add(charged_bytes, Ordering::Relaxed) + charged_bytes;
        if used > self.options.cache_bytes {
            // A quarter more than is needed, since finding the oldest reads every session.
            self.evict_oldest(used - self.options.cache_bytes / 4 * 3);
        }
        let (last_used, charged_to) = (Instant::now(), Arc::clone(&self.bytes));
        Loaded {
            session,
            running_interval_ms,
            default_keep_rounds: self.options.keep_rounds,
            key,
            committed,
            quiet_reads: 0,
            unsaved: None,
            last_used,
            charged_to,
            charged_bytes,
            charged_names,
        }
    }

    fn evict_oldest(&self, bytes_wanted: usize) {
        let age_and_size =
            |slot: &Slot| slot.loaded.try_lock().ok()?.as_ref().map(|loaded| (loaded.last_used, loaded.charged_bytes));
        let mut sessions: Vec<(Instant, usize)> = Vec::new();
        self.shards.iter().for_each(|shard| sessions.extend(shard.lock().values().filter_map(age_and_size)));
        sessions.sort_unstable();
        let mut freed = 0;
        let needed = sessions.iter().take_while(|(_, bytes)| {
            freed += bytes;
            freed - bytes < bytes_wanted
        });
        if let Some(&(cutoff, _)) = needed.last() {
            self.evict(|last_used| last_used <= cutoff);
        }
    }

    /// Returns how many sessions stay loaded.
    fn evict(&self, is_idle: impl Fn(Instant) -> bool) -> usize {
        let mut remaining = 0;
        let mut stays = |slot: &Slot| {
            let is_loaded = slot.loaded.try_lock().map_or(true, |mut loaded| {
                loaded.take_if(|loaded| is_idle(loaded.last_used));
                loaded.is_some()
            });
            remaining += usize::from(is_loaded);
            is_loaded || Arc::strong_count(&slot.changed) > 1
        };
        self.shards.iter().for_each(|shard| shard.lock().retain(|_, slot| stays(slot)));
        remaining
    }
}

impl Service {
    pub fn evict_idle(&self, idle: Duration) {
        let now = Instant::now();
        let loaded = self.cache.evict(|last_used| now.saturating_duration_since(last_used) >= idle);
        metrics::gauge!("sbetc_sessions_loaded").set(loaded as f64);
    }

    /// Sorts sessions as the store keeps them, as far as that is known without waiting.
    pub fn place_in_store(&self, id: &str) -> impl Ord + use<> {
        let slots = self.cache.shard(id).lock();
        slots.get(id).and_then(|slot| slot.loaded.try_lock().ok()?.as_ref().map(Loaded::key))
    }

    /// Woken when this replica changes the session.
    pub fn changes(&self, id: &str) -> Arc<Notify> {
        self.cache.slot(id).changed
    }
}
