//! The paper's UCB baseline, which ignores the context.

use alloc::sync::Arc;

use sbetc_base::input::Invalid;
use sbetc_base::prelude::*;
use sbetc_market::Market;
use serde::{Deserialize, Serialize};

use super::learner::{decode, lengthen};
use super::{ArmModel, Learner, Model};
use crate::forecast::{Basis, Forecast, Phase};
use crate::game::{Arms, Game, Observation};

/// This is 2 ln(1/δ) for the paper's δ = 0.1.
const CONFIDENCE: f64 = 2.0 * core::f64::consts::LN_10;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ucb {
    arms: Arms,
    /// These count the rounds in which each arm was played, whether or not their rewards have come.
    /// With a `fill_delay`, a first try counts when it is advised too, or it would be advised until it filled.
    plays: Vec<u64>,
    has_fill_delay: bool,
    samples: Vec<u64>,
    /// These take in late rewards at once; the forecast catches up when a round closes.
    running_means: Vec<f64>,
    has_late_rewards: bool,
    means: Vec<f64>,
    upper_bounds: Vec<f64>,
    /// This is the least played of the arms that have no sample.
    untried: Option<usize>,
    /// This says whether arms have been added, or were unavailable, since `untried` was last chosen among them all.
    have_arms_changed: bool,
}

impl Ucb {
    fn add_sample(&mut self, arm: usize, reward: f64) {
        self.samples[arm] += 1;
        self.running_means[arm] += (reward - self.running_means[arm]) / self.samples[arm] as f64;
    }

    fn predict(&mut self, arm: usize) {
        self.means[arm] = self.running_means[arm];
        self.upper_bounds[arm] = self.means[arm] + (CONFIDENCE / self.samples[arm].max(1) as f64).sqrt();
    }

    /// An asset that has yet to list, or an arm that is gone, must not hold up the rest.
    fn choose_untried(&mut self, observation: &Observation) {
        let can_try = |arm: usize| has_bar(self.arms, arm, observation) && !observation.is_unavailable(arm);
        let untried = (0..self.arms.count()).filter(|&arm| self.samples[arm] == 0 && can_try(arm));
        self.untried = untried.min_by_key(|&arm| self.plays[arm]);
        self.have_arms_changed = observation.unavailable.contains(&true);
    }
}

fn has_bar(arms: Arms, arm: usize, observation: &Observation) -> bool {
    !arms.exposure(arm).is_some_and(|(asset, _)| observation.is_missing(asset))
}

impl Learner for Ucb {
    const STATE_VERSION: u32 = 3;

    fn heap_bytes(game: &Game) -> usize {
        5 * game.arms.count() * size_of::<f64>()
    }

    fn new(game: &Game, _market: Option<&Arc<Market>>) -> Result<Self, Invalid> {
        let (counts, zeros) = (vec![0; game.arms.count()], vec![0.0; game.arms.count()]);
        Ok(Self {
            arms: game.arms,
            plays: counts.clone(),
            has_fill_delay: game.fill_delay > 0,
            samples: counts,
            running_means: zeros.clone(),
            has_late_rewards: false,
            upper_bounds: vec![CONFIDENCE.sqrt(); zeros.len()],
            means: zeros,
            untried: Some(0),
            have_arms_changed: false,
        })
    }

    fn restore(_game: &Game, _market: Option<&Arc<Market>>, state: &[u8]) -> Result<Self, Invalid> {
        decode(state)
    }

    fn grow(&mut self, game: &Game) {
        let count = game.arms.count();
        self.arms = game.arms;
        lengthen(&mut self.plays, count, 0);
        lengthen(&mut self.samples, count, 0);
        lengthen(&mut self.running_means, count, 0.0);
        lengthen(&mut self.means, count, 0.0);
        lengthen(&mut self.upper_bounds, count, CONFIDENCE.sqrt());
        self.have_arms_changed = true;
    }

    fn forecast(&self) -> Forecast<'_> {
        let (phase, means, basis) = match self.untried {
            Some(arm) => (Phase::Explore, None, Basis::Forced(arm)),
            None => (Phase::Exploit, Some(&self.means[..]), Basis::Scores(&self.upper_bounds)),
        };
        Forecast { phase, means, std_devs: None, basis }
    }

    /// Missing base prices alone leave the first turn as published.
    fn open(&mut self, observation: &Observation) {
        if self.have_arms_changed || observation.unavailable.contains(&true) {
            self.choose_untried(observation);
        }
    }

    fn learn(&mut self, observation: &Observation, played: usize, reward: Option<f64>) {
        let arms = self.arms;
        self.plays[played] += 1;
        if let Some(advised) = self.untried.filter(|_| self.has_fill_delay) {
            self.plays[advised] += 1;
        }
        if let Some(reward) = reward.filter(|_| has_bar(arms, played, observation)) {
            self.add_sample(played, reward);
            self.predict(played);
        }
        if core::mem::take(&mut self.has_late_rewards) {
            (0..arms.count()).for_each(|arm| self.predict(arm));
        }
        self.choose_untried(observation);
    }

    fn learn_late(&mut self, _rounds_ago: usize, arm: usize, reward: f64) {
        self.add_sample(arm, reward);
        self.has_late_rewards = true;
    }

    fn model(&self, _context_names: &[String], _feature_names: &[String]) -> Model {
        let arm = |(&samples, &mean)| ArmModel { samples, weights: None, mean: Some(mean) };
        Model { arms: self.samples.iter().zip(&self.running_means).map(arm).collect(), ..Model::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learners::golden;

    #[test]
    fn saved_bytes_change_only_with_their_version() {
        golden::assert_saved_state::<Ucb>(&golden::trading_game(), 3, 0xb538_7966);
    }
}
