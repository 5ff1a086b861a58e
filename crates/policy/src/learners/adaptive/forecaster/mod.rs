//! One asset's forecast: the experts' average plus what the features add, learned from returns that have been cleaned.

mod activity;
mod ensemble;
mod model_average;
mod overlap;
mod pending;
mod regime;
mod return_scale;
mod saved;
mod skew_check;
mod volatility;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use serde::Deserialize;

use super::constants::{CLIP, EARLY_CLIP, FEWEST_FOR_RMS, LEAST_STD_DEV};
use super::experts::{CrossAssetInputs, CrossAssetModels};
use super::features::{FeatureRegressions, Transforms};
use super::pooled::StandardizedReturn;
use crate::forecast::{ONE_ROUND, PerHorizon};
use crate::linalg::lanes::{apart, load_pair};
use crate::linalg::widening::Widening;
use activity::{Activity, BarKind, ClassifiedBar};
use ensemble::{Ensemble, ExpertTarget};
pub use pending::PendingForecasts;
use return_scale::ReturnScale;
use volatility::Volatility;

#[derive(Clone, Debug, Deserialize)]
#[serde(from = "saved::Fields")]
pub struct Forecaster {
    activity: Activity,
    scale: ReturnScale,
    /// There is none until the asset has moved.
    volatility: Option<Volatility>,
    ensemble: Ensemble,
    features: FeatureRegressions,
    pending: Option<PendingForecasts>,
}

/// This is what the parts that the assets share need to know of one asset's return.
#[derive(Clone, Copy, Debug, Default)]
pub struct CleanedReturn {
    /// Any outlier has been cut down.
    pub value: f64,
    /// This is the value less what the features had forecast.
    unexplained: f64,
    /// Only a regular bar of an asset whose scale is known has one.
    pub standardized: Option<StandardizedReturn>,
    pub regime_changed: bool,
}

impl Forecaster {
    pub fn new(models: &[CrossAssetModels], assets: usize, features: usize, delay: usize) -> Self {
        Self {
            activity: Activity::default(),
            scale: ReturnScale::default(),
            volatility: None,
            ensemble: Ensemble::new(models, assets, delay),
            features: FeatureRegressions::new(features),
            pending: PendingForecasts::new(models, features, delay),
        }
    }

    /// `widenings` say how the inputs across assets have moved.
    pub fn grow(&mut self, widenings: &[Widening], assets: usize, features: usize) {
        self.ensemble.grow(widenings, assets);
        self.features.grow(features);
        self.pending.iter_mut().for_each(|pending| pending.grow(widenings, features));
    }

    /// Returns the newest forecast, except while a return judges an older one.
    pub fn mean(&self) -> f64 {
        self.ensemble.forecast.mean + self.features_mean()
    }

    fn features_mean(&self) -> f64 {
        self.scale.unit * self.features.discounted_return[ONE_ROUND]
    }

    /// Returns the part of the forecast whose experts do not say how it plays out.
    pub fn one_step_mean(&self) -> f64 {
        self.ensemble.forecast.average.one_step
    }

    pub fn std_dev(&self) -> f64 {
        self.volatility.as_ref().map_or(0.0, Volatility::std_dev)
    }

    pub fn unit(&self) -> f64 {
        self.scale.unit
    }

    pub fn rms(&self) -> f64 {
        self.scale.rms()
    }

    /// Returns the probability that neither the returns nor any feature predicts the asset.
    pub fn null_probability(&self) -> f64 {
        self.ensemble.model_average.probabilities().null() * self.features.null_probability
    }

    pub fn expert_probabilities(&self) -> &[f64] {
        self.ensemble.model_average.probabilities().values()
    }

    pub fn features(&self) -> &FeatureRegressions {
        &self.features
    }

    pub fn is_live(&self) -> bool {
        self.activity.is_live()
    }

    pub fn miss_a_bar(&mut self) {
        self.activity.miss_a_bar();
    }

    /// `whole_move` is the return since the asset's last bar.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, whole_move: f64) -> CleanedReturn {
        let bar = self.activity.observe(whole_move);
        if let Some(due) = self.pending.as_mut().map(PendingForecasts::turn) {
            apart!(simd, due.experts.project(simd, &mut self.ensemble.experts));
            due.swap(&mut self.ensemble, &mut self.features);
        }
        let cleaned = self.judge_forecast(simd, &bar);
        if let Some(pending) = &mut self.pending {
            pending.current().swap(&mut self.ensemble, &mut self.features);
        }
        if matches!(bar.kind, BarKind::Halted | BarKind::Resumed) {
            self.ensemble.experts.forget_returns();
        }
        cleaned
    }

    #[inline(always)]
    fn judge_forecast<S: Simd>(&mut self, simd: S, bar: &ClassifiedBar) -> CleanedReturn {
        let (mean, features_mean) = (self.mean(), self.features_mean());
        let overlap = self.pending.as_ref().map_or(1.0, |pending| pending.overlap.ratio());
        if bar.teaches_features {
            self.teach_features(simd, bar.value - mean, overlap);
        }
        if bar.kind == BarKind::Halted {
            return CleanedReturn::default();
        }

        let (error, std_dev) = self.clip_and_learn_volatility(simd, bar.value, mean);
        let value = mean + error;
        let mut cleaned = CleanedReturn { value, unexplained: value - features_mean, ..CleanedReturn::default() };
        if bar.kind != BarKind::Resumed {
            let target = ExpertTarget {
                value: cleaned.unexplained,
                unclipped: bar.value - features_mean,
                error,
                std_dev,
                overlap,
            };
            cleaned.regime_changed = self.ensemble.learn(simd, &target, self.activity.returns, self.scale.unit);
        }
        if bar.kind == BarKind::Regular && self.activity.returns > FEWEST_FOR_RMS {
            cleaned.standardized = Some(self.scale.standardize(value, error, std_dev * overlap.sqrt()));
        }
        if let Some(pending) = &mut self.pending {
            pending.overlap.observe(error / std_dev, self.activity.returns);
        }
        self.scale.learn(value, self.activity.returns);
        cleaned
    }

    /// Returns the forecast's error with any outlier cut down, and the standard deviation that was expected of it.
    #[inline(always)]
    fn clip_and_learn_volatility<S: Simd>(&mut self, simd: S, value: f64, mean: f64) -> (f64, f64) {
        let count = self.activity.returns as f64;
        let volatility = self.volatility.get_or_insert_with(|| Volatility::new(value));
        let std_dev = volatility.std_dev().max(LEAST_STD_DEV * self.scale.unit);
        let limit = (CLIP + EARLY_CLIP / (count * count)) * std_dev;
        let error = (value - mean).clamp(-limit, limit);
        volatility.learn(simd, error, count);
        (error, std_dev)
    }

    #[inline(always)]
    fn teach_features<S: Simd>(&mut self, simd: S, error: f64, overlap: f64) {
        if self.features.is_empty() {
            return;
        }
        // A quiet spell does not count as precise here, or the few moves of a coarse price would all pass for outliers.
        let std_dev = self.std_dev().max(self.rms()) / self.scale.unit;
        let error = (error / self.scale.unit).clamp(-CLIP * std_dev, CLIP * std_dev);
        self.features.learn(simd, error, overlap * std_dev * std_dev);
    }

    /// A change of regime in any asset makes what was learned across the assets unsafe.
    pub fn restart_cross_asset(&mut self) {
        self.ensemble.restart_cross_asset();
    }

    /// This is done once a round. A missing asset keeps its forecast, which its next bar judges.
    #[inline(always)]
    pub fn predict_from_returns<S: Simd>(&mut self, simd: S, newest: &CleanedReturn, shared: &[CrossAssetInputs]) {
        if self.activity.is_missing() {
            return;
        }
        if self.activity.is_halted() {
            self.ensemble.forecast = Default::default();
        } else {
            self.ensemble.experts.predict(simd, newest.value, newest.unexplained, self.scale.unit, shared);
            self.ensemble.average(simd, self.scale.mean_square);
        }
        if let Some(newest) = self.pending.as_mut().map(PendingForecasts::current) {
            newest.mean = self.ensemble.forecast.mean;
            if self.activity.is_halted() {
                newest.experts.clear();
            } else {
                newest.experts.record(simd, &self.ensemble.experts, self.scale.unit, shared);
            }
        }
    }

    /// This may be done again with other features, until the round closes.
    #[inline(always)]
    pub fn predict_from_features<S: Simd>(&mut self, simd: S, features: &[Transforms]) {
        let newest = self.pending.as_mut().map(PendingForecasts::current);
        if self.activity.is_live() {
            self.features.predict(simd, features);
            newest.into_iter().for_each(|newest| newest.features.record(&self.features));
        } else if !self.activity.is_missing() {
            self.features.discounted_return = PerHorizon::default();
            newest.into_iter().for_each(|newest| newest.features.clear());
        }
    }

    /// `of_one_step_mean` is the discounted return that `Lstd` gives for `one_step_mean`.
    #[inline(always)]
    pub fn discounted_return<S: Simd>(&self, simd: S, of_one_step_mean: f64x8<S>) -> f64x8<S> {
        let of_features = load_pair(simd, &self.features.discounted_return) * self.scale.unit;
        self.ensemble.discounted_return(simd, of_one_step_mean) + of_features
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn an_outlier_is_cut_to_its_limit_and_a_move_over_four_bars_is_halved() {
        let mut forecaster = Forecaster::new(&CrossAssetModels::affordable(1), 1, 0, 0);
        let mut draw = gaussians(8);
        with_simd!(simd => {
            (0..99).for_each(|_| _ = forecaster.learn(simd, draw()));
            let limit = (CLIP + EARLY_CLIP / 100_f64.powi(2)) * forecaster.std_dev();
            assert_close(forecaster.learn(simd, -1e6).value, -limit, 1e-12);
            (0..3).for_each(|_| forecaster.miss_a_bar());
            let after_gap = forecaster.learn(simd, 1.0);
            assert!(after_gap.value == 0.5 && after_gap.standardized.is_none());
        });
    }
}
