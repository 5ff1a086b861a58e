//! What one feature says of one asset's next return: a Bayesian regression on each of its transforms, all averaged
//! with the null model that the feature is useless.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::transforms::{PerTransform, Transforms};
use crate::forecast::DISCOUNTS;
use crate::learners::adaptive::constants::{
    FEATURE_FORGETTING, FEATURE_LOG_RATIO_LIMIT, FEATURE_PRIOR_VARIANCE, FEATURE_SHARE, TRANSFORM_PRIORS,
};
use crate::linalg::lanes::{load_pair, sum_pair};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FeatureRegression {
    pub forecast: f64,
    /// This share of the forecast is expected to be left a round later.
    pub persistence: f64,
    pub null_probability: f64,
    probabilities: PerTransform,
    /// The forecast was made from these.
    pub inputs: PerTransform,
    coefficients: PerTransform,
    variances: PerTransform,
}

/// Returns (1 + x / 16)¹⁶ of the clipped x, which is close to eˣ for the small x that matter and is far quicker.
#[inline(always)]
fn clipped_exp<S: Simd>(exponent: f64x8<S>) -> f64x8<S> {
    let base = 1.0 + exponent.min(FEATURE_LOG_RATIO_LIMIT).max(-FEATURE_LOG_RATIO_LIMIT) * (1.0 / 16.0);
    let fourth = (base * base) * (base * base);
    (fourth * fourth) * (fourth * fourth)
}

impl FeatureRegression {
    /// `prior` is the probability that the feature is useful.
    pub fn new(prior: f64) -> Self {
        Self {
            forecast: 0.0,
            persistence: 0.0,
            null_probability: 1.0 - prior,
            probabilities: TRANSFORM_PRIORS.map(|share| share * prior),
            inputs: PerTransform::default(),
            coefficients: PerTransform::default(),
            variances: TRANSFORM_PRIORS.map(|_| FEATURE_PRIOR_VARIANCE),
        }
    }

    /// `error` is that of the asset's whole forecast. Adding back this feature's part leaves what the rest do not
    /// explain, as in backfitting.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, error: f64, noise_variance: f64, prior: f64) {
        let target = error + self.forecast;
        let inputs = load_pair(simd, &self.inputs);
        let coefficients = load_pair(simd, &self.coefficients);
        let variances = load_pair(simd, &self.variances);
        let forecasts = coefficients * inputs;

        let log_likelihood_ratios = forecasts * (target - 0.5 * forecasts) * (1.0 / noise_variance);
        let joint = load_pair(simd, &self.probabilities) * clipped_exp(log_likelihood_ratios);
        let kept = (1.0 - FEATURE_SHARE) / (sum_pair(joint) + self.null_probability);
        (joint * kept + load_pair(simd, &TRANSFORM_PRIORS) * (FEATURE_SHARE * prior))
            .store_array(&mut self.probabilities);
        self.null_probability = self.null_probability * kept + FEATURE_SHARE * (1.0 - prior);

        let gains_per_input = variances / (variances * inputs * inputs + noise_variance);
        (coefficients + gains_per_input * inputs * (target - forecasts)).store_array(&mut self.coefficients);
        (gains_per_input * (noise_variance * (1.0 + FEATURE_FORGETTING)))
            .min(FEATURE_PRIOR_VARIANCE)
            .store_array(&mut self.variances);
    }

    /// Forecasts from `transforms`, and returns the discounted return of a forecast that decays by `persistence`.
    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, transforms: &Transforms) -> f64x8<S> {
        self.inputs = transforms.values;
        let probabilities = load_pair(simd, &self.probabilities);
        self.forecast = sum_pair(probabilities * load_pair(simd, &self.coefficients) * load_pair(simd, &self.inputs));
        self.persistence =
            sum_pair(probabilities * load_pair(simd, &transforms.autocorrelations)) / sum_pair(probabilities);
        self.forecast / (1.0 - load_pair(simd, &DISCOUNTS) * self.persistence)
    }

    /// Returns the most probable transform, and its coefficient.
    pub fn likeliest_transform(&self) -> (usize, f64) {
        let likelier =
            |best: usize, next: usize| if self.probabilities[next] > self.probabilities[best] { next } else { best };
        let transform = (0..self.probabilities.len()).fold(0, likelier);
        (transform, self.coefficients[transform])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians, with_simd};

    #[test]
    fn matches_eight_separate_regressions_under_bayes_rule() {
        const PRIOR: f64 = 0.1;
        let (mut regression, mut transforms, mut draw) =
            (FeatureRegression::new(PRIOR), Transforms::default(), gaussians(13));
        // The null model comes last, with a coefficient that stays zero.
        let priors: Vec<f64> = TRANSFORM_PRIORS.iter().map(|share| share * PRIOR).chain([1.0 - PRIOR]).collect();
        let (mut probabilities, mut means, mut precisions) =
            (priors.clone(), [0.0; 9], [1.0 / FEATURE_PRIOR_VARIANCE; 8]);
        for _ in 0..600 {
            transforms.close_round();
            transforms.set_value(Some(draw()));
            let inputs = [&transforms.values[..], &[0.0]].concat();
            let forecast: f64 = (0..9).map(|model| probabilities[model] * means[model] * inputs[model]).sum();
            let useful: f64 = probabilities[..8].iter().sum();
            let persistence: f64 =
                (0..8).map(|model| probabilities[model] / useful * transforms.autocorrelations[model]).sum();
            let discounted = with_simd!(simd => regression.predict(simd, &transforms).to_array());
            for (actual, discount) in discounted.into_iter().zip(DISCOUNTS) {
                assert_close(actual, forecast / (1.0 - discount * persistence), 1e-9);
            }

            let (value, noise) = (0.3 * inputs[2] + draw(), 1.0 + 0.2 * draw().abs());
            with_simd!(simd => regression.learn(simd, value - forecast, noise, PRIOR));
            let joint = |model: usize| {
                let log_ratio = (value.powi(2) - (value - means[model] * inputs[model]).powi(2)) / (2.0 * noise);
                let clipped = log_ratio.clamp(-FEATURE_LOG_RATIO_LIMIT, FEATURE_LOG_RATIO_LIMIT);
                probabilities[model] * (1.0 + clipped / 16.0).powi(16)
            };
            let evidence: f64 = (0..9).map(joint).sum();
            probabilities = (0..9)
                .map(|model| (1.0 - FEATURE_SHARE) * joint(model) / evidence + FEATURE_SHARE * priors[model])
                .collect();
            for model in 0..8 {
                let precision = precisions[model] + inputs[model].powi(2) / noise;
                means[model] = (precisions[model] * means[model] + inputs[model] * value / noise) / precision;
                precisions[model] = (precision / (1.0 + FEATURE_FORGETTING)).max(1.0 / FEATURE_PRIOR_VARIANCE);
            }
            assert_close(regression.null_probability, probabilities[8], 1e-9);
        }
        assert!(regression.null_probability < 0.01);
    }
}
