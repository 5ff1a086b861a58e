//! A message as JSON for a program, and as a sentence for a chat.

use sbetc_base::time::Time;
use sbetc_policy::{Decision, Order, Phase};
use sbetc_session::{Settings, Signal};
use sbetc_wire::{AlertView, ArmView, SignalView};
use serde_json::json;

use super::messages::{Message, Occasion};

/// A sentence lists no more of a portfolio's orders than this, so that it fits in a chat message.
const MOST_ORDERS_IN_WORDS: usize = 15;

impl Message {
    /// `first_attempt` stands in for a time that was not recorded.
    pub fn json_body(&self, settings: &Settings, first_attempt: Time) -> String {
        let (timestamp, alerts) = (self.happened_at.unwrap_or(first_attempt), AlertView::all(settings, &self.alerts));
        if let Occasion::Silence(_) = self.occasion {
            let data = json!({"session": settings.id, "alerts": alerts});
            return json!({"type": "feed.silent", "timestamp": timestamp, "data": data}).to_string();
        }
        let data = json!({
            "session": settings.id,
            "signal": SignalView::new(settings, &self.signal),
            "is_correction": self.occasion == Occasion::Correction,
            "is_superseded": self.is_superseded,
            "alerts": alerts,
        });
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
        if let (Occasion::Silence(_), [alert]) = (self.occasion, &self.alerts[..]) {
            return format!("{}: {}", settings.id, alert.detail(settings));
        }
        let Signal { round, time, decision: Decision { phase, changed, .. }, .. } = self.signal;
        let after = time.map(|time| format!(", after the bar at {time}")).unwrap_or_default();
        let is_correction = self.occasion == Occasion::Correction;
        let mut codes: Vec<&str> = self.alerts.iter().map(|alert| alert.code()).collect();
        codes.sort_unstable();
        codes.dedup();
        let remarks = [
            (is_correction, " This corrects signals that were rewound."),
            (is_correction && changed, " An order is due."),
            (is_correction && !changed, " No order is due."),
            (self.is_superseded, " A later signal has replaced it: do not trade it."),
            (phase == Phase::Explore, " Still exploring: stay on paper."),
            (!codes.is_empty(), &format!(" Check its alerts first: {}.", codes.join(", "))),
        ];
        let remarks: String = remarks.iter().filter(|(applies, _)| *applies).map(|(_, remark)| *remark).collect();
        format!("{}: {} in round {round}{after}.{remarks}", settings.id, self.position_in_words(settings))
    }
}
