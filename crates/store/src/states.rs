//! A session's earlier states: checkpoints along its log, and the archive that stands for its expired rounds.

use async_trait::async_trait;
use sbetc_base::LogOffset;

use super::{Sealed, SessionKey, StoreResult};

/// Each is as large as a learner, so a batch removes fewer of them than of segments.
pub(super) const CHECKPOINTS_PER_PURGE: usize = 16;

/// A checkpoint is a snapshot that is kept after later ones, so that a rewind need not replay the whole log.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub offset: LogOffset,
    pub state: Sealed,
}

/// It stands for the log up to and including `floor`.
#[derive(Clone, Debug, PartialEq)]
pub struct ArchiveRow {
    pub floor: LogOffset,
    pub curve: Sealed,
    pub state: Sealed,
}

#[async_trait]
pub trait StateStore: Send + Sync {
    async fn snapshot(&self, key: SessionKey) -> StoreResult<Option<Sealed>>;

    /// The latest that is not past `end`.
    async fn checkpoint(&self, key: SessionKey, end: LogOffset) -> StoreResult<Option<Sealed>>;

    async fn archive(&self, key: SessionKey) -> StoreResult<Option<ArchiveRow>>;

    /// This spares reading the archive's state, which may be large.
    async fn archived_curve(&self, key: SessionKey) -> StoreResult<Option<Sealed>>;

    /// Removes a small batch of the segments and checkpoints that the archive stands for. False once no more will go,
    /// though a few segments may stay.
    async fn purge_expired(&self, key: SessionKey) -> StoreResult<bool>;

    /// How far the sessions have been brought up to date with a release, in the caller's own words.
    async fn upgrade_progress(&self) -> StoreResult<Option<String>>;

    async fn set_upgrade_progress(&self, progress: String) -> StoreResult<()>;
}

pub(super) type ArchiveColumns = (i64, Vec<u8>, Vec<u8>);

impl From<ArchiveColumns> for ArchiveRow {
    fn from((floor, curve, state): ArchiveColumns) -> Self {
        Self { floor: LogOffset(floor.unsigned_abs()), curve: Sealed(curve), state: Sealed(state) }
    }
}
