//! Tells a receiver when a session's position changes: at least once, in order, and from the log.
//!
//! A step writes nothing for its webhook. Every replica looks for sessions that have changed since their webhook
//! caught up, and claims one for a while before it sends, so a delivery outlives the replica that began it.

mod allowed;
mod dispatcher;
mod messages;
mod sender;

use std::sync::Arc;

use tokio::sync::Semaphore;

pub use allowed::AllowedHost;
pub use sender::read_secret;

use sbetc_format::{self as format, TargetV1, WebhookV1};
use sbetc_store::{Revision, Sealed, SessionKey, StoreError, WebhookRow};

use crate::{Error, MOST_ATTEMPTS, Result, Service, new_revision, random_hex};
use sender::Sender;

const MAX_WEBHOOKS: u64 = 10_000;
/// Keeps deliveries from taking every database connection from live steps.
const STORE_CALLS_AT_ONCE: usize = 2;
/// The `not_before_ms` of a webhook that has been given up on.
const NEVER: i64 = i64::MAX;

pub struct Webhooks {
    service: Arc<Service>,
    sender: Sender,
    store_calls: Semaphore,
}

pub struct Status {
    pub webhook: WebhookV1,
    pub is_disabled: bool,
    /// Only while deliveries are failing.
    pub next_attempt_ms: Option<i64>,
}

fn now_ms() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

fn decode(row: &WebhookRow) -> Result<WebhookV1> {
    Ok(format::decode_webhook(row.state.content()?)?)
}

impl Webhooks {
    pub fn new(service: Arc<Service>, allowed: Vec<AllowedHost>) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self { service, sender: Sender::new(allowed)?, store_calls: Semaphore::new(STORE_CALLS_AT_ONCE) }))
    }

    /// A new webhook starts from the open signal. One that replaces a live one still sends what that had not.
    pub async fn set(&self, id: &str, target: TargetV1) -> Result<Status> {
        self.sender.check(&target.url)?;
        let store = self.service.store();
        for _ in 0..MOST_ATTEMPTS {
            let lease = self.service.open(id).await?;
            let (session, old) = (&lease.session, store.webhook(lease.key()).await?);
            if old.is_none() && store.webhook_count().await? >= MAX_WEBHOOKS {
                return Err(Error::TooMany(format!("{MAX_WEBHOOKS} sessions have a webhook: delete one first")));
            }
            // The receiver of a session that has yet to trade must still be told of its first position.
            let flat = session.settings().game.arms.abstain().filter(|_| session.player().last_played().is_none());
            let advice = session.signal().decision;
            let progress = match old.as_ref().filter(|row| row.not_before_ms != NEVER) {
                Some(row) => decode(row)?,
                None => WebhookV1 {
                    nonce: random_hex::<8>()?,
                    cursor: session.offset().0,
                    rewinds_seen: session.pending().rewind_count(),
                    revisions_seen: session.pending().amendments.revisions,
                    announced: flat.map_or((advice.arm, advice.size), |abstain| (abstain, 0.0)),
                    ..WebhookV1::default()
                },
            };
            let webhook = WebhookV1 { target: target.clone(), failures: 0, first_attempt_ms: None, ..progress };
            if self.save(lease.key(), old.map(|row| row.revision), &webhook, None, 0).await?.is_some() {
                return Ok(Status { webhook, is_disabled: false, next_attempt_ms: None });
            }
        }
        Err(StoreError::Conflict.into())
    }

    pub async fn status(&self, id: &str) -> Result<Status> {
        let key = self.service.stored(id).await?.row.key;
        let row = self.service.store().webhook(key).await?.ok_or(Error::NoWebhook)?;
        let (webhook, is_disabled) = (decode(&row)?, row.not_before_ms == NEVER);
        Ok(Status {
            next_attempt_ms: (webhook.failures > 0 && !is_disabled).then_some(row.not_before_ms),
            webhook,
            is_disabled,
        })
    }

    pub async fn delete(&self, id: &str) -> Result<()> {
        let key = self.service.stored(id).await?.row.key;
        self.service.store().delete_webhook(key).await?.then_some(()).ok_or(Error::NoWebhook)
    }

    /// The row's new revision; `None` if it was no longer at `expected`.
    async fn save(
        &self,
        key: SessionKey,
        expected: Option<Revision>,
        webhook: &WebhookV1,
        caught_up_to: Option<Revision>,
        not_before_ms: i64,
    ) -> Result<Option<Revision>> {
        let (revision, state) =
            (new_revision(), Sealed::new(format::encode_webhook(webhook).map_err(Error::internal)?));
        let row = WebhookRow { revision, caught_up_to, not_before_ms, state };
        Ok(self.service.store().swap_webhook(key, expected, row).await?.then_some(revision))
    }
}
