//! Tells a receiver when a session's position changes: at least once, in order, and from the log.
//!
//! A step writes nothing for its webhook. Every replica looks for sessions that have changed since their webhook
//! caught up, and claims one for a while before it sends, so a delivery outlives the replica that began it.

mod allowed;
mod bodies;
mod dispatcher;
mod messages;
mod retries;
mod sender;

use std::sync::Arc;

use tokio::sync::Semaphore;

pub use allowed::AllowedHost;
pub use sender::{is_chat, read_secret};

use sbetc_format::{self as format, TargetV1, WebhookV1};
use sbetc_session::{LogOffset, Session};
use sbetc_store::{Revision, Sealed, SessionKey, StoreError, WebhookRow};

use crate::idempotency::with_empty_receipt;
use crate::{Error, KeyedRequest, MOST_ATTEMPTS, Result, Service, Stored, new_revision, random_hex};
use messages::{Outbox, announce};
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

fn decode(row: &WebhookRow) -> Result<WebhookV1> {
    Ok(format::decode_webhook(row.state.content()?)?)
}

fn starting_now(session: &Session) -> Result<WebhookV1> {
    let mut webhook = WebhookV1 {
        nonce: random_hex::<8>()?,
        cursor: session.offset().0,
        rewinds_seen: session.pending().rewind_count(),
        revisions_seen: session.pending().amendments.revisions,
        ..WebhookV1::default()
    };
    // The receiver of a session that has yet to trade must still be told of its first position.
    match session.settings().game.arms.abstain().filter(|_| session.player().last_played().is_none()) {
        Some(abstain) => webhook.announced = (abstain, 0.0),
        None => announce(&mut webhook, session.signal(), session.settings()),
    }
    Ok(webhook)
}

/// Returns the last round that a session's webhook no longer needs, unless it has none or it is disabled.
pub(crate) async fn last_round_sent(service: &Service, stored: &Stored) -> Result<Option<u64>> {
    let row = service.store().webhook(stored.row.key).await?;
    let Some(row) = row.filter(|row| row.not_before_ms != NEVER) else { return Ok(None) };
    let mut webhook = decode(&row)?;
    Outbox { service, stored }.allow_for_rewinds(&mut webhook);
    Ok(Some(LogOffset(webhook.cursor).rounds()))
}

/// This says when a webhook is to be looked at next.
enum NextLook {
    /// It may have more to send, from this Unix millisecond on.
    From(i64),
    /// It has nothing to send while its session stays at this revision, unless it is to wake.
    AfterChange { revision: Revision, wake_at_ms: Option<i64> },
}

impl Webhooks {
    pub fn new(service: Arc<Service>, allowed: Vec<AllowedHost>) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self { service, sender: Sender::new(allowed)?, store_calls: Semaphore::new(STORE_CALLS_AT_ONCE) }))
    }

    /// A new webhook starts after the open signal. One that replaces a live one still sends what that had not, and one that
    /// replaces a disabled one sends the open signal.
    pub async fn set(&self, id: &str, target: TargetV1) -> Result<Status> {
        self.sender.check(&target.url)?;
        let store = self.service.store();
        for _ in 0..MOST_ATTEMPTS {
            let lease = self.service.open(id).await?;
            let (session, old) = (&lease.session, store.webhook(lease.key()).await?);
            if old.is_none() && store.webhook_count().await? >= MAX_WEBHOOKS {
                return Err(Error::TooMany(format!("{MAX_WEBHOOKS} sessions have a webhook: delete one first")));
            }
            let progress = match &old {
                Some(row) if row.not_before_ms != NEVER => decode(row)?,
                Some(row) => {
                    let WebhookV1 { announced, announced_weights, .. } = decode(row)?;
                    WebhookV1 { announced, announced_weights, is_resuming: true, ..starting_now(session)? }
                }
                None => starting_now(session)?,
            };
            let webhook = WebhookV1 { target: target.clone(), failures: 0, first_attempt_ms: None, ..progress };
            if self.save(lease.key(), old.map(|row| row.revision), &webhook, NextLook::From(0)).await?.is_some() {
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

    pub async fn delete(&self, id: &str, request: Option<&KeyedRequest>) -> Result<()> {
        let key = self.service.stored(id).await?.row.key;
        let delete = async |receipt| {
            self.service.store().delete_webhook(key, receipt).await?.then_some(()).ok_or(Error::NoWebhook)
        };
        with_empty_receipt(request, delete).await
    }

    /// The row's new revision; `None` if it was no longer at `expected`.
    async fn save(
        &self,
        key: SessionKey,
        expected: Option<Revision>,
        webhook: &WebhookV1,
        next_look: NextLook,
    ) -> Result<Option<Revision>> {
        let (revision, state) =
            (new_revision(), Sealed::new(format::encode_webhook(webhook).map_err(Error::internal)?));
        let (caught_up_to, not_before_ms, wake_at_ms) = match next_look {
            NextLook::From(not_before_ms) => (None, not_before_ms, None),
            NextLook::AfterChange { revision, wake_at_ms } => (Some(revision), 0, wake_at_ms),
        };
        let row = WebhookRow { revision, caught_up_to, not_before_ms, wake_at_ms, state };
        Ok(self.service.store().swap_webhook(key, expected, row).await?.then_some(revision))
    }
}
