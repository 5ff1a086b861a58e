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

    /// `residual` is the standardized return less the pooled regression's forecast. The prior odds are split
    /// among `breadth` assets, since some of many will seem special by chance.
    pub fn learn(&mut self, inputs: &[f64], residual: f64, persistence: &[Persistence], breadth: f64) {
        // A slow input cannot have a large effect, or returns would be plainly predictable for a long time.
        let prior = |persistence: &Persistence| (OWN_PRIOR.0 * persistence.innovation).max(OWN_PRIOR.1);
        let (odds, mut largest) = (OWN_ODDS / (breadth * inputs.len() as f64), 0.0_f64);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, gaussians};

    #[test]
    fn it_agrees_with_integrating_over_each_coefficient() {
        let (persistence, mut own, mut draw) = ([1.0, 0.0, 0.9].map(Persistence::new), OwnEffect::new(3), gaussians(1));
        let sample = |_| {
            let inputs = [1.0, draw(), draw()];
            (inputs, 0.25 * inputs[1] + draw())
        };
        let samples: Vec<_> = (0..100).map(sample).collect();
        samples.iter().for_each(|(inputs, residual)| own.learn(inputs, *residual, &persistence, 2.0));

        let integrals = [0, 1, 2].map(|input| {
            let std_dev = (OWN_PRIOR.0 * persistence[input].innovation).max(OWN_PRIOR.1).sqrt();
            (-400..=400).map(|step| f64::from(step) / 50.0).fold((0.0, 0.0), |(mass, moment), score| {
                let size = score * std_dev;
                let gains = samples
                    .iter()
                    .map(|(inputs, residual)| residual.powi(2) - (residual - size * inputs[input]).powi(2));
                let gain = gains.fold(0.0, |sum, gain| (1.0 - 1.0 / MEMORY) * sum + gain);
                let weight =
                    OWN_ODDS / 6.0 * (0.5 * (gain - score * score)).exp() / (50.0 * core::f64::consts::TAU.sqrt());
                (mass + weight, moment + weight * size)
            })
        });
        let total = 1.0 + integrals.iter().map(|(mass, _)| mass).sum::<f64>();
        for (effect, (mass, moment)) in own.candidates.iter().zip(integrals) {
            assert_close(effect.probability, mass / total, 1e-8);
            assert_close(effect.size, moment / mass, 1e-8);
        }
    }
}
