//! One Bayesian regression for all the assets, by generalised least squares (Bishop, 2006, sections 3.3 to 3.5).
//!
//! It averages nested models, from no inputs to all of them, each by its evidence. The leading rows of one Cholesky
//! root solve every one of them.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::cholesky::{add_scaled, dot, factorize, substitute_back, whiten};
use super::constants::{FACTORS, MEMORY};
use super::factors::{Loadings, PerFactor, capacitance};
use super::inputs::Prior;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PooledRegression {
    /// This is the lower triangle of the discounted sum of [X z]ᵀ C⁻¹ [X z], with z as the last column.
    moments: Vec<f64>,
    pub coefficients: Vec<f64>,
}

pub struct Posterior {
    /// This is the Cholesky root R of the largest model's precision.
    root: Vec<f64>,
    /// This is Rᵀ times that model's mean.
    whitened: Vec<f64>,
    /// This is the probability that each input matters.
    pub inclusion: Vec<f64>,
}

impl PooledRegression {
    pub fn new(inputs: usize) -> Self {
        Self { moments: vec![0.0; (inputs + 1) * (inputs + 1)], coefficients: vec![0.0; inputs] }
    }

    /// Learns a round. Each asset that had a bar has its loadings, and a row of its inputs and then its return.
    pub fn learn(&mut self, loadings: &[&Loadings], rows: &[f64]) {
        let size = self.coefficients.len() + 1;
        self.moments.iter_mut().for_each(|moment| *moment *= 1.0 - 1.0 / MEMORY);
        // By Woodbury's identity, C⁻¹ = D⁻¹ − D⁻¹ L (I + Lᵀ D⁻¹ L)⁻¹ Lᵀ D⁻¹.
        let mut common: Vec<PerFactor> = vec![[0.0; FACTORS]; size];
        for (asset, row) in loadings.iter().zip(rows.chunks_exact(size)) {
            let precision = 1.0 / asset.specific;
            for (column, (moments, common)) in self.moments.chunks_exact_mut(size).zip(&mut common).enumerate() {
                add_scaled(&mut moments[..=column], precision * row[column], row);
                add_scaled(common, precision * row[column], &asset.common);
            }
        }
        let root = capacitance(loadings.iter().copied());
        common.iter_mut().for_each(|column| whiten(root.as_flattened(), column));
        for (column, moments) in self.moments.chunks_exact_mut(size).enumerate() {
            moments
                .iter_mut()
                .zip(&common[..=column])
                .for_each(|(moment, other)| *moment -= dot(other, &common[column]));
        }
    }

    pub fn solve(&mut self, priors: &[Prior]) {
        let Posterior { root, mut whitened, inclusion } = self.posterior(priors);
        whitened.iter_mut().zip(inclusion).for_each(|(value, probability)| *value *= probability);
        substitute_back(&root, &mut whitened);
        self.coefficients = whitened;
    }

    pub fn posterior(&self, priors: &[Prior]) -> Posterior {
        let size = priors.len();
        let mut root = Vec::with_capacity(size * size);
        self.moments.chunks_exact(size + 1).take(size).for_each(|row| root.extend_from_slice(&row[..size]));
        let mut whitened = self.moments[size * (size + 1)..][..size].to_vec();
        // This is the precision of a coefficient given the one before it.
        let precision =
            |prior: &Prior| 1.0 / (prior.std_dev * prior.std_dev * (1.0 - prior.correlation * prior.correlation));
        for (input, prior) in priors.iter().enumerate() {
            root[input * (size + 1)] += precision(prior);
            whitened[input] += precision(prior) * prior.mean;
            if prior.correlation != 0.0 {
                let slope = prior.correlation * prior.std_dev / priors[input - 1].std_dev;
                root[input * (size + 1) - 1] -= precision(prior) * slope;
                root[(input - 1) * (size + 1)] += precision(prior) * slope * slope;
            }
        }
        factorize(&mut root, size);
        whiten(&root, &mut whitened);

        // The model at an index has the inputs before that index.
        let (mut log_odds, mut so_far) = (vec![f64::NEG_INFINITY; size + 1], 0.0);
        for (input, prior) in priors.iter().enumerate() {
            if let Some(probability) = prior.inclusion {
                log_odds[input] = so_far + libm::log(1.0 - probability);
                so_far += libm::log(probability);
            }
            let fit = whitened[input] * whitened[input] - precision(prior) * prior.mean * prior.mean;
            so_far += 0.5 * fit + libm::log(precision(prior).sqrt() * root[input * (size + 1)]);
        }
        log_odds[size] = so_far;
        let largest = log_odds.iter().copied().fold(so_far, f64::max);
        let mut total = 0.0;
        for entry in log_odds.iter_mut().rev() {
            total += libm::exp(*entry - largest);
            *entry = total;
        }
        Posterior { root, whitened, inclusion: log_odds[1..].iter().map(|odds| odds / total).collect() }
    }
}

impl Posterior {
    /// Returns the mean and standard deviation of a sum of coefficients, if every input matters.
    pub fn of_sum(&self, inputs: core::ops::Range<usize>) -> (f64, f64) {
        let mut direction = vec![0.0; self.whitened.len()];
        direction[inputs].fill(1.0);
        whiten(&self.root, &mut direction);
        (dot(&direction, &self.whitened), dot(&direction, &direction).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::super::factors::tests::{dense, random_loadings};
    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn it_averages_the_dense_regressions_of_each_nested_model() {
        let prior = |mean, std_dev, correlation, inclusion| Prior { mean, std_dev, correlation, inclusion };
        let priors = [
            prior(0.1, 0.2, 0.0, Some(0.8)),
            prior(0.0, 0.1, 0.0, Some(0.3)),
            prior(0.0, 0.3, 0.7, None),
            prior(0.0, 0.1, 0.0, Some(0.5)),
        ];
        let mut covariance = DMatrix::from_diagonal(&DVector::from_fn(4, |input, _| priors[input].std_dev.powi(2)));
        (covariance[(1, 2)], covariance[(2, 1)]) = (0.7 * 0.1 * 0.3, 0.7 * 0.1 * 0.3);
        let (mut regression, mut draw, mut moments) = (PooledRegression::new(4), gaussians(1), DMatrix::zeros(5, 5));
        for round in 0..20 {
            let loadings = random_loadings(1 + round % 11, &mut draw);
            let mut rows = DMatrix::from_fn(5, loadings.len(), |_, _| draw());
            rows.column_iter_mut().for_each(|mut row| row[4] += 0.1 * row[0] + 0.15 * row[2]);
            regression.learn(&loadings.iter().collect::<Vec<_>>(), rows.as_slice());
            moments =
                moments * (1.0 - 1.0 / MEMORY) + &rows * dense(&loadings).try_inverse().unwrap() * rows.transpose();
        }
        regression.solve(&priors);

        let (mut total, mut expected) = (0.2, DVector::zeros(4));
        for (size, probability) in [(1, 0.8 * 0.7), (3, 0.8 * 0.3 * 0.5), (4, 0.8 * 0.3 * 0.5)] {
            let before = covariance.view((0, 0), (size, size)).into_owned().try_inverse().unwrap();
            let (start, after) =
                (DVector::from_fn(size, |input, _| priors[input].mean), &before + moments.view((0, 0), (size, size)));
            let spread = after.clone().try_inverse().unwrap();
            let mean = &spread * (&before * &start + moments.column(4).rows(0, size));
            let fit = mean.dot(&(&after * &mean)) - start.dot(&(&before * &start));
            let weight = probability * (before.determinant() / after.determinant()).sqrt() * (0.5 * fit).exp();
            expected.rows_mut(0, size).axpy(weight, &mean, 1.0);
            total += weight;
            if size == 4 {
                let posterior = regression.posterior(&priors);
                assert_close(posterior.inclusion[3], weight / total, 1e-10);
                assert_close(posterior.of_sum(1..3).0, mean[1] + mean[2], 1e-10);
                assert_close(posterior.of_sum(1..3).1, spread.view((1, 1), (2, 2)).sum().sqrt(), 1e-10);
            }
        }
        regression.coefficients.iter().zip(&expected).for_each(|(&found, sum)| assert_close(found, sum / total, 1e-10));
    }
}
