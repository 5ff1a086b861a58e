//! Loaded sessions, each behind its own lock.

use std::collections::HashMap;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::{Notify, OwnedMutexGuard};

use super::log::{Stored, damaged, snapshot_interval};
use super::{Result, Service, sized};
use crate::session::{Position, Session};
use crate::store::{SessionKey, SessionRow};

pub struct Loaded {
    pub session: Session,
    pub running_interval_ms: Option<u64>,
    pub(super) key: SessionKey,
    /// How much of the session the store has.
    pub(super) committed: Position,
    last_used: Instant,
    charged_to: Arc<AtomicUsize>,
}

impl Drop for Loaded {
    fn drop(&mut self) {
        self.charged_to.fetch_sub(self.session.heap_bytes(), Ordering::Relaxed);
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
        self.loaded.take_if(|loaded| loaded.session.position() != loaded.committed);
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

pub(super) struct Cache {
    slots: Mutex<HashMap<Box<str>, Slot>>,
    bytes: Arc<AtomicUsize>,
    budget_bytes: usize,
}

impl Cache {
    pub fn new(budget_bytes: usize) -> Self {
        Self { slots: Mutex::default(), bytes: Arc::default(), budget_bytes }
    }

    fn slot(&self, id: &str) -> Slot {
        let mut slots = self.slots.lock();
        slots.get(id).cloned().unwrap_or_else(|| slots.entry(id.into()).or_default().clone())
    }

    pub async fn lock(&self, id: &str) -> Locked {
        let Slot { loaded, changed } = self.slot(id);
        Locked { loaded: loaded.lock_owned().await, changed }
    }

    pub fn admit(&self, session: Session, key: SessionKey, running_interval_ms: Option<u64>) -> Loaded {
        if self.bytes.fetch_add(session.heap_bytes(), Ordering::Relaxed) > self.budget_bytes {
            self.evict_oldest_quarter();
        }
        let (committed, charged_to) = (session.position(), Arc::clone(&self.bytes));
        Loaded { session, running_interval_ms, key, committed, last_used: Instant::now(), charged_to }
    }

    fn evict_oldest_quarter(&self) {
        let last_used = |slot: &Slot| slot.loaded.try_lock().ok()?.as_ref().map(|loaded| loaded.last_used);
        let mut times: Vec<Instant> = self.slots.lock().values().filter_map(last_used).collect();
        times.sort_unstable();
        if let Some(&cutoff) = times.get(times.len() / 4) {
            self.evict(|last_used| last_used <= cutoff);
        }
    }

    /// Returns how many sessions stay loaded.
    fn evict(&self, is_idle: impl Fn(Instant) -> bool) -> usize {
        let mut remaining = 0;
        self.slots.lock().retain(|_, slot| {
            let is_loaded = slot.loaded.try_lock().map_or(true, |mut loaded| {
                loaded.take_if(|loaded| is_idle(loaded.last_used));
                loaded.is_some()
            });
            remaining += usize::from(is_loaded);
            is_loaded || Arc::strong_count(&slot.changed) > 1
        });
        remaining
    }
}

impl Service {
    pub fn evict_idle(&self, idle: Duration) {
        let now = Instant::now();
        let loaded = self.cache.evict(|last_used| now.saturating_duration_since(last_used) >= idle);
        metrics::gauge!("sbetc_sessions_loaded").set(loaded as f64);
    }

    /// Woken when this replica changes the session.
    pub fn changes(&self, id: &str) -> Arc<Notify> {
        self.cache.slot(id).changed
    }

    pub async fn open(&self, id: &str) -> Result<Lease> {
        let mut locked = self.cache.lock(id).await;
        if locked.loaded.is_none() || self.store.is_shared() {
            Box::pin(self.refresh(id, &mut locked.loaded)).await?;
        }
        let mut lease = Lease(locked);
        lease.last_used = Instant::now();
        Ok(lease)
    }

    /// Brings `slot` up to the end of the stored log, or leaves it empty.
    async fn refresh(&self, id: &str, slot: &mut Option<Loaded>) -> Result<()> {
        let cached = slot.take();
        let row = self.find_row(id).await?;
        let can_catch_up = |loaded: &Loaded| {
            let behind = row.position.0.checked_sub(loaded.committed.0).map(Position);
            loaded.key == row.key && behind.is_some_and(|behind| behind.rounds() <= snapshot_interval(&loaded.session))
        };
        let mut loaded = match cached.filter(can_catch_up) {
            Some(loaded) => loaded,
            None => self.load_snapshot(&row).await?,
        };
        let mut reader = self.reader(&row, loaded.committed);
        while let Some(record) = reader.next().await? {
            let position = record.position();
            loaded.session.apply(record.into_step()).map_err(damaged)?;
            if loaded.session.position() != position {
                return Err(damaged(format_args!("the log is out of order at round {}", position.rounds())));
            }
            tokio::task::consume_budget().await;
        }
        (loaded.committed, loaded.running_interval_ms) = (loaded.session.position(), row.running_interval_ms);
        *slot = Some(loaded);
        Ok(())
    }

    async fn load_snapshot(&self, row: &SessionRow) -> Result<Loaded> {
        let settings = Stored::new(row.clone())?.settings;
        let session = match self.store.snapshot(row.key).await? {
            Some(snapshot) => {
                let state = snapshot.content()?;
                sized(state.len(), || Session::restore(settings, state)).map_err(damaged)?
            }
            None => sized(row.settings.content()?.len(), || Session::new(settings)).map_err(damaged)?,
        };
        metrics::counter!("sbetc_session_loads_total").increment(1);
        Ok(self.cache.admit(session, row.key, row.running_interval_ms))
    }
}
