//! Webhooks on SQLite.

use async_trait::async_trait;

use super::sql::{execute, select, select_value};
use super::{SqliteStore, receipts};
use crate::webhooks::WebhookColumns;
use crate::{Receipt, Revision, SessionKey, StoreResult, WebhookRow, WebhookStore};

#[async_trait]
impl WebhookStore for SqliteStore {
    async fn webhook(&self, key: SessionKey) -> StoreResult<Option<WebhookRow>> {
        let sql = "SELECT revision, caught_up_to, not_before_ms, state, wake_at_ms FROM webhooks WHERE session = ?1";
        Ok(self.read(move |connection| select::<WebhookColumns>(connection, sql, [key.0])).await?.pop().map(Into::into))
    }

    async fn swap_webhook(&self, key: SessionKey, expected: Option<Revision>, row: WebhookRow) -> StoreResult<bool> {
        let sql = match expected {
            None => {
                "INSERT OR IGNORE INTO webhooks SELECT session, ?3, ?4, ?5, ?6, ?7 FROM heads WHERE session = ?1 AND ?2 IS NULL"
            }
            Some(_) => {
                "UPDATE webhooks SET revision = ?3, caught_up_to = ?4, not_before_ms = ?5, state = ?6, wake_at_ms = ?7
                WHERE session = ?1 AND revision = ?2"
            }
        };
        let (expected, (revision, caught_up_to, not_before_ms, state, wake_at_ms)) =
            (expected.map(|revision| revision.0.cast_signed()), row.into());
        self.commit(move |connection| {
            Ok(Ok(execute(
                connection,
                sql,
                (key.0, expected, revision, caught_up_to, not_before_ms, &state, wake_at_ms),
            )? > 0))
        })
        .await
    }

    async fn delete_webhook(&self, key: SessionKey, receipt: Option<Receipt>) -> StoreResult<bool> {
        self.commit(move |connection| {
            if select_value::<i64>(connection, "SELECT 1 FROM webhooks WHERE session = ?1", [key.0])?.is_some()
                && let Err(refusal) = receipts::keep(connection, receipt.as_ref())?
            {
                return Ok(Err(refusal));
            }
            Ok(Ok(execute(connection, "DELETE FROM webhooks WHERE session = ?1", [key.0])? > 0))
        })
        .await
    }

    async fn webhook_count(&self) -> StoreResult<u64> {
        let count =
            self.read(|connection| select_value::<i64>(connection, "SELECT count(*) FROM webhooks", [])).await?;
        Ok(count.map_or(0, i64::unsigned_abs))
    }

    async fn due_webhooks(&self, now_ms: i64) -> StoreResult<Vec<String>> {
        // A cross join keeps this order, so that sessions with no webhook are never read.
        let sql = "SELECT id FROM webhooks CROSS JOIN heads USING (session) CROSS JOIN sessions ON key = session
            WHERE not_before_ms <= ?1 AND (caught_up_to IS NOT heads.revision OR wake_at_ms <= ?1)";
        let rows = self.read(move |connection| select::<(String,)>(connection, sql, [now_ms])).await?;
        Ok(rows.into_iter().map(|(id,)| id).collect())
    }
}
