//! The experts' joint forecast of one asset, and the checks that restart or shrink it.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::model_average::ModelAverage;
use super::regime::RegimeDetector;
use super::skew_check::SkewCheck;
use crate::forecast::{HORIZONS, ONE_ROUND};
use crate::learners::adaptive::constants::{CHALLENGER_PERIOD, FORECAST_BOUND, LEAST_NULL_PROBABILITY, NOISE_BLEND};
use crate::learners::adaptive::experts::{AverageForecast, CrossAssetModels, Experts};
use crate::learners::adaptive::likelihood::student_t;
use crate::linalg::lanes::{load, load_pair};
use crate::linalg::widening::Widening;

#[derive(Clone, Debug)]
pub struct Ensemble {
    pub experts: Experts,
    pub model_average: ModelAverage,
    pub forecast: BoundedForecast,
    pub regime: RegimeDetector,
    pub skew_check: SkewCheck,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BoundedForecast {
    pub average: AverageForecast,
    /// This is the average's forecast of the open round, held within the bound.
    pub mean: f64,
    bound: f64,
}

/// The experts are to predict what the features leave unexplained of a return.
pub struct ExpertTarget {
    pub value: f64,
    /// This is the value before any outlier was cut down.
    pub unclipped: f64,
    /// This is the error of the asset's whole forecast.
    pub error: f64,
    /// This is the standard deviation that was expected of that error.
    pub std_dev: f64,
    /// This many errors are worth one independent one. It is 1 without a fill delay.
    pub overlap: f64,
}

impl Ensemble {
    pub fn new(models: &[CrossAssetModels], assets: usize, delay: usize) -> Self {
        let experts = Experts::new(models, delay);
        Self {
            model_average: ModelAverage::new(experts.priors(), assets),
            experts,
            forecast: BoundedForecast::default(),
            regime: RegimeDetector::new(),
            skew_check: SkewCheck::default(),
        }
    }

    pub fn grow(&mut self, widenings: &[Widening], assets: usize) {
        self.experts.grow(widenings);
        self.model_average.grow(self.experts.priors(), assets, widenings.len());
        // The tested regression errs while it learns its new coefficients, which is no change of regime.
        self.regime.restart_cusum();
    }

    /// Returns whether the regime has changed. `count` includes this return.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, target: &ExpertTarget, count: u64, unit: f64) -> bool {
        let ExpertTarget { value, unclipped, error, std_dev, overlap } = *target;
        self.skew_check.observe(self.forecast.mean, unclipped, count as f64, overlap);

        // While the volatility is barely known, this round's error speaks for it too.
        let own_share = 1.0 / count as f64;
        let variance = overlap * ((1.0 - own_share) * std_dev * std_dev + own_share * error * error);
        self.model_average.update(simd, &self.experts.forecasts, value, 1.0 / variance);
        self.model_average.start_and_end_trends(simd, count as f64);
        let likelihood_ratio = self.likelihood_ratio_over_null(simd, value, 1.0 / variance);
        self.experts.learn(simd, value, variance * NOISE_BLEND.0 + error * error * NOISE_BLEND.1, unit);

        let regime_changed = self.regime.observe(likelihood_ratio, self.model_average.challengers_probability());
        if regime_changed {
            self.experts.restart_own();
            self.skew_check.restart();
            self.model_average.mix_in_priors();
        }
        if count.is_multiple_of(CHALLENGER_PERIOD) {
            self.experts.restart_challenger(self.model_average.renew_weakest_challenger());
        }
        regime_changed
    }

    /// The widest regression on returns is tested, because a narrower one can fail for a while in an unchanged market.
    #[inline(always)]
    fn likelihood_ratio_over_null<S: Simd>(&self, simd: S, value: f64, precision: f64) -> f64 {
        let errors = value - load(simd, &[self.experts.forecasts.widest_on_returns(), 0.0, 0.0, 0.0]);
        let [of_regression, of_null, ..] = student_t(errors * errors * precision).to_array();
        of_regression / of_null
    }

    pub fn restart_cross_asset(&mut self) {
        self.experts.restart_cross_asset();
        self.regime.restart_cusum();
    }

    /// Averages the experts' forecasts. `mean_square` is that of the asset's returns.
    #[inline(always)]
    pub fn average<S: Simd>(&mut self, simd: S, mean_square: f64) {
        let probabilities = self.model_average.probabilities();
        let average = self.experts.average(simd, probabilities);
        // An unproven model must not be stretched over a crash, and forecasts that are fed back must not run away.
        let bound = FORECAST_BOUND * (mean_square / probabilities.null().max(LEAST_NULL_PROBABILITY)).sqrt();
        let mean = (average.multi_step[ONE_ROUND] + average.one_step).clamp(-bound, bound);
        self.forecast = BoundedForecast { average, mean, bound };
    }

    /// `of_one_step` is the discounted return that `Lstd` gives for the average's `one_step`.
    #[inline(always)]
    pub fn discounted_return<S: Simd>(&self, simd: S, of_one_step: f64x8<S>) -> f64x8<S> {
        let bounds = (load_pair(simd, &HORIZONS) + 1.0) * self.forecast.bound;
        let total = load_pair(simd, &self.forecast.average.multi_step) + of_one_step;
        total.max(-bounds).min(bounds) * self.skew_check.share_kept()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, with_simd};

    #[test]
    fn a_wild_forecast_is_held_to_the_bound_in_every_round_of_a_horizon() {
        let mut ensemble = Ensemble::new(&CrossAssetModels::affordable(1), 1, 0);
        ensemble.experts.forecasts.values_mut().fill(-1e3);
        let bound = FORECAST_BOUND * 3.0 / ensemble.model_average.probabilities().null().sqrt();
        let discounted = with_simd!(simd => {
            ensemble.average(simd, 9.0);
            ensemble.discounted_return(simd, f64x8::splat(simd, -1e6)).to_array()
        });
        assert_close(ensemble.forecast.mean, -bound, 1e-12);
        discounted
            .into_iter()
            .zip(HORIZONS)
            .for_each(|(total, later)| assert_close(total, -bound * (1.0 + later), 1e-12));
    }
}
