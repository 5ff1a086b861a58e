//! Moments pooled over the arms. They give every prior its scale, so that none depends on the user's units.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::arm::Arm;
use super::constants::{LEAST_VARIANCE, POOLED_PSEUDO_COUNT};
use super::layout::{Group, Layout};
use super::predictor::{PerPredictor, Predictor};
use super::regression::{ArdRegression, PriorScales};
use super::scatter::Scatter;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PooledMoments {
    rewards: Scatter,
    /// Every forecast stays between the least and the greatest reward.
    pub range: Option<(f64, f64)>,
    /// This is the variance of a reward about its own arm's mean.
    pub variance: f64,
    /// These are the variances that the predictors leave unexplained.
    pub noise_variances: PerPredictor,
    inverse_units: Vec<f64>,
}

impl PooledMoments {
    pub fn new(layout: &Layout) -> Self {
        Self {
            rewards: Scatter::new(1),
            range: None,
            variance: 0.0,
            noise_variances: PerPredictor::default(),
            inverse_units: vec![0.0; layout.reward],
        }
    }

    pub fn heap_bytes(layout: &Layout) -> usize {
        Scatter::heap_bytes(1) + layout.reward * size_of::<f64>()
    }

    /// The units wait for the next `refresh`.
    pub fn set_layout(&mut self, layout: &Layout) {
        self.inverse_units = vec![0.0; layout.reward];
    }

    pub fn mean(&self) -> f64 {
        self.rewards.means()[0]
    }

    pub fn rewards_differ(&self) -> bool {
        self.variance >= LEAST_VARIANCE
    }

    /// An arm's noise is never put below the pooled one, or an arm whose rare reward has yet to come would look certain.
    pub fn floored_noise(&self, predictor: Predictor, regression: &ArdRegression) -> f64 {
        regression.noise_variance.max(self.noise_variances[predictor])
    }

    pub fn add(&mut self, reward: f64) {
        self.rewards.add(&[reward], &mut [0.0]);
        let (least, greatest) = self.range.unwrap_or((reward, reward));
        self.range = Some((least.min(reward), greatest.max(reward)));
    }

    pub fn discount(&mut self, kept: f64) {
        self.rewards.discount(kept);
    }

    pub fn restart(&mut self) {
        self.discount(0.0);
        self.range = None;
        self.variance = 0.0;
        self.noise_variances = PerPredictor::default();
    }

    /// `all_samples` come from every round, whichever arm was played.
    pub fn refresh(&mut self, layout: &Layout, arms: &[Arm], all_samples: &Scatter) {
        let within = |arm: &Arm| (arm.samples.sum_of_squares(layout.reward), (arm.samples.count() - 1.0).max(0.0));
        self.variance = pooled_variance(self.rewards.variance(0), arms.iter().map(within));
        for predictor in Predictor::BOTH {
            let residuals = arms.iter().filter_map(|arm| arm.regression(predictor)).map(|regression| {
                (regression.noise_variance * regression.degrees_of_freedom, regression.degrees_of_freedom)
            });
            self.noise_variances[predictor] = pooled_variance(self.variance, residuals);
        }
        for Group { source, columns } in &layout.groups {
            for column in columns.clone() {
                // The other inputs are made of rewards, and so take their unit.
                let is_given = source.is_context() || source.is_feature();
                let variance = if is_given { all_samples.variance(column) } else { self.variance };
                self.inverse_units[column] = if variance < LEAST_VARIANCE { 0.0 } else { variance.sqrt().recip() };
            }
        }
    }

    pub fn prior_scales<'a>(&'a self, layout: &'a Layout, predictor: Predictor) -> PriorScales<'a> {
        PriorScales {
            layout,
            inverse_units: &self.inverse_units,
            target: layout.reward,
            target_variance: self.variance,
            noise_variance: self.noise_variances[predictor],
        }
    }
}

/// Each part is a sum of squares and its degrees of freedom. The result is shrunk toward `prior`.
fn pooled_variance(prior: f64, parts: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut squares = POOLED_PSEUDO_COUNT * prior;
    let mut freedom = POOLED_PSEUDO_COUNT;
    for (part_squares, part_freedom) in parts {
        squares += part_squares;
        freedom += part_freedom;
    }
    squares / freedom
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::{Arms, Game};
    use crate::testing::{assert_close, gaussians, mean};

    #[test]
    fn the_variance_is_that_within_the_arms_shrunk_toward_that_of_all_rewards() {
        let layout = Layout::of(&Game::plain(Arms::General { count: 3 }, 0));
        let (mut pooled, mut arms, mut draw) = (PooledMoments::new(&layout), vec![Arm::new(&layout); 3], gaussians(4));
        let rewards = [(0.0, 30), (5.0, 7), (-1.0, 1)]
            .map(|(level, plays)| (0..plays).map(|_| level + draw()).collect::<Vec<_>>());
        for (arm, rewards) in arms.iter_mut().zip(&rewards) {
            for &reward in rewards {
                arm.add(&vec![reward; layout.columns()], &mut vec![0.0; layout.columns()]);
                pooled.add(reward);
            }
        }
        pooled.refresh(&layout, &arms, &Scatter::new(layout.reward));

        let squares = |values: &[f64]| values.iter().map(|value| (value - mean(values.to_vec())).powi(2)).sum::<f64>();
        let within: f64 = rewards.iter().map(|rewards| squares(rewards)).sum();
        let expected =
            (within + POOLED_PSEUDO_COUNT * squares(&rewards.concat()) / 38.0) / (35.0 + POOLED_PSEUDO_COUNT);
        assert_close(pooled.variance, expected, 1e-12);
        assert_close(pooled.noise_variances.direct, expected, 1e-12);
    }
}
