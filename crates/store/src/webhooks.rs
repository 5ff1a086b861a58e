//! Each session's webhook, as the dispatchers of all replicas share it.

use async_trait::async_trait;

use super::{Receipt, Revision, Sealed, SessionKey, StoreResult};

#[derive(Clone, Debug, PartialEq)]
pub struct WebhookRow {
    /// Of this row, so that one replica at a time can claim it.
    pub revision: Revision,
    /// The session's revision when nothing was left to send.
    pub caught_up_to: Option<Revision>,
    /// Unix milliseconds. A claim or a failure sets it ahead.
    pub not_before_ms: i64,
    /// It has something to send from this Unix millisecond on, even if its session does not change.
    pub wake_at_ms: Option<i64>,
    pub state: Sealed,
}

pub(super) type WebhookColumns = (i64, Option<i64>, i64, Vec<u8>, Option<i64>);

impl From<WebhookColumns> for WebhookRow {
    fn from((revision, caught_up_to, not_before_ms, state, wake_at_ms): WebhookColumns) -> Self {
        let revision_of = |number: i64| Revision(number.cast_unsigned());
        Self {
            revision: revision_of(revision),
            caught_up_to: caught_up_to.map(revision_of),
            not_before_ms,
            wake_at_ms,
            state: Sealed(state),
        }
    }
}

impl From<WebhookRow> for WebhookColumns {
    fn from(row: WebhookRow) -> Self {
        (
            row.revision.0.cast_signed(),
            row.caught_up_to.map(|revision| revision.0.cast_signed()),
            row.not_before_ms,
            row.state.0,
            row.wake_at_ms,
        )
    }
}

/// A webhook goes when its session does.
#[async_trait]
pub trait WebhookStore: Send + Sync {
    async fn webhook(&self, key: SessionKey) -> StoreResult<Option<WebhookRow>>;

    /// False, changing nothing, unless the session exists and its webhook's revision is `expected`, or it has none.
    async fn swap_webhook(&self, key: SessionKey, expected: Option<Revision>, row: WebhookRow) -> StoreResult<bool>;

    async fn delete_webhook(&self, key: SessionKey, receipt: Option<Receipt>) -> StoreResult<bool>;

    async fn webhook_count(&self) -> StoreResult<u64>;

    /// The ids of the sessions that have changed since their webhook caught up, or whose webhook is to wake, if it need not wait.
    async fn due_webhooks(&self, now_ms: i64) -> StoreResult<Vec<String>>;
}
