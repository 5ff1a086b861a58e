//! Recursive ridge regression.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::factor::Factor;
use super::lanes::{LANES, Lanes, load, padded, sum};

/// The weights that minimise Σ (y − wᵀx)² + λ‖w‖² over the samples seen. Features come `padded`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ridge {
    weights: Vec<Lanes>,
    /// (λI + Σ x xᵀ)⁻¹.
    factor: Factor,
    samples: u64,
}

impl Ridge {
    pub fn new(features: usize, lambda: f64) -> Self {
        let weights = vec![Lanes::default(); features.div_ceil(LANES)];
        Self { weights, factor: Factor::new(features, 1.0 / lambda), samples: 0 }
    }

    pub fn heap_bytes(features: usize) -> usize {
        Factor::heap_bytes(features) + padded(features) * size_of::<f64>()
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights.as_flattened()[..self.factor.features()]
    }

    /// Makes every sample so far count for less by `share`. `lambda` is the one given to `new`.
    pub fn fade(&mut self, share: f64, lambda: f64) {
        self.factor.fade(share, 1.0 / lambda);
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, features: &[f64]) -> f64 {
        let mut sums = f64x4::splat(simd, 0.0);
        let features = features.as_chunks().0;
        for (weights, features) in self.weights[..features.len()].iter().zip(features) {
            sums += load(simd, weights) * load(simd, features);
        }
        sum(sums)
    }

    /// `error` is the sample's target less what `predict` gives for it.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, features: &[f64], error: f64) {
        self.learn_at_width(simd, self.factor.features(), features, error);
    }

    /// `width` is the number of features. A constant unrolls every loop.
    #[inline(always)]
    pub fn learn_at_width<S: Simd>(&mut self, simd: S, width: usize, features: &[f64], error: f64) {
        let blocks = width.div_ceil(LANES);
        self.factor.project(simd, &features.as_chunks().0[..blocks]);
        let step = error / self.factor.update(simd, 1.0, width);
        for (weights, sample) in self.weights[..blocks].iter_mut().zip(&self.factor.sample()[..blocks]) {
            (load(simd, weights) + load(simd, &sample.gains) * step).store_array(weights);
        }
        self.samples += 1;
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::linalg::lanes::every_level;
    use crate::linalg::nested::Nested;

    type Samples = Vec<(Vec<f64>, f64)>;

    fn samples() -> impl Strategy<Value = Samples> {
        (1..60_usize).prop_flat_map(|features| {
            prop::collection::vec((prop::collection::vec(-10.0..10.0, features), -10.0..10.0), 1..80)
        })
    }

    fn pad(features: &[f64]) -> Vec<f64> {
        [features, &vec![0.0; padded(features.len()) - features.len()]].concat()
    }

    fn fit(level: Level, samples: &Samples, lambda: f64) -> Ridge {
        let mut ridge = Ridge::new(samples[0].0.len(), lambda);
        for (x, y) in samples {
            dispatch!(level, simd => ridge.learn(simd, &pad(x), y - ridge.predict(simd, &pad(x))));
        }
        ridge
    }

    fn solve(samples: &Samples, features: usize, lambda: f64) -> DVector<f64> {
        let (mut gram, mut moment) = (DMatrix::identity(features, features) * lambda, DVector::zeros(features));
        for (x, y) in samples {
            let x = DVector::from_column_slice(&x[..features]);
            gram += &x * x.transpose();
            moment += x * *y;
        }
        gram.cholesky().unwrap().solve(&moment)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn matches_a_direct_solve(samples in samples(), log_lambda in -3.0..3.0) {
            let lambda = 10_f64.powf(log_lambda);
            let direct = solve(&samples, samples[0].0.len(), lambda);
            let difference = DVector::from_column_slice(fit(Level::new(), &samples, lambda).weights()) - &direct;
            prop_assert!(difference.norm() <= 1e-7 * (1.0 + direct.norm()));
        }

        #[test]
        fn nested_forecasts_match_a_direct_solve_at_every_width(samples in samples(), noise in 0.1..10.0) {
            let probe = &samples[0].0;
            let mut nested = Nested::new(probe.len());
            dispatch!(Level::new(), simd => {
                for (x, y) in &samples {
                    nested.predict(simd, pad(x).as_chunks().0);
                    nested.learn(simd, *y, noise);
                }
                nested.predict(simd, pad(probe).as_chunks().0);
            });
            for width in 1..=probe.len() {
                let direct = solve(&samples, width, noise).dot(&DVector::from_column_slice(&probe[..width]));
                prop_assert!((nested.forecast(width) - direct).abs() <= 1e-7 * (1.0 + direct.abs()));
            }
        }

        #[test]
        fn vector_instructions_change_no_bit(samples in samples()) {
            let fits: Vec<Ridge> = every_level().into_iter().map(|level| fit(level, &samples, 0.1)).collect();
            prop_assert!(fits.iter().all(|ridge| ridge.weights() == fits[0].weights()));
        }
    }
}
