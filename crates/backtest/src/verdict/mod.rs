//! Whether a backtest's profit is an edge, luck, an effect that has ended, or an artefact of the data.

mod artefacts;
mod chance;
mod leaks;
mod periods;
mod regular_gaps;
mod timing;

use serde::Serialize;

pub use leaks::{leak_search_seconds, leaks};
pub use timing::Timing;

use sbetc_base::text::counted;
use sbetc_base::time::Time;
use sbetc_policy::Totals;
use sbetc_prices::Panel;
use sbetc_session::account::equity_of;

use super::ledger::{Ledger, Venue};
use super::on_prices::PlayedRound;
use artefacts::Artefacts;
use periods::{Fading, Period};

/// The largest p-value of an edge. It is under 0.05, because several checks each let a little luck through.
const SIGNIFICANCE: f64 = 0.02;
const FEWEST_ROUNDS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Edge,
    NoEdge,
    Suspect,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

#[derive(Serialize)]
pub struct Judgement {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    /// For the timing, multiplied by the number of policies and of trials.
    pub p_value: f64,
    pub break_even_cost: Option<f64>,
    pub net_reward_one_bar_late: f64,
    pub periods: Vec<Period>,
    /// When a timing profit that had been real stopped.
    pub effect_ended: Option<Time>,
}

/// One policy's pass over the prices.
pub struct Case<'a> {
    pub panel: &'a Panel,
    pub venue: &'a Venue<'a>,
    pub played: &'a [PlayedRound],
    pub ledger: &'a Ledger,
    pub totals: Totals,
    pub policies: usize,
    pub trials: u64,
    pub seed: u64,
    /// A reason for each feature that holds the future.
    pub leaks: &'a [String],
    pub timing_profit_without_features: Option<f64>,
}

impl Case<'_> {
    pub fn judge(&self) -> Judgement {
        let timing = Timing::new(self.venue, self.ledger);
        let profits = timing.profits(0);
        let after_fees: Vec<f64> = profits.iter().zip(&self.ledger.fees).map(|(profit, fees)| profit - fees).collect();
        let tried = self.policies as f64 * self.trials as f64;
        let traded = if self.venue.game.portfolio { self.ledger.traded } else { self.totals.sides_traded as f64 };
        let mut judgement = Judgement {
            verdict: Verdict::NoEdge,
            reasons: Vec::new(),
            p_value: (chance::of_luck(&profits, self.seed) * tried).min(1.0),
            break_even_cost: (traded > 0.0).then(|| self.totals.gross_reward / traded),
            net_reward_one_bar_late: (1..self.played.len()).map(|round| self.earned_late(round)).sum(),
            periods: periods::of(&after_fees, &self.ledger.log_equity, self.venue.times),
            effect_ended: None,
        };
        let mut leading = self.leaks.to_vec();
        let mut facts = self.facts(&judgement);
        let bar = self.first_bar(after_fees.iter().sum(), judgement.p_value);
        let is_candidate = bar.is_none() && judgement.p_value <= SIGNIFICANCE;
        leading.extend(bar);
        if is_candidate {
            let Artefacts { doubts, cautions } = Artefacts::find(self, &timing, &profits);
            let fading = Fading::find(&after_fees, self.venue.times);
            judgement.effect_ended = fading.as_ref().and_then(Fading::end);
            judgement.verdict = match (doubts.is_empty(), &fading) {
                (false, _) => Verdict::Suspect,
                (true, Some(_)) => Verdict::NoEdge,
                (true, None) => Verdict::Edge,
            };
            leading.extend(doubts.into_iter().chain(fading.map(|fading| fading.reason())));
            facts.extend(cautions);
        }
        if !self.leaks.is_empty() {
            judgement.verdict = Verdict::Suspect;
        }
        judgement.reasons = leading.into_iter().chain(facts).collect();
        judgement
    }

    /// Returns what the round before `round` would have earned after costs, had it been held through this one.
    fn earned_late(&self, round: usize) -> f64 {
        let (played, row, game) = (self.played[round - 1], self.venue.moves.row(round), self.venue.game);
        let reward = if game.portfolio {
            self.ledger.weights(round - 1).iter().zip(row).map(|(weight, cell)| weight * cell.log_return).sum()
        } else {
            game.arms.exposure(played.arm).map_or(0.0, |(asset, sign)| sign * row[asset].log_return)
        };
        reward - played.cost
    }

    /// What rules an edge out, whatever the data are like.
    fn first_bar(&self, timing_profit_after_fees: f64, p_value: f64) -> Option<String> {
        let log_equity = &self.ledger.log_equity;
        if let Some(bar) = log_equity.iter().position(|&value| value == f64::NEG_INFINITY) {
            Some(format!("The account was ruined at {}: it lost the whole capital.", self.venue.times[bar]))
        } else if self.played.len() < FEWEST_ROUNDS {
            Some(format!("The rounds are too few to tell: it has {}, and needs {FEWEST_ROUNDS}.", self.played.len()))
        } else if p_value > SIGNIFICANCE {
            None
        } else if log_equity[log_equity.len() - 1] <= 0.0 {
            Some("The account made no profit after costs.".into())
        } else {
            (timing_profit_after_fees <= 0.0).then(|| "Costs take all of the timing profit; the rest is drift.".into())
        }
    }

    fn facts(&self, judgement: &Judgement) -> Vec<String> {
        let Judgement { p_value, net_reward_one_bar_late: late, .. } = *judgement;
        if self.totals.sides_traded == 0 {
            return vec!["It never traded.".into()];
        }
        let tried = [
            (self.policies > 1).then(|| format!("{} policies", self.policies)),
            (self.trials > 1).then(|| counted(self.trials, "trial")),
        ];
        let tried = tried.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        let equity = equity_of(self.ledger.log_equity[self.played.len()]);
        vec![
            format!(
                "Its timing {} chance at the same exposure (p {}{}; at most {SIGNIFICANCE} is needed).",
                if p_value <= SIGNIFICANCE { "beats" } else { "does not beat" },
                if p_value < 0.001 { "< 0.001".into() } else { format!("= {p_value:.3}") },
                if tried.is_empty() { tried } else { format!(", allowing for {tried}") }
            ),
            format!(
                "The account goes from 1 to {}. Its rewards sum to {:+.4} after costs, or {late:+.4} if every fill is one bar late; all include drift.",
                if equity < 1e6 { format!("{equity:.4}") } else { format!("{equity:.2e}") },
                self.totals.net_reward
            ),
        ]
    }
}
