//! Forecasts the context, which is seen every round whichever arm is played.
//!
//! Where a reward follows the context that comes with it, an arm need only learn that link, which has little noise.
//! The slow part, forecasting, is then learned from every round and shared by all arms.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{BLEND_LOG_ODDS_LIMIT, BLEND_STEP_LIMIT, LARGEST_INPUT};
use super::layout::Layout;
use super::predictor::PerPredictor;
use super::regression::{ArdRegression, PriorScales, Workspace, is_solve_due};
use super::scatter::Scatter;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ContextModel {
    /// These are the played arm's samples from every round, without their rewards.
    pub samples: Scatter,
    unsolved_samples: u32,
    /// There is one for each context value, or none if the context is too wide to forecast.
    regressions: Vec<ArdRegression>,
    pub forecast: Vec<f64>,
    /// These are the log odds that going via the context beats the direct predictor. It does not where the arm that is
    /// played moves the context.
    log_odds: f64,
}

impl ContextModel {
    pub fn new(layout: &Layout) -> Self {
        let values = layout.same_round().len();
        Self {
            samples: Scatter::new(layout.reward),
            unsolved_samples: 0,
            regressions: vec![ArdRegression::new(layout, layout.shared, false); values],
            forecast: vec![0.0; values],
            log_odds: 0.0,
        }
    }

    pub fn heap_bytes(layout: &Layout) -> usize {
        let each = ArdRegression::bytes(layout, layout.shared, false) + size_of::<f64>();
        Scatter::heap_bytes(layout.reward) + layout.same_round().len() * each
    }

    /// `places` are those of `old_layout`'s columns in `layout`. It must be solved before it forecasts again.
    pub fn move_columns(&mut self, layout: &Layout, old_layout: &Layout, places: &[Option<usize>]) {
        self.samples.move_columns(places, layout.reward);
        for regression in &mut self.regressions {
            let old = core::mem::replace(regression, ArdRegression::new(layout, layout.shared, false));
            regression.inherit(layout, &old, old_layout);
        }
    }

    pub fn add(&mut self, sample: &[f64], scratch: &mut [f64]) {
        self.samples.add(sample, &mut scratch[..sample.len()]);
        self.unsolved_samples += 1;
    }

    pub fn is_solve_due(&self) -> bool {
        is_solve_due(self.unsolved_samples, &self.samples)
    }

    /// The inputs have the same units as in an arm's regression, so `of_rewards` gives them.
    pub fn solve(&mut self, of_rewards: &PriorScales, workspace: &mut Workspace) {
        self.unsolved_samples = 0;
        for (regression, target) in self.regressions.iter_mut().zip(of_rewards.layout.same_round()) {
            let variance = self.samples.variance(target);
            let scales = PriorScales { target, target_variance: variance, noise_variance: variance, ..*of_rewards };
            regression.solve(&self.samples, &scales, workspace);
        }
    }

    pub fn predict(&mut self, layout: &Layout, shared_inputs: &[f64], deviations: &mut [f64]) {
        self.samples.centre(shared_inputs, deviations);
        let means = &self.samples.means()[layout.same_round()];
        for ((forecast, regression), mean) in self.forecast.iter_mut().zip(&self.regressions).zip(means) {
            *forecast = (mean + regression.effect(deviations)).clamp(-LARGEST_INPUT, LARGEST_INPUT);
        }
    }

    /// Returns each predictor's probability, which is its share of a forecast.
    pub fn blend(&self) -> PerPredictor {
        let via_context = if self.regressions.is_empty() { 0.0 } else { 1.0 / (1.0 + libm::exp(-self.log_odds)) };
        PerPredictor { direct: 1.0 - via_context, via_context }
    }

    /// Applies Bayes' rule, with Gaussian errors, to forecasts that the predictors made before the reward was known.
    pub fn update_blend(&mut self, reward: f64, forecasts: PerPredictor, noise_variance: f64) {
        let squared_error = |forecast: f64| (reward - forecast) * (reward - forecast);
        let log_ratio =
            (squared_error(forecasts.direct) - squared_error(forecasts.via_context)) / (2.0 * noise_variance);
        let step = log_ratio.clamp(-BLEND_STEP_LIMIT, BLEND_STEP_LIMIT);
        self.log_odds = (self.log_odds + step).clamp(-BLEND_LOG_ODDS_LIMIT, BLEND_LOG_ODDS_LIMIT);
    }

    pub fn restart(&mut self) {
        self.samples.discount(0.0);
        self.regressions.iter_mut().for_each(ArdRegression::restart);
    }

    /// Rewrites the past as if the column had always held `value`.
    pub fn reset_column(&mut self, column: usize, value: f64) {
        self.samples.reset_column(column, value);
        self.regressions.iter_mut().for_each(|regression| regression.ignore(column));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::{Arms, Game};
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn the_blend_is_the_posterior_of_two_gaussian_models() {
        let mut model = ContextModel::new(&Layout::of(&Game::plain(Arms::General { count: 2 }, 1)));
        let (mut draw, mut direct, mut via_context) = (gaussians(2), 0.5, 0.5);
        for _ in 0..30 {
            let (reward, forecasts) = (draw(), PerPredictor { direct: 0.4 * draw(), via_context: 0.2 * draw() });
            model.update_blend(reward, forecasts, 2.0);
            direct *= f64::exp(-(reward - forecasts.direct).powi(2) / 4.0);
            via_context *= f64::exp(-(reward - forecasts.via_context).powi(2) / 4.0);
            assert_close(model.blend().via_context, via_context / (direct + via_context), 1e-12);
        }
    }
}
