//! The size of an asset's forecast errors, tracked at several speeds and averaged by likelihood.

use serde::{Deserialize, Serialize};

const RATES: [f64; 3] = [0.001, 0.03, 0.15];
const SHARE: f64 = 1e-4;
/// Keeps divisions finite; far below any return that counts as a move.
const LEAST_VARIANCE: f64 = 1e-220;

/// Student's t with 15 degrees of freedom, up to a constant. It needs no logarithm, and no single bar can be decisive.
pub fn likelihood(squared_z: f64) -> f64 {
    let base = 1.0 / (1.0 + squared_z.min(1e6) / 15.0);
    let fourth = (base * base) * (base * base);
    fourth * fourth
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Noise {
    variances: [f64; 3],
    weights: [f64; 3],
}

impl Noise {
    pub fn new(first_return: f64) -> Self {
        Self { variances: [first_return * first_return; 3], weights: [0.6, 0.2, 0.2] }
    }

    pub fn std_dev(&self) -> f64 {
        self.variances.iter().zip(self.weights).map(|(variance, weight)| variance * weight).sum::<f64>().sqrt()
    }

    /// `count` is the number of returns seen, this one included.
    pub fn learn(&mut self, error: f64, count: f64) {
        for ((variance, weight), rate) in self.variances.iter_mut().zip(&mut self.weights).zip(RATES) {
            *weight *= likelihood(error * error / *variance) / variance.sqrt();
            // Faster than a plain mean at first, since the early errors are those of an untrained model.
            *variance = (*variance + rate.max(2.0 / (count + 2.0)) * (error * error - *variance)).max(LEAST_VARIANCE);
        }
        let total: f64 = self.weights.iter().sum();
        self.weights = self.weights.map(|weight| (1.0 - 3.0 * SHARE) * weight / total + SHARE);
    }
}
