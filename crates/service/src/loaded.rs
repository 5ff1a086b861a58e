//! A session in memory, what the store has of it, and what it costs the cache.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use sbetc_session::{LogOffset, PackedSession, Session};
use sbetc_store::{Checksum, Revision, SessionKey};

use super::checkpoints::Checkpoints;

/// This covers a session's place in the cache: its id, its lock and its entry in a table.
const SLOT_BYTES: usize = 400;

pub struct Loaded<S = Session> {
    pub session: S,
    pub running_interval_ms: Option<u64>,
    pub default_keep_rounds: Option<u64>,
    pub(super) key: SessionKey,
    pub(super) committed: Committed,
    /// How many reads in a row have found that no other replica had written.
    pub(super) quiet_reads: u32,
    /// The load replayed more than a snapshot would have spared, so the next commit saves one, and these with it.
    pub(super) unsaved: Option<Box<Checkpoints>>,
    pub(super) last_used: Instant,
    pub(super) charge: Charge,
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

/// This is the memory that loaded sessions may take, and what they do take.
pub(super) struct Budget {
    bytes: usize,
    used: AtomicUsize,
    has_been_exceeded: AtomicBool,
}

impl Budget {
    pub fn new(bytes: usize) -> Arc<Self> {
        Arc::new(Self { bytes, used: AtomicUsize::new(0), has_been_exceeded: AtomicBool::new(false) })
    }

    pub fn used(&self) -> usize {
        self.used.load(Ordering::Relaxed)
    }

    pub fn is_exceeded(&self) -> bool {
        let is_exceeded = self.used() > self.bytes;
        if is_exceeded {
            self.has_been_exceeded.store(true, Ordering::Relaxed);
        }
        is_exceeded
    }

    /// Making room reads every session, so it frees a quarter of the budget at once.
    pub fn bytes_to_free(&self) -> usize {
        self.used().saturating_sub(self.bytes / 4 * 3)
    }

    /// A server whose sessions have always fitted never pays for packing them.
    pub fn calls_for_packing(&self) -> bool {
        self.has_been_exceeded.load(Ordering::Relaxed) && self.bytes_to_free() > 0
    }
}

/// This is a session's share of the budget, which it gives back when it is dropped.
pub(super) struct Charge {
    pub budget: Arc<Budget>,
    bytes: usize,
    /// It was worked out for this many assets or arms, or for a packed session if this is 0.
    names: usize,
}

impl Charge {
    pub fn new(budget: &Arc<Budget>, session: &Session) -> Self {
        let mut charge = Self { budget: Arc::clone(budget), bytes: 0, names: 0 };
        charge.renew(session);
        charge
    }

    /// A session's size changes only with its assets or arms.
    pub fn renew(&mut self, session: &Session) {
        let names = session.settings().roster.len();
        if std::mem::replace(&mut self.names, names) != names {
            // A session is many small blocks, each of which the allocator rounds up.
            self.set(session.heap_bytes() / 4 * 5);
        }
    }

    fn set(&mut self, heap_bytes: usize) {
        let before = std::mem::replace(&mut self.bytes, SLOT_BYTES + heap_bytes);
        self.budget.used.fetch_add(self.bytes.wrapping_sub(before), Ordering::Relaxed);
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

impl<S> Loaded<S> {
    fn with<T>(self, session: T) -> Loaded<T> {
        let Self {
            running_interval_ms,
            default_keep_rounds,
            key,
            committed,
            quiet_reads,
            unsaved,
            last_used,
            charge,
            ..
        } = self;
        Loaded {
            session,
            running_interval_ms,
            default_keep_rounds,
            key,
            committed,
            quiet_reads,
            unsaved,
            last_used,
            charge,
        }
    }
}

impl Loaded {
    pub fn key(&self) -> SessionKey {
        self.key
    }

    pub(super) fn is_ahead_of_store(&self) -> bool {
        self.session.edits() != self.committed.edits
    }
}

/// This is a session between its requests.
pub(super) enum Resident {
    Ready(Box<Loaded>),
    Packed(Loaded<PackedSession>),
}

impl Resident {
    /// Returns it packed, or else as it is if it cannot be.
    pub fn packed(self) -> Self {
        let Self::Ready(mut loaded) = self else { return self };
        let Some(packed) = loaded.session.packed() else { return Self::Ready(loaded) };
        loaded.charge.set(packed.heap_bytes());
        loaded.charge.names = 0;
        Self::Packed(loaded.with(packed))
    }

    /// If it cannot be unpacked, it is loaded from the store like any other that is not in memory.
    pub fn ready(self) -> Option<Box<Loaded>> {
        match self {
            Self::Ready(loaded) => Some(loaded),
            Self::Packed(packed) => packed.session.unpack().ok().map(|session| Box::new(packed.with(session))),
        }
    }

    pub fn key(&self) -> SessionKey {
        match self {
            Self::Ready(loaded) => loaded.key,
            Self::Packed(packed) => packed.key,
        }
    }

    pub fn last_used(&self) -> Instant {
        match self {
            Self::Ready(loaded) => loaded.last_used,
            Self::Packed(packed) => packed.last_used,
        }
    }
}
