//! What a webhook sends next.

use sbetc_base::time::Time;
use sbetc_format::{Entry, WebhookV1};
use sbetc_policy::{Decision, Holding, Target};
use sbetc_session::{Alert, LogOffset, Mode, Record, Session, Settings, Signal};

use crate::{Result, Service, Stored};

/// A message has the latest alert of each code and asset, up to this many.
const MOST_ALERTS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    Change,
    /// A rewind has brought the signal back.
    Correction,
    /// The feed has counted as silent since this Unix millisecond.
    Silence(i64),
}

pub struct Message {
    pub id: String,
    pub occasion: Occasion,
    pub signal: Signal,
    pub alerts: Vec<Alert>,
    /// It happened at this time on the clock. A record from before store version 6 does not say.
    pub happened_at: Option<Time>,
    /// This says whether a later message about the position is waiting already.
    pub is_superseded: bool,
    /// Of the record that holds the signal.
    offset: LogOffset,
    /// If a pause or a removal has revised the signal, this counts the session's revisions so far.
    revision: Option<u64>,
}

/// This reads a session's log for one webhook.
pub struct Outbox<'a> {
    pub service: &'a Service,
    pub stored: &'a Stored,
}

fn gather(alerts: &mut Vec<Alert>, later: &[Alert]) {
    alerts.retain(|old| later.iter().all(|new| new.topic() != old.topic()));
    alerts.extend_from_slice(later);
    // A wide session's missing prices must not push out a suspect jump.
    alerts.sort_by_key(|alert| matches!(alert, Alert::MissingPrice { .. }));
    alerts.truncate(MOST_ALERTS);
}

fn last_heard(webhook: &WebhookV1, settings: &Settings) -> Vec<Holding> {
    match settings.game.portfolio {
        true => webhook.announced_weights.iter().map(|&(asset, weight)| Holding { asset, weight }).collect(),
        false => Holding::of_arm(settings.game.arms, webhook.announced.0, webhook.announced.1).into_iter().collect(),
    }
}

/// A removal orders its sale in the open signal alone, which the next record replaces even if it has not been sent.
fn settles_any(record: &Record, heard: impl FnOnce() -> Vec<Holding>) -> bool {
    let Some(changes) = &record.changes else { return false };
    heard().iter().any(|held| changes.adjustments.iter().any(|adjustment| adjustment.settles(held.asset)))
}

impl Outbox<'_> {
    /// Moves the cursor past whatever needs no message.
    pub async fn next(&self, webhook: &mut WebhookV1) -> Result<Option<Message>> {
        self.allow_for_rewinds(webhook);
        if webhook.is_resuming {
            return self.current(webhook).await.map(Some);
        }
        let Some(mut message) = self.next_change(webhook).await? else { return self.silence(webhook).await };
        if message.offset < self.stored.row.offset {
            if webhook.target.latest_only {
                return self.current(webhook).await.map(Some);
            }
            let mut afterwards = webhook.clone();
            message.mark_sent(&mut afterwards, &self.stored.settings);
            message.is_superseded = self.next_change(&mut afterwards).await?.is_some();
        }
        Ok(Some(message))
    }

    /// Returns when there will be something to send, if the session does not change.
    pub fn wake_at_ms(&self, webhook: &WebhookV1) -> Option<i64> {
        self.stored
            .row
            .silent_at_ms
            .filter(|&at_ms| webhook.target.tells_of_silence && webhook.silence_told_ms != Some(at_ms))
    }

    /// Goes back to the last round that stands, whose signal is then sent whether it has changed or not.
    pub fn allow_for_rewinds(&self, webhook: &mut WebhookV1) {
        let stored = self.stored;
        let unseen = stored.pending.rewinds.iter().filter(|rewind| rewind.number > webhook.rewinds_seen);
        // A failover can shorten the log too.
        let lost = (webhook.cursor > stored.row.offset.0).then(|| stored.rounds());
        if let Some(to_round) = unseen.map(|rewind| rewind.to_round).chain(lost).min() {
            webhook.cursor = webhook.cursor.min(LogOffset::of_round(to_round).0.saturating_sub(1));
            webhook.correction = Some(webhook.correction.map_or(to_round, |round| round.min(to_round)));
        }
        webhook.rewinds_seen = stored.pending.rewind_count();
        // Expiry waits for a webhook, but a failover can take its cursor back past what it has sent.
        webhook.cursor = webhook.cursor.max(stored.floor().offset().0);
    }

    async fn next_change(&self, webhook: &mut WebhookV1) -> Result<Option<Message>> {
        let (stored, is_portfolio) = (self.stored, self.stored.settings.game.portfolio);
        let mut reader = self.service.reader(stored, LogOffset(webhook.cursor));
        let mut entry = reader.next_entry().await?;
        if webhook.correction == Some(0) && entry.as_ref().is_none_or(|first| first.record.round.is_some()) {
            let message = self.message(webhook, None, Occasion::Correction)?;
            return Ok(Some(message.leading_from_last(webhook, &stored.settings)));
        }
        let (mut alerts, mut has_unsent_orders) = (Vec::new(), false);
        while let Some(found) = entry {
            let (offset, Decision { arm, size, changed, .. }) = (found.record.offset(), found.record.next.decision);
            has_unsent_orders |= settles_any(&found.record, || last_heard(webhook, &stored.settings));
            // A warm-up's orders are never filled, so its signal calls for them again and again.
            let is_due = changed && (found.record.mode != Mode::WarmUp || is_portfolio);
            // A portfolio's largest position drifts with no order.
            let is_news = if is_portfolio { has_unsent_orders } else { (arm, size) != webhook.announced };
            let is_correction = webhook.correction.is_some_and(|round| round <= offset.rounds());
            gather(&mut alerts, &found.record.alerts);
            if !found.ends_request {
                has_unsent_orders |= changed && found.record.mode == Mode::Live;
            } else if is_correction || is_due || is_news {
                let occasion = if is_correction { Occasion::Correction } else { Occasion::Change };
                let message = Message { alerts, ..self.message(webhook, Some(found), occasion)? };
                // If none of a portfolio's undone orders was sent, its weights have only drifted since the last that was.
                let has_heard_later =
                    webhook.last_delivery.as_ref().is_some_and(|last| last.round > message.signal.round);
                let has_gap = has_unsent_orders || (is_correction && (!is_portfolio || changed || has_heard_later));
                return Ok(Some(if has_gap { message.leading_from_last(webhook, &stored.settings) } else { message }));
            } else {
                (webhook.cursor, alerts, has_unsent_orders) = (offset.0, Vec::new(), false);
            }
            entry = reader.next_entry().await?;
        }
        let amendments = &stored.pending.amendments;
        if amendments.signal.is_none() || amendments.revisions == webhook.revisions_seen {
            return Ok(None);
        }
        self.message(webhook, self.last_entry().await?, Occasion::Change).map(Some)
    }

    /// Returns the signal that stands, in place of all that are waiting, and with their alerts.
    async fn current(&self, webhook: &WebhookV1) -> Result<Message> {
        let (mut reader, mut alerts) = (self.service.reader(self.stored, LogOffset(webhook.cursor)), Vec::new());
        while let Some(record) = reader.next().await? {
            gather(&mut alerts, &record.alerts);
        }
        let last = self.last_entry().await?;
        last.iter().for_each(|last| gather(&mut alerts, &last.record.alerts));
        gather(
            &mut alerts,
            self.stored.silent_feed(last.as_ref().and_then(|last| last.latest_time), self.service.now()).as_slice(),
        );
        let occasion = if webhook.correction.is_some() { Occasion::Correction } else { Occasion::Change };
        Ok(Message { alerts, ..self.message(webhook, last, occasion)? }
            .leading_from_last(webhook, &self.stored.settings))
    }

    async fn silence(&self, webhook: &WebhookV1) -> Result<Option<Message>> {
        let now = self.service.now();
        let Some(at_ms) = self.wake_at_ms(webhook).filter(|&at_ms| at_ms <= now.millis()) else { return Ok(None) };
        let last = self.last_entry().await?;
        let alerts =
            self.stored.silent_feed(last.as_ref().and_then(|last| last.latest_time), now).into_iter().collect();
        let message = self.message(webhook, last, Occasion::Silence(at_ms))?;
        // Bars that were old when they came made the feed silent only then.
        let happened_at = message.happened_at.max(Some(Time::from_millis(at_ms)));
        Ok(Some(Message { id: format!("msg_{}_silent_{at_ms}", webhook.nonce), alerts, happened_at, ..message }))
    }

    async fn last_entry(&self) -> Result<Option<Entry>> {
        self.service.whole_reader(self.stored).entry_at(self.stored.row.offset).await
    }

    /// With no entry, the signal is the one that the session began with. One that has been revised is sent as it now stands.
    fn message(&self, webhook: &WebhookV1, entry: Option<Entry>, occasion: Occasion) -> Result<Message> {
        let pending = &self.stored.pending;
        let (offset, written_at, recorded) = match entry {
            Some(Entry { record, written_at, .. }) => (record.offset(), written_at, record.next),
            None => (
                LogOffset::default(),
                None,
                Session::restore(self.stored.first_settings().clone(), None)?.signal().clone(),
            ),
        };
        let revised = pending.amendments.signal.clone().filter(|_| offset == self.stored.row.offset);
        let revision = revised.as_ref().map(|_| pending.amendments.revisions);
        // A retry has the same id, and a correction differs from the message that it may replace.
        let rewinds = if occasion == Occasion::Correction { webhook.rewinds_seen } else { 0 };
        let suffix = revision.map(|revision| format!("_{revision}")).unwrap_or_default();
        Ok(Message {
            id: format!("msg_{}_{}_{}_{rewinds}{suffix}", webhook.nonce, webhook.delivered, offset.0),
            occasion,
            happened_at: pending
                .revised_at
                .filter(|_| revision.is_some() || occasion == Occasion::Correction)
                .max(written_at),
            signal: revised.unwrap_or(recorded),
            alerts: Vec::new(),
            is_superseded: false,
            offset,
            revision,
        })
    }
}

impl Message {
    /// A signal's own orders lead from the signal before it. For a receiver that was not told of that one, they must lead
    /// from the last that it was told of.
    fn leading_from_last(mut self, webhook: &WebhookV1, settings: &Settings) -> Self {
        let Signal { decision, target, .. } = &mut self.signal;
        if !settings.is_trading() {
            decision.changed = decision.arm != webhook.announced.0;
            return self;
        }
        *target = Target::reached_from(&last_heard(webhook, settings), std::mem::take(&mut target.weights));
        decision.changed = !target.orders.is_empty();
        self
    }

    pub fn mark_sent(&self, webhook: &mut WebhookV1, settings: &Settings) {
        if let Occasion::Silence(at_ms) = self.occasion {
            webhook.silence_told_ms = Some(at_ms);
            return;
        }
        announce(webhook, &self.signal, settings);
        (webhook.cursor, webhook.is_resuming) = (self.offset.0, false);
        webhook.correction = webhook.correction.filter(|_| self.occasion != Occasion::Correction);
        webhook.revisions_seen = self.revision.unwrap_or(webhook.revisions_seen);
        webhook.delivered += 1;
    }
}

/// Notes that the receiver knows of this signal's position.
pub fn announce(webhook: &mut WebhookV1, Signal { decision, target, .. }: &Signal, settings: &Settings) {
    webhook.announced = (decision.arm, decision.size);
    if settings.game.portfolio {
        webhook.announced_weights = target.weights.iter().map(|held| (held.asset, held.weight)).collect();
    }
}
