//! Whether a policy did better on a table of rewards than any one arm would have, by more than luck.

use sbetc_prices::RewardTable;
use serde::Serialize;

use super::leaks::{Column, foresight};
use super::periods::Fading;
use super::{SIGNIFICANCE, Tries, Verdict, too_few_rounds};
use crate::Progress;
use crate::writing::number;

/// A good forecast of a reward is no fault outside markets, so only a copy of it is doubted.
const COPY_CORRELATION: f64 = 0.995;
/// A copy shows at once, so it is sought in about this many rounds, evenly spread.
const SEARCHED_ROUNDS: usize = 1_000;

#[derive(Serialize)]
pub struct RewardJudgement {
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    /// This is for the lead over the best fixed arm. Both are multiplied by the number of policies and of trials.
    pub p_value: f64,
    pub p_value_against_random_choice: f64,
}

/// This is one policy's pass over the table.
pub struct RewardCase<'a> {
    pub table: &'a RewardTable,
    pub best_arm: usize,
    /// These are each round's reward after costs, less the best fixed arm's and less the mean of all the arms'.
    pub leads_over_best: &'a [f64],
    pub leads_over_random: &'a [f64],
    pub tries: Tries,
    /// This has a reason for each feature that holds the future.
    pub leaks: &'a [String],
}

impl RewardCase<'_> {
    pub fn judge(&self) -> RewardJudgement {
        let [p_value, against_random] =
            [self.leads_over_best, self.leads_over_random].map(|leads| self.tries.p_value(leads));
        let too_few = too_few_rounds(self.table.rounds());
        let is_candidate = too_few.is_none() && p_value <= SIGNIFICANCE;
        let fading = is_candidate.then(|| Fading::find(self.leads_over_best)).flatten();
        let verdict = match (self.leaks.is_empty(), is_candidate && fading.is_none()) {
            (false, _) => Verdict::Suspect,
            (true, true) => Verdict::Edge,
            (true, false) => Verdict::NoEdge,
        };
        let when = |round: usize| match self.table.times.as_ref().and_then(|times| times.get(round)) {
            Some(time) => time.to_string(),
            None => format!("round {}", round + 1),
        };
        let against = |rival: &str, p_value: f64| {
            let (beats, grounds) = self.tries.finding(p_value);
            format!("It {beats} {rival} by more than luck ({grounds}).")
        };
        let best = format!("always playing {}, the best arm in hindsight,", self.table.arms[self.best_arm]);
        let reasons = (self.leaks.iter().cloned().chain(too_few))
            .chain(fading.map(|fading| fading.reason("its lead over the best fixed arm", when, number)))
            .chain([against(&best, p_value), against("a random choice", against_random)]);
        RewardJudgement { verdict, reasons: reasons.collect(), p_value, p_value_against_random_choice: against_random }
    }
}

/// Returns a reason for each feature that is an arm's next reward, or `None` if cancelled.
pub fn copied_rewards(table: &RewardTable, progress: &Progress) -> Option<Vec<String>> {
    let rounds = (0..table.rounds() - 1).step_by(table.rounds().div_ceil(SEARCHED_ROUNDS));
    let rewards =
        |arm: usize, lead: usize| Column::new(rounds.clone().map(|round| Some(table.rewards_at(round + lead)[arm])));
    let arms: Vec<_> = (0..table.arms.len()).map(|arm| (rewards(arm, 1), rewards(arm, 0))).collect();
    let mut reasons = Vec::new();
    for (feature, name) in table.feature_names.iter().enumerate() {
        progress.unless_cancelled()?;
        let values = Column::new(rounds.clone().map(|round| table.features_at(round)[feature]));
        let copied = arms.iter().position(|(next, last)| foresight(&values, next, last) > COPY_CORRELATION);
        reasons.extend(copied.map(|arm| {
            format!(
                "The feature {name} looks like a copy of the next round's reward of {}. Check its times, and the direction \
                 of any shift.",
                table.arms[arm]
            )
        }));
    }
    Some(reasons)
}
