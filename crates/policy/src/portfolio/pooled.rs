//! One Bayesian regression for all the assets, by generalised least squares (Bishop, 2006, sections 3.3 to 3.5).
//!
//! It averages nested models, from no inputs to all of them, each by its evidence. The leading rows of one Cholesky
//! root solve every one of them.

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::cholesky::{add_scaled, dot, factorize, substitute_back, whiten};
use super::constants::{FACTORS, INCLUSION, MEMORY};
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
        common.iter_mut().for_each(|column| whiten(&root, column));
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
            if prior.starts_group {
                log_odds[input] = so_far + libm::log(1.0 - INCLUSION);
                so_far += libm::log(INCLUSION);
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
