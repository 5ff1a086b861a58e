//! One arm's samples, and the regressions of its reward that are solved from them.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{CUSUM_SAMPLES, STALE_GROWTH};
use super::cusum::Errors;
use super::layout::{Layout, moved};
use super::pooled::PooledMoments;
use super::predictor::{PerPredictor, Predictor};
use super::regression::{ArdRegression, Workspace, is_solve_due};
use super::scatter::Scatter;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Arm {
    pub samples: Scatter,
    /// This counts every reward that it has learned from, forgotten or not.
    pub rewards: u64,
    /// This counts its plays whether or not their rewards have come, and is discounted with the samples.
    pub plays: f64,
    /// There is one for each predictor that the layout has.
    regressions: Vec<ArdRegression>,
    unsolved_samples: u32,
    /// This was the count of all arms' rounds at its last solve.
    solved_at: f64,
    /// This is its sample for the open round, which has no reward yet.
    pub open_sample: Vec<f64>,
    pub expected: ExpectedReward,
}

/// A forecast is kept until its reward comes, to judge the predictors by.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ExpectedReward {
    pub by_predictor: PerPredictor,
    /// This is the blend of the two.
    pub mean: f64,
}

impl Arm {
    pub fn new(layout: &Layout) -> Self {
        Self {
            samples: Scatter::new(layout.columns()),
            rewards: 0,
            plays: 0.0,
            regressions: layout.predictor_widths().map(|inputs| ArdRegression::new(layout, inputs, true)).collect(),
            unsolved_samples: 0,
            solved_at: 0.0,
            open_sample: vec![0.0; layout.columns()],
            expected: ExpectedReward::default(),
        }
    }

    pub fn bytes(layout: &Layout) -> usize {
        let regressions: usize =
            layout.predictor_widths().map(|inputs| ArdRegression::bytes(layout, inputs, true)).sum();
        size_of::<Self>() + Scatter::heap_bytes(layout.columns()) + regressions + layout.columns() * size_of::<f64>()
    }

    /// `places` are those of `old_layout`'s columns in `layout`. It must be solved before it forecasts again.
    pub fn move_columns(&mut self, layout: &Layout, old_layout: &Layout, places: &[Option<usize>]) {
        self.samples.move_columns(places, layout.columns());
        self.open_sample = moved(&self.open_sample, places, layout.columns());
        for (regression, inputs) in self.regressions.iter_mut().zip(layout.predictor_widths()) {
            let old = core::mem::replace(regression, ArdRegression::new(layout, inputs, true));
            regression.inherit(layout, &old, old_layout);
        }
    }

    pub fn regressions(&self) -> impl Iterator<Item = (Predictor, &ArdRegression)> {
        Predictor::BOTH.into_iter().zip(&self.regressions)
    }

    pub fn regression(&self, predictor: Predictor) -> Option<&ArdRegression> {
        self.regressions.get(predictor as usize)
    }

    /// Every layout has the direct predictor.
    pub fn direct(&self) -> &ArdRegression {
        &self.regressions[Predictor::Direct as usize]
    }

    pub fn mean_reward(&self) -> Option<f64> {
        self.samples.means().last().copied().filter(|_| self.samples.count() > 0.0)
    }

    /// Returns the variance of its reward about a direct forecast.
    pub fn noise_variance(&self, pooled: &PooledMoments) -> f64 {
        pooled.floored_noise(Predictor::Direct, self.direct())
    }

    /// Returns how far a reward fell from what was expected, once the arm has enough samples for that to mean much.
    pub fn errors(&self, pooled: &PooledMoments, reward: f64, forecast: f64) -> Option<Errors> {
        let mean = self.mean_reward().filter(|_| pooled.rewards_differ() && self.samples.count() >= CUSUM_SAMPLES)?;
        let std_dev = self.noise_variance(pooled).sqrt();
        Some(Errors { of_forecast: (reward - forecast) / std_dev, of_mean: (reward - mean) / std_dev })
    }

    pub fn add(&mut self, sample: &[f64], scratch: &mut [f64]) {
        self.samples.add(sample, scratch);
        self.rewards += 1;
        self.unsolved_samples += 1;
    }

    pub fn is_solve_due(&self) -> bool {
        is_solve_due(self.unsolved_samples, &self.samples)
    }

    /// Even with no new sample, the units and the pooled noise may have moved since its last solve.
    pub fn is_stale(&self, all_rounds: f64) -> bool {
        all_rounds > STALE_GROWTH * self.solved_at
    }

    pub fn solve(&mut self, layout: &Layout, pooled: &PooledMoments, all_rounds: f64, workspace: &mut Workspace) {
        for (predictor, regression) in Predictor::BOTH.into_iter().zip(&mut self.regressions) {
            regression.solve(&self.samples, &pooled.prior_scales(layout, predictor), workspace);
        }
        self.unsolved_samples = 0;
        self.solved_at = all_rounds;
    }

    pub fn discount(&mut self, kept: f64) {
        self.samples.discount(kept);
        self.plays *= kept;
        self.solved_at *= kept;
    }

    pub fn restart(&mut self) {
        self.discount(0.0);
        self.regressions.iter_mut().for_each(ArdRegression::restart);
        self.unsolved_samples = 0;
    }

    /// Rewrites the past as if the column had always held `value`.
    pub fn reset_column(&mut self, column: usize, value: f64) {
        self.samples.reset_column(column, value);
        self.open_sample[column] = value;
        self.regressions.iter_mut().for_each(|regression| regression.ignore(column));
    }
}
