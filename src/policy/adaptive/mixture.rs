//! How much each expert is believed, going by how well it has predicted.

use fearless_simd::f64x4;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::experts::PerExpert;
use super::noise::likelihood;
use super::singles::{CHALLENGERS, NOTHING};
use crate::linalg::lanes::{LANES, load, sum};

/// The weight handed back to the prior each round, so that a losing expert can return.
const SHARE: f64 = 1e-5;
const CHALLENGER_ENTRY: f64 = 5e-6;
/// What a restarted expert gets back, at most.
const SECOND_CHANCE: f64 = 2e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mixture {
    priors: PerExpert,
    weights: PerExpert,
}

impl Mixture {
    pub fn new(priors: PerExpert) -> Self {
        Self { priors, weights: priors }
    }

    /// They sum to about 1.
    pub fn weights(&self) -> &[f64] {
        self.weights.as_flattened()
    }

    pub fn on_nothing(&self) -> f64 {
        self.weights()[NOTHING]
    }

    pub fn on_challengers(&self) -> f64 {
        self.weights[CHALLENGERS].iter().sum()
    }

    /// Applies Bayes' rule, and returns each expert's likelihood.
    #[inline(always)]
    pub fn weigh<S: Simd>(&mut self, simd: S, forecasts: &PerExpert, value: f64, variance: f64) -> PerExpert {
        let (mut likelihoods, mut total, precision) = (PerExpert::default(), f64x4::splat(simd, 0.0), 1.0 / variance);
        for ((weights, forecasts), likelihoods) in self.weights.iter_mut().zip(forecasts).zip(&mut likelihoods) {
            let miss = value - load(simd, forecasts);
            let fit = likelihood(miss * miss * precision);
            fit.store_array(likelihoods);
            (load(simd, weights) * fit).store_array(weights);
            total += load(simd, weights);
        }
        let kept = (1.0 - SHARE) / sum(total);
        for (weights, priors) in self.weights.iter_mut().zip(&self.priors) {
            (load(simd, weights) * kept + load(simd, priors) * SHARE).store_array(weights);
        }
        likelihoods
    }

    #[inline(always)]
    pub fn mean<S: Simd>(&self, simd: S, forecasts: &PerExpert) -> f64 {
        let (mut weighted, mut total) = (f64x4::splat(simd, 0.0), f64x4::splat(simd, 0.0));
        for (weights, forecasts) in self.weights.iter().zip(forecasts) {
            weighted += load(simd, weights) * load(simd, forecasts);
            total += load(simd, weights);
        }
        sum(weighted) / sum(total)
    }

    /// Enters the weakest challenger anew, and says which it is.
    pub fn renew_a_challenger(&mut self) -> usize {
        let weights = &mut self.weights[CHALLENGERS];
        let weakest = (1..LANES).fold(0, |weakest, next| if weights[next] < weights[weakest] { next } else { weakest });
        weights[weakest] = CHALLENGER_ENTRY;
        weakest
    }

    pub fn give_a_second_chance(&mut self) {
        for (weight, prior) in self.weights.as_flattened_mut().iter_mut().zip(self.priors.as_flattened()) {
            *weight += prior.min(SECOND_CHANCE);
        }
    }
}
