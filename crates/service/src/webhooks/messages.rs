//! Which signal a webhook sends next, and in what words.

use sbetc_format::WebhookV1;
use sbetc_policy::{Decision, Order, Phase};
use sbetc_session::{LogOffset, Mode, Session, Settings, Signal};
use sbetc_wire::{ArmView, SignalView};
use serde_json::json;

use crate::{Result, Service, Stored};

/// A sentence lists no more of a portfolio's orders than this, so that it fits in a chat message.
const MOST_ORDERS_IN_WORDS: usize = 15;

pub struct Message {
    pub id: String,
    pub signal: Signal,
    /// Of the record that holds the signal.
    offset: LogOffset,
    is_correction: bool,
    /// If a pause or a removal has revised the signal, this counts the session's revisions so far.
    revision: Option<u64>,
}

impl Message {
    /// A signal that has been revised is sent as it now stands.
    fn new(webhook: &WebhookV1, stored: &Stored, signal: Signal, offset: LogOffset, is_correction: bool) -> Self {
        let amendments = &stored.pending.amendments;
        let revised = amendments.signal.clone().filter(|_| offset == stored.row.offset);
        let revision = revised.as_ref().map(|_| amendments.revisions);
        // A retry has the same id, and a correction differs from the message that it may replace.
        let rewinds = if is_correction { webhook.rewinds_seen } else { 0 };
        let suffix = revision.map(|revision| format!("_{revision}")).unwrap_or_default();
        let id = format!("msg_{}_{}_{}_{rewinds}{suffix}", webhook.nonce, webhook.delivered, offset.0);
        Self { id, signal: revised.unwrap_or(signal), offset, is_correction, revision }
    }

    /// Moves the cursor past whatever needs no message.
    pub async fn next(webhook: &mut WebhookV1, service: &Service, stored: &Stored) -> Result<Option<Self>> {
        allow_for_rewinds(webhook, stored);
        let mut reader = service.reader(stored, LogOffset(webhook.cursor));
        let mut entry = reader.next_entry().await?;
        if webhook.correction == Some(0) && entry.as_ref().is_none_or(|first| first.record.round.is_some()) {
            let signal = Session::restore(stored.first_settings().clone(), None)?.signal().clone();
            return Ok(Some(Self::new(webhook, stored, signal, LogOffset::default(), true)));
        }
        while let Some(found) = entry {
            let (offset, Decision { arm, size, changed, .. }) = (found.record.offset(), found.record.next.decision);
            // A warm-up's orders are never filled, so its signal calls for them again and again.
            let is_due = changed && (found.record.mode != Mode::WarmUp || stored.settings.game.portfolio);
            // A portfolio's largest position drifts with no order.
            let is_news = !stored.settings.game.portfolio && (arm, size) != webhook.announced;
            let is_correction = webhook.correction.is_some_and(|round| round <= offset.rounds());
            if found.ends_request && (is_correction || is_due || is_news) {
                return Ok(Some(Self::new(webhook, stored, found.record.next, offset, is_correction)));
            }
            (webhook.cursor, entry) = (offset.0, reader.next_entry().await?);
        }
        let amendments = &stored.pending.amendments;
        let revised = amendments.signal.clone().filter(|_| amendments.revisions != webhook.revisions_seen);
        Ok(revised.map(|signal| Self::new(webhook, stored, signal, stored.row.offset, false)))
    }

    pub fn mark_sent(&self, webhook: &mut WebhookV1) {
        (webhook.cursor, webhook.announced) = (self.offset.0, (self.signal.decision.arm, self.signal.decision.size));
        webhook.correction = webhook.correction.filter(|_| !self.is_correction);
        webhook.revisions_seen = self.revision.unwrap_or(webhook.revisions_seen);
        webhook.delivered += 1;
    }

    pub fn json_body(&self, settings: &Settings, at_ms: i64) -> String {
        let timestamp = jiff::Timestamp::from_millisecond(at_ms).unwrap_or_default().to_string();
        let data = json!({"session": settings.id, "signal": SignalView::new(settings, &self.signal), "is_correction": self.is_correction});
        json!({"type": "signal.changed", "timestamp": timestamp, "data": data}).to_string()
    }

    /// Slack reads `text`, and Discord `content`. Neither may take a name for a mention, a link or markup.
    pub fn text_body(&self, settings: &Settings) -> String {
        let sentence = self.sentence(settings);
        json!({
            "text": sentence.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"),
            "mrkdwn": false,
            "unfurl_links": false,
            "content": format!("`{}`", sentence.replace('`', "'")),
            "allowed_mentions": {"parse": []},
        })
        .to_string()
    }

    fn position_in_words(&self, settings: &Settings) -> String {
        let Signal { decision: Decision { arm, size, .. }, target, .. } = &self.signal;
        if settings.game.portfolio {
            let in_words = |Order { asset, from, to }: &Order| {
                format!("{} from {:.1}% to {:.1}%", settings.roster.name(*asset), 100.0 * from, 100.0 * to)
            };
            let listed: Vec<String> = target.orders.iter().take(MOST_ORDERS_IN_WORDS).map(in_words).collect();
            return match target.orders.len() - listed.len() {
                _ if listed.is_empty() => "no orders".into(),
                0 => format!("take {}", listed.join(", ")),
                more => format!("take {}, and {more} more,", listed.join(", ")),
            };
        }
        let ArmView { action, asset, name, .. } = ArmView::new(settings, *arm);
        let words: Vec<&str> = [action.map(|action| action.name()), asset, name].into_iter().flatten().collect();
        if [0.0, 1.0].contains(size) {
            words.join(" ")
        } else {
            format!("{} with {:.1}% of the capital", words.join(" "), 100.0 * size)
        }
    }

    fn sentence(&self, settings: &Settings) -> String {
        let Signal { round, time, decision: Decision { phase, .. }, .. } = self.signal;
        let after = time.map(|time| format!(", after the bar at {time}")).unwrap_or_default();
        let correction = if self.is_correction { " This corrects signals that were rewound." } else { "" };
        let caution = if phase == Phase::Explore { " Still exploring: stay on paper." } else { "" };
        format!("{}: {} in round {round}{after}.{correction}{caution}", settings.id, self.position_in_words(settings))
    }
}

/// Goes back to the last round that stands, whose signal is then sent whether it has changed or not.
fn allow_for_rewinds(webhook: &mut WebhookV1, stored: &Stored) {
    let unseen = stored.pending.rewinds.iter().filter(|rewind| rewind.number > webhook.rewinds_seen);
    // A failover can shorten the log too.
    let lost = (webhook.cursor > stored.row.offset.0).then(|| stored.rounds());
    if let Some(to_round) = unseen.map(|rewind| rewind.to_round).chain(lost).min() {
        webhook.cursor = webhook.cursor.min(LogOffset::of_round(to_round).0.saturating_sub(1));
        webhook.correction = Some(webhook.correction.map_or(to_round, |round| round.min(to_round)));
    }
    webhook.rewinds_seen = stored.pending.rewind_count();
}
