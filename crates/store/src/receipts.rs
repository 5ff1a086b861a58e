//! The receipts of requests that had an idempotency key, which keep a repeat from being carried out.

use async_trait::async_trait;

use super::{Sealed, StoreResult};

/// Few enough that a write behind one batch waits only milliseconds.
pub(super) const RECEIPTS_PER_PURGE: usize = 200;

pub type ReceiptKey = [u8; 32];

/// A write that carries one commits it with everything else. If its key is taken, the write fails with `Repeated`.
#[derive(Clone, Debug, PartialEq)]
pub struct Receipt {
    pub key: ReceiptKey,
    /// It may be purged from this Unix millisecond on.
    pub expires_ms: i64,
    pub content: Sealed,
}

#[async_trait]
pub trait ReceiptStore: Send + Sync {
    async fn receipt(&self, key: ReceiptKey) -> StoreResult<Option<Sealed>>;

    /// Commits the receipt of a request that has nothing else to write.
    async fn keep_receipt(&self, receipt: Receipt) -> StoreResult<()>;

    /// Removes a small batch of those that have expired. False if there were none.
    async fn purge_receipts(&self, now_ms: i64) -> StoreResult<bool>;
}
