//! Recursive ridge regression.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::lanes::{LANES, Lanes, load, padded, sum};
use super::ud_factor::UdFactor;
use super::widening::Widening;

/// It keeps the coefficients w that minimise Σ (y − wᵀx)² + λ‖w‖² over the samples seen. Inputs come `padded`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ridge {
    coefficients: Vec<Lanes>,
    /// This is (λI + Σ x xᵀ)⁻¹.
    factor: UdFactor,
    samples: u64,
}

impl Ridge {
    pub fn new(inputs: usize, lambda: f64) -> Self {
        let coefficients = vec![Lanes::default(); inputs.div_ceil(LANES)];
        Self { coefficients, factor: UdFactor::new(inputs, 1.0 / lambda), samples: 0 }
    }

    pub fn heap_bytes(inputs: usize) -> usize {
        UdFactor::heap_bytes(inputs) + padded(inputs) * size_of::<f64>()
    }

    /// No input may be dropped. `lambda` is the one given to `new`.
    pub fn widen(&mut self, widening: &Widening, lambda: f64) {
        self.coefficients = widening.coefficients(&self.coefficients);
        self.factor.widen(widening, 1.0 / lambda);
    }

    /// Rewrites the past as if this input had always been 0. `lambda` is the one given to `new`.
    pub fn forget_input(&mut self, input: usize, lambda: f64) {
        self.factor.forget_input(input, self.coefficients.as_flattened_mut(), 1.0 / lambda);
    }

    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients.as_flattened()[..self.factor.inputs()]
    }

    /// Makes every sample so far count for less by `share`. `lambda` is the one given to `new`.
    pub fn forget(&mut self, share: f64, lambda: f64) {
        self.factor.forget(share, 1.0 / lambda);
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, inputs: &[f64]) -> f64 {
        let mut sums = f64x4::splat(simd, 0.0);
        let inputs = inputs.as_chunks().0;
        for (coefficients, inputs) in self.coefficients[..inputs.len()].iter().zip(inputs) {
            sums += load(simd, coefficients) * load(simd, inputs);
        }
        sum(sums)
    }

    /// `error` is the sample's target less what `predict` gives for it.
    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, inputs: &[f64], error: f64) {
        self.learn_at_width(simd, self.factor.inputs(), inputs, error);
    }

    /// `width` is the number of inputs. A constant unrolls every loop.
    #[inline(always)]
    pub fn learn_at_width<S: Simd>(&mut self, simd: S, width: usize, inputs: &[f64], error: f64) {
        let blocks = width.div_ceil(LANES);
        self.factor.project(simd, &inputs.as_chunks().0[..blocks]);
        let step = error / self.factor.update(simd, 1.0, width);
        for (coefficients, sample) in self.coefficients[..blocks].iter_mut().zip(&self.factor.sample()[..blocks]) {
            (load(simd, coefficients) + load(simd, &sample.gains) * step).store_array(coefficients);
        }
        self.samples += 1;
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::linalg::nested::NestedRegression;
    use crate::testing::{with_every_simd, with_simd};

    type Samples = Vec<(Vec<f64>, f64)>;

    fn samples() -> impl Strategy<Value = Samples> {
        (1..60_usize).prop_flat_map(|inputs| {
            prop::collection::vec((prop::collection::vec(-10.0..10.0, inputs), -10.0..10.0), 1..80)
        })
    }

    fn pad(inputs: &[f64]) -> Vec<f64> {
        [inputs, &vec![0.0; padded(inputs.len()) - inputs.len()]].concat()
    }

    #[inline(always)]
    fn fit<S: Simd>(simd: S, samples: &Samples, lambda: f64) -> Ridge {
        let mut ridge = Ridge::new(samples[0].0.len(), lambda);
        for (x, y) in samples {
            ridge.learn(simd, &pad(x), y - ridge.predict(simd, &pad(x)));
        }
        ridge
    }

    fn solve(samples: &Samples, inputs: usize, lambda: f64) -> DVector<f64> {
        let (mut gram, mut moment) = (DMatrix::identity(inputs, inputs) * lambda, DVector::zeros(inputs));
        for (x, y) in samples {
            let x = DVector::from_column_slice(&x[..inputs]);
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
            let difference = DVector::from_column_slice(with_simd!(simd => fit(simd, &samples, lambda)).coefficients()) - &direct;
            prop_assert!(difference.norm() <= 1e-7 * (1.0 + direct.norm()));
        }

        #[test]
        fn nested_forecasts_match_a_direct_solve_at_every_width(samples in samples(), noise in 0.1..10.0) {
            let probe = &samples[0].0;
            let mut nested = NestedRegression::new(probe.len());
            with_simd!(simd => {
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
        fn a_widened_ridge_is_one_whose_new_inputs_were_zero(mut samples in samples(), step in 2..5_usize) {
            let (inputs, half) = (samples[0].0.len(), samples.len().div_ceil(2));
            let places = || (0..inputs).filter(|place| place % step != 1);
            let narrow = |(x, y): &(Vec<f64>, f64)| (places().map(|place| x[place]).collect(), *y);
            let mut ridge = with_simd!(simd => fit(simd, &samples[..half].iter().map(narrow).collect(), 0.5));
            ridge.widen(&Widening { inputs, kept: places().map(|place| (place, 1.0)).collect() }, 0.5);
            with_simd!(simd => for (x, y) in &samples[half..] {
                ridge.learn(simd, &pad(x), y - ridge.predict(simd, &pad(x)));
            });
            samples[..half].iter_mut().for_each(|(x, _)| x.iter_mut().skip(1).step_by(step).for_each(|x| *x = 0.0));
            let direct = solve(&samples, inputs, 0.5);
            prop_assert!((DVector::from_column_slice(ridge.coefficients()) - &direct).norm() <= 1e-7 * (1.0 + direct.norm()));
        }

        #[test]
        fn a_ridge_that_forgets_inputs_is_one_in_which_they_were_zero(mut samples in samples(), step in 1..5_usize) {
            let (inputs, half) = (samples[0].0.len(), samples.len().div_ceil(2));
            let mut ridge = with_simd!(simd => fit(simd, &samples[..half].to_vec(), 0.5));
            (0..inputs).step_by(step).for_each(|input| ridge.forget_input(input, 0.5));
            with_simd!(simd => for (x, y) in &samples[half..] {
                ridge.learn(simd, &pad(x), y - ridge.predict(simd, &pad(x)));
            });
            samples[..half].iter_mut().for_each(|(x, _)| x.iter_mut().step_by(step).for_each(|x| *x = 0.0));
            let direct = solve(&samples, inputs, 0.5);
            prop_assert!((DVector::from_column_slice(ridge.coefficients()) - &direct).norm() <= 1e-7 * (1.0 + direct.norm()));
        }

        /// The old regression has two more inputs, which are dropped, and it is widened with a sample open.
        #[test]
        fn a_widened_nested_regression_is_one_whose_new_inputs_were_zero(mut samples in samples(), factor in 0.1..1.0) {
            let (inputs, half) = (samples[0].0.len(), samples.len() / 2);
            let kept: Vec<_> = (0..inputs).filter(|place| place % 3 != 1).map(|place| (place, if place > 0 { factor } else { 1.0 })).collect();
            let widening = Widening { inputs, kept: kept.clone() };
            let mut nested = NestedRegression::new(kept.len() + 2);
            let (probe, mut old_units) = (samples[0].0.clone(), vec![1.0; inputs]);
            kept.iter().for_each(|&(place, factor)| old_units[place] = factor);
            let in_old_units = |x: &[f64]| x.iter().zip(&old_units).map(|(x, factor)| x / factor).collect::<Vec<_>>();
            with_simd!(simd => for round in 0..=samples.len() {
                let (mut x, y) = samples.get(round).cloned().unwrap_or((probe.clone(), 0.0));
                if round <= half {
                    x = kept.iter().map(|&(place, factor)| x[place] / factor).chain([y, 1.0]).collect();
                }
                nested.predict(simd, pad(&x).as_chunks().0);
                if round == half {
                    nested.widen(&widening);
                }
                if round < samples.len() {
                    nested.learn(simd, y, 2.0);
                }
            });
            samples[..=half].iter_mut().for_each(|(x, _)| x.iter_mut().skip(1).step_by(3).for_each(|x| *x = 0.0));
            samples.iter_mut().for_each(|(x, _)| *x = in_old_units(x));
            for width in 1..=inputs {
                let direct = solve(&samples, width, 2.0).dot(&DVector::from_column_slice(&in_old_units(&probe)[..width]));
                prop_assert!((nested.forecast(width) - direct).abs() <= 1e-6 * (1.0 + direct.abs()));
            }
        }

        #[test]
        fn vector_instructions_change_no_bit(samples in samples()) {
            let fits: Vec<Ridge> = with_every_simd!(simd => fit(simd, &samples, 0.1));
            prop_assert!(fits.iter().all(|ridge| ridge.coefficients() == fits[0].coefficients()));
        }
    }
}
