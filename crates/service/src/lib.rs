//! Sessions made durable: nothing is answered or shown until the store has committed it.
//!
//! A call that writes must be run to its end, even if its client has left. Otherwise its session could be loaded
//! again while the write is still on its way to the store, and so miss it.

mod archives;
mod bars;
mod cache;
mod changes;
mod checkpoints;
mod deadlines;
mod draft;
mod expiry;
mod feeds;
mod idempotency;
mod import;
mod inbox;
mod jobs;
mod loaded;
mod loading;
mod log;
mod rewards;
mod rewind;
mod sessions;
#[cfg(test)]
mod simulation;
mod steps;
mod upgrades;
pub mod webhooks;

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Notify, Semaphore};

pub use bars::{BarSource, BarsOutcome};
pub use cache::Lease;
pub use idempotency::{Answered, Attempt, KEY_LIFETIME_HOURS, Keyed, KeyedRequest, Reply, sha256};
pub use jobs::Jobs;
pub use loaded::Loaded;
pub use log::{LogReader, Stored};

use sbetc_base::input::Invalid;
use sbetc_base::time::Time;
use sbetc_format::FormatError;
use sbetc_session::{Conflict, Floor};
use sbetc_store::{Revision, Store, StoreError};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("there is no session with this id: create it with POST /v1/sessions")]
    NoSession,
    #[error("a session with this id has {0}: repeat its settings, delete it, or choose another id")]
    OtherSettings(String),
    #[error("a session with this id exists: delete it, or import under another with ?id=")]
    SessionExists,
    #[error(transparent)]
    Step(#[from] Conflict),
    #[error(
        "{what} is in the history that has expired under keep_rounds, so nothing was read or changed: the oldest round that is kept is {first_kept_round}"
    )]
    Expired { what: String, first_kept_round: u64 },
    #[error("this session's rounds come from its simulated feed: use advance instead of steps")]
    HasFeed,
    #[error("this session has no simulated feed: send it steps, or create one with \"feed\"")]
    NoFeed,
    #[error("{0}")]
    Reward(String),
    #[error("there is no backtest with this id: it was deleted, or is not among the latest 100")]
    NoJob,
    #[error("there is no such inbox: it was revoked or replaced, or its address is mistyped")]
    NoInbox,
    #[error("this session has no webhook: set one with PUT")]
    NoWebhook,
    #[error("the backtest has no report until its status is done")]
    NoReport,
    #[error(
        "this Idempotency-Key was first sent with another route or body: a repeat must be the same request, and a new one needs a new key"
    )]
    KeyReused,
    #[error("{0}")]
    TooLarge(String),
    #[error("{0}")]
    TooMany(String),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("internal error: {0}")]
    Internal(String),
}

impl Error {
    pub fn internal(cause: impl ToString) -> Self {
        Self::Internal(cause.to_string())
    }

    pub fn expired(what: impl ToString, floor: Floor) -> Self {
        Self::Expired { what: what.to_string(), first_kept_round: floor.round + 1 }
    }
}

impl From<FormatError> for Error {
    fn from(cause: FormatError) -> Self {
        log::damaged(cause)
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// How often a write is tried again after losing a race to another replica.
pub const MOST_ATTEMPTS: usize = 32;
/// Each replays a whole history, on a thread of its own.
const IMPORTS_AT_ONCE: usize = 2;
/// Work in the background waits this long before it tries a store that has failed again.
const REST_AFTER_FAILURE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct ServiceOptions {
    pub cache_bytes: usize,
    /// It holds for each session that has none of its own.
    pub keep_rounds: Option<u64>,
}

pub struct Service {
    store: Arc<dyn Store>,
    cache: cache::Cache,
    default_keep_rounds: Option<u64>,
    expiries: expiry::Queue,
    feeds_changed: Notify,
    committed: Notify,
    imports: Semaphore,
    rounds_total: metrics::Counter,
    keys_in_use: idempotency::KeysInUse,
    next_silent_count: tokio::sync::Mutex<Instant>,
    clock: Box<dyn Fn() -> Time + Send + Sync>,
}

impl Service {
    pub fn new(store: Arc<dyn Store>, options: ServiceOptions) -> Arc<Self> {
        Self::with_clock(store, options, sbetc_wire::now)
    }

    fn with_clock(
        store: Arc<dyn Store>,
        options: ServiceOptions,
        clock: impl Fn() -> Time + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            store,
            cache: cache::Cache::new(options),
            default_keep_rounds: options.keep_rounds,
            expiries: expiry::Queue::default(),
            feeds_changed: Notify::new(),
            committed: Notify::new(),
            imports: Semaphore::new(IMPORTS_AT_ONCE),
            rounds_total: metrics::counter!("sbetc_rounds_total"),
            keys_in_use: idempotency::KeysInUse::default(),
            next_silent_count: Instant::now().into(),
            clock: Box::new(clock),
        })
    }

    pub fn now(&self) -> Time {
        (self.clock)()
    }

    /// Returns once this replica has committed anything since the last call. It is for one caller.
    pub async fn any_commit(&self) {
        self.committed.notified().await;
    }

    pub fn default_keep_rounds(&self) -> Option<u64> {
        self.default_keep_rounds
    }

    pub fn store(&self) -> &Arc<dyn Store> {
        &self.store
    }
}

/// Runs `work` on `bytes` of data, handing this thread's other requests over first if that is a lot.
pub fn without_stalling<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    const QUICK_BYTES: usize = 128 << 10;
    if bytes > QUICK_BYTES { tokio::task::block_in_place(work) } else { work() }
}

/// Lets other tasks run between the rounds of a long run of learning.
#[derive(Default)]
struct Pace {
    bytes_since_yield: usize,
}

impl Pace {
    /// Learning touches this much of a model in about 100 µs.
    const BYTES_BETWEEN_YIELDS: usize = 2 << 20;

    async fn after_round(&mut self, model_bytes: usize) {
        self.bytes_since_yield += model_bytes;
        if self.bytes_since_yield >= Self::BYTES_BETWEEN_YIELDS {
            self.bytes_since_yield = 0;
            tokio::task::yield_now().await;
        }
    }
}

pub fn new_revision() -> Revision {
    // Each `RandomState` has new keys, from a seed that the system gave.
    Revision(RandomState::new().hash_one(()))
}

pub fn random_hex<const BYTES: usize>() -> Result<String> {
    let mut bytes = [0_u8; BYTES];
    getrandom::fill(&mut bytes).map_err(Error::internal)?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}
