//! Loaded sessions, each behind its own lock.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use sbetc_session::Session;
use sbetc_store::SessionKey;
use tokio::sync::{Notify, OwnedMutexGuard};

use super::loaded::{Budget, Charge, Committed, Loaded, Resident};
use super::{Service, ServiceOptions};

/// A sweep holds one shard at a time, so that a request waits for a small part of it at most.
const SHARDS: usize = 256;

#[derive(Clone, Default)]
struct Slot {
    resident: Arc<tokio::sync::Mutex<Option<Resident>>>,
    changed: Arc<Notify>,
}

/// The only access to a session id on this replica, while it lasts.
pub(super) struct Locked {
    pub loaded: Option<Box<Loaded>>,
    pub changed: Arc<Notify>,
    /// It is empty until the lock is released.
    place: OwnedMutexGuard<Option<Resident>>,
}

impl Drop for Locked {
    /// However a request ends, memory never stays ahead of the store.
    fn drop(&mut self) {
        let Some(mut loaded) = self.loaded.take().filter(|loaded| !loaded.is_ahead_of_store()) else { return };
        // It is packed now, while it is still in the processor's cache.
        let is_short_of_room = loaded.charge.budget.calls_for_packing();
        loaded.charge.renew(&loaded.session);
        *self.place = Some(if is_short_of_room { Resident::Ready(loaded).packed() } else { Resident::Ready(loaded) });
    }
}

/// A lock on a session that is loaded and up to date.
pub struct Lease(pub(super) Locked);

impl Deref for Lease {
    type Target = Loaded;

    fn deref(&self) -> &Loaded {
        self.0.loaded.as_deref().expect("a lease is only made from a loaded session")
    }
}

impl DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Loaded {
        self.0.loaded.as_deref_mut().expect("a lease is only made from a loaded session")
    }
}

type Shard = Mutex<HashMap<Box<str>, Slot>>;

pub(super) struct Cache {
    shards: [Shard; SHARDS],
    budget: Arc<Budget>,
    default_keep_rounds: Option<u64>,
    making_room: Mutex<()>,
}

impl Cache {
    pub fn new(options: ServiceOptions) -> Self {
        Self {
            shards: std::array::from_fn(|_| Shard::default()),
            budget: Budget::new(options.cache_bytes),
            default_keep_rounds: options.keep_rounds,
            making_room: Mutex::default(),
        }
    }

    fn shard(&self, id: &str) -> &Shard {
        &self.shards[crc32fast::hash(id.as_bytes()) as usize % SHARDS]
    }

    fn slot(&self, id: &str) -> Slot {
        let mut slots = self.shard(id).lock();
        slots.get(id).cloned().unwrap_or_else(|| slots.entry(id.into()).or_default().clone())
    }

    pub async fn lock(&self, id: &str) -> Locked {
        let Slot { resident, changed } = self.slot(id);
        let mut place = resident.lock_owned().await;
        Locked { loaded: place.take().and_then(Resident::ready), changed, place }
    }

    pub fn admit(
        &self,
        session: Session,
        key: SessionKey,
        committed: Committed,
        running_interval_ms: Option<u64>,
    ) -> Box<Loaded> {
        let (charge, default_keep_rounds) = (Charge::new(&self.budget, &session), self.default_keep_rounds);
        if self.budget.is_exceeded() {
            self.make_room();
        }
        let (quiet_reads, unsaved, last_used) = (0, None, Instant::now());
        Box::new(Loaded {
            session,
            running_interval_ms,
            default_keep_rounds,
            key,
            committed,
            quiet_reads,
            unsaved,
            last_used,
            charge,
        })
    }

    /// Packs sessions, and only if that is not enough unloads some. Either way the least recently used go first, which
    /// also frees whole pages of memory, since those were made together.
    fn make_room(&self) {
        let _alone = self.making_room.lock();
        if !self.budget.is_exceeded() {
            return;
        }
        let mut places = Vec::new();
        for shard in &self.shards {
            let with_age =
                |slot: &Slot| Some((slot.resident.try_lock().ok()?.as_ref()?.last_used(), Arc::clone(&slot.resident)));
            places.extend(shard.lock().values().filter_map(with_age));
        }
        places.sort_unstable_by_key(|&(last_used, _)| last_used);
        let shrink = |change: fn(Resident) -> Option<Resident>| {
            let needed = places.iter().take_while(|_| self.budget.bytes_to_free() > 0);
            needed
                .filter_map(|(_, place)| place.try_lock().ok())
                .for_each(|mut place| *place = place.take().and_then(change));
        };
        shrink(|resident| Some(resident.packed()));
        if self.budget.is_exceeded() {
            shrink(|_| None);
        }
    }

    /// Returns how many sessions stay loaded.
    fn evict(&self, is_idle: impl Fn(Instant) -> bool) -> usize {
        let mut remaining = 0;
        let mut stays = |slot: &Slot| {
            let is_loaded = slot.resident.try_lock().map_or(true, |mut place| {
                place.take_if(|resident| is_idle(resident.last_used()));
                place.is_some()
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
        metrics::gauge!("sbetc_cache_bytes").set(self.cache.budget.used() as f64);
    }

    /// Sorts sessions as the store keeps them, as far as that is known without waiting.
    pub fn place_in_store(&self, id: &str) -> impl Ord + use<> {
        let slots = self.cache.shard(id).lock();
        slots.get(id).and_then(|slot| Some(slot.resident.try_lock().ok()?.as_ref()?.key()))
    }

    /// Woken when this replica changes the session.
    pub fn changes(&self, id: &str) -> Arc<Notify> {
        self.cache.slot(id).changed
    }
}
