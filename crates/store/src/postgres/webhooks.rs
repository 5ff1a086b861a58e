//! Webhooks on PostgreSQL.

use async_trait::async_trait;

use super::PostgresStore;
use super::receipts::ReceiptArrays;
use crate::webhooks::WebhookColumns;
use crate::{Receipt, Revision, SessionKey, StoreResult, WebhookRow, WebhookStore};

#[async_trait]
impl WebhookStore for PostgresStore {
    async fn webhook(&self, key: SessionKey) -> StoreResult<Option<WebhookRow>> {
        let sql =
            "SELECT revision, caught_up_to, not_before_ms, state, wake_at_ms FROM sbetc_webhooks WHERE session = $1";
        Ok(self.select::<WebhookColumns>(sql, &[&key.0]).await?.pop().map(Into::into))
    }

    async fn swap_webhook(&self, key: SessionKey, expected: Option<Revision>, row: WebhookRow) -> StoreResult<bool> {
        let sql = match expected {
            None => {
                "INSERT INTO sbetc_webhooks SELECT key, $3, $4, $5, $6, $7 FROM sbetc_sessions WHERE key = $1 AND $2 IS NULL
                FOR KEY SHARE ON CONFLICT DO NOTHING RETURNING 1"
            }
            Some(_) => {
                "UPDATE sbetc_webhooks SET revision = $3, caught_up_to = $4, not_before_ms = $5, state = $6, wake_at_ms = $7
                WHERE session = $1 AND revision = $2 RETURNING 1"
            }
        };
        let (expected, (revision, caught_up_to, not_before_ms, state, wake_at_ms)) =
            (expected.map(|revision| revision.0.cast_signed()), row.into());
        self.execute(
            sql,
            &[&key.0, &expected, &revision, &caught_up_to, &not_before_ms, &state.as_slice(), &wake_at_ms],
        )
        .await
    }

    async fn delete_webhook(&self, key: SessionKey, receipt: Option<Receipt>) -> StoreResult<bool> {
        let delete = "WITH deleted AS (DELETE FROM sbetc_webhooks WHERE session = $1 RETURNING 1),
            receipt AS (INSERT INTO sbetc_receipts SELECT sent.* FROM deleted, unnest($2, $3, $4) AS sent)
            SELECT FROM deleted";
        self.execute(delete, &ReceiptArrays::of(&receipt).after(&[&key.0])).await
    }

    async fn webhook_count(&self) -> StoreResult<u64> {
        Ok(self
            .select::<(i64,)>("SELECT count(*) FROM sbetc_webhooks", &[])
            .await?
            .pop()
            .map_or(0, |(count,)| count.unsigned_abs()))
    }

    async fn due_webhooks(&self, now_ms: i64) -> StoreResult<Vec<String>> {
        let sql = "SELECT id FROM sbetc_webhooks JOIN sbetc_heads USING (session) JOIN sbetc_sessions ON key = session
            WHERE not_before_ms <= $1 AND (caught_up_to IS DISTINCT FROM sbetc_heads.revision OR wake_at_ms <= $1)";
        Ok(self.select(sql, &[&now_ms]).await?.into_iter().map(|(id,)| id).collect())
    }
}
