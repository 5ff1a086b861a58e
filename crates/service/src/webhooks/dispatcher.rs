//! Finds the webhooks that have something to send, and gives each a task of its own.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use sbetc_base::time::Time;
use sbetc_format::{DeliveryV1, WebhookV1};
use sbetc_store::{Revision, StoreError};
use tokio::task::JoinHandle;

use super::messages::{Message, Outbox};
use super::retries::{FIRST_RETRY, in_ms, note_failure};
use super::sender::TIMEOUT;
use super::{NextLook, Webhooks, decode};
use crate::{Error, Result, Stored};

/// How soon another replica's commit, or a retry that has come due, is noticed.
const POLL: Duration = Duration::from_secs(1);
/// However many commits there are, looking takes at most a tenth of the time.
const REST_PER_LOOK: u32 = 9;
const LEAST_REST: Duration = Duration::from_millis(20);
/// A replica that dies while sending holds its webhook up for this long.
const CLAIM: Duration = TIMEOUT.saturating_add(Duration::from_secs(5));

/// A message that this replica has the sole right to send.
struct Claim {
    stored: Stored,
    webhook: WebhookV1,
    revision: Revision,
    message: Message,
}

impl Webhooks {
    /// Runs until dropped.
    pub async fn dispatch(self: Arc<Self>) {
        let mut tasks: HashMap<String, JoinHandle<()>> = HashMap::new();
        loop {
            let started = Instant::now();
            tasks.retain(|_, task| !task.is_finished());
            for id in self.service.store().due_webhooks(self.service.now().millis()).await.unwrap_or_default() {
                tasks.entry(id).or_insert_with_key(|id| tokio::spawn(Arc::clone(&self).deliver_all(id.clone())));
            }
            metrics::gauge!("sbetc_webhooks_sending").set(tasks.len() as f64);
            tokio::time::sleep((started.elapsed() * REST_PER_LOOK).clamp(LEAST_REST, POLL)).await;
            tokio::time::timeout(POLL, self.service.any_commit()).await.ok();
        }
    }

    pub fn may_call_any_host(&self) -> bool {
        self.sender.allows_any()
    }

    async fn deliver_all(self: Arc<Self>, id: String) {
        loop {
            match self.deliver_next(&id).await {
                Ok(true) => {}
                Ok(false) | Err(Error::NoSession | Error::Store(StoreError::Conflict)) => return,
                Err(error) => {
                    tracing::warn!(session = id, %error, "cannot look after a webhook");
                    return tokio::time::sleep(FIRST_RETRY).await;
                }
            }
        }
    }

    /// Returns whether a message was delivered, so that more may be waiting.
    async fn deliver_next(&self, id: &str) -> Result<bool> {
        let Some(Claim { stored, mut webhook, revision, message }) = self.claim(id).await? else { return Ok(false) };
        let (settings, at_ms) = (&stored.settings, webhook.first_attempt_ms.unwrap_or_default());
        let body = if webhook.target.is_text {
            message.text_body(settings)
        } else {
            message.json_body(settings, Time::from_millis(at_ms))
        };
        let outcome = self.sender.send(&webhook.target, &message.id, body).await;
        let is_delivered = outcome.is_ok();
        metrics::counter!("sbetc_webhook_attempts_total", "outcome" => if is_delivered { "delivered" } else { "failed" }).increment(1);
        let not_before_ms = match outcome {
            Ok(()) => {
                message.mark_sent(&mut webhook, settings);
                webhook.last_delivery = Some(DeliveryV1 {
                    id: message.id,
                    round: message.signal.round,
                    at_ms: self.service.now().millis(),
                });
                (webhook.failures, webhook.first_attempt_ms) = (0, None);
                0
            }
            Err(failure) => {
                let not_before_ms = note_failure(&mut webhook, failure, self.service.now().millis());
                let detail = webhook.last_error.as_ref().map(|error| error.detail.as_str());
                tracing::warn!(session = id, failures = webhook.failures, detail, "a webhook was not delivered");
                not_before_ms
            }
        };
        let _turn = self.store_calls.acquire().await;
        Ok(self.save(stored.row.key, Some(revision), &webhook, NextLook::From(not_before_ms)).await?.is_some()
            && is_delivered)
    }

    async fn claim(&self, id: &str) -> Result<Option<Claim>> {
        let (_turn, store) = (self.store_calls.acquire().await, self.service.store());
        let stored = self.service.stored(id).await?;
        let (key, now) = (stored.row.key, self.service.now().millis());
        let Some(row) = store.webhook(key).await?.filter(|row| row.not_before_ms <= now) else { return Ok(None) };
        // Read again, since another replica may have moved the cursor past the log as it was first seen.
        let stored =
            Some(self.service.stored(id).await?).filter(|stored| stored.row.key == key).ok_or(Error::NoSession)?;
        let mut webhook = decode(&row)?;
        let outbox = Outbox { service: &self.service, stored: &stored };
        let next = outbox.next(&mut webhook).await;
        let Some(message) = self.service.vouch_for(&stored, next).await? else {
            let next_look =
                NextLook::AfterChange { revision: stored.row.revision, wake_at_ms: outbox.wake_at_ms(&webhook) };
            return self.save(key, Some(row.revision), &webhook, next_look).await.map(|_| None);
        };
        webhook.first_attempt_ms.get_or_insert(now);
        // Committing the claim also shows that the signal is as durable as an acknowledged round.
        let not_before_ms = if store.is_shared() { now + in_ms(CLAIM) } else { 0 };
        let revision = self.save(key, Some(row.revision), &webhook, NextLook::From(not_before_ms)).await?;
        Ok(revision.map(|revision| Claim { stored, webhook, revision, message }))
    }
}
