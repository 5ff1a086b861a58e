//! One regression, pooled over the assets, of how each moves against the market given how it lately has.
//!
//! An effect too faint to show in one asset's returns can be plain in those of thirty. The regression learns from the
//! errors that each asset's own forecast leaves, so it adds nothing where those forecasts are enough.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{
    NEGLIGIBLE, POOLED_ASSETS, POOLED_DECAYS, POOLED_FORGETTING, POOLED_LEAST_STD_DEV, POOLED_LOG_ODDS,
    POOLED_PRECISION,
};
use crate::forecast::DISCOUNTS;
use crate::learners::learner::lengthen;
use crate::linalg::lanes::{LANES, Lanes, load, load_pair};
use crate::linalg::ridge::Ridge;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PooledRegression {
    regression: Ridge,
    /// Each asset has averages of its standardized returns less the market's.
    averages: Vec<Lanes>,
    /// These are the assets' forecasts if the regression is right.
    forecasts: Vec<f64>,
    delay: usize,
    /// Each asset has a ring of its last `delay` averages and forecasts, which wait for their returns.
    pending: Vec<(Lanes, f64)>,
    oldest: usize,
    log_odds: f64,
    /// This is the probability that the regression is right, and the null model wrong.
    pub probability: f64,
    /// This is the mean of the assets' last standardized returns.
    pub market_return: Option<f64>,
}

/// All three are divided by the root mean square of the asset's returns.
#[derive(Clone, Copy, Debug)]
pub struct StandardizedReturn {
    pub value: f64,
    /// This is the error of the asset's own forecast.
    pub error: f64,
    pub std_dev: f64,
}

impl PooledRegression {
    pub fn is_worthwhile(assets: usize) -> bool {
        assets >= POOLED_ASSETS
    }

    pub fn new(assets: usize, delay: usize) -> Self {
        Self {
            regression: Ridge::new(LANES, POOLED_PRECISION),
            averages: vec![Lanes::default(); assets],
            forecasts: vec![0.0; assets],
            delay,
            pending: vec![Default::default(); assets * delay],
            oldest: 0,
            log_odds: 0.0,
            probability: 0.5,
            market_return: None,
        }
    }

    pub fn heap_bytes(assets: usize, delay: usize) -> usize {
        Ridge::heap_bytes(LANES) + assets * (1 + delay) * (size_of::<Lanes>() + size_of::<f64>())
    }

    pub fn grow(&mut self, assets: usize) {
        lengthen(&mut self.averages, assets, Lanes::default());
        lengthen(&mut self.forecasts, assets, 0.0);
        lengthen(&mut self.pending, assets * self.delay, Default::default());
    }

    /// The result is standardized. Each average is expected to shrink by its own decay, which gives a geometric sum.
    #[inline(always)]
    pub fn discounted_return<S: Simd>(&self, simd: S, asset: usize) -> f64x8<S> {
        let mut total = f64x8::splat(simd, 0.0);
        let terms = self.regression.coefficients().iter().zip(self.averages[asset]);
        for ((coefficient, average), decay) in terms.zip(POOLED_DECAYS) {
            total += self.probability * coefficient * average / (1.0 - load_pair(simd, &DISCOUNTS) * decay);
        }
        total
    }

    /// `returns` has `None` for an asset that has nothing to teach this round.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, returns: impl Iterator<Item = Option<StandardizedReturn>> + Clone) {
        let count = returns.clone().flatten().count() as f64;
        let mean = |of: fn(StandardizedReturn) -> f64| returns.clone().flatten().map(of).sum::<f64>() / count.max(1.0);
        let market_return = mean(|standardized| standardized.value);
        let market_error = mean(|standardized| standardized.error);
        let decays = load(simd, &POOLED_DECAYS);
        let mut log_likelihood_ratio = 0.0;
        for (asset, (averages, standardized)) in self.averages.iter_mut().zip(returns).enumerate() {
            let mut judged = (*averages, self.forecasts[asset]);
            if self.delay > 0 {
                core::mem::swap(&mut judged, &mut self.pending[asset * self.delay + self.oldest]);
            }
            let (inputs, forecast) = judged;
            let mut relative_return = 0.0;
            if let Some(StandardizedReturn { value, error, std_dev }) = standardized {
                let target = error - market_error;
                // Dividing a sample by its standard deviation makes this weighted least squares.
                let per_std_dev = 1.0 / std_dev.max(POOLED_LEAST_STD_DEV);
                log_likelihood_ratio += forecast * (target - 0.5 * forecast) * per_std_dev * per_std_dev;
                let inputs = (load(simd, &inputs) * per_std_dev).to_array();
                self.regression.learn(simd, &inputs, target * per_std_dev - self.regression.predict(simd, &inputs));
                relative_return = value - market_return;
            }
            let decayed = decays * load(simd, averages);
            (decayed + (1.0 - decays * decays).sqrt() * relative_return + NEGLIGIBLE).store_array(averages);
        }
        self.oldest = if self.oldest + 1 < self.delay { self.oldest + 1 } else { 0 };
        self.regression.forget(POOLED_FORGETTING, POOLED_PRECISION);
        self.log_odds = (self.log_odds + log_likelihood_ratio).clamp(POOLED_LOG_ODDS.0, POOLED_LOG_ODDS.1);
        self.probability = 1.0 / (1.0 + libm::exp(-self.log_odds));
        self.market_return = (count > 0.0).then_some(market_return);
        for (forecast, averages) in self.forecasts.iter_mut().zip(&self.averages) {
            *forecast = self.regression.predict(simd, averages);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::testing::{assert_close, gaussians, mean, with_simd};

    /// Raises each variance in the covariance's U D Uᵀ factors. Reversing the order turns a Cholesky factor into U √D.
    fn forget(covariance: &DMatrix<f64>) -> DMatrix<f64> {
        let reversed = |matrix: &DMatrix<f64>| DMatrix::from_fn(4, 4, |row, column| matrix[(3 - row, 3 - column)]);
        let mut root = reversed(&reversed(covariance).cholesky().unwrap().l());
        for column in 0..4 {
            let variance = root[(column, column)].powi(2);
            let raised = (variance * (1.0 + POOLED_FORGETTING)).min(1.0 / POOLED_PRECISION);
            root.column_mut(column).scale_mut((raised / variance).sqrt());
        }
        &root * root.transpose()
    }

    #[test]
    fn matches_a_kalman_filter_on_dense_matrices() {
        [0, 1, 3].into_iter().for_each(assert_matches_with_delay);
    }

    fn assert_matches_with_delay(delay: usize) {
        const ASSETS: usize = 6;
        let (mut pooled, mut draw) = (PooledRegression::new(ASSETS, delay), gaussians(3));
        let (mut coefficients, mut covariance) = (DVector::zeros(4), DMatrix::identity(4, 4) / POOLED_PRECISION);
        let (mut relative_returns, mut log_odds) = (vec![vec![0.0]; ASSETS], 0.0);
        let mut past_coefficients = Vec::new();
        let averages = |returns: &[f64]| {
            let terms = |decay: f64| returns.iter().rev().zip(0..).map(move |(value, age)| decay.powi(age) * value);
            DVector::from_vec(
                POOLED_DECAYS.map(|decay| (1.0 - decay * decay).sqrt() * terms(decay).sum::<f64>()).into(),
            )
        };
        for round in 0..120 {
            let returns: [_; ASSETS] = core::array::from_fn(|asset| {
                let value = -0.15 * relative_returns[asset][round] + draw();
                let standardized =
                    StandardizedReturn { value, error: value - 0.1 * draw(), std_dev: 0.5 + draw().abs() };
                ((round + asset) % 11 > 0).then_some(standardized)
            });
            with_simd!(simd => pooled.learn(simd, returns.into_iter()));

            let market_return = mean(returns.iter().flatten().map(|seen| seen.value));
            let market_error = mean(returns.iter().flatten().map(|seen| seen.error));
            past_coefficients.push(coefficients.clone());
            let before = &past_coefficients[round.saturating_sub(delay)];
            for (past, seen) in relative_returns.iter_mut().zip(returns) {
                if let Some(seen) = seen {
                    let known = &past[..past.len().saturating_sub(delay)];
                    let (inputs, target, noise) = (averages(known), seen.error - market_error, seen.std_dev.powi(2));
                    log_odds += (target.powi(2) - (target - before.dot(&inputs)).powi(2)) / (2.0 * noise);
                    let gain = &covariance * &inputs / (inputs.dot(&(&covariance * &inputs)) + noise);
                    coefficients += &gain * (target - coefficients.dot(&inputs));
                    covariance -= &gain * inputs.transpose() * &covariance;
                }
                past.push(seen.map_or(0.0, |seen| seen.value - market_return));
            }
            covariance = forget(&covariance);
            log_odds = f64::clamp(log_odds, POOLED_LOG_ODDS.0, POOLED_LOG_ODDS.1);
        }

        let (probability, inputs) = (1.0 / (1.0 + (-log_odds).exp()), averages(&relative_returns[0]));
        assert_close(pooled.probability, probability, 1e-9);
        for (horizon, discount) in DISCOUNTS.into_iter().enumerate() {
            let ahead =
                |rounds| (0..4).map(|i| coefficients[i] * inputs[i] * POOLED_DECAYS[i].powi(rounds)).sum::<f64>();
            let expected: f64 = (0..2_000).map(|rounds| discount.powi(rounds) * probability * ahead(rounds)).sum();
            assert_close(with_simd!(simd => pooled.discounted_return(simd, 0)[horizon]), expected, 1e-9);
        }
    }
}
