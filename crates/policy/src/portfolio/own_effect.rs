//! What is special to one asset. At most one input is taken to act on it beyond the pooled regression, which is the
//! single-effect regression of Wang, Sarkar, Carbonetto and Stephens (2020).

use sbetc_base::prelude::*;
use serde::{Deserialize, Serialize};

use super::constants::{MEMORY, OWN_ODDS, OWN_PRIOR};
use super::inputs::Persistence;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OwnEffect {
    pub candidates: Vec<Effect>,
}

/// This is the regression on one input.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Effect {
    squares: f64,
    products: f64,
    /// This is the coefficient's mean if this input is the one.
    pub size: f64,
    pub probability: f64,
}

impl OwnEffect {
    pub fn new(inputs: usize) -> Self {
        Self { candidates: vec![Effect::default(); inputs] }
    }

    /// `residual` is the standardized return less the pooled regression's forecast.
    pub fn learn(&mut self, inputs: &[f64], residual: f64, persistence: &[Persistence]) {
        // A slow input cannot have a large effect, or returns would be plainly predictable for a long time.
        let prior = |persistence: &Persistence| (OWN_PRIOR.0 * persistence.innovation).max(OWN_PRIOR.1);
        let (odds, mut largest) = (OWN_ODDS / inputs.len() as f64, 0.0_f64);
        for ((effect, input), persistence) in self.candidates.iter_mut().zip(inputs).zip(persistence) {
            effect.squares = (1.0 - 1.0 / MEMORY) * effect.squares + input * input;
            effect.products = (1.0 - 1.0 / MEMORY) * effect.products + input * residual;
            let shrinkage = 1.0 / (1.0 + prior(persistence) * effect.squares);
            effect.size = prior(persistence) * shrinkage * effect.products;
            effect.probability = odds * shrinkage.sqrt();
            largest = largest.max(0.5 * effect.size * effect.products);
        }
        let mut total = libm::exp(-largest);
        for effect in &mut self.candidates {
            effect.probability *= libm::exp(0.5 * effect.size * effect.products - largest);
            total += effect.probability;
        }
        self.candidates.iter_mut().for_each(|effect| effect.probability /= total);
    }
}
