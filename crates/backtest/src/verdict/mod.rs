//! Whether a backtest's profit is an edge, luck, an effect that has ended, or an artefact of the data.

mod artefacts;
mod chance;
mod leaks;
mod periods;
mod regular_gaps;
mod rewards;
mod timing;

use serde::Serialize;

pub use leaks::{leak_search_seconds, leaks};
pub use rewards::{RewardCase, RewardJudgement, copied_rewards};
pub use timing::Timing;

use sbetc_base::text::counted;
use sbetc_base::time::Time;
use sbetc_policy::{Game, Totals};
use sbetc_prices::Panel;
use sbetc_session::account::equity_of;

use super::ledger::{Ledger, Venue};
use super::on_prices::{Advice, PlayedRound};
use super::writing::{Clock, gain};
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
    /// The same orders would have ended with this, had each been filled one bar later.
    pub equity_one_bar_late: f64,
    pub periods: Vec<Period>,
    /// When a timing profit that had been real stopped.
    pub effect_ended: Option<Time>,
}

/// The best of many tries looks good by luck alone, so a p-value is multiplied by their number.
#[derive(Clone, Copy)]
pub struct Tries {
    pub policies: usize,
    pub trials: u64,
    /// This fixes the bootstrap.
    pub seed: u64,
}

impl Tries {
    fn p_value(self, profits: &[f64]) -> f64 {
        (chance::of_luck(profits, self.seed) * (self.policies as f64 * self.trials as f64)).min(1.0)
    }

    /// Returns "beats" or "does not beat", and the grounds for it.
    fn finding(self, p_value: f64) -> (&'static str, String) {
        let tried = [
            (self.policies > 1).then(|| format!("{} policies", self.policies)),
            (self.trials > 1).then(|| counted(self.trials, "trial")),
        ];
        let tried = tried.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        let grounds = format!(
            "p {}{}; at most {SIGNIFICANCE} is needed",
            if p_value < 0.001 { "< 0.001".into() } else { format!("= {p_value:.3}") },
            if tried.is_empty() { tried } else { format!(", allowing for {tried}") }
        );
        (if p_value <= SIGNIFICANCE { "beats" } else { "does not beat" }, grounds)
    }
}

fn too_few_rounds(rounds: usize) -> Option<String> {
    (rounds < FEWEST_ROUNDS)
        .then(|| format!("The rounds are too few to tell: it has {rounds}, and needs {FEWEST_ROUNDS}."))
}

/// One policy's pass over the prices.
pub struct Case<'a> {
    pub panel: &'a Panel,
    pub venue: &'a Venue<'a>,
    pub played: &'a [PlayedRound],
    pub advice: &'a Advice,
    pub ledger: &'a Ledger,
    pub totals: Totals,
    pub tries: Tries,
    /// A reason for each feature that holds the future.
    pub leaks: &'a [String],
    pub timing_profit_without_features: Option<f64>,
}

impl Case<'_> {
    pub fn judge(&self) -> Judgement {
        let timing = Timing::new(self.venue, self.ledger);
        let profits = timing.profits(0);
        let after_fees: Vec<f64> = profits.iter().zip(&self.ledger.fees).map(|(profit, fees)| profit - fees).collect();
        let traded = if self.venue.game.portfolio { self.ledger.traded } else { self.totals.sides_traded as f64 };
        let slower = Game { fill_delay: self.venue.game.fill_delay + 1, ..*self.venue.game };
        let mut judgement = Judgement {
            verdict: Verdict::NoEdge,
            reasons: Vec::new(),
            p_value: self.tries.p_value(&profits),
            break_even_cost: (traded > 0.0).then(|| self.totals.gross_reward / traded),
            net_reward_one_bar_late: (1..self.played.len()).map(|round| self.earned_late(round)).sum(),
            equity_one_bar_late: equity_of(Venue { game: &slower, ..*self.venue }.last_log_equity(self.advice)),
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
            let fading = Fading::find(&after_fees);
            judgement.effect_ended = fading.as_ref().and_then(Fading::end).map(|bar| self.venue.times[bar]);
            judgement.verdict = match (doubts.is_empty(), &fading) {
                (false, _) => Verdict::Suspect,
                (true, Some(_)) => Verdict::NoEdge,
                (true, None) => Verdict::Edge,
            };
            let fading = fading
                .map(|fading| fading.reason("the timing profit", |bar| self.when(bar), |profit| gain(Some(profit))));
            leading.extend(doubts.into_iter().chain(fading));
            facts.extend(cautions);
        }
        if !self.leaks.is_empty() {
            judgement.verdict = Verdict::Suspect;
        }
        judgement.reasons = leading.into_iter().chain(facts).collect();
        judgement
    }

    fn when(&self, bar: usize) -> String {
        Clock::of(self.venue.times).write(self.venue.times[bar])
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
            Some(format!("The account was ruined at {}: it lost the whole capital.", self.when(bar)))
        } else if let Some(reason) = too_few_rounds(self.played.len()) {
            Some(reason)
        } else if p_value > SIGNIFICANCE {
            None
        } else if log_equity[log_equity.len() - 1] <= 0.0 {
            Some("The account made no profit after costs.".into())
        } else {
            (timing_profit_after_fees <= 0.0)
                .then(|| "Costs take all of the timing profit. What is left came from the market's own drift.".into())
        }
    }

    fn facts(&self, judgement: &Judgement) -> Vec<String> {
        let Judgement { p_value, equity_one_bar_late: late, .. } = *judgement;
        if self.totals.sides_traded == 0 {
            return vec!["It never traded.".into()];
        }
        let (beats, grounds) = self.tries.finding(p_value);
        let equity = equity_of(self.ledger.log_equity[self.played.len()]);
        vec![
            format!("Its timing {beats} chance at the same exposure ({grounds})."),
            format!(
                "The account's return is {} after costs, or {} if every order fills one bar later. Both include the \
                 market's own drift.",
                gain(Some(equity - 1.0)),
                gain(Some(late - 1.0))
            ),
        ]
    }
}
